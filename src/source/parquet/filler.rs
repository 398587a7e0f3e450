//! Putting stored values into a part. Once a cell of their kind has been spelt, those that are their own codes
//! need not be.

use super::meaning::Meaning;
use crate::error::Result;
use crate::source::pick::Pick;
use crate::source::records::Cell;
use crate::source::typing::{Part, Taking, put};
use crate::source::{Mark, Reading};
use crate::table::{Date, Datum, Number, Value};

pub struct Filler<'a> {
    pub part: Part,
    pub reading: &'a Reading<'a>,
    /// How many rows the part has at the end of the row group in hand.
    rows: usize,
    /// How many rows of the file come before the part.
    before: usize,
    /// Whether numbers may now become their codes.
    takes_numbers: bool,
}

/// A code and its padding.
pub type Entry = (Value, u8);

impl<'a> Filler<'a> {
    pub fn new(pick: &Pick, room: usize, before: usize, reading: &'a Reading<'a>) -> Filler<'a> {
        let mut part = Part::of(pick, 0, reading.options);
        // A damaged file may claim any number of rows.
        _ = part.codes.try_reserve_exact(room.min(1 << 28));
        Filler { part, reading, rows: 0, before, takes_numbers: false }
    }

    /// Starts a row group.
    pub fn expect(&mut self, rows: usize) {
        self.rows = self.rows.saturating_add(rows);
    }

    pub fn left(&self) -> usize {
        self.rows - self.part.codes.len()
    }

    pub fn last(&self) -> Entry {
        let row = self.part.codes.len() - 1;
        (self.part.codes[row], self.part.padding(row))
    }

    #[inline]
    pub fn takes(&self) -> Takes {
        Takes {
            integers: self.part.takes_integers,
            numbers: self.takes_numbers,
            days: self.part.days == Taking::Now,
        }
    }

    /// Puts in the values up to the first that has no entry, and says how many those were.
    #[inline(always)]
    pub fn run<T>(&mut self, values: &[T], entry: impl Fn(Takes, &T) -> Option<Entry>) -> usize {
        let (takes, Part { codes, padding, .. }) = (self.takes(), &mut self.part);
        let start = codes.len();
        let is_padded = takes.numbers || !padding.is_empty();
        padding.resize(if is_padded { start } else { 0 }, 0);
        // They go through the stack, where no push has to check for room.
        let (mut own, mut zeros) = ([Value::NULL; 128], [0; 128]);
        for values in values.chunks(own.len()) {
            let mut count = 0;
            while let Some(found) = values.get(count).and_then(|value| entry(takes, value)) {
                (own[count], zeros[count]) = found;
                count += 1;
            }
            codes.extend_from_slice(&own[..count]);
            padding.extend_from_slice(&zeros[..if is_padded { count } else { 0 }]);
            if count < values.len() {
                break;
            }
        }
        codes.len() - start
    }

    pub fn cell(&mut self, cell: &Cell) -> Result<()> {
        let line = self.before + self.part.codes.len() + 1;
        put(&mut self.part, cell, line, self.reading)?;
        let options = self.reading.options;
        if !self.takes_numbers
            && matches!(cell, Cell::Number(digits) if digits.contains('.'))
            && self.part.amounts != Taking::Never
            && options.null.is_empty()
            && options.decimal != Some(Mark::Comma)
        {
            (self.takes_numbers, self.part.amounts) = (true, Taking::Now);
        }
        Ok(())
    }
}

/// The kinds of value that may now become their codes.
#[derive(Clone, Copy)]
pub struct Takes {
    integers: bool,
    numbers: bool,
    days: bool,
}

impl Takes {
    #[inline(always)]
    pub fn integer(self, bits: i64, meaning: Meaning) -> Option<Entry> {
        match meaning {
            Meaning::Plain if self.integers => Some((Value::small(bits)?, 0)),
            Meaning::Decimal { scale: 2 } if self.numbers => {
                Some((Value::hundredths(bits)?, if bits % 10 == 0 { 2 } else { 0 }))
            }
            Meaning::Decimal { scale } => self.decimal(bits.into(), scale),
            Meaning::Instant { unit } if self.days => day(i128::from(bits) * unit),
            _ => None,
        }
    }

    fn decimal(self, units: i128, scale: usize) -> Option<Entry> {
        let places = u8::try_from(scale).ok().filter(|&it| self.numbers && it <= Number::MOST_PLACES)?;
        let number = Number::scaled(units, places);
        let is_padded = number.as_decimal()?.1 < places;
        Some((Value::own(&Datum::Number(number))?, if is_padded { places } else { 0 }))
    }

    #[inline]
    pub fn float(self, float: f64) -> Option<Entry> {
        Some((Value::of_float(float).filter(|_| self.numbers)?, 0))
    }

    #[inline]
    pub fn bytes(self, bytes: &[u8], meaning: Meaning) -> Option<Entry> {
        let (Meaning::Decimal { scale }, [first, rest @ ..], ..=16) = (meaning, bytes, bytes.len()) else {
            return None;
        };
        self.decimal(
            rest.iter().fold(first.cast_signed().into(), |high: i128, &low| high << 8 | i128::from(low)),
            scale,
        )
    }
}

fn day(nanoseconds: i128) -> Option<Entry> {
    Some((Value::own(&Datum::Date(Date::after_epoch(nanoseconds)?))?, 0))
}
