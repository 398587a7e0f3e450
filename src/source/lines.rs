//! Where rows are in their file, and how a message names such a place.

use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem};
use crate::hint::{Hint, Limit};
use crate::table::{Datum, Pool, Value};

/// The line on which each row of a file starts.
#[derive(Clone, Debug, Default)]
pub struct Lines {
    /// The row and the line of each row that is not on the line after the row before it.
    jumps: Vec<(usize, usize)>,
}

impl Lines {
    pub fn of(&self, row: usize) -> usize {
        let before = &self.jumps[..self.jumps.partition_point(|&(first, _)| first <= row)];
        before.last().map_or(row + 1, |&(first, line)| line + (row - first))
    }

    /// Appends the cells of the column `name`, which tell the rows apart. If lines do not, they count rows,
    /// with a note.
    pub fn number(
        &self,
        rows: usize,
        name: &str,
        shown: &str,
        cells: &mut Vec<Value>,
        pool: &Pool,
    ) -> Option<String> {
        let is_apart = self.jumps.iter().all(|&(row, line)| row == 0 || self.of(row - 1) < line);
        let number = |row: usize| if is_apart { self.of(row) } else { row + 1 };
        cells.extend((0..rows).map(|row| pool.intern(&Datum::Number((number(row) as i64).into()))));
        (!is_apart).then(|| format!("{shown}: some rows share a line, so `{name}` numbers the rows from 1"))
    }

    /// Rows must be pushed in order.
    #[inline]
    pub(super) fn push(&mut self, row: usize, line: usize) {
        if self.jumps.last().is_none_or(|&(first, start)| start + (row - first) != line) {
            self.jumps.push((row, line));
        }
    }

    /// Adds the lines of a chunk that counted from 0 but starts at `row` and `line`.
    pub(super) fn append(&mut self, chunk: &Lines, row: usize, line: usize) {
        for &(later_row, later_line) in &chunk.jumps {
            self.push(row + later_row, line + later_line);
        }
    }
}

/// The file and the line of each row of a relation.
#[derive(Default)]
pub struct Places(Vec<FileLines>);

struct FileLines {
    first_row: usize,
    shown: String,
    lines: Lines,
}

impl Places {
    /// From the name, the number of rows and the lines of each file in turn.
    pub(super) fn of<'a>(files: impl Iterator<Item = (&'a str, usize, &'a Lines)>) -> Places {
        let file = |next: &mut usize, (shown, rows, lines): (&str, usize, &Lines)| {
            let first_row = std::mem::replace(next, *next + rows);
            Some(FileLines { first_row, shown: shown.into(), lines: lines.clone() })
        };
        Places(files.scan(0, file).collect())
    }

    pub fn of_row(&self, row: usize) -> (&str, usize) {
        let file = &self.0[self.0.partition_point(|file| file.first_row <= row) - 1];
        (&file.shown, file.lines.of(row - file.first_row))
    }

    pub fn has_several_files(&self) -> bool {
        self.0.len() > 1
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
    let (cell, bytes, most) = (excerpt(cell), cell.len(), budget.limits.cell_bytes);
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
