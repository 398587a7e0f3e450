//! Dates as people write them. A column has one `strftime` format, and ISO 8601 is always read as well.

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

/// The formats of a time that may follow a date whose format has no time of its own.
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// The format of milliseconds since 1970, which pandas writes in JSON.
const EPOCH_MS: &str = "epoch_ms";

/// The first of the hundred years that two digits stand for, as in POSIX.
pub const USUAL_PIVOT: i16 = 1969;

/// Excel's serial numbers for the days from 1927 to 2099, which have five digits.
/// A shorter number is more likely a year.
const SERIALS: std::ops::Range<f64> = 10_000.0..73_051.0;

#[derive(Clone, Debug, PartialEq)]
pub struct DatePattern {
    pub format: String,
    /// The first of the hundred years that a year of two digits stands for.
    pub pivot: Option<i16>,
}

impl DatePattern {
    pub fn of(format: &str) -> DatePattern {
        DatePattern { format: format.into(), pivot: None }
    }

    pub fn has_short_year(&self) -> bool {
        has_short_year(&self.format)
    }

    /// Writes a date in this pattern.
    pub fn write(&self, date: Date) -> Option<String> {
        match &*self.format {
            EPOCH_MS => Some(Offset::UTC.to_timestamp(date.0).ok()?.as_millisecond().to_string()),
            format => jiff::fmt::strtime::format(format, date.0).ok(),
        }
    }
}

fn has_short_year(format: &str) -> bool {
    format.split('%').skip(1).any(|field| field.trim_start_matches(['-', '_', '0']).starts_with(['y', 'D']))
}

/// Reads a date in the pattern or in ISO 8601. Only such words make an undeclared column one of dates.
pub fn parse(word: &str, pattern: Option<&DatePattern>) -> Option<Date> {
    pattern.and_then(|pattern| parse_as(word, &pattern.format, pattern.pivot)).or_else(|| Date::parse(word))
}

/// Rewrites an ISO 8601 date, if need be, so that `pattern` does not misread it: `%Y-%d-%m` would take `2024-03-05`
/// for a day in May. Adding or removing a `Z` is enough, since no pattern fits both forms.
pub fn unambiguous_iso<'a>(iso: &'a str, pattern: &DatePattern) -> Cow<'a, str> {
    let Some(date) = Date::parse(iso) else { return iso.into() };
    if parse(iso, Some(pattern)) == Some(date) {
        iso.into()
    } else if iso.ends_with('Z') {
        date.to_string().into()
    } else {
        format!("{}Z", date.0).into()
    }
}

/// Reads a word of a column that is declared `date`, which also takes time zones and Excel's serial numbers.
pub fn read(word: &str, pattern: Option<&DatePattern>) -> Option<Date> {
    parse(word, pattern).or_else(|| zoned(word, pattern)).or_else(|| serial(word))
}

/// Reads a time with its offset after a space, or with `UTC` or `GMT`. Other names are not read, since one such as
/// `CST` stands for several zones.
pub fn zoned(word: &str, pattern: Option<&DatePattern>) -> Option<Date> {
    let unnamed = without_zone_name(word);
    // A sign before the first colon is part of the date.
    let sign = unnamed.rfind(['+', '-']).filter(|&at| unnamed[..at].contains(':'));
    let (local, offset) = unnamed.split_at(sign.unwrap_or(unnamed.len()));
    let local = without_zone_name(local);
    let (_, time) = local.split_once(':')?;
    let has_no_zone = local.len() == word.len();
    let has_second_zone = time.contains(['+', '-', 'Z', 'z']);
    if has_no_zone || has_second_zone {
        return None;
    }
    // ISO 8601 writes the offset `+2` as `+02`.
    let offset =
        if offset.len() == 2 { format!("{}0{}", &offset[..1], &offset[1..]) } else { offset.to_owned() };
    let local = parse(local, pattern)?;
    Date::parse(&format!("{}{offset}", local.0))
}

fn without_zone_name(text: &str) -> &str {
    let stripped = ["UTC", "GMT", " Z"].into_iter().find_map(|name| text.strip_suffix(name));
    stripped.unwrap_or(text).trim_end()
}

/// Reads Excel's serial number of a day, whose fraction is the time.
pub fn serial(word: &str) -> Option<Date> {
    let is_plain = word.len() >= 5 && word.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','));
    if !is_plain {
        return None;
    }
    let days: f64 = word.replace(',', ".").parse().ok().filter(|days| SERIALS.contains(days))?;
    // A short fraction is not precise to the millisecond, so it is rounded to the second.
    let unit = if word.len() < 16 { 1000.0 } else { 1.0 };
    let millis = (days * 86_400_000.0 / unit).round() * unit;
    let since = jiff::SignedDuration::from_millis(millis as i64);
    civil::date(1899, 12, 30).to_datetime(Time::midnight()).checked_add(since).ok().map(Date)
}

/// Whether a word is a date in ISO 8601 or in one of the [`USUAL`] formats.
pub fn is_usual(word: &str) -> bool {
    USUAL.iter().any(|format| parse_as(word, format, None).is_some()) || Date::parse(word).is_some()
}

fn parse_as(word: &str, format: &str, pivot: Option<i16>) -> Option<Date> {
    if format == EPOCH_MS {
        let instant = jiff::Timestamp::from_millisecond(word.parse().ok()?).ok()?;
        return Some(Date(Offset::UTC.to_datetime(instant))).filter(|date| date.0.year() > 0);
    }
    let (mut fields, used) = BrokenDownTime::parse_prefix(format, word).ok()?;
    if let Some((pivot, year)) = pivot.zip(fields.year())
        && has_short_year(format)
    {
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
    if fields.hour().is_some() {
        return None;
    }
    let rest = rest.strip_prefix([' ', 'T', ','])?.trim_start();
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
                parse(word, Some(&DatePattern::of(format))).map(|date| date.to_string()).as_deref(),
                expected,
                "{word}"
            );
        }
        assert!(USUAL.iter().all(|format| is_format(format)));
        assert!(!is_format("DD/MM/YYYY") && !is_format("%"));
    }
}
