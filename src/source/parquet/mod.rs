//! Parquet, decoded a batch of a column at a time. Columns that are not needed are not decoded.

mod assembly;
mod outline;

use std::sync::Arc;

use jiff::SignedDuration;
use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, FixedLenByteArray, Int96};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::ColumnDescriptor;

use self::assembly::Node;
pub use self::outline::outline;
use super::Reading;
use super::lines::in_file;
use super::records::{Cell, Sink};
use crate::error::Result;
use crate::table::Date;

const BATCH_ROWS: usize = 4096;
const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

type Cells = Vec<Cell<'static>>;

pub(super) fn pour(bytes: Vec<u8>, reading: &Reading, sink: &mut dyn Sink) -> Result<()> {
    let failed =
        |error: ParquetError| in_file(reading.shown, format!("it cannot be read as Parquet: {error}"));
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(failed)?;
    let fields = file.metadata().file_metadata().schema().get_fields();
    let needed = sink.start(fields.iter().map(|field| field.name().to_owned()).collect())?;
    let (mut row, mut number) = (vec![Cell::Null; needed.len()], 0);
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group).map_err(failed)?;
        let open = |position| Ok((position, Decoder::open(&*group, position)?));
        let decoders = (0..needed.len()).filter(|&position| needed[position]).map(open);
        let mut decoders: Vec<_> = decoders.collect::<Result<_, _>>().map_err(failed)?;
        let rows = usize::try_from(group.metadata().num_rows()).unwrap_or(0);
        for start in (0..rows).step_by(BATCH_ROWS) {
            let count = BATCH_ROWS.min(rows - start);
            let batches = decoders.iter_mut().map(|(position, decoder)| {
                let place = format!("the column `{}`", fields[*position].name().escape_debug());
                let unreadable =
                    |error| in_file(reading.shown, format!("{place} cannot be read as Parquet: {error}"));
                Ok((*position, decoder.next(count).map_err(unreadable)?))
            });
            let mut batches: Vec<(usize, Cells)> = batches.collect::<Result<_>>()?;
            for at in 0..count {
                batches
                    .iter_mut()
                    .for_each(|(position, cells)| row[*position] = std::mem::take(&mut cells[at]));
                number += 1;
                sink.row(number, &row)?;
            }
        }
    }
    Ok(())
}

enum Decoder {
    Flat(Leaf),
    /// A list, a map or a struct becomes its printed text.
    Nested(Node, Vec<Leaf>),
}

impl Decoder {
    fn open(group: &dyn RowGroupReader, position: usize) -> Result<Decoder, ParquetError> {
        let schema = group.metadata().schema_descr();
        let field = &schema.root_schema().get_fields()[position];
        let open =
            |leaf| Ok(Leaf { reader: Box::new(group.get_column_reader(leaf)?), column: schema.column(leaf) });
        let leaves = (0..schema.num_columns()).filter(|&leaf| schema.get_column_root_idx(leaf) == position);
        let mut leaves: Vec<Leaf> = leaves.map(open).collect::<Result<_, ParquetError>>()?;
        let is_flat = field.is_primitive() && field.get_basic_info().repetition() != Repetition::REPEATED;
        Ok(match leaves.pop_if(|_| is_flat) {
            Some(leaf) => Decoder::Flat(leaf),
            None => Decoder::Nested(Node::of(field), leaves),
        })
    }

    /// Exactly `count` cells.
    fn next(&mut self, count: usize) -> Result<Cells, ParquetError> {
        let cells = match self {
            Decoder::Flat(leaf) => leaf.next(count)?.into_flat(),
            Decoder::Nested(root, leaves) => root.cells(leaves, count)?,
        };
        if cells.len() == count { Ok(cells) } else { Err(ends_early()) }
    }
}

fn ends_early() -> ParquetError {
    ParquetError::EOF("a column ends early".into())
}

/// A column of values as it is stored.
struct Leaf {
    reader: Box<ColumnReader>,
    column: Arc<ColumnDescriptor>,
}

/// Some rows of a leaf. It has no levels of a kind if nothing above it can be null, or can repeat.
struct Entries {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    /// Those that are not null.
    values: std::vec::IntoIter<Cell<'static>>,
    /// How many levels have been read.
    at: usize,
}

