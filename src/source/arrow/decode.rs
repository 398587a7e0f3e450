//! What the values of each Arrow type stand for. A value that is not text, a number, a date or a Boolean becomes
//! the text that it would be in a Parquet file.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, GenericListArray, GenericListViewArray, Int32Array, Int64Array, OffsetSizeTrait};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use jiff::tz::Offset;

use super::decoded::DecodedRows;
use crate::source::Options;
use crate::source::nested;
use crate::source::records::{RawCell, shortest};
use crate::table::{Date, Datum, Number, Value};

const SECOND: i64 = 1_000_000_000;
/// The length of a day in seconds.
const DAY: i64 = 86_400;

/// The error is the end of a sentence about the column.
type OrReason<T> = Result<T, String>;

pub fn nanoseconds(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

pub fn rows(array: &dyn Array) -> OrReason<DecodedRows> {
    use DataType::*;
    Ok(match array.data_type() {
        Null => DecodedRows::of_truths((0..array.len()).map(|_| None)),
        Boolean => DecodedRows::of_truths(array.as_boolean().iter()),
        Utf8 => DecodedRows::of_texts(array.as_string::<i32>().iter()),
        LargeUtf8 => DecodedRows::of_texts(array.as_string::<i64>().iter()),
        Utf8View => DecodedRows::of_texts(array.as_string_view().iter()),
        Binary => binary(&mut array.as_binary::<i32>().iter()),
        LargeBinary => binary(&mut array.as_binary::<i64>().iter()),
        BinaryView => binary(&mut array.as_binary_view().iter()),
        FixedSizeBinary(_) => binary(&mut array.as_fixed_size_binary().iter()),
        Int8 => integers::<Int8Type>(array),
        Int16 => integers::<Int16Type>(array),
        Int32 => integers::<Int32Type>(array),
        Int64 => integers::<Int64Type>(array),
        UInt8 => integers::<UInt8Type>(array),
        UInt16 => integers::<UInt16Type>(array),
        UInt32 => integers::<UInt32Type>(array),
        UInt64 => integers::<UInt64Type>(array),
        Float16 => primitives::<Float16Type>(array, |half| float(shortest(half))),
        Float32 => primitives::<Float32Type>(array, float),
        Float64 => DecodedRows::of_values(array.as_primitive::<Float64Type>().iter(), Value::of_float, float),
        &Decimal32(_, scale) => primitives::<Decimal32Type>(array, |units| decimal(units.into(), scale)),
        &Decimal64(_, scale) => primitives::<Decimal64Type>(array, |units| decimal(units.into(), scale)),
        &Decimal128(_, scale) => primitives::<Decimal128Type>(array, |units| decimal(units, scale)),
        &Decimal256(_, scale) => primitives::<Decimal256Type>(array, |units| long_decimal(&units, scale)),
        Date32 => moments(array, DAY * SECOND),
        Date64 => moments(array, 1_000_000),
        &Timestamp(unit, _) => moments(array, nanoseconds(unit)),
        &Duration(unit) => {
            let seconds = |count| decimal(span(count, nanoseconds(unit)), 9);
            DecodedRows::of_values(counts(array), |_| None, seconds)
        }
        &Time32(unit) | &Time64(unit) => {
            let print = |count| Some(Date::after_epoch(span(count, nanoseconds(unit)))?.0.time().to_string());
            DecodedRows::of_texts(counts(array).map(|count| count.and_then(print)))
        }
        Interval(IntervalUnit::MonthDayNano) => {
            let print = |IntervalMonthDayNano { months, days, nanoseconds }| {
                format!("P{months}M{days}DT{}S", Number::scaled(nanoseconds.into(), 9))
            };
            let intervals = array.as_primitive::<IntervalMonthDayNanoType>().iter();
            DecodedRows::of_texts(intervals.map(|interval| interval.map(print)))
        }
        Dictionary(..) | RunEndEncoded(..) => {
            let Encoded { values, indices } = Encoded::of(array);
            rows(values)?.gather(indices.into_iter())
        }
        _ => {
            let texts = printed(array)?.into_iter().enumerate();
            DecodedRows::of_texts(texts.map(|(row, text)| array.is_valid(row).then_some(text)))
        }
    })
}

pub fn uuids(array: &dyn Array) -> OrReason<DecodedRows> {
    let Some(uuids) = array.as_fixed_size_binary_opt() else { return rows(array) };
    let cells = uuids.iter().map(|bytes| Some(RawCell::uuid(bytes?.try_into().ok()?)));
    Ok(as_texts(cells))
}

fn binary(values: &mut dyn Iterator<Item = Option<&[u8]>>) -> DecodedRows {
    as_texts(values.map(|bytes| bytes.map(RawCell::binary)))
}

fn as_texts<'a>(cells: impl Iterator<Item = Option<RawCell<'a>>>) -> DecodedRows {
    let options = Options::default();
    DecodedRows::of_texts(cells.map(|cell| Some(cell?.spelling(&options).into_owned())))
}

