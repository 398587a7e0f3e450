//! A sheet as an Arrow batch. Each column takes the first type that holds all its values exactly, and there is a
//! note where none does.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Decimal128Array, Float64Array, Int64Array, LargeStringArray,
    NullArray, RecordBatch, RecordBatchOptions, StringArray,
};
use arrow_schema::{Field, Schema};
use jiff::civil::{self, Time};
use num_traits::ToPrimitive;

use super::sheet::{Sheet, SheetColumn};
use crate::source::Storage;
use crate::table::{Date, Datum, Number, Pool, Type, Value};

/// The name of a capsule that holds an Arrow C stream.
pub const STREAM: &CStr = c"arrow_array_stream";
const DECIMAL_DIGITS: u8 = 38;
const DAY: i128 = 86_400 * 1_000_000_000;

/// Converts a sheet, and adds to `notes`. With `floats`, numbers that are not all integers are rounded, and
/// need no note.
pub fn batch(sheet: &Sheet, floats: bool, notes: &mut Vec<String>) -> RecordBatch {
    let mut convert = |column| Converter { column, pool: &sheet.pool, notes }.array(floats);
    let arrays = Vec::from_iter(sheet.columns.iter().map(&mut convert));
    let field = |(column, array): (&SheetColumn, &ArrayRef)| {
        Field::new(&column.name, array.data_type().clone(), true)
    };
    let schema = Schema::new(Vec::from_iter(sheet.columns.iter().zip(&arrays).map(field)));
    let options = RecordBatchOptions::new().with_row_count(Some(sheet.len));
    RecordBatch::try_new_with_options(Arc::new(schema), arrays, &options)
        .expect("the columns have one length")
}

struct Converter<'a> {
    column: &'a SheetColumn,
    pool: &'a Pool,
    notes: &'a mut Vec<String>,
}

impl<'a> Converter<'a> {
    fn array(mut self, floats: bool) -> ArrayRef {
        let mut kinds = self.column.data(self.pool).filter_map(|datum| datum.kind());
        let of_floats = (self.column.storage == Some(Storage::Float)).then_some(Type::Number);
        let first = kinds.next().or(self.column.kind).or(of_floats);
        let is_text = self.column.kind == Some(Type::Text) || kinds.any(|kind| Some(kind) != first);
        let array = match first {
            None => Some(Arc::new(NullArray::new(self.column.cells.len())) as _),
            Some(Type::Text) => return self.texts(),
            _ if is_text => return self.texts(),
            Some(Type::Number) => self.numbers(floats),
            Some(Type::Date) => self.dates(),
            Some(Type::Boolean) => Some(Arc::new(BooleanArray::from_iter(
                self.each(|datum| Some(datum == Datum::Boolean(true))),
            )) as _),
        };
        array.unwrap_or_else(|| {
            self.notes.push(format!(
                "no type of a frame holds all the values of `{}`, so they are text",
                self.column.name
            ));
            self.texts()
        })
    }

