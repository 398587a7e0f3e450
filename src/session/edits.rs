//! The edits and the merges of a repair of cells, as the library hands them out.

use super::answers::Value;
use super::facts::Fact;
use crate::clean::{self, DecidedBy};
use crate::program::RelId;
use crate::table::{self, Datum};

/// A new value for one cell of one row.
#[derive(Clone, Debug)]
pub struct Edit {
    pub(super) fact: Fact,
    /// The row's number in its relation.
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(super) to: table::Value,
    /// The constraint's number in the program.
    pub(crate) constraint: usize,
    /// The relation and the number of the row that gave the value.
    pub(super) donor: Option<(RelId, u32)>,
    pub(super) votes: Option<(u32, u32)>,
    pub(super) decided_by: DecidedBy,
}

impl Edit {
    /// The row as it was given.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    /// The name of the column.
    pub fn column(&self) -> &str {
        self.fact.column(self.column)
    }

    /// The value that was given.
    pub fn from(&self) -> Value {
        Value::from(self.data()[0].clone())
    }

    /// The new value.
    pub fn to(&self) -> Value {
        Value::from(self.data()[1].clone())
    }

    /// The constraint that calls for it: its name or, if it has none, its text.
    pub fn constraint(&self) -> &str {
        self.fact.constraint(self.constraint).caption()
    }

    /// The file and the line of the row that gave the new value. A cell that is emptied has none.
    pub fn donor(&self) -> Option<(&str, usize)> {
        let (relation, row) = self.donor?;
        Some(self.fact.store().source_of_row(relation, row as usize))
    }

    /// How many rows voted for the new value, and how many for other values. For a cell that is emptied, it is the
    /// vote that its row has lost. There is none unless a key or an FD calls for the edit.
    pub fn votes(&self) -> Option<(usize, usize)> {
        self.votes.map(|(rows_for, rows_against)| (rows_for as usize, rows_against as usize))
    }

    /// What has settled it, such as the votes, or nothing but a tie.
    pub fn decided_by(&self) -> DecidedBy {
        self.decided_by
    }

    /// The old value and the new one.
    pub(crate) fn data(&self) -> [Datum<'_>; 2] {
        self.codes().map(|code| self.fact.pool().get(code))
    }

    pub(crate) fn codes(&self) -> [table::Value; 2] {
        [self.fact.code(self.column), self.to]
    }
}

/// A row that becomes one record with an earlier one.
#[derive(Clone, Debug)]
pub struct Merge {
    pub(super) fact: Fact,
    pub(crate) row: usize,
    /// The number of the row that stands for both.
    pub(super) into: usize,
    /// The number of the key's constraint.
    pub(crate) constraint: usize,
    /// Whether the row was equal to an earlier one even before the edits.
    pub(super) is_repeat: bool,
}

impl Merge {
    /// The row as it was given.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    /// The file and the line of the row that stands for both.
    pub fn target(&self) -> (&str, usize) {
        self.fact.source_of_row(self.into)
    }

    /// The key that they share: its name or, if it has none, its text.
    pub fn constraint(&self) -> &str {
        self.fact.constraint(self.constraint).caption()
    }

    /// Whether the row's key holds a placeholder such as `N/A`.
    pub(super) fn has_placeholder(&self) -> bool {
        let key = self.fact.constraint(self.constraint).columns_of(self.fact.place.relation);
        key.into_iter().any(|column| clean::is_placeholder(self.fact.code(column), self.fact.pool()))
    }
}
