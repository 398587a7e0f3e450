//! A foreign key, as the chase keeps it: a child may refer to a value that a parent has or is expected to
//! keep.
//!
//! A value that turns out to be lost is no longer expected in the next attempt, where its children may follow
//! their parent to its new value.

use super::grid::{Cell, Grid};
use crate::cells::Partition;
use crate::clean::identity::blamed_columns;
use crate::conflict::Database;
use crate::program::{ConstraintForm, RelId, Rule};
use crate::table::{Lookup, NONE, Rows, Table, Value};

/// For each foreign key in turn, the values that its parents were given and do not keep.
pub type LostValues = Vec<Vec<Vec<Value>>>;

pub struct Reference {
    pub constraint: usize,
    pub child: ReferenceSide,
    pub parent: ReferenceSide,
    /// The child's columns that are to blame if it has no parent.
    pub blamed: Vec<usize>,
    /// The given parents, by the values that are referred to.
    parents: Partition,
    /// For each group of `parents`, whether a child may refer to its value.
    is_available: Vec<bool>,
    /// For each child, the group of the parents that it was given, or [`NONE`].
    given_parents: Vec<u32>,
}

/// The columns on one side of a foreign key.
pub struct ReferenceSide {
    pub relation: RelId,
    pub columns: Vec<usize>,
}

impl ReferenceSide {
    fn project(&self, tables: &[Table]) -> Table {
        tables[self.relation.0].project(&self.columns)
    }

    /// The values that a row now has in these columns, or `None` if any is null.
    fn values(&self, row: u32, grid: &Grid) -> Option<Vec<Value>> {
        let value = |&column: &usize| grid.get(Cell { relation: self.relation, row, column });
        self.columns.iter().map(value).map(|value| (!value.is_null()).then_some(value)).collect()
    }
}

impl Reference {
    pub fn all(database: Database, lost: &LostValues) -> Vec<Reference> {
        let mut references = Vec::new();
        for (constraint, form) in database.program.forms() {
            if let ConstraintForm::Rule(rule) = form
                && form.is_foreign_key()
            {
                let lost = lost.get(references.len()).map_or(&[][..], Vec::as_slice);
                references.push(Reference::of(constraint, rule, lost, database));
            }
        }
        references
    }

    fn of(constraint: usize, rule: &Rule, lost: &[Vec<Value>], database: Database) -> Reference {
        let [child, parent] =
            rule.linked_columns().map(|(relation, columns)| ReferenceSide { relation, columns });
        let mut parents = Partition::of(&parent.project(database.tables));
        let mut is_available = vec![true; parents.keys.len];
        for values in lost {
            if let Some(group) = parents.find(values) {
                is_available[group as usize] = false;
            }
        }
        let blamed = blamed_columns(rule, &rule.body[0], database.program);
        let given_parents = groups(&child.project(database.tables), &parents.keys);
        Reference { constraint, child, parent, blamed, parents, is_available, given_parents }
    }

    /// For each given child, whether it refers to a value that no parent was given.
    pub fn orphans(&self, tables: &[Table]) -> Vec<bool> {
        let children = self.child.project(tables);
        Rows::all(children.len)
            .map(|row| !self.had_parent(row as u32) && !children.row(row).any(Value::is_null))
    }

    /// Whether a cell is one of those by which a child refers.
    pub fn starts_from(&self, cell: Cell) -> bool {
        self.child.relation == cell.relation && self.child.columns.contains(&cell.column)
    }

    pub fn had_parent(&self, child: u32) -> bool {
        self.given_parents[child as usize] != NONE
    }

    /// Whether a child was given a parent, whose value is no longer available.
    pub fn has_lost_parent(&self, child: u32) -> bool {
        self.had_parent(child) && !self.is_available[self.given_parents[child as usize] as usize]
    }

    /// The values that the given parents of a child now have, if they all have the same ones and none is
    /// null.
    pub fn parent_now(&self, child: u32, grid: &Grid) -> Option<Vec<Value>> {
        let (&first, others) = self.parents.members(self.given_parents[child as usize]).split_first()?;
        let values = self.parent.values(first, grid)?;
        others.iter().all(|&row| self.parent.values(row, grid).as_ref() == Some(&values)).then_some(values)
    }

    /// The parent from which a child has taken its new values: the first that was given with them, or else its own.
    pub fn donor(&mut self, child: u32, tables: &[Table]) -> Option<u32> {
        let columns = &tables[self.child.relation.0].columns;
        let values: Vec<Value> = self.child.columns.iter().map(|&at| columns[at][child as usize]).collect();
        let groups = [self.parents.find(&values)?, self.given_parents[child as usize]];
        groups.into_iter().find_map(|group| self.parents.members(group).first().copied())
    }

    /// The values that children refer to in these tables, and that no parent has there.
    pub fn dangling(&self, tables: &[Table]) -> Vec<Vec<Value>> {
        let children = self.child.project(tables);
        unmatched(&children, &self.parent.project(tables))
            .iter()
            .map(|row| children.row(row).collect())
            .collect()
    }

    /// Makes the values of the parents that are not withdrawn available, lost or not.
    pub fn start(&mut self, is_withdrawn: &[bool]) {
        for (&group, &is_withdrawn) in self.parents.ids.iter().zip(is_withdrawn) {
            if group != NONE && !is_withdrawn {
                self.is_available[group as usize] = true;
            }
        }
    }

    /// Makes a parent's value available. Returns its group, unless it was available already.
    pub fn provide(&mut self, row: u32, grid: &Grid) -> Option<u32> {
        let group = self.parents.find_or_add(&self.parent.values(row, grid)?);
        self.is_available.resize(self.parents.keys.len, false);
        if self.is_available[group as usize] {
            return None;
        }
        self.is_available[group as usize] = true;
        Some(group)
    }

    pub fn revoke(&mut self, group: u32) {
        self.is_available[group as usize] = false;
    }

    pub fn is_broken_by(&mut self, row: u32, grid: &Grid) -> bool {
        let Some(values) = self.child.values(row, grid) else { return false };
        !self.parents.find(&values).is_some_and(|group| self.is_available[group as usize])
    }
}

/// For each child, the row of `keys` that it refers to, or [`NONE`]. A child with a null refers to nothing.
fn groups(children: &Table, keys: &Table) -> Vec<u32> {
    let found = Lookup::of(keys, children.len).find(children);
    Rows::all(children.len).map(|row| if children.row(row).any(Value::is_null) { NONE } else { found[row] })
}

/// The children without a null that equal no parent.
fn unmatched(children: &Table, parents: &Table) -> Rows {
    let found = Lookup::of(parents, children.len).find(children);
    Rows::all(children.len).retain(|row| found[row] == NONE && !children.row(row).any(Value::is_null))
}
