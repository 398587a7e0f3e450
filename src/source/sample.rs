//! The first or last rows of a table as plain text, and what such a row looks like.

use super::Reading;
use super::notation::{DecimalMark, is_missing_if_declared, numbers};
use crate::table::Date;

/// How many rows are examined to find the header and the delimiter.
pub(super) const SAMPLE_ROWS: usize = 100;

/// One of the first or last rows that are not empty.
pub(super) struct SampleRow {
    pub cells: Vec<String>,
    pub line: usize,
    /// Whether an empty row comes just before it.
    pub after_gap: bool,
    /// Whether the row's delimiters read as the commas of a sentence, each before a space.
    pub is_prose: bool,
}

/// Whether a cell is a number or a date.
pub(super) fn is_value(cell: &str) -> bool {
    numbers::shape(cell, DecimalMark::Point).is_some() || Date::parse(cell).is_some()
}

/// The columns in which `rows` have numbers or dates, and nothing else.
pub(super) fn value_columns(rows: &[SampleRow]) -> Vec<usize> {
    let holds_values = |column: &usize| {
        let cells = rows.iter().filter_map(|row| row.cells.get(*column));
        let mut cells = cells.filter(|cell| !cell.is_empty() && !is_missing_if_declared(cell)).peekable();
        cells.peek().is_some()
            && cells.all(|cell| is_value(cell) || numbers::shape(cell, DecimalMark::Comma).is_some())
    };
    (0..rows.first().map_or(0, |row| row.cells.len())).filter(holds_values).collect()
}

impl SampleRow {
    /// How many cells are not empty.
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn could_be_header(&self) -> bool {
        !self.cells.iter().any(|cell| is_value(cell))
    }

    /// Whether the row is a line of dashes, as sqlcmd draws under a header.
    pub fn is_dashes(&self) -> bool {
        self.cells.iter().all(|cell| !cell.is_empty() && cell.bytes().all(|byte| byte == b'-'))
            && self.cells.iter().any(|cell| cell.len() > 1)
    }

    /// Whether columns are declared, and the row names all that are sought.
    pub fn names_all(&self, reading: &Reading) -> bool {
        reading.is_named_by(self.cells.iter().map(String::as_str))
    }

    /// Whether the row reads like `# a comment` or `Exported:,today`.
    pub fn is_remark(&self) -> bool {
        let first = &self.cells[0];
        (first.starts_with('#') && self.filled() == 1) || (first.ends_with(':') && self.filled() <= 2)
    }
}

/// Whether `row` has no number or date, but a word above some column of numbers or dates.
pub(super) fn names_values(row: &SampleRow, below: &[SampleRow]) -> bool {
    let is_word =
        |column: &usize| !row.cell(*column).is_empty() && !is_missing_if_declared(row.cell(*column));
    row.could_be_header() && value_columns(below).iter().any(is_word)
}
