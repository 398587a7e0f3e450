//! One stretch of one column, before its type is known. Every source is read into these.
//!
//! Nothing of a cell's spelling is lost here: an integer becomes its own code only if it is written
//! the way it prints, and any other cell is kept as a word in a dictionary of the part's own.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::data::Value;

/// After this many words it is plain whether a column repeats itself.
const TRIAL_WORDS: usize = 8192;

#[derive(Default)]
pub(super) struct Part {
    /// Null, a small integer, or the number of a word in place of a slot in the pool.
    pub codes: Vec<Value>,
    /// Whether integers may be their own codes.
    pub takes_integers: bool,
    /// Whether the source said of some cell that it is a number.
    pub has_typed_number: bool,
    /// The first row of which the source said that it is a string.
    pub first_string: Option<usize>,
    /// The words, end to end, in the order of first sight.
    text: String,
    ends: Vec<usize>,
    index: HashTable<u32>,
    /// Looking words up is wasted on a column of keys. The pool will merge what few repeats it has.
    pub is_distinct: bool,
}

impl Part {
    pub fn new(takes_integers: bool, rows: usize) -> Part {
        Part { codes: Vec::with_capacity(rows), takes_integers, ..Part::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, cell: &str) {
        let code = match cell.as_bytes().first() {
            None => Value::NULL,
            Some(b'-' | b'0'..=b'9') if self.takes_integers => {
                integer(cell).unwrap_or_else(|| self.word(cell))
            }
            Some(_) => self.word(cell),
        };
        self.codes.push(code);
    }

    #[inline]
    fn word(&mut self, word: &str) -> Value {
        if !self.is_distinct {
            let Part { text, ends, index, .. } = self;
            let spelling = |&number: &u32| &text.as_bytes()[span(ends, number as usize)];
            let code = hash(word.as_bytes());
            if let Some(&number) = index.find(code, |number| spelling(number) == word.as_bytes()) {
                return Value::pooled(number as usize);
            }
            index.insert_unique(code, ends.len() as u32, |number| hash(spelling(number)));
            self.is_distinct = ends.len() == TRIAL_WORDS && self.codes.len() < TRIAL_WORDS + TRIAL_WORDS / 64;
        }
        self.text.push_str(word);
        self.ends.push(self.text.len());
        Value::pooled(self.ends.len() - 1)
    }

    /// Frees what only pushing needs.
    pub fn seal(&mut self) {
        self.index = HashTable::new();
    }

    pub fn words(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len()).map(|number| &self.text[span(&self.ends, number)])
    }

    pub fn is_ascii(&self) -> bool {
        self.text.is_ascii()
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
            Some(number) => self.text[span(&self.ends, number)].to_owned(),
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
                Some(number) => &self.text[span(&self.ends, number)],
                None => code.as_small().map_or("", |integer| digits.format(integer)),
            });
        }
        spelled.seal();
        *self = spelled;
    }
}

#[inline]
fn span(ends: &[usize], number: usize) -> std::ops::Range<usize> {
    number.checked_sub(1).map_or(0, |before| ends[before])..ends[number]
}

#[inline]
fn hash(word: &[u8]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    hasher.write(word);
    hasher.finish()
}

/// The code of a small integer that is written the way it prints.
#[inline]
pub(super) fn integer(cell: &str) -> Option<Value> {
    match cell.as_bytes() {
        b"0" | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] if cell.len() <= 11 => {
            Value::small(cell.parse().ok()?)
        }
        _ => None,
    }
}
