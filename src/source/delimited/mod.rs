//! Reading the rows of delimited text in parallel chunks.
//!
//! Each chunk supposes that a record starts on its first line. It is right if the chunk before it
//! stopped there; if a quoted line break proves it wrong, it is read again from the true place.

pub mod layout;
mod outline;
mod scan;

use rayon::prelude::*;

use self::layout::Layout;
pub use self::outline::outline;
use self::scan::Scanner;
use super::Reading;
use super::lines::{Lines, cell_too_long, excerpt, on_line};
use super::pick::Pick;
use super::typing::{Draft, DraftColumn, Part};
use crate::error::{Error, Result};
use crate::tuning::Threshold;

struct Chunk {
    /// One for each pick that is split.
    parts: Vec<Part>,
    rows: usize,
    /// Counted from the start of the chunk.
    lines: Lines,
    line_count: usize,
    end: usize,
}

/// One chunk for each thread: every further chunk would have to learn the same words again.
pub(super) fn chunk_bytes(text: &str, threads: usize) -> usize {
    match Threshold::ChunkBytes.get() {
        0 => 1,
        least => text.len().div_ceil(threads).max(least).min(1 << 30),
    }
}

pub fn read(
    text: &str,
    layout: &Layout,
    picks: Vec<Pick>,
    chunk_bytes: usize,
    reading: &Reading,
) -> Result<Draft> {
    let mut scanner = layout.scanner(text);
    let mut bounds = vec![scanner.at];
    while !scanner.is_done() {
        scanner.at = (scanner.at + chunk_bytes).min(text.len());
        scanner.skip_line();
        bounds.push(scanner.at.min(text.len()));
    }
    let reader = Reader { picks: &picks, layout, reading };
    let from = |at, line| Scanner { at, line, ..scanner };
    let guesses: Vec<_> =
        bounds.par_windows(2).map(|pair| reader.chunk(from(pair[0], 0), pair[1]).ok()).collect();

    let mut columns: Vec<_> =
        picks.iter().map(|pick| DraftColumn { pick: pick.clone(), parts: Vec::new() }).collect();
    let (mut rows, mut lines, mut at, mut line) = (0, Lines::default(), layout.body_at, layout.body_line);
    for (guess, pair) in guesses.into_iter().zip(bounds.windows(2)) {
        // A chunk that failed is read again too, now that its error can name the true line.
        let chunk =
            guess.filter(|_| pair[0] == at).map_or_else(|| reader.chunk(from(at, line), pair[1]), Ok)?;
        lines.append(&chunk.lines, rows, line);
        (rows, at, line) = (rows + chunk.rows, chunk.end, line + chunk.line_count);
        let split = columns.iter_mut().filter(|column| column.pick.is_split);
        split.zip(chunk.parts).for_each(|(column, part)| column.parts.push(part));
    }
    Ok(Draft { columns, rows, lines })
}

struct Reader<'a> {
    picks: &'a [Pick],
    layout: &'a Layout,
    reading: &'a Reading<'a>,
}

/// What a record turned out to be.
struct Extent {
    width: usize,
    filled: bool,
}

impl Reader<'_> {
    /// Reads the records that start before `end`.
    fn chunk(&self, start: Scanner, end: usize) -> Result<Chunk> {
        let (mut scanner, mut columns) = (start, self.columns(start, end));
        let (mut rows, mut lines) = (0usize, Lines::default());

        while scanner.at < end {
            if rows.is_multiple_of(4096) {
                self.reading.budget.check()?;
            }
            let (at, line) = (scanner.at, scanner.line);
            let Extent { width, filled } = self.record(&mut scanner, &mut columns)?;
            if !filled || width != columns.len() {
                let record = Scanner { at, line, ..start };
                if self.is_skipped(record) {
                    columns.iter_mut().flatten().for_each(|part| part.codes.truncate(rows));
                    continue;
                } else if width != columns.len() {
                    return Err(self.ragged(record, width));
                }
            }
            lines.push(rows, line - start.line);
            rows += 1;
        }
        columns.iter_mut().flatten().for_each(|part| part.words.seal());
        let parts = self.picks.iter().filter_map(|pick| columns[pick.position].take()).collect();
        Ok(Chunk { parts, rows, lines, line_count: scanner.line - start.line, end: scanner.at })
    }

    /// For each column of the file, a part if it is picked.
    fn columns(&self, scanner: Scanner, end: usize) -> Vec<Option<Part>> {
        // The first chunk makes room for the others, which are appended to it.
        let end = if scanner.at == self.layout.body_at { scanner.text.len() } else { end };
        let bytes = scanner.text.as_bytes().get(scanner.at..end).unwrap_or_default();
        let mut columns: Vec<_> = self.layout.headings.iter().map(|_| None).collect();
        let rows = expected_rows(bytes).min(bytes.len() / columns.len().max(1));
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
            if let Some(part) = column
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
                    part.push(cell);
                }
            } else {
                let (after, has_content) = self.any_cell(Scanner { at, ..*scanner }, column.as_mut())?;
                (scanner.at, scanner.line, filled) = (after.at, after.line, filled | has_content);
            }
            if !scanner.more() {
                return Ok(Extent { width: position + 1, filled });
            }
        }
        let (mut surplus, mut width) = (*scanner, columns.len());
        surplus
            .record(|_| width += 1)
            .map_err(|fault| layout::bad_quote(fault, surplus, self.reading.shown))?;
        (scanner.at, scanner.line) = (surplus.at, surplus.line);
        Ok(Extent { width, filled })
    }

    /// Returns the position after the cell, and whether it has anything in it.
    #[inline(never)]
    fn any_cell<'t>(&self, start: Scanner<'t>, part: Option<&mut Part>) -> Result<(Scanner<'t>, bool)> {
        let Reading { shown, budget, .. } = *self.reading;
        let (mut scanner, mut scratch) = (start, String::new());
        let cell = scanner.cell(&mut scratch).map_err(|fault| layout::bad_quote(fault, start, shown))?;
        if cell.len() > budget.limits.cell_bytes {
            return Err(cell_too_long(shown, start.line, cell, budget));
        }
        part.into_iter().for_each(|part| part.push(cell));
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

    #[cold]
    fn ragged(&self, record: Scanner, width: usize) -> Error {
        let (row, delimiter) = (excerpt(record.rest_of_line()), layout::name(record.dialect.delimiter));
        let (expected, cells) = (self.layout.headings.len(), if width == 1 { "cell" } else { "cells" });
        let model = if self.reading.has_header { "the header" } else { "the first row" };
        let what = format!("the row {row} has {width} {cells}, but {model} has {expected}");
        let quotes = format!("put quotes around a cell that holds {delimiter}");
        let fix = if width > expected { quotes } else { "complete or remove the row".to_owned() };
        let help = format!(
            "{fix}; or set `delimiter` if it is not {delimiter}, or `skip` if the table starts lower"
        );
        on_line(self.reading.shown, record.line, what).help(help).into()
    }
}

/// A little over the number of rows in `bytes`, judging by their start.
fn expected_rows(bytes: &[u8]) -> usize {
    let sample = &bytes[..bytes.len().min(16 << 10)];
    let lines = memchr::memchr_iter(b'\n', sample).count() + 1;
    (lines + lines / 16) * bytes.len().div_ceil(sample.len().max(1))
}
