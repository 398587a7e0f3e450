//! One stretch of one column, before its type is known. Every source is read into these.
//!
//! Nothing of a cell's spelling is lost here: an integer becomes its own code only if it is written
//! the way it prints, and any other cell is kept as a word in a dictionary of the part's own.

use super::words::Words;
use crate::source::Options;
use crate::source::pick::Pick;
use crate::table::{Type, Value};

#[derive(Default)]
pub struct Part {
    /// Null, a small integer, or the number of a word in place of a slot in the pool.
    pub codes: Vec<Value>,
    pub words: Words,
    /// Whether integers may be their own codes.
    pub takes_integers: bool,
    /// Whether the source said of some cell that it is a number.
    pub has_typed_number: bool,
    /// The first row of which the source said that it is a string.
    pub first_string: Option<usize>,
}

impl Part {
    /// An empty part of the column `pick`, with room for `rows`.
    pub fn of(pick: &Pick, rows: usize, options: &Options) -> Part {
        let may_be_numbers = pick.declared.is_none_or(|kind| kind == Type::Number);
        Part::new(may_be_numbers && options.null.iter().all(|marker| integer(marker).is_none()), rows)
    }

    fn new(takes_integers: bool, rows: usize) -> Part {
        Part { codes: Vec::with_capacity(rows), takes_integers, ..Part::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, cell: &str) {
        let own = match cell.as_bytes().first() {
            None => Some(Value::NULL),
            Some(b'-' | b'0'..=b'9') if self.takes_integers => integer(cell),
            Some(_) => None,
        };
        let code = own.unwrap_or_else(|| Value::pooled(self.words.number(cell, self.codes.len())));
        self.codes.push(code);
    }

    /// An empty part, filled with one cell.
    pub fn repeating(mut self, cell: &str, rows: usize) -> Part {
        if rows > 0 {
            self.push(cell);
            self.codes.resize(rows, self.codes[0]);
        }
        self
    }

    pub fn first_row_of(&self, word: usize) -> usize {
        self.codes.iter().position(|&code| code == Value::pooled(word)).unwrap_or_default()
    }

    pub fn first_integer(&self) -> Option<usize> {
        self.codes.iter().position(|code| code.as_small().is_some())
    }

    pub fn spelling(&self, row: usize) -> String {
        let code = self.codes[row];
        match code.slot() {
            Some(number) => self.words.get(number).to_owned(),
            None => code.as_small().map(|integer| integer.to_string()).unwrap_or_default(),
        }
    }

    /// Turns the integers back into words, for a column that proved not to be numbers.
    pub fn spell_integers(&mut self) {
        if !self.takes_integers || self.first_integer().is_none() {
            return;
        }
        let (mut spelled, mut digits) = (Part::new(false, self.codes.len()), itoa::Buffer::new());
        for code in &self.codes {
            spelled.push(match code.slot() {
                Some(number) => self.words.get(number),
                None => code.as_small().map_or("", |integer| digits.format(integer)),
            });
        }
        spelled.words.seal();
        *self = spelled;
    }
}

/// The code of a small integer that is written the way it prints.
#[inline]
fn integer(cell: &str) -> Option<Value> {
    match cell.as_bytes() {
        b"0" | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] if cell.len() <= 11 => {
            Value::small(cell.parse().ok()?)
        }
        _ => None,
    }
}

/// Whether a cell plainly has no spaces around it.
#[inline(always)]
pub fn is_tight(cell: &str) -> bool {
    let bytes = cell.as_bytes();
    bytes.first().is_none_or(u8::is_ascii_graphic) && bytes.last().is_none_or(u8::is_ascii_graphic)
}

/// `str::trim`, without decoding the many cells that need none.
#[inline]
pub fn trimmed(cell: &str) -> &str {
    if is_tight(cell) { cell } else { cell.trim() }
}
