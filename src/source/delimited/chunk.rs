//! Reading the rows of delimited text in parallel chunks.
//!
//! Each chunk supposes that a record starts on its first line. It is right if the chunk before it
//! stopped there; if a quoted line break proves it wrong, it is read again from the true place.

use rayon::prelude::*;

use super::layout::Layout;
use super::record::{Chunk, Reader};
use super::scan::Scanner;
use crate::error::Result;
use crate::source::Reading;
use crate::source::lines::Lines;
use crate::source::pick::Pick;
use crate::source::typing::{Draft, DraftColumn};
use crate::tuning::Threshold;

/// One chunk for each thread: every further chunk would have to learn the same words again.
pub fn chunk_bytes(len: usize, threads: usize) -> usize {
    match Threshold::ChunkBytes.get() {
        0 => 1,
        least => len.div_ceil(threads).max(least).min(1 << 30),
    }
}

pub fn read(
    text: &str,
    layout: &Layout,
    picks: &[Pick],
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
    let reader = Reader { picks, layout, reading, len: text.len() };
    in_chunks(&reader, &bounds, |mut chunk| {
        let (start, end) = (Scanner { at: chunk.at, ..scanner }, chunk.end);
        reader.extend(&mut chunk, start, end).map(|()| chunk)
    })
}

/// `fill` reads the records of a chunk. The `bounds` are starts of lines, and then the end of the text.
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
    for (guess, pair) in guesses.into_iter().zip(bounds.windows(2)) {
        // A chunk that failed is read again too, now that its error can name the true line.
        let mut chunk = guess.filter(|_| pair[0] == at).map_or_else(|| chunk(at, line, pair[1]), Ok)?;
        lines.append(&chunk.lines, rows, line);
        (rows, at, line) = (rows + chunk.rows, chunk.at, line + chunk.line_count);
        for column in &mut columns {
            column.parts.extend(chunk.columns.get_mut(column.pick.position).and_then(Option::take));
        }
    }
    Ok(Draft { columns, rows, lines })
}
