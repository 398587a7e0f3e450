//! Which values of a relation an update with `where` may still change.
//!
//! Each such update applies only to cells whose values it has claimed, and a value of a column is claimed once.
//! So two updates never meet in a cell, whatever rows a later file has.

use foldhash::HashSet;

use super::values::{ColumnValues, RelationValues};

/// How far a column may be tidied, given what the program does with it already. Each allows more than the one
/// before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Freedom {
    Nothing,
    /// Only updates with `where`.
    Correct,
    /// Also an update without `where` that keeps the type.
    Rewrite,
    Retype,
}

pub struct Claims {
    /// For each column, the entries that are claimed, or `None` if the program leaves no value free.
    claimed: Vec<Option<HashSet<usize>>>,
}

impl Claims {
    pub fn of(relation: &RelationValues, freedoms: &[Freedom]) -> Claims {
        let open = |column: &ColumnValues| (freedoms[column.at] >= Freedom::Correct).then(HashSet::default);
        Claims { claimed: relation.columns.iter().map(open).collect() }
    }

    pub fn is_open(&self, column: &ColumnValues) -> bool {
        self.claimed[column.at].is_some()
    }

    pub fn is_free(&self, column: &ColumnValues, entry: usize) -> bool {
        self.claimed[column.at].as_ref().is_some_and(|claimed| !claimed.contains(&entry))
    }

    pub fn claim(&mut self, column: &ColumnValues, entries: impl IntoIterator<Item = usize>) {
        if let Some(claimed) = &mut self.claimed[column.at] {
            claimed.extend(entries);
        }
    }
}
