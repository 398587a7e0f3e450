//! Taking facts out.

use super::Session;
use super::files::Reader;
use crate::error::Result;
use crate::program::Pattern;
use crate::table::Rows;

impl Session {
    /// Removes a fact, written as in a program, with all the rows that spell it, and says whether it was there.
    pub fn retract(&mut self, fact: &str) -> Result<bool> {
        Ok(self.remove(&self.parse_fact(fact)?.into())? > 0)
    }

    /// Removes the facts that have some values, as in `Staff(team: "red")`, and says how many there were.
    pub fn retract_all(&mut self, pattern: &str) -> Result<usize> {
        let atom = Session::parse_atom(pattern)?;
        self.remove(&Pattern::check(&atom, &mut self.program().schema.clone(), &self.pool)?)
    }

    fn remove(&mut self, pattern: &Pattern) -> Result<usize> {
        let (store, relation) = (self.store(), pattern.relation);
        let facts = &store.tables[relation.0];
        let found =
            Vec::from_iter(facts.rows_with(pattern.cells.iter().copied(), Rows::all(facts.len)).iter());
        if !found.is_empty() {
            let rows = store.rows(relation).filter(|row| found.binary_search(&(row.fact as usize)).is_ok());
            let rows = rows
                .map(|row| row.number)
                .filter(|&row| (row as usize) < store.rows_in_file(relation))
                .collect();
            self.catalog.retract(pattern, rows, &mut Reader::new(&self.pool.clone(), &self.budget()))?;
            self.forget();
        }
        Ok(found.len())
    }
}
