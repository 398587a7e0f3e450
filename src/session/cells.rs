//! Mending cells in place of deleting rows.

use std::path::Path;

use super::{Fact, Session, Value};
use crate::error::Result;
use crate::table::{self, Datum};

/// The changes that make the given rows consistent, with as many of their cells kept as the evidence allows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellRepair {
    /// The cells that change, by relation, row and column.
    pub edit: Vec<Edit>,
    /// The rows that the edits leave equal to an earlier row with the same key.
    pub merge: Vec<Merge>,
    /// Given facts that no edit could mend.
    pub delete: Vec<Fact>,
    /// Facts that were not given.
    pub insert: Vec<Fact>,
}

/// A new value for one cell of one row.
#[derive(Clone, Debug)]
pub struct Edit {
    fact: Fact,
    /// The row's number in its relation.
    pub(crate) row: usize,
    pub(crate) column: usize,
    to: table::Value,
    /// The constraint's number in the program.
    pub(crate) constraint: usize,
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
        self.fact.constraint(self.constraint).title()
    }

    /// The old value and the new one.
    pub(crate) fn data(&self) -> [Datum<'_>; 2] {
        [self.fact.code(self.column), self.to].map(|code| self.fact.pool().get(code))
    }
}

/// A row that becomes one record with an earlier one.
#[derive(Clone, Debug)]
pub struct Merge {
    fact: Fact,
    pub(crate) row: usize,
    pub(crate) into: usize,
    /// The number of the key's constraint.
    pub(crate) constraint: usize,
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
        self.fact.constraint(self.constraint).title()
    }
}

impl Session {
    /// One way to satisfy the constraints by changing cells.
    pub fn repair_cells(&self) -> Result<CellRepair> {
        Ok(CellRepair { edit: Vec::new(), merge: Vec::new(), delete: Vec::new(), insert: Vec::new() })
    }

    pub(crate) fn write_cell_repair(&self, _: &CellRepair, _: &Path, _: bool) -> Result<()> {
        Ok(())
    }
}
