//! What the values of each Arrow type stand for. A value that is not text, a number, a date or a Boolean becomes
//! the text that it would be in a Parquet file.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, GenericListArray, GenericListViewArray, Int32Array, Int64Array, OffsetSizeTrait};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use jiff::tz::Offset;

use super::stretch::Stretch;
use crate::source::Options;
use crate::source::nested;
use crate::source::records::{Cell, shortest};
use crate::table::{Date, Datum, Number, Value};

const SECOND: i64 = 1_000_000_000;
/// In seconds.
const DAY: i64 = 86_400;

/// The end of a sentence about the column.
type Decoded<T> = Result<T, String>;

pub fn nanoseconds(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

pub fn stretch(array: &dyn Array) -> Decoded<Stretch> {
    use DataType::*;
    Ok(match array.data_type() {
        Null => Stretch::of_truths((0..array.len()).map(|_| None)),
        Boolean => Stretch::of_truths(array.as_boolean().iter()),
        Utf8 => Stretch::of_texts(array.as_string::<i32>().iter()),
        LargeUtf8 => Stretch::of_texts(array.as_string::<i64>().iter()),
        Utf8View => Stretch::of_texts(array.as_string_view().iter()),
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
        Float16 => each::<Float16Type>(array, |half| float(shortest(half))),
        Float32 => each::<Float32Type>(array, float),
        Float64 => Stretch::of_values(array.as_primitive::<Float64Type>().iter(), Value::of_float, float),
        &Decimal32(_, scale) => each::<Decimal32Type>(array, |units| decimal(units.into(), scale)),
        &Decimal64(_, scale) => each::<Decimal64Type>(array, |units| decimal(units.into(), scale)),
        &Decimal128(_, scale) => each::<Decimal128Type>(array, |units| decimal(units, scale)),
        &Decimal256(_, scale) => each::<Decimal256Type>(array, |units| long_decimal(&units, scale)),
        Date32 => moments(array, DAY * SECOND),
        Date64 => moments(array, 1_000_000),
        &Timestamp(unit, _) => moments(array, nanoseconds(unit)),
        &Duration(unit) => {
            let seconds = |count| decimal(span(count, nanoseconds(unit)), 9);
            Stretch::of_values(counts(array), |_| None, seconds)
        }
        &Time32(unit) | &Time64(unit) => {
            let spell = |count| Some(Date::after_epoch(span(count, nanoseconds(unit)))?.0.time().to_string());
            Stretch::of_texts(counts(array).map(|count| count.and_then(spell)))
        }
        Interval(IntervalUnit::MonthDayNano) => {
            let spell = |it: IntervalMonthDayNano| {
                format!("P{}M{}DT{}S", it.months, it.days, Number::scaled(it.nanoseconds.into(), 9))
            };
            Stretch::of_texts(array.as_primitive::<IntervalMonthDayNanoType>().iter().map(|it| it.map(spell)))
        }
        Dictionary(..) | RunEndEncoded(..) => {
            let (values, rows) = encoded(array);
            stretch(values)?.gather(rows.into_iter())
        }
        _ => {
            let texts = printed(array)?.into_iter().enumerate();
            Stretch::of_texts(texts.map(|(row, text)| array.is_valid(row).then_some(text)))
        }
    })
}

pub fn uuids(array: &dyn Array) -> Decoded<Stretch> {
    let Some(uuids) = array.as_fixed_size_binary_opt() else { return stretch(array) };
    let cells = uuids.iter().map(|bytes| Some(Cell::uuid(bytes?.try_into().ok()?)));
    Ok(spelt(cells))
}

fn binary(values: &mut dyn Iterator<Item = Option<&[u8]>>) -> Stretch {
    spelt(values.map(|bytes| bytes.map(Cell::binary)))
}

fn spelt<'a>(cells: impl Iterator<Item = Option<Cell<'a>>>) -> Stretch {
    let options = Options::default();
    Stretch::of_texts(cells.map(|cell| Some(cell?.spelling(&options).into_owned())))
}

