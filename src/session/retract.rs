//! Taking facts out.

use super::Session;
use super::files::Reader;
use crate::error::Result;

impl Session {
    /// Removes a fact, written as in a program, with all the rows that spell it, and says whether it was there.
    pub fn retract(&mut self, fact: &str) -> Result<bool> {
        let (fact, store) = (self.parse_fact(fact)?, self.store());
        let Some(found) = store.tables[fact.relation.0].find(&fact.values) else { return Ok(false) };
        let rows = store.rows(fact.relation).filter(|row| row.fact as usize == found).map(|row| row.number);
        let rows = rows.filter(|&row| (row as usize) < store.rows_in_file(fact.relation)).collect();
        self.catalog.retract(&fact, rows, &mut Reader::new(&self.pool.clone(), &self.budget()))?;
        self.forget();
        Ok(true)
    }
}
