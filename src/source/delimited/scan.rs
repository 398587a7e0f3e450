//! Splits delimited text into cells, eight bytes at a time.
//!
//! A record is scanned the same way whatever surrounds it, so it can be copied to another file.

use std::ops::Range;

use crate::source::lines::count_line_ends;
use crate::source::options::{Escape, Quote};
use crate::source::typing::{is_tight, trimmed};
use crate::table::Value;

/// The lowest bit of each of eight bytes.
const ONES: u64 = u64::from_le_bytes([1; 8]);
/// The highest bit of each of eight bytes.
const HIGH: u64 = ONES << 7;

/// How the cells of a file are told apart.
#[derive(Clone, Copy, Debug)]
pub struct CsvDialect {
    pub delimiter: u8,
    pub quote: Quote,
    pub escape: Escape,
    pub trim: bool,
}

impl CsvDialect {
    /// The dialect of RFC 4180, with any delimiter.
    pub fn standard(delimiter: u8, trim: bool) -> CsvDialect {
        CsvDialect { delimiter, quote: Quote::Double, escape: Escape::Doubled, trim }
    }

    /// Whether quotes work as in RFC 4180. Only then do the fast paths apply to a cell in quotes.
    #[inline(always)]
    pub fn is_standard(&self) -> bool {
        (self.quote == Quote::Double) & (self.escape == Escape::Doubled)
    }

    /// The byte that opens a quoted cell. Without quotes it is 0xFF, which UTF-8 never has.
    #[inline(always)]
    fn quote_byte(&self) -> u8 {
        match self.quote {
            Quote::Double => b'"',
            Quote::Single => b'\'',
            Quote::None => 0xFF,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum BadQuote {
    Unclosed,
    /// The closing quote is followed by something other than a delimiter.
    Followed,
}

/// Whether a cell is in quotes, which decides what an escape is.
#[derive(Clone, Copy, PartialEq)]
enum Quoting {
    Bare,
    Quoted,
}

/// A position in a text. After a cell it rests on the delimiter or line end that closes it.
#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub text: &'a str,
    pub at: usize,
    pub line: usize,
    pub dialect: CsvDialect,
}

impl<'a> Scanner<'a> {
    #[inline]
    pub fn is_done(&self) -> bool {
        self.at >= self.text.len()
    }

    /// The byte at an offset. The end of the text reads as a line end.
    #[inline]
    fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(b'\n')
    }

    /// The eight bytes from an offset on, with the first as the lowest.
    #[inline]
    fn eight_bytes(&self, at: usize) -> Option<u64> {
        Some(u64::from_le_bytes(self.text.as_bytes().get(at..at + 8)?.try_into().ok()?))
    }

    #[inline]
    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.dialect.delimiter || byte == b'\n' || byte == b'\r'
    }

    /// Steps over the delimiter or line end after a cell. Returns whether the record has another cell.
    #[inline(always)]
    pub fn step_to_next_cell(&mut self) -> bool {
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
        let word = self.eight_bytes(self.at)?;
        let (integer, end) = if word as u8 == b'"' && self.dialect.is_standard() {
            let (integer, count) = leading_integer(self.eight_bytes(self.at + 1)?)?;
            if self.byte(self.at + 1 + count) != b'"' {
                return None;
            }
            (integer, self.at + count + 2)
        } else {
            let (integer, count) = leading_integer(word)?;
            (integer, self.at + count)
        };
        if !self.ends_cell(self.byte(end)) {
            return None;
        }
        self.at = end;
        Value::small(integer.into())
    }