    fn each<T>(&self, convert: impl Fn(Datum<'a>) -> Option<T>) -> impl Iterator<Item = Option<T>> {
        let pool = self.pool;
        self.column.cells.iter().map(move |&cell| if cell.is_null() { None } else { convert(pool.get(cell)) })
    }

    /// The array of what `convert` makes of the cells. It gives `None` if that fails for any value, or for
    /// any at the other end of a range.
    fn all<T, A: FromIterator<Option<T>>>(&self, convert: impl Fn(Datum<'a>) -> Option<T>) -> Option<A> {
        let pool = self.pool;
        let entry =
            |cell: &Value| if cell.is_null() { Some(None) } else { convert(pool.get(*cell)).map(Some) };
        for cell in self.column.other_end.iter().flat_map(|cells| cells.iter()) {
            entry(cell)?;
        }
        self.column.cells.iter().map(entry).collect()
    }

    fn texts(&self) -> ArrayRef {
        let as_text = |datum: Datum<'a>| {
            Some(match datum {
                Datum::Text(text) => std::borrow::Cow::from(text),
                Datum::Date(date) => date.to_string().into(),
                other => other.to_string().into(),
            })
        };
        let bytes: usize = self.each(as_text).flatten().map(|text| text.len()).sum();
        match i32::try_from(bytes) {
            Ok(_) => Arc::new(StringArray::from_iter(self.each(as_text))),
            Err(_) => Arc::new(LargeStringArray::from_iter(self.each(as_text))),
        }
    }

    fn numbers(&mut self, floats: bool) -> Option<ArrayRef> {
        let of_number = |convert: fn(&Number) -> Option<f64>| move |datum| convert(&number(datum)?);
        let as_floats =
            |convert| Some(Arc::new(self.all::<_, Float64Array>(of_number(convert))?) as ArrayRef);
        let integers =
            || Some(Arc::new(self.all::<_, Int64Array>(|datum| number(datum)?.as_integer())?) as ArrayRef);
        let (exact, least_places) = match self.column.storage {
            Some(Storage::Float) => (as_floats(exact_float).or_else(integers), 0),
            Some(Storage::Decimal { places }) => (None, places),
            _ => (integers(), 0),
        };
        if floats {
            return exact.or_else(|| as_floats(nearest_float));
        }
        if let Some(array) = exact.or_else(|| self.decimals(least_places)).or_else(|| as_floats(exact_float))
        {
            return Some(array);
        }
        // A column of long integers is more likely codes than amounts, so it is never rounded.
        self.column.data(self.pool).filter_map(number).find(|number| *number != number.floor())?;
        let rounded = as_floats(nearest_float)?;
        self.notes.push(format!(
            "`{}` is rounded to floats, since no decimal holds it; `rows()` is exact, and `floats=True` asks for this",
            self.column.name
        ));
        Some(rounded)
    }

    fn decimals(&self, least_places: u8) -> Option<ArrayRef> {
        let mut places = self.column.data(self.pool).map(|datum| Some(fixed_point(&number(datum)?)?.1));
        let places =
            places.try_fold(least_places.min(DECIMAL_DIGITS), |most, places| Some(most.max(places?)))?;
        let units = |datum| {
            let (units, own) = fixed_point(&number(datum)?)?;
            let units = units.checked_mul(10i128.checked_pow((places - own).into())?)?;
            (units.unsigned_abs() < 10u128.pow(DECIMAL_DIGITS.into())).then_some(units)
        };
        let array = self.all::<_, Decimal128Array>(units)?;
        Some(Arc::new(array.with_precision_and_scale(DECIMAL_DIGITS, places.try_into().ok()?).ok()?))
    }

    fn dates(&self) -> Option<ArrayRef> {
        let (own, zone) = match &self.column.storage {
            Some(Storage::Timestamp { unit, zone }) => (Some(*unit), zone.as_deref()),
            _ => (None, None),
        };
        let days = || {
            Some(Arc::new(self.all::<_, Date32Array>(|datum| ticks(datum, DAY)?.try_into().ok())?) as ArrayRef)
        };
        let stamps = |unit: i64| {
            let counts: Int64Array = self.all(|datum| ticks(datum, unit.into()))?;
            Some(match unit {
                1 => Arc::new(counts.reinterpret_cast::<TimestampNanosecondType>().with_timezone_opt(zone))
                    as ArrayRef,
                1000 => {
                    Arc::new(counts.reinterpret_cast::<TimestampMicrosecondType>().with_timezone_opt(zone))
                }
                1_000_000 => {
                    Arc::new(counts.reinterpret_cast::<TimestampMillisecondType>().with_timezone_opt(zone))
                }
                _ => Arc::new(counts.reinterpret_cast::<TimestampSecondType>().with_timezone_opt(zone)),
            })
        };
        own.map_or_else(days, stamps).or_else(|| stamps(1000)).or_else(|| stamps(1))
    }
}

fn number(datum: Datum) -> Option<Number> {
    if let Datum::Number(number) = datum { Some(number) } else { None }
}

/// A number as a count of units and the number of their decimal places, if it has a finite decimal.
fn fixed_point(number: &Number) -> Option<(i128, u8)> {
    number.as_decimal().map(|(units, places)| (units.into(), places)).or_else(|| {
        let digits = number.decimal()?;
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        Some(([whole, fraction].concat().parse().ok()?, fraction.len().try_into().ok()?))
    })
}

/// Up to this many units, a decimal is the shortest that gives its float back.
const SHORT: u64 = 1_000_000_000_000_000;

fn nearest_float(number: &Number) -> Option<f64> {
    match number.as_decimal() {
        // Both are exact as floats, so the quotient is rounded once.
        Some((units, places)) if units.unsigned_abs() < SHORT => {
            Some(units as f64 / 10u64.pow(places.into()) as f64)
        }
        Some((units, places)) => format!("{units}e-{places}").parse().ok(),
        None => number.to_big().to_f64().filter(|float| float.is_finite()),
    }
}

/// The float that stands for a number, if one does.
pub fn exact_float(number: &Number) -> Option<f64> {
    let is_short = number.as_decimal().is_some_and(|(units, _)| units.unsigned_abs() < SHORT);
    let gives_it_back =
        |&float: &f64| Number::parse(zmij::Buffer::new().format_finite(float)).as_ref() == Ok(number);
    nearest_float(number).filter(|float| is_short || gives_it_back(float))
}

/// How many whole units of so many nanoseconds lie between 1970 and a date.
fn ticks(datum: Datum, unit: i128) -> Option<i64> {
    let Datum::Date(Date(moment)) = datum else { return None };
    let nanoseconds = moment.duration_since(civil::date(1970, 1, 1).to_datetime(Time::midnight())).as_nanos();
    if nanoseconds % unit == 0 { (nanoseconds / unit).try_into().ok() } else { None }
}
