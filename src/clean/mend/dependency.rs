//! A key, or the FDs with one left side, as the chase keeps them: the groups, and what each has agreed on.
//!
//! A member's cell on the right is null or the agreed value. Under a key, it is the agreed value.

use super::grid::{Cell, Grid};
use crate::cells::{Dependency, Partition, Votes, values_of};
use crate::program::{Expr, RelId, Var};
use crate::table::{NONE, Pool, Table, Value};

pub struct FunctionalDependency {
    pub relation: RelId,
    pub is_key: bool,
    pub constraint: usize,
    left: Vec<Expr>,
    /// The columns that the left side reads.
    pub reads: Vec<usize>,
    pub rights: Vec<RightColumn>,
    /// The groups of the given rows.
    pub partition: Partition,
    /// The group that each row is now a member of, or [`NONE`].
    pub memberships: Vec<u32>,
    is_withdrawn: Vec<bool>,
    /// For each group, its slot in `agreed` and `waiting`, or [`NONE`] if it has not been visited.
    slots: Vec<u32>,
    /// For each visited group, a value for each column on the right. Null if there is none yet.
    agreed: Vec<Value>,
    /// For each visited group, the members that may lack an agreed value.
    waiting: Vec<Vec<u32>>,
}

/// A column on the right side, and the number of the constraint that puts it there.
#[derive(Clone, Copy)]
pub struct RightColumn {
    pub column: usize,
    pub constraint: usize,
}

impl FunctionalDependency {
    /// The keys and then the FDs of a relation. Each row that is not withdrawn starts in its group, and these rows
    /// must satisfy them.
    pub fn all(relation: RelId, votes: &Votes, is_withdrawn: &[bool]) -> Vec<FunctionalDependency> {
        let stated = &votes.dependencies;
        let mut all: Vec<FunctionalDependency> = Vec::new();
        for (number, &Dependency { ref right, is_key, constraint, .. }) in stated.all.iter().enumerate() {
            let left: Vec<Expr> = stated.left_of(number).iter().map(|&term| stated.expr(term)).collect();
            let rights = right.iter().map(|&column| RightColumn { column, constraint });
            if let Some(known) = all.iter_mut().find(|known| known.is_key == is_key && known.left == left) {
                known.rights.extend(rights);
                continue;
            }
            let partition = votes.partition(number).clone();
            let membership = |(&id, &is_withdrawn): (&u32, &bool)| if is_withdrawn { NONE } else { id };
            all.push(FunctionalDependency {
                relation,
                is_key,
                constraint,
                left,
                reads: stated.left_columns(number),
                rights: rights.collect(),
                memberships: partition.ids.iter().zip(is_withdrawn).map(membership).collect(),
                partition,
                is_withdrawn: is_withdrawn.into(),
                slots: Vec::new(),
                agreed: Vec::new(),
                waiting: Vec::new(),
            });
        }
        all
    }

    /// The group that a row is now a member of.
    pub fn membership(&self, row: u32) -> Option<u32> {
        Some(self.memberships[row as usize]).filter(|&group| group != NONE)
    }

    /// The group that a row's cells now put it in, or [`NONE`].
    pub fn group_of(&mut self, row: u32, grid: &Grid, pool: &Pool) -> u32 {
        let cell = |column: usize| Cell { relation: self.relation, row, column };
        let mut cells = self.reads.iter().map(|&column| cell(column));
        if cells.clone().all(|cell| grid.get(cell) == grid.given(cell)) {
            return self.partition.ids[row as usize];
        } else if cells.any(|cell| grid.is_open(cell)) {
            return NONE;
        }
        let values = values_of(&self.left, &|Var(column)| grid.get(cell(column)), pool);
        values.map_or(NONE, |values| self.partition.find_or_add(&values))
    }

    /// Whether a row of `versions` is in the group that it was given in, which must be one.
    pub fn keeps_group(&self, row: u32, versions: &Table, pool: &Pool) -> bool {
        let values = values_of(&self.left, &|Var(column)| versions.columns[column][row as usize], pool);
        let given = self.partition.keys.row(self.partition.ids[row as usize] as usize);
        values.is_some_and(|values| values.into_iter().eq(given))
    }

    /// Whether a row with these cells would be in a group that another row was given in, or has joined.
    pub fn has_group(&mut self, cells: &impl Fn(Var) -> Value, pool: &Pool) -> bool {
        values_of(&self.left, cells, pool).is_some_and(|values| self.partition.find(&values).is_some())
    }

    /// The slot of a group. On its first visit, the group takes the values of the members that it started
    /// with.
    pub fn visit(&mut self, group: u32, grid: &Grid) -> usize {
        if self.slots.len() <= group as usize {
            self.slots.resize(self.partition.keys.len, NONE);
        }
        if self.slots[group as usize] == NONE {
            self.slots[group as usize] = self.waiting.len() as u32;
            let members =
                self.partition.members(group).iter().filter(|&&row| !self.is_withdrawn[row as usize]);
            for right in &self.rights {
                let cells = &grid.given[self.relation.0].columns[right.column];
                let mut values = members.clone().map(|&row| cells[row as usize]);
                self.agreed.push(values.find(|value| !value.is_null()).unwrap_or(Value::NULL));
            }
            self.waiting.push(if self.is_key { members.copied().collect() } else { Vec::new() });
        }
        self.slots[group as usize] as usize
    }

    /// The value that a visited group has agreed on. `right` is an index into `rights`.
    pub fn agreed(&mut self, slot: usize, right: usize) -> &mut Value {
        &mut self.agreed[slot * self.rights.len() + right]
    }

    pub fn waiting(&mut self, slot: usize) -> &mut Vec<u32> {
        &mut self.waiting[slot]
    }

    /// Whether the left side is computed from a column on the right, as in `key User(lower(mail))`.
    pub fn left_reads_right(&self) -> bool {
        self.rights.iter().any(|right| self.reads.contains(&right.column))
    }
}