    /// Where the next cell's content is, and where the cell ends. `None` if the cell starts with a space, or may
    /// have something to unescape.
    #[inline(always)]
    fn simple_cell(&self) -> Option<(Range<usize>, usize)> {
        let first = self.byte(self.at);
        let dialect = self.dialect;
        if first != b'"' || !dialect.is_standard() {
            let end = self.bare_end(self.at);
            let is_bare =
                (first != b' ') & (first != dialect.quote_byte()) & (dialect.escape != Escape::Backslash);
            return is_bare.then_some((self.at..end, end));
        }
        let close = self.quote_or_line_end(self.at + 1)?;
        (self.byte(close) == b'"' && self.ends_cell(self.byte(close + 1)))
            .then_some((self.at + 1..close, close + 1))
    }

    /// The fast path for a cell that is not wanted: steps over a simple cell of up to `most` bytes.
    /// Returns whether it did.
    #[inline(always)]
    pub fn skip(&mut self, most: usize) -> bool {
        match self.simple_cell() {
            Some((content, end)) if content.len() <= most => {
                self.at = end;
                true
            }
            _ => false,
        }
    }

    /// The fast path of [`Scanner::cell`]: takes a cell with nothing to unescape or trim.
    #[inline(always)]
    pub fn plain(&mut self) -> Option<&'a str> {
        let (content, end) = self.simple_cell()?;
        let cell = self.text.get(content).filter(|cell| is_tight(cell))?;
        self.at = end;
        Some(cell)
    }

    /// The next cell, unquoted and trimmed. `scratch` holds the result if the cell had escapes.
    pub fn cell<'s>(&mut self, scratch: &'s mut String) -> Result<&'s str, BadQuote>
    where
        'a: 's,
    {
        let cell = match self.quoted()? {
            Some(content) => self.unescaped(content, Quoting::Quoted, scratch),
            None => {
                let content = self.bare();
                self.unescaped(content, Quoting::Bare, scratch)
            }
        };
        Ok(if self.dialect.trim { trimmed(cell) } else { cell })
    }

    /// Whether the byte at `at` makes the next one an ordinary character.
    fn is_escape(&self, at: usize, written: Quoting) -> bool {
        self.text.as_bytes().get(at..at + 2).is_some_and(|pair| self.escapes(pair[0], pair[1], written))
    }

    /// Whether `byte` makes the byte `next` an ordinary character.
    fn escapes(&self, byte: u8, next: u8, written: Quoting) -> bool {
        let is_quoted = written == Quoting::Quoted;
        let is_special = next == b'\\' || next == self.dialect.quote_byte();
        match self.dialect.escape {
            _ if is_quoted && byte == self.dialect.quote_byte() => next == byte,
            Escape::Doubled => false,
            Escape::BackslashInQuotes => byte == b'\\' && is_quoted && is_special,
            Escape::Backslash => {
                byte == b'\\' && (is_special || next == self.dialect.delimiter || next == b'\n')
            }
        }
    }

    /// The content without its escapes. It is built in `scratch` if there are any.
    fn unescaped<'s>(&self, content: &'s str, written: Quoting, scratch: &'s mut String) -> &'s str {
        let bytes = content.as_bytes();
        scratch.clear();
        // The text before `from` has been copied. The byte at `from` is the one that was escaped, unless `from` is 0.
        let mut from = 0;
        let mut after_escaped = 0;
        for at in memchr::memchr2_iter(self.dialect.quote_byte(), b'\\', bytes) {
            if at >= after_escaped
                && bytes.get(at + 1).is_some_and(|&next| self.escapes(bytes[at], next, written))
            {
                scratch.push_str(&content[from..at]);
                from = at + 1;
                after_escaped = at + 2;
            }
        }
        if from == 0 {
            return content;
        }
        scratch.push_str(&content[from..]);
        scratch
    }

    /// Takes a cell without quotes, as it is written.
    fn bare(&mut self) -> &'a str {
        let start = self.at;
        if self.dialect.escape == Escape::Backslash {
            while !self.ends_cell(self.byte(self.at)) {
                self.at += 1 + usize::from(self.is_escape(self.at, Quoting::Bare));
            }
            self.line += count_line_ends(&self.text[start..self.at]);
        } else {
            self.at = self.bare_end(start);
        }
        &self.text[start..self.at]
    }

    /// The offset of the first delimiter or line end from `at` on.
    #[inline(always)]
    fn bare_end(&self, mut at: usize) -> usize {
        while let Some(word) = self.eight_bytes(at) {
            let found =
                find_byte(word, self.dialect.delimiter) | find_byte(word, b'\n') | find_byte(word, b'\r');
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

    /// Takes the next cell if it is quoted, and gives what is written between its quotes.
    fn quoted(&mut self) -> Result<Option<&'a str>, BadQuote> {
        let open = if self.dialect.trim { self.after_spaces(self.at) } else { self.at };
        let quote = self.dialect.quote_byte();
        if self.byte(open) != quote {
            return Ok(None);
        }
        let mut close = open + 1;
        loop {
            close +=
                memchr::memchr2(quote, b'\\', &self.text.as_bytes()[close..]).ok_or(BadQuote::Unclosed)?;
            if self.is_escape(close, Quoting::Quoted) {
                close += 2;
            } else if self.byte(close) == quote {
                break;
            } else {
                close += 1;
            }
        }
        let content = &self.text[open + 1..close];
        let end = self.after_spaces(close + 1);
        let breaks = count_line_ends(content);
        if !self.ends_cell(self.byte(end)) {
            // Most programs that write tabs never quote, so there `"Weird" Al` is just text.
            let is_literal = self.dialect.delimiter == b'\t' && breaks == 0;
            return if is_literal { Ok(None) } else { Err(BadQuote::Followed) };
        }
        self.at = end;
        self.line += breaks;
        Ok(Some(content))
    }

    #[inline(always)]
    fn quote_or_line_end(&self, mut at: usize) -> Option<usize> {
        while let Some(word) = self.eight_bytes(at) {
            let found = find_byte(word, b'"') | find_byte(word, b'\n') | find_byte(word, b'\r');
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
        let start = self.at;
        let mut scratch = String::new();
        loop {
            match self.plain() {
                Some(cell) => visit(cell),
                None => visit(self.cell(&mut scratch)?),
            }
            let end = self.at;
            if !self.step_to_next_cell() {
                return Ok(start..end);
            }
        }
    }

    /// Steps over the next record, and returns where it is unless it is wholly empty.
    pub fn row(&mut self) -> Result<Option<Range<usize>>, BadQuote> {
        // The fast path: a line without quotes is one record, and it is not empty if it starts with a visible character.
        let start = self.at;
        let first = self.byte(start);
        let stop = memchr::memchr3(b'"', b'\n', b'\r', self.text.as_bytes().get(start..).unwrap_or_default());
        if let Some(end) = stop.map(|length| start + length).filter(|&end| self.byte(end) != b'"')
            && self.dialect.is_standard()
            && first.is_ascii_graphic()
            && first != self.dialect.delimiter
        {
            self.at = end;
            self.step_to_next_cell();
            return Ok(Some(start..end));
        }
        let mut filled = false;
        let place = self.record(|cell| filled |= !cell.is_empty())?;
        Ok(filled.then_some(place))
    }

    /// Moves to the start of the next line, even if that is inside quotes.
    pub fn skip_line(&mut self) {
        let rest = self.text.as_bytes().get(self.at..).unwrap_or_default();
        self.at += memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        self.step_to_next_cell();
    }

    pub fn rest_of_line(&self) -> &'a str {
        self.text.get(self.at..).unwrap_or_default().split(['\n', '\r']).next().unwrap_or_default()
    }
}

/// The integer that eight bytes start with, and its number of digits. `None` if there is none, or it is zero-padded.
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

/// A mask whose lowest set bit is in the first byte of `word` that equals `byte`. It is 0 if no byte does.
#[inline(always)]
fn find_byte(word: u64, byte: u8) -> u64 {
    let difference = word ^ (ONES * u64::from(byte));
    difference.wrapping_sub(ONES) & !difference & HIGH
}
