//! Splitting records into the parts of their columns.

use std::ops::Range;

use super::layout::Layout;
use super::scan::Scanner;
use super::trial;
use crate::error::{Error, Result};
use crate::source::Reading;
use crate::source::lines::{Lines, cell_too_long, excerpt, on_line};
use crate::source::pick::Pick;
use crate::source::typing::{Oddities, Part};
use crate::table::Value;

/// The records that start in one stretch of a text.
#[derive(Default)]
pub struct Chunk {
    /// Where the next record starts.
    pub at: usize,
    pub end: usize,
    first_line: usize,
    /// For each column of the file, a part if it is split. Empty before the first record.
    pub columns: Vec<Option<Part>>,
    pub rows: usize,
    /// Counted from the start of the chunk.
    pub lines: Lines,
    pub line_count: usize,
    pub oddities: Oddities,
}

impl Chunk {
    pub fn new(stretch: Range<usize>, first_line: usize) -> Chunk {
        Chunk { at: stretch.start, end: stretch.end, first_line, ..Chunk::default() }
    }

    pub fn sealed(mut self) -> Chunk {
        self.columns.iter_mut().flatten().for_each(Part::seal);
        self
    }
}

pub struct Reader<'a> {
    pub picks: &'a [Pick],
    pub layout: &'a Layout,
    pub reading: &'a Reading<'a>,
    /// Of the whole text.
    pub len: usize,
}

/// What a record turned out to be.
struct Extent {
    width: usize,
    filled: bool,
    /// Whether it has anything beyond the last heading.
    overflows: bool,
}

