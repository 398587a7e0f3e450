//! Splitting delimited text into cells, eight bytes at a time.
//!
//! A record is scanned the same way whatever surrounds it, so it can be copied to another file.

use std::ops::Range;

use crate::source::lines::count_line_ends;
use crate::source::typing::{is_tight, trimmed};
use crate::table::Value;

const ONES: u64 = u64::from_le_bytes([1; 8]);
const HIGH: u64 = ONES << 7;

/// How the cells of a file are told apart.
#[derive(Clone, Copy, Debug)]
pub struct Dialect {
    pub delimiter: u8,
    pub quoting: bool,
    pub trim: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum BadQuote {
    Unclosed,
    /// The closing quote is followed by something other than a delimiter.
    Followed,
}

/// A position in a text. After a cell it rests on the delimiter or line end that closes it.
#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub text: &'a str,
    pub at: usize,
    pub line: usize,
    pub dialect: Dialect,
}

impl<'a> Scanner<'a> {
    #[inline]
    pub fn is_done(&self) -> bool {
        self.at >= self.text.len()
    }

    /// The end of the text reads as a line end.
    #[inline]
    fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(b'\n')
    }

    #[inline]
    fn word(&self, at: usize) -> Option<u64> {
        Some(u64::from_le_bytes(self.text.as_bytes().get(at..at + 8)?.try_into().ok()?))
    }

    #[inline]
    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.dialect.delimiter || byte == b'\n' || byte == b'\r'
    }

    /// Steps over what closed a cell, and says whether the record has another.
    #[inline(always)]
    pub fn more(&mut self) -> bool {
        let byte = self.byte(self.at);
        self.at += 1;
        if byte == self.dialect.delimiter {
            return true;
        }
        self.at += usize::from(byte == b'\r' && self.byte(self.at) == b'\n');
        self.line += 1;
        false
    }

    /// The fast path of [`Scanner::cell`]: takes one to eight digits, perhaps quoted, not zero-padded.
    #[inline(always)]
    pub fn integer(&mut self) -> Option<Value> {
        let word = self.word(self.at)?;
        let (integer, end) = if word as u8 == b'"' && self.dialect.quoting {
            let (integer, count) = leading_integer(self.word(self.at + 1)?)?;
            (self.byte(self.at + 1 + count) == b'"').then_some((integer, self.at + count + 2))?
        } else {
            leading_integer(word).map(|(integer, count)| (integer, self.at + count))?
        };
        if !self.ends_cell(self.byte(end)) {
            return None;
        }
        self.at = end;
        Value::small(integer.into())
    }

    /// The content and the end of a cell with nothing to unescape, unless it starts with a space.
    #[inline(always)]
    fn extent(&self) -> Option<(Range<usize>, usize)> {
        if self.byte(self.at) != b'"' || !self.dialect.quoting {
            let end = self.bare_end(self.at);
            return (self.byte(self.at) != b' ').then_some((self.at..end, end));
        }
        let close = self.quote_or_line_end(self.at + 1)?;
        (self.byte(close) == b'"' && self.ends_cell(self.byte(close + 1)))
            .then_some((self.at + 1..close, close + 1))
    }

    /// The fast path for a cell that is not wanted: steps over one of up to `most` bytes.
    #[inline(always)]
    pub fn skip(&mut self, most: usize) -> bool {
        self.extent().filter(|(content, _)| content.len() <= most).map(|(_, end)| self.at = end).is_some()
    }

    /// The fast path of [`Scanner::cell`]: takes a cell with nothing to unescape or trim.
    #[inline(always)]
    pub fn plain(&mut self) -> Option<&'a str> {
        let (content, end) = self.extent()?;
        let cell = self.text.get(content).filter(|cell| is_tight(cell))?;
        self.at = end;
        Some(cell)
    }

    /// The next cell, unquoted and trimmed. `scratch` holds it if it had doubled quotes.
    pub fn cell<'s>(&mut self, scratch: &'s mut String) -> Result<&'s str, BadQuote>
    where
        'a: 's,
    {
        let start = self.at;
        let quoted = if self.dialect.quoting { self.quoted(scratch)? } else { None };
        let cell = quoted.unwrap_or_else(|| {
            self.at = self.bare_end(start);
            &self.text[start..self.at]
        });
        Ok(if self.dialect.trim { trimmed(cell) } else { cell })
    }

    #[inline(always)]
    fn bare_end(&self, mut at: usize) -> usize {
        while let Some(word) = self.word(at) {
            let found = first(word, self.dialect.delimiter) | first(word, b'\n') | first(word, b'\r');
            if found != 0 {
                return at + found.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        while !self.ends_cell(self.byte(at)) {
            at += 1;
        }
        at
    }

    /// The content of the next cell if it is quoted.
    fn quoted<'s>(&mut self, scratch: &'s mut String) -> Result<Option<&'s str>, BadQuote>
    where
        'a: 's,
    {
        let open = if self.dialect.trim { self.after_spaces(self.at) } else { self.at };
        if self.byte(open) != b'"' {
            return Ok(None);
        }
        let (mut close, mut doubled, mut broken) = (open + 1, false, false);
        loop {
            close = self.quote_or_line_end(close).ok_or(BadQuote::Unclosed)?;
            match (self.byte(close), self.byte(close + 1)) {
                (b'"', b'"') => (close, doubled) = (close + 2, true),
                (b'"', _) => break,
                _ => (close, broken) = (close + 1, true),
            }
        }
        let (content, end) = (&self.text[open + 1..close], self.after_spaces(close + 1));
        if !self.ends_cell(self.byte(end)) {
            // Most programs that write tabs never quote, so there `"Weird" Al` is just text.
            let is_literal = self.dialect.delimiter == b'\t' && !broken;
            return if is_literal { Ok(None) } else { Err(BadQuote::Followed) };
        }
        self.at = end;
        if broken {
            self.line += count_line_ends(content);
        }
        if doubled {
            *scratch = content.replace("\"\"", "\"");
            return Ok(Some(scratch));
        }
        Ok(Some(content))
    }

    #[inline(always)]
    fn quote_or_line_end(&self, mut at: usize) -> Option<usize> {
        while let Some(word) = self.word(at) {
            let found = first(word, b'"') | first(word, b'\n') | first(word, b'\r');
            if found != 0 {
                return Some(at + found.trailing_zeros() as usize / 8);
            }
            at += 8;
        }
        (at..self.text.len()).find(|&at| b"\"\n\r".contains(&self.byte(at)))
    }

    #[inline]
    fn after_spaces(&self, mut at: usize) -> usize {
        while self.byte(at) == b' ' && self.dialect.delimiter != b' ' {
            at += 1;
        }
        at
    }

    /// Visits the cells of the next record, and returns where it is, without its line end.
    pub fn record(&mut self, mut visit: impl FnMut(&str)) -> Result<Range<usize>, BadQuote> {
        let (start, mut scratch) = (self.at, String::new());
        loop {
            visit(self.plain().map_or_else(|| self.cell(&mut scratch), Ok)?);
            let end = self.at;
            if !self.more() {
                return Ok(start..end);
            }
        }
    }

    /// Steps over the next record, and returns where it is unless it is wholly empty.
    pub fn row(&mut self) -> Result<Option<Range<usize>>, BadQuote> {
        // A line without quotes is one record, and this one starts with something.
        let (start, first) = (self.at, self.byte(self.at));
        let stop = memchr::memchr3(b'"', b'\n', b'\r', self.text.as_bytes().get(start..).unwrap_or_default());
        if let Some(end) = stop.map(|length| start + length).filter(|&end| self.byte(end) != b'"')
            && first.is_ascii_graphic()
            && first != self.dialect.delimiter
        {
            self.at = end;
            self.more();
            return Ok(Some(start..end));
        }
        let mut filled = false;
        let place = self.record(|cell| filled |= !cell.is_empty())?;
        Ok(filled.then_some(place))
    }

    /// Moves to the start of the next line, heedless of quotes.
    pub fn skip_line(&mut self) {
        let rest = self.text.as_bytes().get(self.at..).unwrap_or_default();
        self.at += memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        self.more();
    }

    pub fn rest_of_line(&self) -> &'a str {
        self.text.get(self.at..).unwrap_or_default().split(['\n', '\r']).next().unwrap_or_default()
    }
}

/// The value and the number of the digits that `word` starts with, unless they are zero-padded.
#[inline(always)]
fn leading_integer(word: u64) -> Option<(u32, usize)> {
    let digits = word ^ (ONES * u64::from(b'0'));
    let others = (digits.wrapping_add(ONES * 0x76) | digits) & HIGH;
    let count = others.trailing_zeros() as usize / 8;
    if count == 0 || (digits as u8 == 0) & (count > 1) {
        return None;
    }
    // Each step joins neighbouring groups of digits: ones to twos, twos to fours, fours to eight.
    let ones = digits << (64 - 8 * count);
    let twos = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some(((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32, count))
}

/// A word whose lowest set bit is in the first byte of `word` that equals `byte`.
#[inline(always)]
fn first(word: u64, byte: u8) -> u64 {
    let difference = word ^ (ONES * u64::from(byte));
    difference.wrapping_sub(ONES) & !difference & HIGH
}