fn primitives<T: ArrowPrimitiveType>(
    array: &dyn Array,
    datum: impl Fn(T::Native) -> Option<Datum<'static>>,
) -> DecodedRows {
    DecodedRows::of_values(array.as_primitive::<T>().iter(), |_| None, datum)
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> DecodedRows {
    let own = |integer: T::Native| Value::small(integer.into().try_into().ok()?);
    DecodedRows::of_values(array.as_primitive::<T>().iter(), own, |integer| decimal(integer.into(), 0))
}

/// A float stands for the shortest decimal that gives it back, and `NaN` for null.
fn float<F: zmij::Float + Into<f64> + Copy>(float: F) -> Option<Datum<'static>> {
    match float.into() {
        wide if wide.is_nan() => Some(Datum::Null),
        wide if wide.is_infinite() => None,
        _ => Number::parse(zmij::Buffer::new().format_finite(float)).ok().map(Datum::Number),
    }
}

#[inline]
fn decimal(units: i128, scale: i8) -> Option<Datum<'static>> {
    match u8::try_from(scale) {
        Ok(places @ ..=Number::MOST_PLACES) => Some(Datum::Number(Number::scaled(units, places))),
        _ => long_decimal(&units, scale),
    }
}

fn long_decimal(units: &dyn std::fmt::Display, scale: i8) -> Option<Datum<'static>> {
    Number::parse(&format!("{units}e{}", -i16::from(scale))).ok().map(Datum::Number)
}

/// Decodes counts since 1970, whose `unit` is in nanoseconds.
fn moments(array: &dyn Array, unit: i64) -> DecodedRows {
    let per_day = DAY * SECOND / unit;
    // This quick way misses the first and the last day of the calendar, which then go the general way.
    let whole_day = |count: i64| {
        if count % per_day != 0 {
            return None;
        }
        let seconds = (count / per_day).checked_mul(DAY)?;
        Some(Value::day(Offset::UTC.to_datetime(jiff::Timestamp::from_second(seconds).ok()?).date()))
    };
    let moment = |count| Date::after_epoch(span(count, unit)).map(Datum::Date);
    DecodedRows::of_values(counts(array), whole_day, moment)
}

fn span(count: i64, unit: i64) -> i128 {
    i128::from(count) * i128::from(unit)
}

/// The integers in which a temporal type counts its units.
fn counts(array: &dyn Array) -> impl Iterator<Item = Option<i64>> {
    let data = array.to_data();
    let buffer = data.buffers()[0].clone();
    let start = data.offset();
    let len = data.len();
    let counts = match array.data_type().primitive_width() {
        Some(4) => Int32Array::new(buffer.into(), None).slice(start, len).unary::<_, Int64Type>(i64::from),
        _ => Int64Array::new(buffer.into(), None).slice(start, len),
    };
    (0..len).map(move |row| data.is_valid(row).then(|| counts.value(row)))
}

/// An array that is encoded as a dictionary or as runs.
struct Encoded<'a> {
    values: &'a dyn Array,
    /// Which of the values each row has, unless it is null.
    indices: Vec<Option<usize>>,
}

