//! The value of a spreadsheet's cell, rather than how it is displayed.

use std::ops::Range;

use calamine::{Data, ExcelDateTime};

use crate::source::records::RawCell;
use crate::table::Date;

/// Below this, a float's shortest decimal is the very integer that it holds.
const EXACT_INTEGERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// The numbers of the days up to 9999-12-31. A larger number is no date, whatever its cell's format.
const CALENDAR: Range<f64> = 1.0..2_958_466.0;
const DAY_MILLIS: u64 = 86_400_000;

pub fn cell(value: Data) -> RawCell<'static> {
    match value {
        Data::Empty => RawCell::Null,
        Data::Int(integer) => RawCell::Integer(integer),
        Data::Float(float) => number(float),
        Data::Bool(truth) => RawCell::boolean(truth),
        Data::String(text) => RawCell::Plain(text.into()),
        Data::DateTimeIso(text) => RawCell::Date(text.into()),
        Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>() {
            Ok(duration) => {
                RawCell::Plain(print_duration(duration.as_millis_f64() / DAY_MILLIS as f64).into())
            }
            Err(_) => RawCell::Plain(text.into()),
        },
        Data::DateTime(moment) if moment.as_f64().abs() >= EXACT_INTEGERS => number(moment.as_f64()),
        Data::DateTime(moment) => date_or_time(moment),
        Data::Error(error) => RawCell::Plain(error.to_string().into()),
    }
}

/// Whether a value is what writers store for a formula that they cannot calculate.
pub fn is_placeholder(value: &Data) -> bool {
    match value {
        Data::Float(float) => *float == 0.0,
        Data::DateTime(moment) => moment.as_f64() == 0.0,
        Data::String(text) => text.is_empty(),
        _ => false,
    }
}

pub fn number(float: f64) -> RawCell<'static> {
    match float.fract() {
        0.0 if float.abs() < EXACT_INTEGERS => RawCell::Integer(float as i64),
        // Rounding could merge two long ids.
        0.0 => RawCell::float(float),
        // A spreadsheet keeps 15 digits. Past them, 0.1 + 0.2 would differ from the 0.3 that it shows.
        _ => RawCell::float(format!("{float:.14e}").parse().unwrap_or(float)),
    }
}

/// A date in ISO 8601, or a duration or time of day. A spreadsheet keeps them to the millisecond.
fn date_or_time(moment: ExcelDateTime) -> RawCell<'static> {
    let days = moment.as_f64();
    if moment.is_duration() || !CALENDAR.contains(&days) {
        return RawCell::Plain(print_duration(days).into());
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let full = format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}");
    RawCell::Date(Date::parse(&full).map_or(full, |date| date.to_string()).into())
}

/// A duration as `hh:mm:ss`, and any fraction of a second without its trailing zeros.
pub fn print_duration(days: f64) -> String {
    let within_day = (days.abs().fract() * DAY_MILLIS as f64).round();
    let millis = days.abs() as u128 * u128::from(DAY_MILLIS) + within_day as u128;
    let sign = if days < 0.0 && millis > 0 { "-" } else { "" };
    let seconds = millis / 1000;
    let fraction = format!(".{:03}", millis % 1000);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
