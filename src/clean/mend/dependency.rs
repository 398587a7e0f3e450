//! A key, or the FDs with one left side, as the chase keeps them: the groups, and what each has agreed on.
//!
//! A member's cell on the right is null or the agreed value. Under a key, it is the agreed value.

use super::grid::{Cell, Grid};
use crate::budget::Budget;
use crate::clean::partition::{Partition, left_terms, values_of};
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Expr, Form, Grouped, Program, RelId, Var};
use crate::table::{NONE, Pool, Value};

pub struct Dependency {
    pub relation: RelId,
    pub is_key: bool,
    pub constraint: usize,
    left: Vec<Expr>,
    /// The columns that the left side reads.
    pub reads: Vec<usize>,
    pub rights: Vec<Right>,
    /// Of the given rows.
    pub partition: Partition,
    /// The group that each row is now a member of, or [`NONE`].
    pub homes: Vec<u32>,
    is_withdrawn: Vec<bool>,
    /// For each group, its place among the visited ones, or [`NONE`].
    places: Vec<u32>,
    /// For each visited group, a value for each column on the right. Null if there is none yet.
    agreed: Vec<Value>,
    /// For each visited group, the members that may lack an agreed value.
    waiting: Vec<Vec<u32>>,
}

#[derive(Clone, Copy)]
pub struct Right {
    pub column: usize,
    pub constraint: usize,
}

/// Whether the chase derives values from a form of the constraint with this number. An FD with a computed right
/// side forces none.
pub fn is_chased(grouped: &Grouped, constraint: usize, program: &Program) -> bool {
    let Some(right) = grouped.right else { return true };
    !grouped.computed.contains_key(&right) && !tells_rows_apart(grouped, constraint, program)
}

/// Whether an FD is spelt as a rule in which `!=` on a key stands for "another row", as in
/// `Booking(i, room), Booking(j, room), i != j -> false`. Making the ids equal would merge the two bookings.
fn tells_rows_apart(fd: &Grouped, constraint: usize, program: &Program) -> bool {
    let constraint = &program.constraints[constraint];
    if constraint.as_fd.is_none() {
        return false;
    }
    let compared = constraint.columns_of(fd.relation);
    program.keys(fd.relation).any(|(_, key)| {
        let columns = key.reads(&key.left);
        fd.right.is_some_and(|right| columns.contains(&right))
            && columns.iter().all(|it| compared.contains(it))
    })
}

impl Dependency {
    /// Those of the relations that may change, the keys first.
    pub fn all(Database { program, tables, pool }: Database, budget: &Budget) -> Result<Vec<Dependency>> {
        let mut all: Vec<Dependency> = Vec::new();
        for (constraint, form) in program.forms() {
            let Form::Grouped(grouped @ Grouped { relation, right, .. }) = form else { continue };
            if program.schema[*relation].trusted || !is_chased(grouped, constraint, program) {
                continue;
            }
            let (left, table, is_key) = (left_terms(grouped), &tables[relation.0], right.is_none());
            let is_same =
                |it: &Dependency| it.relation == *relation && it.is_key == is_key && it.left == left;
            let dependency = match all.iter().position(is_same) {
                Some(at) => &mut all[at],
                None => all.push_mut(Dependency {
                    partition: Partition::by(table, &left, pool, budget)?,
                    reads: grouped.reads(&grouped.left),
                    relation: *relation,
                    is_key,
                    constraint,
                    left,
                    rights: Vec::new(),
                    homes: Vec::new(),
                    is_withdrawn: Vec::new(),
                    places: Vec::new(),
                    agreed: Vec::new(),
                    waiting: Vec::new(),
                }),
            };
            for column in right.map_or(0..table.columns.len(), |right| right..right + 1) {
                if !grouped.left.contains(&column) && dependency.rights.iter().all(|it| it.column != column) {
                    dependency.rights.push(Right { column, constraint });
                }
            }
        }
        all.sort_by_key(|dependency| !dependency.is_key);
        Ok(all)
    }

    /// Makes members of the rows that are not withdrawn. They must agree.
    pub fn start(&mut self, is_withdrawn: &[bool]) {
        let home = |(&id, &is_withdrawn): (&u32, &bool)| if is_withdrawn { NONE } else { id };
        self.homes = self.partition.ids.iter().zip(is_withdrawn).map(home).collect();
        self.is_withdrawn = is_withdrawn.into();
    }

    pub fn home(&self, row: u32) -> Option<u32> {
        Some(self.homes[row as usize]).filter(|&group| group != NONE)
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

    /// Whether a row with these cells would be in a group that another row was given in, or has joined.
    pub fn has_group(&mut self, cells: &impl Fn(Var) -> Value, pool: &Pool) -> bool {
        values_of(&self.left, cells, pool).is_some_and(|values| self.partition.find(&values).is_some())
    }

    /// The place of a group. On the first visit it takes the values of the members that it started with.
    pub fn visit(&mut self, group: u32, grid: &Grid) -> usize {
        if self.places.len() <= group as usize {
            self.places.resize(self.partition.keys.len, NONE);
        }
        if self.places[group as usize] == NONE {
            self.places[group as usize] = self.waiting.len() as u32;
            let members =
                self.partition.members(group).iter().filter(|&&row| !self.is_withdrawn[row as usize]);
            self.agreed.extend(self.rights.iter().map(|right| {
                let cells = &grid.given[self.relation.0].columns[right.column];
                members
                    .clone()
                    .map(|&row| cells[row as usize])
                    .find(|it| !it.is_null())
                    .unwrap_or(Value::NULL)
            }));
            self.waiting.push(if self.is_key { members.copied().collect() } else { Vec::new() });
        }
        self.places[group as usize] as usize
    }

    /// `right` counts through the columns on the right.
    pub fn agreed(&mut self, place: usize, right: usize) -> &mut Value {
        &mut self.agreed[place * self.rights.len() + right]
    }

    pub fn waiting(&mut self, place: usize) -> &mut Vec<u32> {
        &mut self.waiting[place]
    }

    /// Whether the left side is computed from a column on the right, as in `key User(lower(mail))`.
    pub fn respells(&self) -> bool {
        self.rights.iter().any(|right| self.reads.contains(&right.column))
    }
}
