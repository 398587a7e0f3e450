//! The receiver that puts the rows of a column into a part.
//!
//! The part ends up as if each value had been printed and pushed. But a value of the dictionary is printed only
//! once, and numbers and days are not printed at all once the part accepts them as their own codes.

use super::codes::{OwnCodes, PaddedCode};
use super::dictionary::Dictionary;
use super::leaf::Receiver;
use super::meaning::Meaning;
use super::stored::StoredValue;
use crate::error::Result;
use crate::source::pick::Pick;
use crate::source::records::RawCell;
use crate::source::typing::{ColumnPart, OwnCoding};
use crate::source::{DecimalMark, Reading};
use crate::table::Value;
use crate::tuning::Shortcut;

/// No more room than this is made ahead, since a damaged file may claim any number of rows.
const MOST_RESERVED_ROWS: usize = 1 << 28;

/// How many codes are gathered on the stack, where no push has to check for room.
const STACK_ROWS: usize = 128;

pub struct Filler<'a> {
    part: ColumnPart,
    reading: &'a Reading<'a>,
    /// The row of the file at which the part starts.
    first_row: usize,
    /// Whether printing is skipped where it can be. Otherwise every value is printed, which tests compare with.
    skips_printing: bool,
    /// Whether decimals and floats may be their own codes from now on.
    takes_numbers: bool,
}

impl<'a> Filler<'a> {
    pub fn new(pick: &Pick, room: usize, first_row: usize, reading: &'a Reading<'a>) -> Filler<'a> {
        let mut part = ColumnPart::of(pick, 0, reading.options);
        _ = part.codes.try_reserve_exact(room.min(MOST_RESERVED_ROWS));
        let skips_printing = Shortcut::ParquetCodes.is_on();
        Filler { part, reading, first_row, skips_printing, takes_numbers: false }
    }

    pub fn finish(mut self) -> ColumnPart {
        self.part.seal();
        self.part
    }

    #[inline]
    fn own_codes(&self) -> OwnCodes {
        OwnCodes {
            integers: self.part.takes_integers,
            numbers: self.takes_numbers,
            days: self.part.days == OwnCoding::Now,
        }
    }

    fn last_code(&self) -> PaddedCode {
        let row = self.part.codes.len() - 1;
        PaddedCode { code: self.part.codes[row], padding: self.part.padding(row) }
    }

    /// Appends the codes of the items before the first that has none, and returns how many those were.
    #[inline(always)]
    fn push_codes<T>(&mut self, items: &[T], code_of: impl Fn(&T) -> Option<PaddedCode>) -> usize {
        let ColumnPart { codes, padding, .. } = &mut self.part;
        let start = codes.len();
        let is_padded = self.takes_numbers || !padding.is_empty();
        if is_padded {
            padding.resize(start, 0);
        }
        let mut new_codes = [Value::NULL; STACK_ROWS];
        let mut new_padding = [0; STACK_ROWS];
        for items in items.chunks(STACK_ROWS) {
            let mut count = 0;
            while let Some(found) = items.get(count).and_then(&code_of) {
                new_codes[count] = found.code;
                new_padding[count] = found.padding;
                count += 1;
            }
            codes.extend_from_slice(&new_codes[..count]);
            if is_padded {
                padding.extend_from_slice(&new_padding[..count]);
            }
            if count < items.len() {
                break;
            }
        }
        codes.len() - start
    }
}

impl Receiver for Filler<'_> {
    fn push(&mut self, cell: RawCell) -> Result<()> {
        let line = self.first_row + self.part.codes.len() + 1;
        self.part.push_cell(&cell, line, self.reading)?;
        // The first fraction is now among the part's words, and stands for the others when the column is typed.
        let options = self.reading.options;
        if !self.takes_numbers
            && self.skips_printing
            && matches!(&cell, RawCell::Number(digits) if digits.contains('.'))
            && self.part.amounts != OwnCoding::Never
            && options.null.is_empty()
            && options.decimal != Some(DecimalMark::Comma)
        {
            self.takes_numbers = true;
            self.part.amounts = OwnCoding::Now;
        }
        Ok(())
    }

    fn push_values<V: StoredValue>(&mut self, mut values: &[V], meaning: Meaning) -> Result<()> {
        while let [first, rest @ ..] = values {
            let own = self.own_codes();
            if self.skips_printing && first.own_code(meaning, own).is_some() {
                let count = self.push_codes(values, move |value| value.own_code(meaning, own));
                values = &values[count..];
            } else {
                self.push(first.cell(meaning))?;
                values = rest;
            }
        }
        Ok(())
    }

    fn push_indexed<V: StoredValue>(
        &mut self,
        mut indices: &[i32],
        dictionary: &mut Dictionary<V>,
        meaning: Meaning,
    ) -> Result<()> {
        let codes = &mut dictionary.codes[..];
        loop {
            let count = self.push_codes(indices, |&index| codes[index as usize]);
            let Some((&new, rest)) = indices[count..].split_first() else { return Ok(()) };
            self.push_values(std::slice::from_ref(&dictionary.values[new as usize]), meaning)?;
            if self.skips_printing {
                codes[new as usize] = Some(self.last_code());
            }
            indices = rest;
        }
    }
}
