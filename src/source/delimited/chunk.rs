//! Reads the rows of delimited text in parallel chunks.
//!
//! Each chunk is read on the guess that a record starts on its first line. The guess is right if the chunk before
//! it stopped there. If a quoted line break proves it wrong, the chunk is read again from the true place.

use rayon::prelude::*;

use super::layout::{self, Layout};
use super::record::{Chunk, ChunkReader};
use super::scan::Scanner;
use crate::error::{ErrorKind, Result};
use crate::source::Reading;
use crate::source::input::FileFormat;
use crate::source::lines::Lines;
use crate::source::options::Escape;
use crate::source::pick::{self, Pick};
use crate::source::typing::{Draft, DraftColumn, Oddities};
use crate::tuning::Threshold;

/// The size of a chunk, so that each thread gets one. Every further chunk would collect the same words again.
pub fn chunk_bytes(len: usize, threads: usize) -> usize {
    match Threshold::ChunkBytes.get() {
        0 => 1,
        least => len.div_ceil(threads).max(least).min(1 << 30),
    }
}

/// Reads a text that is all in memory. Backslashes count as escapes only if the text cannot be read without
/// that, and can be read with it.
pub fn read_whole(
    text: &str,
    format: FileFormat,
    threads: usize,
    reading: &Reading,
) -> Result<(Layout, Draft)> {
    let attempt = |reading: &Reading| -> Result<_> {
        let layout = layout::of_whole(text, format, reading)?;
        let picks = pick::columns(&layout.headings, reading)?;
        let draft = read(text, &layout, &picks, chunk_bytes(text.len(), threads), reading)?;
        Ok((layout, draft))
    };
    let error = match attempt(reading) {
        Ok(read) => return Ok(read),
        Err(error) => error,
    };
    let may_choose_escape = reading.options.escape.is_none() && reading.stored.is_none();
    if error.kind() != ErrorKind::Input || !may_choose_escape || !text.contains("\\\"") {
        return Err(error);
    }
    let Ok((mut layout, draft)) = attempt(&Reading { escape: Escape::BackslashInQuotes, ..*reading }) else {
        return Err(error);
    };
    let note = format!(r#"{}: inside quotes, \" is read as a quote and \\ as a backslash"#, reading.shown);
    layout.notes.push(("escape", Some(note)));
    Ok((layout, draft))
}

/// Reads the picked columns of a text whose layout is known.
pub fn read(
    text: &str,
    layout: &Layout,
    picks: &[Pick],
    chunk_bytes: usize,
    reading: &Reading,
) -> Result<Draft> {
    let mut scanner = layout.scanner(text);
    let mut bounds = vec![scanner.at];
    let end = layout.body_end.min(text.len());
    while scanner.at < end {
        scanner.at = (scanner.at + chunk_bytes).min(end);
        scanner.skip_line();
        bounds.push(scanner.at.min(end));
    }
    let reader = ChunkReader { picks, layout, reading, text_len: text.len() };
    in_chunks(&reader, &bounds, |mut chunk| {
        let start = Scanner { at: chunk.at, ..scanner };
        let end = chunk.end;
        reader.extend(&mut chunk, start, end)?;
        Ok(chunk)
    })
}

/// Reads the chunks between `bounds` in parallel, and joins them. Each bound is the start of a line, but for the
/// last, which is the end of the rows. `fill` reads the records of one chunk.
pub(super) fn in_chunks(
    reader: &ChunkReader,
    bounds: &[usize],
    fill: impl Fn(Chunk) -> Result<Chunk> + Sync,
) -> Result<Draft> {
    let ChunkReader { picks, layout, .. } = *reader;
    let read_chunk = |at, line, end| fill(Chunk::new(at..end, line)).map(Chunk::sealed);
    let guesses: Vec<_> = bounds.par_windows(2).map(|pair| read_chunk(pair[0], 0, pair[1]).ok()).collect();

    let columns = picks.iter().map(|pick| DraftColumn { pick: pick.clone(), parts: Vec::new() }).collect();
    let mut draft = Draft { columns, rows: 0, lines: Lines::default(), oddities: Oddities::default() };
    let mut at = layout.body_at;
    let mut line = layout.body_line;
    for (guess, pair) in guesses.into_iter().zip(bounds.windows(2)) {
        let mut chunk = match guess {
            Some(chunk) if pair[0] == at => chunk,
            // A chunk that failed is read again too, now that its error can name the true line.
            _ => read_chunk(at, line, pair[1])?,
        };
        draft.lines.append(&chunk.lines, draft.rows, line);
        draft.oddities.append(chunk.oddities, line);
        draft.rows += chunk.rows;
        for column in &mut draft.columns {
            column.parts.extend(chunk.columns.get_mut(column.pick.position).and_then(Option::take));
        }
        at = chunk.at;
        line += chunk.line_count;
    }
    Ok(draft)
}