impl Encoded<'_> {
    fn of(array: &dyn Array) -> Encoded<'_> {
        Encoded::of_runs::<Int16Type>(array)
            .or_else(|| Encoded::of_runs::<Int32Type>(array))
            .or_else(|| Encoded::of_runs::<Int64Type>(array))
            .unwrap_or_else(|| Encoded::of_dictionary(array))
    }

    fn of_runs<R: RunEndIndexType>(array: &dyn Array) -> Option<Encoded<'_>> {
        let runs = array.as_run_opt::<R>()?;
        let indices = (0..runs.len()).map(|row| Some(runs.get_physical_index(row))).collect();
        Some(Encoded { values: runs.values(), indices })
    }

    fn of_dictionary(array: &dyn Array) -> Encoded<'_> {
        let dictionary = array.as_any_dictionary();
        let keys = dictionary.keys();
        let values = dictionary.values();
        let indices = if values.is_empty() { vec![0; keys.len()] } else { dictionary.normalized_keys() };
        let indices = indices.into_iter().enumerate().map(|(row, index)| keys.is_valid(row).then_some(index));
        Encoded { values, indices: indices.collect() }
    }
}

/// Each row as compact JSON.
fn printed(array: &dyn Array) -> OrReason<Vec<String>> {
    use DataType::*;
    let texts = match array.data_type() {
        List(_) => list(array.as_list::<i32>())?,
        LargeList(_) => list(array.as_list::<i64>())?,
        ListView(_) => list_view(array.as_list_view::<i32>())?,
        LargeListView(_) => list_view(array.as_list_view::<i64>())?,
        &FixedSizeList(_, size) => {
            let spans = (0..array.len()).map(|row| row * size as usize..(row + 1) * size as usize);
            lists(array.as_fixed_size_list().values(), spans)?
        }
        Struct(fields) => {
            let columns = array.as_struct().columns().iter().map(|column| printed(column));
            let columns: Vec<Vec<String>> = columns.collect::<OrReason<_>>()?;
            let members = |row: usize| {
                fields
                    .iter()
                    .zip(&columns)
                    .map(|(field, texts)| (nested::string(field.name()), texts[row].clone()))
                    .collect()
            };
            (0..array.len()).map(|row| nested::object(members(row))).collect()
        }
        Map(..) => {
            let map = array.as_map();
            let keys = printed(map.keys())?;
            let values = printed(map.values())?;
            let member = |at: usize| (nested::key(keys[at].clone()), values[at].clone());
            let object =
                |ends: &[i32]| nested::object((ends[0] as usize..ends[1] as usize).map(member).collect());
            map.offsets().windows(2).map(object).collect()
        }
        other @ (Union(..) | Interval(IntervalUnit::YearMonth | IntervalUnit::DayTime)) => {
            return Err(format!("has the type {other}, which cannot be read"));
        }
        _ => {
            let leaves = rows(array)?;
            return match leaves.first_misfit() {
                Some(_) => Err("holds an infinity, or a time outside the calendar".into()),
                None => Ok(leaves.printed()),
            };
        }
    };
    let or_null = |(row, text): (usize, String)| if array.is_valid(row) { text } else { "null".into() };
    Ok(texts.into_iter().enumerate().map(or_null).collect())
}

fn list<O: OffsetSizeTrait>(array: &GenericListArray<O>) -> OrReason<Vec<String>> {
    lists(array.values(), array.offsets().windows(2).map(|ends| ends[0].as_usize()..ends[1].as_usize()))
}

fn list_view<O: OffsetSizeTrait>(array: &GenericListViewArray<O>) -> OrReason<Vec<String>> {
    let span = |(start, size): (&O, &O)| start.as_usize()..start.as_usize() + size.as_usize();
    lists(array.values(), array.offsets().iter().zip(array.sizes()).map(span))
}

fn lists(values: &dyn Array, spans: impl Iterator<Item = Range<usize>>) -> OrReason<Vec<String>> {
    let items = printed(values)?;
    Ok(spans.map(|span| nested::list(&items[span])).collect())
}
