//! What the values of a Parquet column stand for. [`Meaning::of`] is the one map of Parquet's types.

use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::data_type::Int96;
use parquet::schema::types::ColumnDescriptor;
use unicode_normalization::is_nfc;

use crate::source::outline::Native;
use crate::source::records::{RawCell, shortest};
use crate::source::typing::trimmed;
use crate::table::{Date, Number};

/// These are in nanoseconds, as every `unit` of a [`Meaning`] is.
pub const SECOND: i128 = 1_000_000_000;
pub const DAY: i128 = 86_400 * SECOND;

#[derive(Clone, Copy)]
pub enum Meaning {
    Boolean,
    Integer,
    /// Any decimal of up to `digits` digits survives being stored in such a float.
    Float {
        digits: u32,
    },
    HalfFloat,
    /// The INT96 times of Spark and Impala.
    LegacyInstant,
    /// A type that is not known here, whose values are read as they are stored.
    Unknown,
    Text,
    /// Bytes without a type, which may be an older writer's strings. `is_trimmed` says whether cells are trimmed.
    Bytes {
        is_trimmed: bool,
    },
    /// An unsigned integer that may use the highest bit of its physical type.
    Unsigned,
    Decimal {
        scale: usize,
    },
    Instant {
        unit: i128,
    },
    TimeOfDay {
        unit: i128,
    },
    Duration {
        unit: i128,
    },
    Period(Period),
    /// Polars' 128 bits, the lowest byte first.
    WideInteger {
        is_signed: bool,
    },
    Uuid,
    Interval,
}

/// The periods of pandas that are longer than a day. They are counted from the start of 1970.
#[derive(Clone, Copy)]
pub enum Period {
    Year,
    Quarter,
    Month,
}

impl Period {
    /// The period with this number, as pandas prints it.
    fn print(self, count: i64) -> String {
        let year = |per_year: i64| 1970 + i128::from(count.div_euclid(per_year));
        match self {
            Period::Year => year(1).to_string(),
            Period::Quarter => format!("{:04}Q{}", year(4), count.rem_euclid(4) + 1),
            Period::Month => format!("{:04}-{:02}", year(12), count.rem_euclid(12) + 1),
        }
    }
}

