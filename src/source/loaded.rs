//! What a load gives: a table, and what is known of its columns, its lines and its files.

use super::lines::Places;
use super::typing::Spellings;
use super::{Need, Original, Storage};
use crate::table::{Table, Type};

#[derive(Default)]
pub struct Loaded {
    pub columns: Vec<LoadedColumn>,
    /// The rows in the files' order, duplicates included.
    pub table: Table,
    pub places: Places,
    /// What the user should hear, such as the title rows that were skipped.
    pub notes: Vec<String>,
    /// What it takes to copy the rows as they were written, for files of the user's.
    pub original: Option<Original>,
}

impl Loaded {
    pub(super) fn without_rows(columns: Vec<LoadedColumn>) -> Loaded {
        Loaded { table: Table::empty(columns.len()), columns, ..Loaded::default() }
    }

    /// Whether no column was left unread.
    pub fn is_whole(&self) -> bool {
        self.columns.iter().all(|column| column.need > Need::Nothing)
    }

    /// Whether the rows are surely those of `other`, in the same order.
    pub fn has_rows_of(&self, other: &Loaded) -> bool {
        match (&self.original, &other.original) {
            (Some(ours), Some(theirs)) => ours.has_rows_of(theirs),
            _ => false,
        }
    }
}

pub struct LoadedColumn {
    pub name: String,
    /// `None` if the column is not declared and has no values.
    pub kind: Option<Type>,
    /// For a column found to be text, the cell that decided it: ``pay.csv:4 holds "12oo"``.
    pub evidence: Option<String>,
    /// For a column that is text only because of cells such as `$5` or `n/a`, a note for whoever uses it.
    pub hint: Option<String>,
    /// For dates, a clause that shows where a time had an offset from UTC, which has been taken off.
    pub offset: Option<String>,
    /// Whether the source states the column's type, which is then as good as declared.
    pub is_typed: bool,
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    pub storage: Option<Storage>,
    /// How far the column has been read.
    pub need: Need,
    pub(super) spellings: Spellings,
}

impl LoadedColumn {
    /// If the column has numbers with thousands separators: how many are not written plainly, and an example.
    pub fn grouped_numbers(&self) -> Option<(usize, &str)> {
        self.spellings.grouped()
    }

    /// If the column has words such as `N/A` among its numbers: how many, and an example.
    pub fn markers_among_numbers(&self) -> Option<(usize, &str)> {
        self.spellings.markers()
    }

    pub(super) fn new(name: &str, kind: Option<Type>) -> LoadedColumn {
        LoadedColumn {
            name: name.into(),
            kind,
            evidence: None,
            hint: None,
            offset: None,
            is_typed: false,
            storage: None,
            need: Need::Values,
            spellings: Spellings::default(),
        }
    }
}
