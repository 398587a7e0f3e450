//! Dates as people write them. A column has one `strftime` format, beside which ISO 8601 is always read.

use std::borrow::Cow;

use jiff::civil::{self, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

use crate::table::Date;

/// The formats that are tried on a column declared `date`.
pub const USUAL: [&str; 21] = [
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%m.%d.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y-%m-%d",
    "%Y%m%d",
    "%d %b %Y",
    "%d %B %Y",
    "%d-%b-%Y",
    "%d-%B-%Y",
    "%d/%b/%Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b %d %Y",
    "%B %d %Y",
    "%a, %d %b %Y",
    "%A, %B %d, %Y",
];

/// What may follow a format that has no time of its own.
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// The format of milliseconds since 1970, which pandas writes in JSON.
const EPOCH_MS: &str = "epoch_ms";

/// The first of the hundred years that two digits stand for, as in POSIX.
pub const USUAL_PIVOT: i16 = 1969;

/// The days that Excel counts with five digits, from 1927 to 2099. A shorter number is more likely a year.
const SERIALS: std::ops::Range<f64> = 10_000.0..73_051.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub format: String,
    pub pivot: Option<i16>,
}

impl Pattern {
    pub fn of(format: &str) -> Pattern {
        Pattern { format: format.into(), pivot: None }
    }

    pub fn has_short_year(&self) -> bool {
        has_short_year(&self.format)
    }

    pub fn spell(&self, date: Date) -> Option<String> {
        match &*self.format {
            EPOCH_MS => Some(Offset::UTC.to_timestamp(date.0).ok()?.as_millisecond().to_string()),
            format => jiff::fmt::strtime::format(format, date.0).ok(),
        }
    }
}

fn has_short_year(format: &str) -> bool {
    format.split('%').skip(1).any(|field| field.trim_start_matches(['-', '_', '0']).starts_with(['y', 'D']))
}

/// What makes an undeclared column one of dates.
pub fn parse(word: &str, pattern: Option<&Pattern>) -> Option<Date> {
    pattern.and_then(|it| parse_as(word, &it.format, it.pivot)).or_else(|| Date::parse(word))
}

/// A date in ISO 8601, in a form that keeps its value under `pattern`. `%Y-%d-%m` would take `2024-03-05` for a day
/// in May. A pattern fits a date with a `Z` or without one, never both.
pub fn shielded<'a>(iso: &'a str, pattern: &Pattern) -> Cow<'a, str> {
    match Date::parse(iso) {
        Some(date) if parse(iso, Some(pattern)) != Some(date) && iso.ends_with('Z') => {
            date.to_string().into()
        }
        Some(date) if parse(iso, Some(pattern)) != Some(date) => format!("{}Z", date.0).into(),
        _ => iso.into(),
    }
}

/// What a column that is declared `date` takes.
pub fn read(word: &str, pattern: Option<&Pattern>) -> Option<Date> {
    parse(word, pattern).or_else(|| zoned(word, pattern)).or_else(|| serial(word))
}

/// A time with its offset after a space, or with `UTC` or `GMT`. Names such as `CST` stand for several zones.
pub fn zoned(word: &str, pattern: Option<&Pattern>) -> Option<Date> {
    let named = |text| ["UTC", "GMT", " Z"].into_iter().find_map(|name| str::strip_suffix(text, name));
    let unnamed = named(word).unwrap_or(word).trim_end();
    let sign = unnamed.rfind(['+', '-']).filter(|&at| unnamed[..at].contains(':'));
    let (local, offset) = unnamed.split_at(sign.unwrap_or(unnamed.len()));
    let local = named(local).unwrap_or(local).trim_end();
    let (_, time) = local.split_once(':').filter(|_| local.len() < word.len())?;
    let offset =
        if offset.len() == 2 { format!("{}0{}", &offset[..1], &offset[1..]) } else { offset.to_owned() };
    let local = parse(local, pattern).filter(|_| !time.contains(['+', '-', 'Z', 'z']))?;
    Date::parse(&format!("{}{offset}", local.0))
}