impl Meaning {
    /// The meaning that a leaf's types give it, before any hint of its writer.
    pub fn of(column: &ColumnDescriptor) -> Meaning {
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(stamp)), _) => Meaning::Instant { unit: nanoseconds(&stamp.unit) },
            (Some(LogicalType::Time(time)), _) => Meaning::TimeOfDay { unit: nanoseconds(&time.unit) },
            (Some(LogicalType::Uuid), _) => Meaning::Uuid,
            (Some(LogicalType::Float16), _) => Meaning::HalfFloat,
            (_, ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON) => Meaning::Text,
            (_, ConvertedType::INTERVAL) => Meaning::Interval,
            (_, ConvertedType::DATE) => Meaning::Instant { unit: DAY },
            (_, ConvertedType::TIMESTAMP_MILLIS) => Meaning::Instant { unit: 1_000_000 },
            (_, ConvertedType::TIMESTAMP_MICROS) => Meaning::Instant { unit: 1000 },
            (_, ConvertedType::TIME_MILLIS) => Meaning::TimeOfDay { unit: 1_000_000 },
            (_, ConvertedType::TIME_MICROS) => Meaning::TimeOfDay { unit: 1000 },
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Meaning::Unsigned,
            (_, ConvertedType::DECIMAL) => {
                Meaning::Decimal { scale: column.type_scale().clamp(0, 20_000) as usize }
            }
            (logical, converted) => match column.physical_type() {
                Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY => Meaning::Bytes { is_trimmed: true },
                _ if logical.is_some() && converted == ConvertedType::NONE => Meaning::Unknown,
                Physical::BOOLEAN => Meaning::Boolean,
                Physical::INT32 | Physical::INT64 => Meaning::Integer,
                Physical::INT96 => Meaning::LegacyInstant,
                Physical::FLOAT => Meaning::Float { digits: f32::DIGITS },
                Physical::DOUBLE => Meaning::Float { digits: f64::DIGITS },
            },
        }
    }

    /// Whether the meaning says no more than how the values are stored, so that a writer's hint overrides it.
    pub fn is_bare(self) -> bool {
        use Meaning::*;
        matches!(self, Boolean | Integer | Float { .. } | LegacyInstant | Unknown | Bytes { .. })
    }

    /// How Spark reads such a column. It is `None` if Spark would print the values in its own way, or cut them to
    /// microseconds.
    pub fn in_spark(self) -> Option<Native> {
        match self {
            Meaning::Boolean | Meaning::Text => Some(Native::Text),
            Meaning::Integer | Meaning::Unsigned => Some(Native::Integer),
            Meaning::Float { digits } => Some(Native::Float(digits as usize)),
            Meaning::Decimal { .. } => Some(Native::Decimal),
            Meaning::Instant { unit: DAY } => Some(Native::Date),
            Meaning::Instant { unit: 1000.. } | Meaning::LegacyInstant => Some(Native::Instant),
            _ => None,
        }
    }

    #[inline]
    pub fn widen(self, bits: i32) -> i64 {
        if let Meaning::Unsigned = self { bits.cast_unsigned().into() } else { bits.into() }
    }

    pub fn integer(self, bits: i64) -> RawCell<'static> {
        match self {
            Meaning::Unsigned if bits < 0 => RawCell::Number(bits.cast_unsigned().to_string().into()),
            Meaning::Decimal { scale } => decimal(&bits.to_string(), scale),
            Meaning::Instant { unit } => instant(i128::from(bits) * unit),
            Meaning::TimeOfDay { unit } => time_of_day(i128::from(bits) * unit),
            Meaning::Duration { unit } => {
                RawCell::Number(Number::scaled(i128::from(bits) * unit, 9).to_string().into())
            }
            Meaning::Period(period) => RawCell::Plain(period.print(bits).into()),
            _ => RawCell::Integer(bits),
        }
    }

    pub fn bytes(self, bytes: &[u8]) -> RawCell<'_> {
        match (self, <[u8; 16]>::try_from(bytes)) {
            (Meaning::Decimal { scale }, _) => {
                decimal(&BigInt::from_signed_bytes_be(bytes).to_string(), scale)
            }
            (Meaning::Interval, _) if let &[months, days, millis] = bytes.as_chunks().0 => {
                let [months, days, millis] = [months, days, millis].map(u32::from_le_bytes);
                RawCell::Plain(format!("P{months}M{days}DT{}.{:03}S", millis / 1000, millis % 1000).into())
            }
            (Meaning::HalfFloat, _) if let &[low, high] = bytes => {
                RawCell::float(shortest(half::f16::from_le_bytes([low, high])))
            }
            (Meaning::Uuid, Ok(bytes)) => RawCell::uuid(bytes),
            (Meaning::WideInteger { is_signed: true }, Ok(bytes)) => {
                RawCell::Number(i128::from_le_bytes(bytes).to_string().into())
            }
            (Meaning::WideInteger { is_signed: false }, Ok(bytes)) => {
                RawCell::Number(u128::from_le_bytes(bytes).to_string().into())
            }
            (Meaning::Bytes { is_trimmed }, _) => match str::from_utf8(bytes) {
                Ok(text) if stays_distinct(text, is_trimmed) => RawCell::Plain(text.into()),
                _ => RawCell::binary(bytes),
            },
            _ => str::from_utf8(bytes)
                .map_or_else(|_| RawCell::binary(bytes), |text| RawCell::Plain(text.into())),
        }
    }
}

/// Whether bytes that are read as this text stay apart from all other bytes. They do not if the text would be
/// trimmed or composed, or could be the hexadecimal form of other bytes.
fn stays_distinct(text: &str, is_trimmed: bool) -> bool {
    let loses_spaces = is_trimmed && trimmed(text).len() < text.len();
    !loses_spaces && !text.starts_with(r"\x") && (text.is_ascii() || is_nfc(text))
}

fn decimal(unscaled: &str, scale: usize) -> RawCell<'static> {
    let (sign, digits) = unscaled.split_at(usize::from(unscaled.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    RawCell::Number([sign, whole, if scale > 0 { "." } else { "" }, fraction].concat().into())
}

/// A moment outside the calendar, such as DuckDB's `infinity`, makes its column text.
fn instant(nanoseconds: i128) -> RawCell<'static> {
    match Date::after_epoch(nanoseconds) {
        Some(date) => RawCell::Date(date.to_string().into()),
        None => RawCell::Plain(format!("{nanoseconds} ns").into()),
    }
}

/// A time outside the day, such as DuckDB's `24:00:00`, must not come round to one inside it.
fn time_of_day(nanoseconds: i128) -> RawCell<'static> {
    match Date::after_epoch(nanoseconds) {
        Some(date) if (0..DAY).contains(&nanoseconds) => RawCell::Plain(date.0.time().to_string().into()),
        _ => RawCell::Plain(format!("{nanoseconds} ns").into()),
    }
}

/// An INT96 time counts nanoseconds into a Julian day.
pub fn legacy_instant(bits: &Int96) -> RawCell<'static> {
    const JULIAN_EPOCH: i128 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|word| i128::from(bits.data()[word]));
    instant((day - JULIAN_EPOCH) * DAY + (high << 32 | low))
}
