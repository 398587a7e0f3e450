//! What the integers and bytes of a Parquet column stand for.

use std::sync::Arc;

use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::{FixedLenByteArray, Int96};
use parquet::record::Field;
use parquet::schema::types::ColumnDescriptor;

use crate::source::records::{Cell, shortest};
use crate::table::Date;

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// The value of a 16-bit float, if the column holds those.
pub fn half(column: &Arc<ColumnDescriptor>, bytes: &FixedLenByteArray) -> Option<Cell<'static>> {
    column.logical_type_ref().filter(|kind| **kind == LogicalType::Float16)?;
    match Field::convert_byte_array(column, bytes.clone().into()) {
        Ok(Field::Float16(half)) => Some(Cell::float(shortest(half))),
        _ => None,
    }
}

/// Units are in nanoseconds.
#[derive(Clone, Copy)]
pub enum Meaning {
    Plain,
    Text,
    Unsigned,
    Decimal { scale: usize },
    Instant { unit: i128 },
    TimeOfDay { unit: i128 },
    Uuid,
    Interval,
}

impl Meaning {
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
            _ => Meaning::Plain,
        }
    }

    #[inline]
    pub fn widen(self, bits: i32) -> i64 {
        if let Meaning::Unsigned = self { bits.cast_unsigned().into() } else { bits.into() }
    }

    pub fn integer(self, bits: i64) -> Cell<'static> {
        match self {
            Meaning::Unsigned if bits < 0 => Cell::Number(bits.cast_unsigned().to_string().into()),
            Meaning::Decimal { scale } => decimal(&bits.to_string(), scale),
            Meaning::Instant { unit } => instant(i128::from(bits) * unit, |date| date.to_string()),
            Meaning::TimeOfDay { unit } => instant(i128::from(bits) * unit, |date| date.0.time().to_string()),
            _ => Cell::Integer(bits),
        }
    }

    pub fn bytes(self, bytes: &[u8]) -> Cell<'_> {
        match (self, <[u8; 16]>::try_from(bytes)) {
            (Meaning::Decimal { scale }, _) => {
                decimal(&BigInt::from_signed_bytes_be(bytes).to_string(), scale)
            }
            (Meaning::Interval, _) if let &[months, days, millis] = bytes.as_chunks().0 => {
                let [months, days, millis] = [months, days, millis].map(u32::from_le_bytes);
                Cell::Plain(format!("P{months}M{days}DT{}.{:03}S", millis / 1000, millis % 1000).into())
            }
            (Meaning::Uuid, Ok(bytes)) => Cell::uuid(bytes),
            // As text, these could equal the hexadecimal form of other bytes.
            (Meaning::Plain, _) if bytes.starts_with(br"\x") => Cell::binary(bytes),
            _ => str::from_utf8(bytes).map_or_else(|_| Cell::binary(bytes), |text| Cell::Plain(text.into())),
        }
    }
}

fn decimal(unscaled: &str, scale: usize) -> Cell<'static> {
    let (sign, digits) = unscaled.split_at(usize::from(unscaled.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    Cell::Number([sign, whole, if scale > 0 { "." } else { "" }, fraction].concat().into())
}

/// A moment outside the calendar, such as DuckDB's `infinity`, makes its column text.
fn instant(nanoseconds: i128, spell: impl Fn(Date) -> String) -> Cell<'static> {
    Cell::Plain(Date::after_epoch(nanoseconds).map_or_else(|| format!("{nanoseconds} ns"), spell).into())
}

/// Spark's and Impala's: nanoseconds into a Julian day.
pub fn legacy_instant(bits: &Int96) -> Cell<'static> {
    const JULIAN_EPOCH: i128 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|word| i128::from(bits.data()[word]));
    instant((day - JULIAN_EPOCH) * DAY + (high << 32 | low), |date| date.to_string())
}
