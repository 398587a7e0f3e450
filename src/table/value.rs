//! Cells: the 32-bit code that tables hold, and the datum it stands for.

use std::fmt;

use jiff::civil::{self, Time};

use super::{Date, Number};

/// The code of a datum in a [`Pool`](super::Pool). Equal data have equal codes.
///
/// The range of codes has four parts, in this order: small integers, small amounts in hundredths, days, and
/// slots of the pool. The first three are their *own* codes, need no pool, and keep their order within each
/// part. The order of pooled codes means nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(pub u32);

impl Value {
    pub const NULL: Value = Value(u32::MAX);
    pub const ONE: Value = Value(Self::ZERO as u32 + 1);
    const ZERO: i64 = 1 << 28;
    const FIRST_FRACTION: u32 = 9 << 28;
    const ZERO_FRACTION: i64 = Self::FIRST_FRACTION as i64 + (1 << 27);
    /// The codes from here to the pooled ones have room for every day of the calendar.
    const FIRST_DAY: u32 = Self::FIRST_POOLED - (1 << 23);
    const FIRST_POOLED: u32 = 3 << 30;

    #[inline]
    pub fn small(integer: i64) -> Option<Value> {
        let code = u32::try_from(integer.checked_add(Self::ZERO)?).ok()?;
        (code < Self::FIRST_FRACTION).then_some(Value(code))
    }

    #[inline]
    pub fn as_small(self) -> Option<i64> {
        (self.0 < Self::FIRST_FRACTION).then(|| i64::from(self.0) - Self::ZERO)
    }

    /// The code of `count / 100`, or `None` if that number needs the pool.
    #[inline]
    pub fn hundredths(count: i64) -> Option<Value> {
        if count % 100 == 0 {
            return Value::small(count / 100);
        }
        let code = u32::try_from(count.checked_add(Self::ZERO_FRACTION)?).ok()?;
        (Self::FIRST_FRACTION..Self::FIRST_DAY).contains(&code).then_some(Value(code))
    }

    /// The code of the shortest decimal that converts back to `float`, or `None` if that needs the pool. A
    /// decimal with so few digits that converts back is always the shortest.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    #[inline]
    pub fn of_float(float: f64) -> Option<Value> {
        let count = (float * 100.0 + 0.5f64.copysign(float)) as i64;
        let code = Value::hundredths(count)?;
        let converts_back = (count as f64 / 100.0).to_bits() == float.to_bits();
        converts_back.then_some(code)
    }

    /// A hundred times the number, for any number that is its own code.
    #[inline]
    pub fn as_hundredths(self) -> Option<i64> {
        (self.0 < Self::FIRST_DAY).then(|| self.place())
    }

    /// The code of a day of the calendar. Every month has 32 places, so that no days need be counted.
    #[inline]
    pub fn day(day: civil::Date) -> Value {
        let months = (i32::from(day.year()) + 10_000).cast_unsigned() * 12 + day.month() as u32 - 1;
        Value(Self::FIRST_DAY + months * 32 + day.day() as u32)
    }

    /// The code of a datum that needs no pool.
    #[inline]
    pub fn own(datum: &Datum) -> Option<Value> {
        match datum {
            Datum::Number(number) => match number.as_decimal()? {
                (integer, 0) => Value::small(integer),
                (tenths, 1) => Value::hundredths(tenths.checked_mul(10)?),
                (hundredths, 2) => Value::hundredths(hundredths),
                _ => None,
            },
            Datum::Date(Date(moment)) => {
                (moment.time() == Time::midnight()).then(|| Value::day(moment.date()))
            }
            Datum::Null => Some(Value::NULL),
            Datum::Text(_) | Datum::Boolean(_) => None,
        }
    }

    /// The datum of a code that needs no pool. It is null for a pooled code.
    #[inline]
    pub fn own_datum(self) -> Datum<'static> {
        match self.0 {
            ..Self::FIRST_FRACTION => Datum::Number((i64::from(self.0) - Self::ZERO).into()),
            Self::FIRST_FRACTION..Self::FIRST_DAY => Datum::Number(Number::scaled(self.place().into(), 2)),
            Self::FIRST_DAY..Self::FIRST_POOLED => {
                let months = (self.0 - Self::FIRST_DAY) / 32;
                let day = self.0 % 32;
                let day = civil::Date::new((months / 12) as i16 - 10_000, (months % 12) as i8 + 1, day as i8);
                day.map_or(Datum::Null, |day| Datum::Date(Date(day.into())))
            }
            _ => Datum::Null,
        }
    }

    /// For a code that needs no pool, an integer that orders it as its datum. For a number it is the
    /// hundredths.
    #[inline]
    pub fn place(self) -> i64 {
        let code = i64::from(self.0);
        let other = if self.0 < Self::FIRST_DAY { code - Self::ZERO_FRACTION } else { code << 8 };
        if self.0 < Self::FIRST_FRACTION { (code - Self::ZERO) * 100 } else { other }
    }

    /// Whether the code is null or compares as its datum does, which holds for small integers and days.
    #[inline]
    pub fn is_ordered(self) -> bool {
        self.slot().is_none() && !(Self::FIRST_FRACTION..Self::FIRST_DAY).contains(&self.0)
    }

    /// Whether the code is that of a number or a day that needs no pool.
    #[inline]
    pub fn is_own(self) -> bool {
        self.0 < Self::FIRST_POOLED
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self == Value::NULL
    }

    #[inline]
    pub fn pooled(slot: usize) -> Value {
        Value(Self::FIRST_POOLED + slot as u32)
    }

    #[inline]
    pub fn slot(self) -> Option<usize> {
        (self.0 >= Self::FIRST_POOLED && !self.is_null()).then(|| (self.0 - Self::FIRST_POOLED) as usize)
    }
}

