//! Splits the records of one chunk into cells, and adds each cell to the chunk's part of its column.

use std::ops::Range;

use super::layout::Layout;
use super::scan::Scanner;
use super::trial;
use crate::error::{Error, Result};
use crate::source::Reading;
use crate::source::lines::{Lines, cell_too_long, excerpt, on_line};
use crate::source::pick::Pick;
use crate::source::typing::{ColumnPart, Oddities};
use crate::table::Value;

/// The records that start in one stretch of a text.
#[derive(Default)]
pub struct Chunk {
    /// Where the next record starts.
    pub at: usize,
    pub end: usize,
    first_line: usize,
    /// For each column of the file, its cells if they are wanted. The list is empty before the first record.
    pub columns: Vec<Option<ColumnPart>>,
    pub rows: usize,
    /// The line of each row, counted from the start of the chunk.
    pub lines: Lines,
    pub line_count: usize,
    pub oddities: Oddities,
}

impl Chunk {
    pub fn new(stretch: Range<usize>, first_line: usize) -> Chunk {
        Chunk { at: stretch.start, end: stretch.end, first_line, ..Chunk::default() }
    }

    pub fn sealed(mut self) -> Chunk {
        for part in self.columns.iter_mut().flatten() {
            part.seal();
        }
        self
    }
}

pub struct ChunkReader<'a> {
    pub picks: &'a [Pick],
    pub layout: &'a Layout,
    pub reading: &'a Reading<'a>,
    /// The length of the whole text, in bytes.
    pub text_len: usize,
}

/// What a record turned out to be.
struct RecordShape {
    width: usize,
    /// Whether any cell under a heading has content.
    filled: bool,
    /// Whether the record has content beyond the last heading.
    overflows: bool,
}

