//! The constraints beside keys and FDs that edits of cells can mend, each in the form that the chase keeps it in.

use super::denial::Denial;
use super::reference::{LostValues, Reference};
use crate::budget::Budget;
use crate::conflict::Database;
use crate::error::Result;

pub struct Constraints {
    /// The foreign keys.
    pub references: Vec<Reference>,
    pub denials: Vec<Denial>,
}

impl Constraints {
    /// `is_suspect` marks, for each relation, the rows that a repair under the denial constraints deletes.
    pub fn of(
        database: Database,
        lost: &LostValues,
        is_suspect: &[Vec<bool>],
        budget: &Budget,
    ) -> Result<Constraints> {
        Ok(Constraints {
            references: Reference::all(database, lost),
            denials: Denial::all(database, is_suspect, budget)?,
        })
    }
}