/// What a cell holds. Null sorts last. It displays as a literal that parses back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Datum<'a> {
    Number(Number),
    /// Always in Unicode NFC.
    Text(&'a str),
    Date(Date),
    Boolean(bool),
    Null,
}

impl Datum<'_> {
    pub fn kind(&self) -> Option<Type> {
        match self {
            Datum::Number(_) => Some(Type::Number),
            Datum::Text(_) => Some(Type::Text),
            Datum::Date(_) => Some(Type::Date),
            Datum::Boolean(_) => Some(Type::Boolean),
            Datum::Null => None,
        }
    }

    /// Appends the text that `Display` gives. Integers and plain text skip the formatting machinery.
    #[inline]
    pub fn format(&self, out: &mut Vec<u8>) {
        let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\';
        match self {
            Datum::Number(number) if let Some(integer) = number.as_integer() => {
                out.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes());
            }
            Datum::Text(text) if text.bytes().all(is_plain) => {
                out.push(b'"');
                out.extend_from_slice(text.as_bytes());
                out.push(b'"');
            }
            _ => out.extend_from_slice(self.to_string().as_bytes()),
        }
    }

    /// A sort key that never contradicts the order of data of one type. Different data may have equal keys.
    pub(super) fn prefix(&self) -> [u64; 2] {
        let signed = |number: i128| number.cast_unsigned() ^ (1 << 127);
        let key = match self {
            Datum::Number(number) => signed(number.fixed_point()),
            Datum::Date(date) => signed(date.0.duration_since(jiff::civil::DateTime::ZERO).as_nanos()),
            Datum::Text(text) => {
                let mut bytes = [0; 16];
                let len = text.len().min(16);
                bytes[..len].copy_from_slice(&text.as_bytes()[..len]);
                u128::from_be_bytes(bytes)
            }
            Datum::Boolean(truth) => u128::from(*truth),
            Datum::Null => u128::MAX,
        };
        [(key >> 64) as u64, key as u64]
    }
}

/// The words for false and for true that a cast, or a column declared `boolean`, accepts in any case.
pub const BOOLEAN_WORDS: [[&str; 2]; 5] =
    [["false", "true"], ["f", "t"], ["no", "yes"], ["n", "y"], ["0", "1"]];

/// Reads any of the [`BOOLEAN_WORDS`].
pub fn parse_boolean_word(text: &str) -> Option<bool> {
    let side = |pair: &[&str; 2]| pair.iter().position(|word| text.eq_ignore_ascii_case(word));
    BOOLEAN_WORDS.iter().find_map(side).map(|side| side == 1)
}

/// Reads `true` or `false`, in any case.
pub fn parse_boolean(text: &str) -> Option<bool> {
    if text.eq_ignore_ascii_case("true") {
        Some(true)
    } else if text.eq_ignore_ascii_case("false") {
        Some(false)
    } else {
        None
    }
}

impl fmt::Display for Datum<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Datum::Number(number) => write!(f, "{number}"),
            Datum::Text(text) => f.write_str(&crate::syntax::quote(text)),
            Datum::Date(date) => write!(f, "\"{date}\""),
            Datum::Boolean(truth) => write!(f, "{truth}"),
            Datum::Null => f.write_str("null"),
        }
    }
}

/// The type of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Number,
    Text,
    Date,
    Boolean,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Type::Number => "number",
            Type::Text => "text",
            Type::Date => "date",
            Type::Boolean => "boolean",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_that_are_their_own_codes_come_back_and_keep_their_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let edges = [0, 1 << 27, 1 << 28, (5 << 27) - (1 << 23), 100 << 28, 100 << 31, 1 << 60];
        let mut draw = || match rng.u8(..9) {
            0 => Datum::Null,
            1 => Datum::Date(Date([civil::Date::MIN, civil::Date::MAX][rng.usize(..2)].into())),
            2 | 3 => {
                Datum::Date(Date(civil::date(rng.i16(1999..2001), rng.i8(1..=12), rng.i8(1..=28)).into()))
            }
            _ => {
                let units = edges[rng.usize(..edges.len())] * [1, -1][rng.usize(..2)] + rng.i128(-200..200);
                Datum::Number(Number::scaled(units, rng.u8(..4)))
            }
        };
        let data = (0..1500).map(|_| draw());
        let own: Vec<_> = data.filter_map(|datum| Some((Value::own(&datum)?, datum))).collect();
        assert!(own.len() > 800);
        for (code, datum) in &own {
            assert_eq!((code.slot(), &code.own_datum()), (None, datum));
            for (other_code, other) in &own {
                assert_eq!(code.place().cmp(&other_code.place()), datum.cmp(other));
                assert!(
                    !(code.is_ordered() && other_code.is_ordered())
                        || code.cmp(other_code) == datum.cmp(other)
                );
            }
        }
    }
}
