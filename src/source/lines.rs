//! Where rows are in their file, and how a message names such a place.

use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem};
use crate::hint::{Hint, Limit};

/// The line on which each row of a file starts.
#[derive(Clone, Debug, Default)]
pub struct Lines {
    /// The rows that are not on the line after the row before them.
    jumps: Vec<Jump>,
}

#[derive(Clone, Copy, Debug)]
struct Jump {
    row: usize,
    line: usize,
}

impl Jump {
    /// The line of a later row, if no other jump comes between.
    #[inline]
    fn line_of(self, row: usize) -> usize {
        self.line + (row - self.row)
    }
}

impl Lines {
    pub fn of(&self, row: usize) -> usize {
        let before = &self.jumps[..self.jumps.partition_point(|jump| jump.row <= row)];
        before.last().map_or(row + 1, |jump| jump.line_of(row))
    }

    /// Whether no two rows start on one line.
    pub(super) fn are_distinct(&self) -> bool {
        self.jumps.iter().all(|jump| jump.row == 0 || self.of(jump.row - 1) < jump.line)
    }

    /// Records the line of a row. Rows must be pushed in order.
    #[inline]
    pub(super) fn push(&mut self, row: usize, line: usize) {
        if self.jumps.last().is_none_or(|jump| jump.line_of(row) != line) {
            self.jumps.push(Jump { row, line });
        }
    }

    /// Adds the lines of a chunk that counted from 0 but starts at `row` and `line`.
    pub(super) fn append(&mut self, chunk: &Lines, row: usize, line: usize) {
        for jump in &chunk.jumps {
            self.push(row + jump.row, line + jump.line);
        }
    }
}

/// The file and the line of each row of a relation.
#[derive(Default)]
pub struct Places {
    files: Vec<FileLines>,
    rows: usize,
}

struct FileLines {
    first_row: usize,
    shown: String,
    lines: Lines,
}

impl Places {
    /// Adds the rows of the next file.
    pub(super) fn add_file(&mut self, shown: &str, rows: usize, lines: &Lines) {
        self.files.push(FileLines { first_row: self.rows, shown: shown.into(), lines: lines.clone() });
        self.rows += rows;
    }

    /// The name of a row's file, and its line there.
    pub fn of_row(&self, row: usize) -> (&str, usize) {
        let file = &self.files[self.files.partition_point(|file| file.first_row <= row) - 1];
        (&file.shown, file.lines.of(row - file.first_row))
    }

    pub fn has_several_files(&self) -> bool {
        self.files.len() > 1
    }
}

pub(super) fn count_line_ends(text: &str) -> usize {
    let bytes = text.as_bytes();
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n")).count()
}

/// A problem with a file as a whole.
pub(super) fn in_file(shown: &str, what: impl std::fmt::Display) -> Problem {
    Problem::new("data", format!("{shown}: {what}"))
}

pub(super) fn on_line(shown: &str, line: usize, what: impl std::fmt::Display) -> Problem {
    Problem::new("data", format!("{shown}:{line}: {what}"))
}

pub(super) fn empty_file(shown: &str) -> Problem {
    in_file(shown, "the file is empty").help("a relation without rows still needs its header")
}

pub(super) fn cell_too_long(shown: &str, line: usize, cell: &str, budget: &Budget) -> Error {
    let bytes = cell.len();
    let cell = excerpt(cell);
    let most = budget.limits.cell_bytes;
    let message = format!("{shown}:{line}: the cell {cell} has {bytes} bytes, over the limit of {most}");
    let help = Hint::RaiseLimit { limit: Limit::Cell, first: "look for a stray quote" };
    Error::new(ErrorKind::Limit, Problem::new("limit", message).help(help))
}

/// The start of a cell, quoted and safe to print.
pub(super) fn excerpt(cell: &str) -> String {
    match cell.char_indices().nth(60) {
        Some((end, _)) => crate::syntax::quote(&format!("{}…", &cell[..end])),
        None => crate::syntax::quote(cell),
    }
}
