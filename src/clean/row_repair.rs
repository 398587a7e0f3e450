//! An ordinary repair under some of the constraints, of tables in which rows may have become equal.

use crate::budget::Budget;
use crate::conflict::{Database, Place};
use crate::error::Result;
use crate::program::{Form, Program, RelId};
use crate::repair::{Semantics, Space, construct};
use crate::table::{Grouping, Rows, Table};

use super::Weights;

pub struct RowRepair {
    /// For each relation, whether each of its rows is deleted.
    pub is_deleted: Vec<Vec<bool>>,
    pub inserted: Vec<Table>,
}

impl RowRepair {
    /// It heeds the forms that `takes` accepts, by the number of their constraint.
    pub fn of(
        database: Database,
        takes: impl Fn(usize, &Form) -> bool,
        (semantics, weights): (Semantics, &Weights),
        budget: &Budget,
    ) -> Result<RowRepair> {
        let mut program: Program = database.program.clone();
        for (number, constraint) in program.constraints.iter_mut().enumerate() {
            constraint.forms.retain(|form| takes(number, form));
        }
        let mut repair = RowRepair {
            is_deleted: database.tables.iter().map(|table| vec![false; table.len]).collect(),
            inserted: database.tables.iter().map(|table| Table::empty(table.columns.len())).collect(),
        };
        if program.forms().next().is_none() {
            return Ok(repair);
        }
        let equals = Vec::from_iter(database.tables.iter().map(Grouping::of_repeats));
        let distinct = |(table, equals): (&Table, &Option<Grouping>)| match equals {
            Some(equals) => table.gather(&Rows::Listed(equals.firsts.clone())),
            None => table.clone(),
        };
        let tables = Vec::from_iter(database.tables.iter().zip(&equals).map(distinct));
        let fact_of = |id: usize, row: usize| equals[id].as_ref().map_or(row, |it| it.ids[row] as usize);
        let further = weights.iter().enumerate().flat_map(|(id, weights)| {
            let equals = &equals[id];
            weights.iter().enumerate().flat_map(move |(row, &weight)| {
                let fact = fact_of(id, row);
                let is_first = equals.as_ref().is_none_or(|it| it.firsts[fact] as usize == row);
                let place = Place { relation: RelId(id), row: fact };
                std::iter::repeat_n(place, weight as usize - usize::from(is_first))
            })
        });
        let database = Database { program: &program, tables: &tables, pool: database.pool };
        let space = Space::of_rows(database, further, semantics, budget)?;
        let mut is_lost = Vec::from_iter(tables.iter().map(|table| vec![false; table.len]));
        for fact in space.theory.changes(&construct(&space, None, budget)?) {
            let Place { relation: RelId(id), row } = space.facts.place(fact);
            match is_lost[id].get_mut(row) {
                Some(is_lost) => *is_lost = true,
                None => repair.inserted[id].push(space.facts.tables[id].row(row)),
            }
        }
        for (id, rows) in repair.is_deleted.iter_mut().enumerate() {
            rows.iter_mut()
                .enumerate()
                .for_each(|(row, is_deleted)| *is_deleted = is_lost[id][fact_of(id, row)]);
        }
        Ok(repair)
    }

    pub fn deletes(&self) -> bool {
        self.is_deleted.iter().any(|rows| rows.contains(&true))
    }
}