impl Reader<'_> {
    /// Adds the records that start before `end`, in a text that has the chunk's next record at `start`.
    pub fn extend(&self, chunk: &mut Chunk, start: Scanner, end: usize) -> Result<()> {
        if chunk.columns.is_empty() {
            chunk.columns = self.columns(chunk, start);
        }
        let Chunk { columns, rows, lines, first_line, oddities, .. } = chunk;
        let mut scanner = Scanner { line: *first_line + chunk.line_count, ..start };
        while scanner.at < end {
            if rows.is_multiple_of(4096) {
                self.reading.budget.check()?;
            }
            let (at, line) = (scanner.at, scanner.line);
            if self.layout.skips_header(&mut scanner) {
                oddities.repeats.add(line - *first_line);
                continue;
            }
            let extent = self.record(&mut scanner, columns)?;
            if !extent.filled || extent.width != self.layout.width || extent.overflows {
                let record = Scanner { at, line, ..start };
                if self.is_skipped(record) {
                    columns.iter_mut().flatten().for_each(|part| part.codes.truncate(*rows));
                    continue;
                }
                self.pad(record, extent, columns)?;
            }
            if scanner.line > line + 1
                && self.swallows_rows(&start.text[at..scanner.at.min(start.text.len())])
            {
                oddities.swallowing.add(line - *first_line);
            }
            lines.push(*rows, line - *first_line);
            *rows += 1;
        }
        (chunk.at, chunk.line_count) = (chunk.at + scanner.at - start.at, scanner.line - *first_line);
        Ok(())
    }

    /// They have room for a little over as many rows as the first bytes suggest.
    fn columns(&self, chunk: &Chunk, start: Scanner) -> Vec<Option<Part>> {
        // The first chunk makes room for the others, which are appended to it.
        let end = if chunk.at == self.layout.body_at { self.len } else { chunk.end };
        let (bytes, rest) =
            (end.saturating_sub(chunk.at), start.text.as_bytes().get(start.at..).unwrap_or_default());
        let sample = &rest[..rest.len().min(bytes).min(16 << 10)];
        let lines = memchr::memchr_iter(b'\n', sample).count() + 1;
        let mut columns: Vec<_> = self.layout.headings.iter().map(|_| None).collect();
        let rows =
            ((lines + lines / 16) * bytes.div_ceil(sample.len().max(1))).min(bytes / columns.len().max(1));
        let split = self.picks.iter().filter(|pick| pick.is_split);
        split.for_each(|pick| columns[pick.position] = Some(Part::of(pick, rows, self.reading.options)));
        columns
    }

    /// The hot loop. No call gets the address of the scanner, so that it can live in registers.
    #[inline(always)]
    fn record(&self, scanner: &mut Scanner, columns: &mut [Option<Part>]) -> Result<Extent> {
        let most = self.reading.budget.limits.cell_bytes;
        let mut filled = false;
        for (position, column) in columns.iter_mut().enumerate() {
            let at = scanner.at;
            if column.is_none() && filled && scanner.skip(most) {
                // Nothing is asked of it.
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
                (scanner.at, scanner.line, filled) = (after.at, after.line, filled | has_content);
            }
            if !scanner.more() {
                return Ok(Extent { width: position + 1, filled, overflows: false });
            }
        }
        let (mut surplus, mut width, mut overflows) = (*scanner, columns.len(), false);
        surplus
            .record(|cell| (width, overflows) = (width + 1, overflows || !cell.is_empty()))
            .map_err(|fault| trial::bad_quote(fault, surplus, self.reading.shown))?;
        (scanner.at, scanner.line) = (surplus.at, surplus.line);
        Ok(Extent { width, filled, overflows })
    }

    /// Returns the position after the cell, and whether it has anything in it.
    #[inline(never)]
    fn any_cell<'t>(&self, start: Scanner<'t>, part: Option<&mut Part>) -> Result<(Scanner<'t>, bool)> {
        let Reading { shown, budget, .. } = *self.reading;
        let (mut scanner, mut scratch) = (start, String::new());
        let cell = scanner.cell(&mut scratch).map_err(|fault| trial::bad_quote(fault, start, shown))?;
        if cell.len() > budget.limits.cell_bytes {
            return Err(cell_too_long(shown, start.line, cell, budget));
        }
        part.into_iter().for_each(|part| part.queue(cell));
        Ok((scanner, !cell.is_empty()))
    }

    #[cold]
    fn is_skipped(&self, mut record: Scanner) -> bool {
        // A folder that we wrote may hold a row of nulls.
        if self.reading.stored.is_some() {
            return record.rest_of_line().is_empty();
        }
        record.row().is_ok_and(|row| row.is_none())
    }

    /// Whether each line of a record has as many delimiters as a whole row.
    #[inline(never)]
    fn swallows_rows(&self, record: &str) -> bool {
        let (delimiter, width) = (char::from(self.layout.dialect.delimiter), self.layout.width);
        let mut lines = record.split(['\n', '\r']).filter(|line| !line.is_empty());
        width > 1 && lines.all(|line| line.split(delimiter).count() == width)
    }

    /// Completes a row with nulls, if that is allowed and it needs no more.
    #[cold]
    fn pad(&self, record: Scanner, extent: Extent, columns: &mut [Option<Part>]) -> Result<()> {
        if extent.overflows || (extent.width != self.layout.width && !self.reading.options.pad) {
            return Err(self.ragged(record, extent));
        }
        columns.iter_mut().skip(extent.width).flatten().for_each(|part| part.codes.push(Value::NULL));
        Ok(())
    }

    fn ragged(&self, record: Scanner, Extent { width, overflows, .. }: Extent) -> Error {
        let (row, delimiter) = (excerpt(record.rest_of_line()), trial::name(record.dialect.delimiter));
        let (headings, cells) = (self.layout.headings.len(), if width == 1 { "cell" } else { "cells" });
        let (model, expected) = match self.reading.has_header {
            true if overflows || self.layout.width == headings => ("the header", headings),
            _ => ("the first row", self.layout.width),
        };
        let what = format!("the row {row} has {width} {cells}, but {model} has {expected}");
        let quotes = format!("put quotes around a cell that holds {delimiter}");
        let fix = match overflows {
            true if record.rest_of_line().contains('\\') => {
                format!(r#"{quotes}, or add `with (escape = "\\")`"#)
            }
            true => quotes,
            false if width > expected => {
                format!("{quotes}, or add `with (pad = true)` to ignore empty cells at the end")
            }
            false => "complete the row, or add `with (pad = true)` to make its last cells null".to_owned(),
        };
        let help = format!(
            "{fix}; or set `delimiter` if it is not {delimiter}, or `skip` if the table starts lower"
        );
        on_line(self.reading.shown, record.line, what).help(help).into()
    }
}
