//! Reading the rows of delimited text in parallel chunks.
//!
//! Each chunk supposes that a record starts on its first line. It is right if the chunk before it
//! stopped there; if a quoted line break proves it wrong, it is read again from the true place.

use rayon::prelude::*;

use super::layout::{self, Layout};
use super::record::{Chunk, Reader};
use super::scan::Scanner;
use crate::error::{ErrorKind, Result};
use crate::source::Reading;
use crate::source::input::Format;
use crate::source::lines::Lines;
use crate::source::options::Escape;
use crate::source::pick::{self, Pick};
use crate::source::typing::{Draft, DraftColumn, Oddities};
use crate::tuning::Threshold;

/// One chunk for each thread: every further chunk would have to learn the same words again.
pub fn chunk_bytes(len: usize, threads: usize) -> usize {
    match Threshold::ChunkBytes.get() {
        0 => 1,
        least => len.div_ceil(threads).max(least).min(1 << 30),
    }
}

/// Backslashes are taken for escapes only in a text that cannot be read otherwise, and can so.
pub fn read_whole(text: &str, format: Format, threads: usize, reading: &Reading) -> Result<(Layout, Draft)> {
    let attempt = |reading: &Reading| -> Result<_> {
        let layout = layout::of_whole(text, format, reading)?;
        let picks = pick::columns(&layout.headings, reading)?;
        read(text, &layout, &picks, chunk_bytes(text.len(), threads), reading).map(|draft| (layout, draft))
    };
    attempt(reading).or_else(|error| {
        let is_open = reading.options.escape.is_none() && reading.stored.is_none();
        if error.kind() != ErrorKind::Input || !is_open || !text.contains("\\\"") {
            return Err(error);
        }
        let (mut layout, draft) =
            attempt(&Reading { escape: Escape::BackslashInQuotes, ..*reading }).map_err(|_| error)?;
        let note =
            format!(r#"{}: inside quotes, \" is read as a quote and \\ as a backslash"#, reading.shown);
        layout.notes.push(("escape", Some(note)));
        Ok((layout, draft))
    })
}

pub fn read(
    text: &str,
    layout: &Layout,
    picks: &[Pick],
    chunk_bytes: usize,
    reading: &Reading,
) -> Result<Draft> {
    let mut scanner = layout.scanner(text);
    let (mut bounds, end) = (vec![scanner.at], layout.body_end.min(text.len()));
    while scanner.at < end {
        scanner.at = (scanner.at + chunk_bytes).min(end);
        scanner.skip_line();
        bounds.push(scanner.at.min(end));
    }
    let reader = Reader { picks, layout, reading, len: text.len() };
    in_chunks(&reader, &bounds, |mut chunk| {
        let (start, end) = (Scanner { at: chunk.at, ..scanner }, chunk.end);
        reader.extend(&mut chunk, start, end).map(|()| chunk)
    })
}

/// `fill` reads the records of a chunk. The `bounds` are starts of lines, and then the end of the rows.
pub(super) fn in_chunks(
    reader: &Reader,
    bounds: &[usize],
    fill: impl Fn(Chunk) -> Result<Chunk> + Sync,
) -> Result<Draft> {
    let Reader { picks, layout, .. } = *reader;
    let chunk = |at, line, end| fill(Chunk::new(at..end, line)).map(Chunk::sealed);
    let guesses: Vec<_> = bounds.par_windows(2).map(|pair| chunk(pair[0], 0, pair[1]).ok()).collect();

    let mut columns =
        Vec::from_iter(picks.iter().map(|pick| DraftColumn { pick: pick.clone(), parts: Vec::new() }));
    let (mut rows, mut lines, mut at, mut line) = (0, Lines::default(), layout.body_at, layout.body_line);
    let mut oddities = Oddities::default();
    for (guess, pair) in guesses.into_iter().zip(bounds.windows(2)) {
        // A chunk that failed is read again too, now that its error can name the true line.
        let mut chunk = guess.filter(|_| pair[0] == at).map_or_else(|| chunk(at, line, pair[1]), Ok)?;
        lines.append(&chunk.lines, rows, line);
        oddities.append(chunk.oddities, line);
        (rows, at, line) = (rows + chunk.rows, chunk.at, line + chunk.line_count);
        for column in &mut columns {
            column.parts.extend(chunk.columns.get_mut(column.pick.position).and_then(Option::take));
        }
    }
    Ok(Draft { columns, rows, lines, oddities })
}
