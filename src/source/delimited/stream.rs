//! Reads a delimited file a block at a time, so that its text is never all in memory.
//!
//! The result is always what reading the whole text would give. If anything is unusual or wrong, there is no
//! result, and the caller reads the whole text.

use std::io;
use std::ops::Range;
use std::path::Path;

use super::chunk::{chunk_bytes, in_chunks};
use super::layout::{self, Layout, TAIL_BYTES};
use super::record::{Chunk, ChunkReader};
use super::scan::Scanner;
use crate::error::{ErrorKind, Result};
use crate::source::blocks::Blocks;
use crate::source::input::{FileFormat, Sample, unreadable};
use crate::source::lines::in_file;
use crate::source::options::Escape;
use crate::source::typing::Draft;
use crate::source::{Reading, pick};

pub struct Streamed {
    pub layout: Layout,
    pub format: FileFormat,
    pub draft: Draft,
    pub fingerprint: u64,
}

/// Reads a file in blocks, or gives `None` if it has to be read whole.
pub fn stream(path: &Path, threads: usize, reading: &Reading) -> Result<Option<Streamed>> {
    // A line end after a backslash may lie inside a record, which a block must not cut.
    if reading.escape == Escape::Backslash {
        return Ok(None);
    }
    let Some(blocks) = Blocks::of(path).ok().filter(|blocks| blocks.count() > 1) else { return Ok(None) };
    let Some(sample) = Sample::of(path).ok().filter(|sample| !sample.is_zipped) else { return Ok(None) };
    let Some((layout, format)) = layout::of_sample(&sample, path, reading) else { return Ok(None) };
    let text = BlockText { blocks, start: sample.marks() };
    drop(sample);
    match text.read(layout, format, threads, &reading.for_format(format)) {
        Ok(streamed) => Ok(Some(streamed)),
        Err(error) if error.kind() == ErrorKind::Stopped => Err(error),
        Err(_) => Ok(None),
    }
}

/// The text of a file on disk. Offsets count from the start of the text.
struct BlockText<'a> {
    blocks: Blocks<'a>,
    /// Where the text starts in the file, after any byte order marks.
    start: usize,
}

impl BlockText<'_> {
    fn len(&self) -> usize {
        self.blocks.len - self.start
    }

    fn read(
        &self,
        mut layout: Layout,
        format: FileFormat,
        threads: usize,
        reading: &Reading,
    ) -> Result<Streamed> {
        let failed = |error| unreadable(reading.shown, &error);
        let tail = self.tail().map_err(failed)?;
        layout.end_at_footer(&tail, self.len() - tail.len(), reading);
        let picks = &pick::columns(&layout.headings, reading)?;
        let reader = ChunkReader { picks, layout: &layout, reading, text_len: self.len() };
        let step = chunk_bytes(self.len(), threads);
        let bounds = self.bounds(layout.body_at..layout.body_end, step).map_err(failed)?;
        let draft = in_chunks(&reader, &bounds, |chunk| self.fill(chunk, &reader))?;
        let fingerprint = self.blocks.fingerprint().map_err(failed)?;
        Ok(Streamed { layout, format, draft, fingerprint })
    }

    /// The end of the text, in which a footer may lie. A character that is cut at its start is left out.
    fn tail(&self) -> io::Result<String> {
        let mut bytes = self.blocks.tail(self.blocks.len.saturating_sub(TAIL_BYTES).max(self.start))?;
        bytes.drain(..bytes.iter().take_while(|byte| matches!(byte, 0x80..0xC0)).count());
        String::from_utf8(bytes).map_err(io::Error::other)
    }

    /// The bounds of the chunks of a range: starts of lines, about `step` bytes apart, and then the range's end.
    fn bounds(&self, Range { start: mut at, end }: Range<usize>, step: usize) -> io::Result<Vec<usize>> {
        let mut bounds = vec![at];
        while at < end {
            at = end.min(self.blocks.after_line_end(self.start + at + step)? - self.start);
            bounds.push(at);
        }
        Ok(bounds)
    }

    /// Reads the records of one chunk.
    fn fill(&self, mut chunk: Chunk, reader: &ChunkReader) -> Result<Chunk> {
        let shown = reader.reading.shown;
        let size = self.blocks.size;
        let mut next_block = (self.start + chunk.at) / size;
        let mut buffer = Vec::new();
        // Three offsets in the buffer: of the chunk's next record, of the end of the last whole line, and of the
        // end of what has been read.
        let mut from = (self.start + chunk.at) % size;
        let mut whole = 0;
        let mut filled = 0;
        while chunk.at < chunk.end {
            buffer.resize(buffer.len().max(filled + size), 0);
            let block = self
                .blocks
                .read(next_block, &mut buffer[filled..])
                .map_err(|error| unreadable(shown, &error))?;
            if let Some(at) = memchr::memrchr(b'\n', block) {
                whole = filled + at + 1;
            }
            filled += block.len();
            next_block += 1;
            let is_last = next_block >= self.blocks.count();
            if is_last {
                whole = filled;
            }
            // A record with line breaks in its quotes may go on, so the last lines wait for the next block.
            let margin = if is_last { 0 } else { size / 32 };
            let end = whole.saturating_sub(from + margin).min(chunk.end - chunk.at);
            if end == 0 {
                continue;
            }
            let text = str::from_utf8(&buffer[from..whole]).map_err(|_| in_file(shown, "it is not UTF-8"))?;
            let before = chunk.at;
            reader.extend(&mut chunk, Scanner { at: 0, ..reader.layout.scanner(text) }, end)?;
            let used = whole.min(from + chunk.at - before);
            buffer.copy_within(used..filled, 0);
            from = 0;
            whole -= used;
            filled -= used;
        }
        Ok(chunk)
    }
}
