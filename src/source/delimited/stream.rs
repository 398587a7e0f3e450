//! Reading a delimited file a block at a time, so that its text is never in memory.
//!
//! It only ever gives what reading the whole text would. At anything unusual, a fault too, it leaves the file to that.

use std::io;
use std::ops::Range;
use std::path::Path;

use super::chunk::{chunk_bytes, in_chunks};
use super::layout::{self, Layout, TAIL_BYTES};
use super::record::{Chunk, Reader};
use super::scan::Scanner;
use crate::error::{ErrorKind, Result};
use crate::source::blocks::Blocks;
use crate::source::input::{Format, Sample, unreadable};
use crate::source::lines::in_file;
use crate::source::options::Escape;
use crate::source::typing::Draft;
use crate::source::{Reading, pick};

pub struct Streamed {
    pub layout: Layout,
    pub format: Format,
    pub draft: Draft,
    pub fingerprint: u64,
}

pub fn stream(path: &Path, threads: usize, reading: &Reading) -> Result<Option<Streamed>> {
    let start = || {
        let blocks = Blocks::of(path).ok().filter(|blocks| blocks.count() > 1)?;
        let sample = Sample::of(path).ok().filter(|sample| !sample.is_zipped)?;
        Some((Text { blocks, start: sample.marks() }, layout::of_sample(&sample, path, reading)?))
    };
    // A line end after a backslash may lie inside a record, which a block must not cut.
    let start = start().filter(|_| reading.escape != Escape::Backslash);
    let Some((text, (mut layout, format))) = start else { return Ok(None) };
    let (reading, failed) = (&reading.for_format(format), |error| unreadable(reading.shown, &error));
    let mut read = || -> Result<_> {
        let (at, tail) = text.tail().map_err(failed)?;
        layout.end_at_footer(&tail, at, reading);
        let picks = &pick::columns(&layout.headings, reading)?;
        let reader = Reader { picks, layout: &layout, reading, len: text.blocks.len - text.start };
        let bounds =
            text.bounds(layout.body_at..layout.body_end, chunk_bytes(reader.len, threads)).map_err(failed)?;
        let draft = in_chunks(&reader, &bounds, |chunk| text.fill(chunk, &reader))?;
        Ok((draft, text.blocks.fingerprint().map_err(failed)?))
    };
    match read() {
        Ok((draft, fingerprint)) => Ok(Some(Streamed { layout, format, draft, fingerprint })),
        Err(error) if error.kind() == ErrorKind::Stopped => Err(error),
        Err(_) => Ok(None),
    }
}

struct Text<'a> {
    blocks: Blocks<'a>,
    /// Where it starts in the file.
    start: usize,
}

impl Text<'_> {
    /// The last bytes from the start of a character on, and their offset.
    fn tail(&self) -> io::Result<(usize, String)> {
        let mut bytes = self.blocks.tail(self.blocks.len.saturating_sub(TAIL_BYTES).max(self.start))?;
        bytes.drain(..bytes.iter().take_while(|byte| matches!(byte, 0x80..0xC0)).count());
        Ok((self.blocks.len - self.start - bytes.len(), String::from_utf8(bytes).map_err(io::Error::other)?))
    }

    /// Starts of lines, about `step` bytes apart, and then the end.
    fn bounds(&self, Range { start: mut at, end }: Range<usize>, step: usize) -> io::Result<Vec<usize>> {
        let mut bounds = vec![at];
        while at < end {
            at = end.min(self.blocks.after_line_end(self.start + at + step)? - self.start);
            bounds.push(at);
        }
        Ok(bounds)
    }

    fn fill(&self, mut chunk: Chunk, reader: &Reader) -> Result<Chunk> {
        let (shown, size) = (reader.reading.shown, self.blocks.size);
        let (mut next, mut from) = ((self.start + chunk.at) / size, (self.start + chunk.at) % size);
        // The chunk's next record is at `from`. Whole lines reach to `whole`, and what has been read to `filled`.
        let (mut buffer, mut filled, mut whole) = (Vec::new(), 0, 0);
        while chunk.at < chunk.end {
            buffer.resize(buffer.len().max(filled + size), 0);
            let block =
                self.blocks.read(next, &mut buffer[filled..]).map_err(|error| unreadable(shown, &error))?;
            whole = memchr::memrchr(b'\n', block).map_or(whole, |at| filled + at + 1);
            (filled, next) = (filled + block.len(), next + 1);
            // A record with line breaks in its quotes may go on, so the last lines wait for the next block.
            let margin = if next < self.blocks.count() { size / 32 } else { 0 };
            whole = if next < self.blocks.count() { whole } else { filled };
            let end = whole.saturating_sub(from + margin).min(chunk.end - chunk.at);
            if end == 0 {
                continue;
            }
            let text = str::from_utf8(&buffer[from..whole]).map_err(|_| in_file(shown, "it is not UTF-8"))?;
            let before = chunk.at;
            reader.extend(&mut chunk, Scanner { at: 0, ..reader.layout.scanner(text) }, end)?;
            let used = whole.min(from + chunk.at - before);
            buffer.copy_within(used..filled, 0);
            (from, filled, whole) = (0, filled - used, whole - used);
        }
        Ok(chunk)
    }
}
