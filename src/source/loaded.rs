//! What a load gives: a table, and what is known of its columns, its lines and its file.

use super::lines::Lines;
use super::typing::Spellings;
use super::{Need, Original};
use crate::table::{Table, Type};

#[derive(Default)]
pub struct Loaded {
    pub columns: Vec<LoadedColumn>,
    /// The rows in the file's order, duplicates included.
    pub table: Table,
    pub lines: Lines,
    /// What the user should hear, such as the title rows that were skipped.
    pub notes: Vec<String>,
    /// What it takes to copy the rows as they were written, for a file of the user's.
    pub original: Option<Original>,
}

impl Loaded {
    pub(super) fn without_rows(columns: Vec<LoadedColumn>) -> Loaded {
        Loaded { table: Table::empty(columns.len()), columns, ..Loaded::default() }
    }

    /// Whether its rows are surely those of `other`, in the same order.
    pub fn has_rows_of(&self, other: &Loaded) -> bool {
        let rows = |loaded: &Loaded| loaded.original.as_ref().map(|file| (file.fingerprint, file.rows));
        rows(self).is_some() && rows(self) == rows(other)
    }
}

pub struct LoadedColumn {
    pub name: String,
    /// `None` if it is not declared and has no values.
    pub kind: Option<Type>,
    /// For a column found to be text, the cell that decided it: ``pay.csv:4 holds "12oo"``.
    pub evidence: Option<String>,
    /// How far it has been read.
    pub need: Need,
    pub(super) spellings: Spellings,
}

impl LoadedColumn {
    pub(super) fn new(name: &str, kind: Option<Type>) -> LoadedColumn {
        let spellings = Spellings::default();
        LoadedColumn { name: name.into(), kind, evidence: None, need: Need::Values, spellings }
    }
}