fn each<T: ArrowPrimitiveType>(
    array: &dyn Array,
    datum: impl Fn(T::Native) -> Option<Datum<'static>>,
) -> Stretch {
    Stretch::of_values(array.as_primitive::<T>().iter(), |_| None, datum)
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Stretch {
    let own = |integer: T::Native| Value::small(integer.into().try_into().ok()?);
    Stretch::of_values(array.as_primitive::<T>().iter(), own, |integer| decimal(integer.into(), 0))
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

/// `unit` is in nanoseconds.
fn moments(array: &dyn Array, unit: i64) -> Stretch {
    let per_day = DAY * SECOND / unit;
    // It misses the first and the last day of the calendar.
    let whole_day = |count: i64| {
        let seconds = (count % per_day == 0).then(|| (count / per_day).checked_mul(DAY))??;
        Some(Value::day(Offset::UTC.to_datetime(jiff::Timestamp::from_second(seconds).ok()?).date()))
    };
    let moment = |count| Date::after_epoch(span(count, unit)).map(Datum::Date);
    Stretch::of_values(counts(array), whole_day, moment)
}

fn span(count: i64, unit: i64) -> i128 {
    i128::from(count) * i128::from(unit)
}

/// The integers in which a temporal type counts its units.
fn counts(array: &dyn Array) -> impl Iterator<Item = Option<i64>> {
    let data = array.to_data();
    let (buffer, start, len) = (data.buffers()[0].clone(), data.offset(), data.len());
    let counts = match array.data_type().primitive_width() {
        Some(4) => Int32Array::new(buffer.into(), None).slice(start, len).unary::<_, Int64Type>(i64::from),
        _ => Int64Array::new(buffer.into(), None).slice(start, len),
    };
    (0..len).map(move |row| data.is_valid(row).then(|| counts.value(row)))
}

/// The values of a dictionary or of runs, and which of them each row has.
fn encoded(array: &dyn Array) -> (&dyn Array, Vec<Option<usize>>) {
    fn runs<R: RunEndIndexType>(array: &dyn Array) -> Option<(&dyn Array, Vec<Option<usize>>)> {
        let runs = array.as_run_opt::<R>()?;
        Some((runs.values(), (0..runs.len()).map(|row| Some(runs.get_physical_index(row))).collect()))
    }
    runs::<Int16Type>(array)
        .or_else(|| runs::<Int32Type>(array))
        .or_else(|| runs::<Int64Type>(array))
        .unwrap_or_else(|| {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (dictionary.keys(), dictionary.values());
            let rows = if values.is_empty() { vec![0; keys.len()] } else { dictionary.normalized_keys() };
            (values, rows.into_iter().enumerate().map(|(at, row)| keys.is_valid(at).then_some(row)).collect())
        })
}

/// Each row as compact JSON.
fn printed(array: &dyn Array) -> Decoded<Vec<String>> {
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
            let columns: Vec<Vec<String>> = columns.collect::<Decoded<_>>()?;
            let members = |row: usize| {
                fields
                    .iter()
                    .zip(&columns)
                    .map(|(it, texts)| (nested::string(it.name()), texts[row].clone()))
                    .collect()
            };
            (0..array.len()).map(|row| nested::object(members(row))).collect()
        }
        Map(..) => {
            let map = array.as_map();
            let (keys, values) = (printed(map.keys())?, printed(map.values())?);
            let member = |at: usize| (nested::key(keys[at].clone()), values[at].clone());
            let object =
                |ends: &[i32]| nested::object((ends[0] as usize..ends[1] as usize).map(member).collect());
            map.offsets().windows(2).map(object).collect()
        }
        other @ (Union(..) | Interval(IntervalUnit::YearMonth | IntervalUnit::DayTime)) => {
            return Err(format!("has the type {other}, which cannot be read"));
        }
        _ => {
            let leaves = stretch(array)?;
            return match leaves.first_misfit() {
                Some(_) => Err("holds an infinity, or a time outside the calendar".into()),
                None => Ok(leaves.printed()),
            };
        }
    };
    let or_null = |(row, text): (usize, String)| if array.is_valid(row) { text } else { "null".into() };
    Ok(texts.into_iter().enumerate().map(or_null).collect())
}

fn list<O: OffsetSizeTrait>(array: &GenericListArray<O>) -> Decoded<Vec<String>> {
    lists(array.values(), array.offsets().windows(2).map(|ends| ends[0].as_usize()..ends[1].as_usize()))
}

fn list_view<O: OffsetSizeTrait>(array: &GenericListViewArray<O>) -> Decoded<Vec<String>> {
    let span = |(start, size): (&O, &O)| start.as_usize()..start.as_usize() + size.as_usize();
    lists(array.values(), array.offsets().iter().zip(array.sizes()).map(span))
}

fn lists(values: &dyn Array, spans: impl Iterator<Item = Range<usize>>) -> Decoded<Vec<String>> {
    let items = printed(values)?;
    Ok(spans.map(|span| nested::list(&items[span])).collect())
}
