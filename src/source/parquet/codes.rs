//! The codes of stored numbers and days, computed without printing them.
//!
//! Each function gives the code that the printed value would get in a part, or `None` if the value has to be printed.

use super::meaning::Meaning;
use crate::table::{Date, Datum, Number, Value};

/// A code, and its padding as a part records it.
#[derive(Clone, Copy)]
pub struct PaddedCode {
    pub code: Value,
    pub padding: u8,
}

impl PaddedCode {
    #[inline(always)]
    fn unpadded(code: Value) -> PaddedCode {
        PaddedCode { code, padding: 0 }
    }
}

/// The kinds of value that a part accepts as their own codes at the moment.
#[derive(Clone, Copy)]
pub struct OwnCodes {
    pub integers: bool,
    /// Decimals and floats.
    pub numbers: bool,
    pub days: bool,
}

impl OwnCodes {
    #[inline(always)]
    pub fn of_integer(self, bits: i64, meaning: Meaning) -> Option<PaddedCode> {
        match meaning {
            Meaning::Integer if self.integers => Value::small(bits).map(PaddedCode::unpadded),
            Meaning::Decimal { scale: 2 } if self.numbers => {
                let code = Value::hundredths(bits)?;
                Some(PaddedCode { code, padding: if bits % 10 == 0 { 2 } else { 0 } })
            }
            Meaning::Decimal { scale } => self.of_decimal(bits.into(), scale),
            Meaning::Instant { unit } if self.days => of_day(i128::from(bits) * unit),
            _ => None,
        }
    }

    #[inline]
    pub fn of_double(self, float: f64) -> Option<PaddedCode> {
        if self.numbers { Value::of_float(float).map(PaddedCode::unpadded) } else { None }
    }

    /// A decimal is stored in two's complement, with its highest byte first.
    #[inline]
    pub fn of_bytes(self, bytes: &[u8], meaning: Meaning) -> Option<PaddedCode> {
        let Meaning::Decimal { scale } = meaning else { return None };
        if bytes.len() > size_of::<i128>() {
            return None;
        }
        let (highest, lower) = bytes.split_first()?;
        let mut units = i128::from(highest.cast_signed());
        for &byte in lower {
            units = units << 8 | i128::from(byte);
        }
        self.of_decimal(units, scale)
    }

    fn of_decimal(self, units: i128, scale: usize) -> Option<PaddedCode> {
        let places = u8::try_from(scale).ok()?;
        if !self.numbers || places > Number::MOST_PLACES {
            return None;
        }
        let number = Number::scaled(units, places);
        let (_, shortest_places) = number.as_decimal()?;
        let code = Value::own(&Datum::Number(number))?;
        Some(PaddedCode { code, padding: if shortest_places < places { places } else { 0 } })
    }
}

fn of_day(nanoseconds: i128) -> Option<PaddedCode> {
    Value::own(&Datum::Date(Date::after_epoch(nanoseconds)?)).map(PaddedCode::unpadded)
}
