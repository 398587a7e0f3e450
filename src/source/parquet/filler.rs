//! Putting stored values into a part. Once a cell of their kind has been spelt, those that are their own codes
//! need not be.

use super::meaning::{Meaning, moment};
use crate::error::Result;
use crate::source::pick::Pick;
use crate::source::records::Cell;
use crate::source::typing::{Part, Taking, put};
use crate::source::{Mark, Reading};
use crate::table::{Datum, Number, Value};

pub struct Filler<'a> {
    pub part: Part,
    pub reading: &'a Reading<'a>,
    rows: usize,
    /// How many rows of the file come before the part.
    before: usize,
    /// Whether numbers may now become their codes.
    takes_numbers: bool,
}

/// A code and its padding.
type Entry = (Value, u8);

impl<'a> Filler<'a> {
    pub fn new(pick: &Pick, rows: usize, before: usize, reading: &'a Reading<'a>) -> Filler<'a> {
        // A damaged file may claim any number of rows.
        let part = Part::of(pick, rows.min(1 << 20), reading.options);
        Filler { part, reading, rows, before, takes_numbers: false }
    }

    pub fn left(&self) -> usize {
        self.rows - self.part.codes.len()
    }

    pub fn last(&self) -> Entry {
        let row = self.part.codes.len() - 1;
        (self.part.codes[row], self.part.padding(row))
    }

    #[inline(always)]
    pub fn push(&mut self, (code, padding): Entry) {
        if self.takes_numbers || padding > 0 {
            self.part.pad(padding);
        }
        self.part.codes.push(code);
    }

    #[inline(never)]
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

    #[inline(always)]
    fn push_or<'c>(&mut self, entry: Option<Entry>, cell: impl FnOnce() -> Cell<'c>) -> Result<()> {
        let Some(entry) = entry else { return self.cell(&cell()) };
        self.push(entry);
        Ok(())
    }

    #[inline(always)]
    pub fn integer(&mut self, bits: i64, meaning: Meaning) -> Result<()> {
        let entry = match meaning {
            Meaning::Plain if self.part.takes_integers => Value::small(bits).map(|code| (code, 0)),
            Meaning::Decimal { scale } => self.decimal(bits.into(), scale),
            Meaning::Instant { unit } if self.part.days == Taking::Now => moment(i128::from(bits) * unit)
                .and_then(|it| Value::own(&Datum::Date(it)))
                .map(|code| (code, 0)),
            _ => None,
        };
        self.push_or(entry, || meaning.integer(bits))
    }

    #[inline(always)]
    fn decimal(&self, units: i128, scale: usize) -> Option<Entry> {
        let places =
            u8::try_from(scale).ok().filter(|&it| self.takes_numbers && it <= Number::MOST_PLACES)?;
        let (code, is_padded) = match (places, i64::try_from(units)) {
            (2, Ok(units)) => (Value::hundredths(units)?, units % 10 == 0),
            _ => (Value::own(&Datum::Number(Number::scaled(units, places)))?, units % 10 == 0),
        };
        Some((code, if is_padded { places } else { 0 }))
    }

    /// A decimal of so few digits that gives a float back is the shortest that does.
    #[inline]
    pub fn float(&mut self, float: f64) -> Result<()> {
        let count = (float * 100.0 + 0.5f64.copysign(float)) as i64;
        let is_exact = self.takes_numbers && (count as f64 / 100.0).to_bits() == float.to_bits();
        self.push_or(Value::hundredths(count).filter(|_| is_exact).map(|code| (code, 0)), || {
            Cell::float(float)
        })
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8], meaning: Meaning) -> Result<()> {
        let entry = match (meaning, bytes) {
            (Meaning::Decimal { scale }, [first, rest @ ..]) if rest.len() < 16 => {
                let units = rest
                    .iter()
                    .fold(first.cast_signed().into(), |high: i128, &low| high << 8 | i128::from(low));
                self.decimal(units, scale)
            }
            _ => None,
        };
        self.push_or(entry, || meaning.bytes(bytes))
    }
}