impl Leaf {
    fn next(&mut self, count: usize) -> Result<Entries, ParquetError> {
        let (column, meaning) = (&self.column, Meaning::of(&self.column));
        match &mut *self.reader {
            ColumnReader::BoolColumnReader(reader) => batch(reader, count, |&truth| Cell::boolean(truth)),
            ColumnReader::Int32ColumnReader(reader) => batch(reader, count, |&bits| match meaning {
                Meaning::Unsigned => Cell::Integer(bits.cast_unsigned().into()),
                _ => meaning.integer(bits.into()),
            }),
            ColumnReader::Int64ColumnReader(reader) => batch(reader, count, |&bits| meaning.integer(bits)),
            ColumnReader::Int96ColumnReader(reader) => batch(reader, count, legacy_instant),
            ColumnReader::FloatColumnReader(reader) => batch(reader, count, |&float| Cell::float(float)),
            ColumnReader::DoubleColumnReader(reader) => batch(reader, count, |&float| Cell::float(float)),
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch(reader, count, |bytes| meaning.bytes(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => batch(reader, count, |bytes| {
                half(column, bytes).unwrap_or_else(|| meaning.bytes(bytes.data()))
            }),
        }
    }
}

fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    count: usize,
    cell: impl Fn(&T::T) -> Cell<'static>,
) -> Result<Entries, ParquetError> {
    let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
    reader.read_records(count, Some(&mut definitions), Some(&mut repetitions), &mut values)?;
    let values = Vec::from_iter(values.iter().map(cell)).into_iter();
    Ok(Entries { definitions, repetitions, values, at: 0 })
}

impl Entries {
    fn into_flat(self) -> Cells {
        let Entries { definitions, mut values, .. } = self;
        if definitions.is_empty() {
            return values.collect();
        }
        let cell = |&level| (level > 0).then(|| values.next()).flatten().unwrap_or_default();
        definitions.iter().map(cell).collect()
    }
}

/// The value of a 16-bit float, if the column holds those.
fn half(column: &Arc<ColumnDescriptor>, bytes: &FixedLenByteArray) -> Option<Cell<'static>> {
    column.logical_type_ref().filter(|kind| **kind == LogicalType::Float16)?;
    match Field::convert_byte_array(column, bytes.clone().into()) {
        Ok(Field::Float16(half)) => Some(Cell::float(half.to_f32())),
        _ => None,
    }
}

/// What a column's integers or bytes stand for. Units are in nanoseconds.
#[derive(Clone, Copy)]
enum Meaning {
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
    fn of(column: &ColumnDescriptor) -> Meaning {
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

    fn integer(self, bits: i64) -> Cell<'static> {
        match self {
            Meaning::Unsigned if bits < 0 => Cell::Number(bits.cast_unsigned().to_string().into()),
            Meaning::Decimal { scale } => decimal(&bits.to_string(), scale),
            Meaning::Instant { unit } => instant(i128::from(bits) * unit, |date| date.to_string()),
            Meaning::TimeOfDay { unit } => instant(i128::from(bits) * unit, |date| date.0.time().to_string()),
            _ => Cell::Integer(bits),
        }
    }

    fn bytes(self, bytes: &[u8]) -> Cell<'static> {
        match (self, <[u8; 16]>::try_from(bytes)) {
            (Meaning::Decimal { scale }, _) => {
                decimal(&BigInt::from_signed_bytes_be(bytes).to_string(), scale)
            }
            (Meaning::Interval, _) if let &[months, days, millis] = bytes.as_chunks().0 => {
                let [months, days, millis] = [months, days, millis].map(u32::from_le_bytes);
                Cell::Plain(format!("P{months}M{days}DT{}.{:03}S", millis / 1000, millis % 1000).into())
            }
            (Meaning::Uuid, Ok(bytes)) => {
                let hex = format!("{:032x}", u128::from_be_bytes(bytes));
                Cell::Plain([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into())
            }
            // As text, these could equal the hexadecimal form of other bytes.
            (Meaning::Plain, _) if bytes.starts_with(br"\x") => Cell::binary(bytes),
            _ => str::from_utf8(bytes)
                .map_or_else(|_| Cell::binary(bytes), |text| Cell::Plain(text.to_owned().into())),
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
    let date = i64::try_from(nanoseconds / SECOND).ok().and_then(|seconds| {
        let since = SignedDuration::new(seconds, (nanoseconds % SECOND) as i32);
        jiff::civil::date(1970, 1, 1).at(0, 0, 0, 0).checked_add(since).ok()
    });
    Cell::Plain(date.map_or_else(|| format!("{nanoseconds} ns"), |date| spell(Date(date))).into())
}

/// Spark's and Impala's: nanoseconds into a Julian day.
fn legacy_instant(bits: &Int96) -> Cell<'static> {
    const JULIAN_EPOCH: i128 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|word| i128::from(bits.data()[word]));
    instant((day - JULIAN_EPOCH) * DAY + (high << 32 | low), |date| date.to_string())
}