/// A day as Excel counts it, with the time as a fraction.
pub fn serial(word: &str) -> Option<Date> {
    let is_plain = word.len() >= 5 && word.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','));
    let days: f64 = word.replace(',', ".").parse().ok().filter(|days| is_plain && SERIALS.contains(days))?;
    // Few digits cannot say more than the second.
    let unit = if word.len() < 16 { 1000.0 } else { 1.0 };
    let millis = (days * 86_400_000.0 / unit).round() * unit;
    let since = jiff::SignedDuration::from_millis(millis as i64);
    civil::date(1899, 12, 30).to_datetime(Time::midnight()).checked_add(since).ok().map(Date)
}

pub fn is_usual(word: &str) -> bool {
    USUAL.iter().any(|format| parse_as(word, format, None).is_some()) || Date::parse(word).is_some()
}

fn parse_as(word: &str, format: &str, pivot: Option<i16>) -> Option<Date> {
    if format == EPOCH_MS {
        let instant = jiff::Timestamp::from_millisecond(word.parse().ok()?).ok()?;
        return Some(Date(Offset::UTC.to_datetime(instant))).filter(|date| date.0.year() > 0);
    }
    let (mut fields, used) = BrokenDownTime::parse_prefix(format, word).ok()?;
    if let Some((pivot, year)) = pivot.zip(fields.year()).filter(|_| has_short_year(format)) {
        fields.set_year(Some(pivot + (year - pivot).rem_euclid(100))).ok()?;
    }
    // `%Y` would take the 24 of 01/02/24 for the year 24, and `%m%d` would split 111 as it likes.
    if fields.year().is_some_and(|year| year < 1000) || (format == "%Y%m%d" && used != 8) {
        return None;
    }
    let rest = word.get(used..)?;
    if rest.is_empty() {
        return match fields.to_timestamp() {
            Ok(instant) => Some(Date(Offset::UTC.to_datetime(instant))),
            Err(_) => fields.to_datetime().ok().map(Date),
        };
    }
    let rest = rest.strip_prefix([' ', 'T', ',']).filter(|_| fields.hour().is_none())?.trim_start();
    let time = TIMES.iter().find_map(|format| Time::strptime(format, rest).ok())?;
    Some(Date(fields.to_date().ok()?.to_datetime(time)))
}

/// Whether a day written in `format` can be read back.
pub fn is_format(format: &str) -> bool {
    let day = civil::date(2001, 1, 1);
    let mut fields = BrokenDownTime::from(day.to_datetime(Time::midnight()));
    fields.set_offset(Some(Offset::UTC));
    let written = fields.to_string(format);
    format == EPOCH_MS || written.is_ok_and(|word| parse_as(&word, format, None) == Some(Date(day.into())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_take_times_but_no_short_years() {
        for (word, format, expected) in [
            ("5/3/2024", "%d/%m/%Y", Some("2024-03-05")),
            ("3/5/2024 1:30 PM", "%m/%d/%Y", Some("2024-03-05T13:30:00")),
            ("05.03.2024 13:30:05.5", "%d.%m.%Y", Some("2024-03-05T13:30:05.5")),
            ("05-MAR-2024", "%d-%b-%Y", Some("2024-03-05")),
            ("2024-03-05", "%d/%m/%Y", Some("2024-03-05")),
            ("05/03/24", "%d/%m/%y", Some("2024-03-05")),
            ("05/03/2024 01:00 +0200", "%d/%m/%Y %H:%M %z", Some("2024-03-04T23:00:00")),
            ("05/03/24", "%d/%m/%Y", None),
            ("30/02/2024", "%d/%m/%Y", None),
            ("2024111", "%Y%m%d", None),
        ] {
            assert_eq!(
                parse(word, Some(&Pattern::of(format))).map(|date| date.to_string()).as_deref(),
                expected,
                "{word}"
            );
        }
        assert!(USUAL.iter().all(|format| is_format(format)));
        assert!(!is_format("DD/MM/YYYY") && !is_format("%"));
    }
}