impl ChunkReader<'_> {
    /// Adds the records that start before `end`, in a text that has the chunk's next record at `start`.
    pub fn extend(&self, chunk: &mut Chunk, start: Scanner, end: usize) -> Result<()> {
        if chunk.columns.is_empty() {
            chunk.columns = self.empty_columns(chunk, start);
        }
        let Chunk { columns, rows, lines, first_line, oddities, .. } = chunk;
        let mut scanner = Scanner { line: *first_line + chunk.line_count, ..start };
        while scanner.at < end {
            if rows.is_multiple_of(4096) {
                self.reading.budget.check()?;
            }
            let Scanner { at, line, .. } = scanner;
            if self.layout.skips_header(&mut scanner) {
                oddities.repeats.add(line - *first_line);
                continue;
            }
            let shape = self.record(&mut scanner, columns)?;
            if !shape.filled || shape.width != self.layout.width || shape.overflows {
                let record = Scanner { at, line, ..start };
                if self.is_blank(record) {
                    for part in columns.iter_mut().flatten() {
                        part.codes.truncate(*rows);
                    }
                    continue;
                }
                self.pad(record, shape, columns)?;
            }
            if scanner.line > line + 1
                && self.swallows_rows(&start.text[at..scanner.at.min(start.text.len())])
            {
                oddities.swallowing.add(line - *first_line);
            }
            lines.push(*rows, line - *first_line);
            *rows += 1;
        }
        chunk.at += scanner.at - start.at;
        chunk.line_count = scanner.line - *first_line;
        Ok(())
    }

    /// The parts of a new chunk, with room for slightly more rows than its first bytes suggest.
    fn empty_columns(&self, chunk: &Chunk, start: Scanner) -> Vec<Option<ColumnPart>> {
        // The first chunk makes room for the others, which are appended to it.
        let end = if chunk.at == self.layout.body_at { self.text_len } else { chunk.end };
        let bytes = end.saturating_sub(chunk.at);
        let rest = start.text.as_bytes().get(start.at..).unwrap_or_default();
        let sample = &rest[..rest.len().min(bytes).min(16 << 10)];
        let lines = memchr::memchr_iter(b'\n', sample).count() + 1;
        let mut columns: Vec<_> = self.layout.headings.iter().map(|_| None).collect();
        let rows =
            ((lines + lines / 16) * bytes.div_ceil(sample.len().max(1))).min(bytes / columns.len().max(1));
        for pick in self.picks.iter().filter(|pick| pick.is_split) {
            columns[pick.position] = Some(ColumnPart::of(pick, rows, self.reading.options));
        }
        columns
    }

    /// Reads one record into the columns. This is the hot loop: no call gets the address of the scanner, so that
    /// the scanner can stay in registers.
    #[inline(always)]
    fn record(&self, scanner: &mut Scanner, columns: &mut [Option<ColumnPart>]) -> Result<RecordShape> {
        let most = self.reading.budget.limits.cell_bytes;
        let mut filled = false;
        for (position, column) in columns.iter_mut().enumerate() {
            let at = scanner.at;
            if column.is_none() && filled && scanner.skip(most) {
                // The cell is not wanted, and the record is already known to have content.
            } else if let Some(part) = column
                && part.takes_integers
                && let Some(integer) = scanner.integer()
            {
                part.codes.push(integer);
                filled = true;
            } else if let Some(cell) = scanner.plain()
                && cell.len() <= most
            {
                filled |= !cell.is_empty();
                if let Some(part) = column {
                    part.queue(cell);
                }
            } else {
                let (after, has_content) = self.any_cell(Scanner { at, ..*scanner }, column.as_mut())?;
                scanner.at = after.at;
                scanner.line = after.line;
                filled |= has_content;
            }
            if !scanner.step_to_next_cell() {
                return Ok(RecordShape { width: position + 1, filled, overflows: false });
            }
        }
        // The record has more cells than there are headings.
        let mut surplus = *scanner;
        let mut width = columns.len();
        let mut overflows = false;
        surplus
            .record(|cell| {
                width += 1;
                overflows |= !cell.is_empty();
            })
            .map_err(|fault| trial::bad_quote(fault, surplus, self.reading.shown))?;
        scanner.at = surplus.at;
        scanner.line = surplus.line;
        Ok(RecordShape { width, filled, overflows })
    }

    /// The slow path, which reads any cell. Returns the position after the cell, and whether the cell has content.
    #[inline(never)]
    fn any_cell<'t>(&self, start: Scanner<'t>, part: Option<&mut ColumnPart>) -> Result<(Scanner<'t>, bool)> {
        let Reading { shown, budget, .. } = *self.reading;
        let mut scanner = start;
        let mut scratch = String::new();
        let cell = scanner.cell(&mut scratch).map_err(|fault| trial::bad_quote(fault, start, shown))?;
        if cell.len() > budget.limits.cell_bytes {
            return Err(cell_too_long(shown, start.line, cell, budget));
        }
        if let Some(part) = part {
            part.queue(cell);
        }
        Ok((scanner, !cell.is_empty()))
    }

    /// Whether a record is blank, and so is no row.
    #[cold]
    fn is_blank(&self, mut record: Scanner) -> bool {
        // The folder of a repair may hold a row of nulls.
        if self.reading.stored.is_some() {
            return record.rest_of_line().is_empty();
        }
        record.row().is_ok_and(|row| row.is_none())
    }

    /// Whether each line of a record has as many delimiters as a whole row. That suggests that a stray
    /// quote has joined several rows.
    #[inline(never)]
    fn swallows_rows(&self, record: &str) -> bool {
        let delimiter = char::from(self.layout.dialect.delimiter);
        let width = self.layout.width;
        let mut lines = record.split(['\n', '\r']).filter(|line| !line.is_empty());
        width > 1 && lines.all(|line| line.split(delimiter).count() == width)
    }

    /// Completes a short row with nulls. Fails if `pad` is off, or if the row has content beyond the last heading.
    #[cold]
    fn pad(&self, record: Scanner, shape: RecordShape, columns: &mut [Option<ColumnPart>]) -> Result<()> {
        if shape.overflows || (shape.width != self.layout.width && !self.reading.options.pad) {
            return Err(self.width_error(record, shape));
        }
        for part in columns.iter_mut().skip(shape.width).flatten() {
            part.codes.push(Value::NULL);
        }
        Ok(())
    }

    /// The error for a row with the wrong number of cells.
    fn width_error(&self, record: Scanner, RecordShape { width, overflows, .. }: RecordShape) -> Error {
        let row = excerpt(record.rest_of_line());
        let delimiter = trial::name(record.dialect.delimiter);
        let headings = self.layout.headings.len();
        let cells = if width == 1 { "cell" } else { "cells" };
        let compares_with_header = self.reading.has_header && (overflows || self.layout.width == headings);
        let model = if compares_with_header { "the header" } else { "the first row" };
        let expected = if compares_with_header { headings } else { self.layout.width };
        let what = format!("the row {row} has {width} {cells}, but {model} has {expected}");
        let quotes = format!("put quotes around a cell that holds {delimiter}");
        let fix = if overflows && record.rest_of_line().contains('\\') {
            format!(r#"{quotes}, or add `with (escape = "\\")`"#)
        } else if overflows {
            quotes
        } else if width > expected {
            format!("{quotes}, or add `with (pad = true)` to ignore empty cells at the end")
        } else {
            "complete the row, or add `with (pad = true)` to make its last cells null".to_owned()
        };
        let help = format!(
            "{fix}; or set `delimiter` if it is not {delimiter}, or `skip` if the table starts lower"
        );
        on_line(self.reading.shown, record.line, what).help(help).into()
    }
}
