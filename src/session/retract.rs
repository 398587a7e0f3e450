//! Taking facts out of a session.

use std::sync::Arc;

use super::Session;
use super::dataset::Dataset;
use super::files::{Coverage, Reader};
use super::questions::parse_atom;
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Pattern;
use crate::table::Rows;

impl Session {
    /// Removes a fact, written as in a program, with all the rows that equal it, and says whether it was there.
    pub fn retract(&mut self, fact: &str) -> Result<bool> {
        self.change(|dataset, budget| {
            dataset.read_everything(budget)?;
            let pattern = dataset.parse_fact(fact)?.into();
            Ok(dataset.retract(&pattern, budget)? > 0)
        })
    }

    /// Removes the facts that have some values, as in `Staff(team: "red")`, and says how many there were.
    pub fn retract_all(&mut self, pattern: &str) -> Result<usize> {
        self.change(|dataset, budget| {
            dataset.read_everything(budget)?;
            let pattern =
                Pattern::check(&parse_atom(pattern)?, &mut dataset.program().schema.clone(), &dataset.pool)?;
            dataset.retract(&pattern, budget)
        })
    }
}

impl Dataset {
    /// Removes the facts that match a pattern, and gives their number. Every column must have been read.
    pub(super) fn retract(&mut self, pattern: &Pattern, budget: &Budget) -> Result<usize> {
        let store = self.store();
        let relation = pattern.relation;
        let table = &store.tables[relation.0];
        let facts: Vec<usize> =
            table.rows_with(pattern.cells.iter().copied(), Rows::all(table.len)).iter().collect();
        if facts.is_empty() {
            return Ok(0);
        }
        let rows = store.rows(relation).filter(|row| facts.binary_search(&(row.fact as usize)).is_ok());
        let rows = rows.map(|row| row.number).collect();
        let pool = Arc::clone(&self.pool);
        self.catalog.retract(relation, rows, &mut Reader::new(Coverage::Everything, &pool, budget))?;
        self.forget_derived();
        Ok(facts.len())
    }
}
