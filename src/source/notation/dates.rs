//! Dates as people write them. A column has one `strftime` format, beside which ISO 8601 is always read.

use jiff::civil::{self, Time};
use jiff::fmt::strtime::BrokenDownTime;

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

pub fn parse(word: &str, format: Option<&str>) -> Option<Date> {
    format.and_then(|format| parse_as(word, format)).or_else(|| Date::parse(word))
}

fn parse_as(word: &str, format: &str) -> Option<Date> {
    let (fields, used) = BrokenDownTime::parse_prefix(format, word).ok()?;
    // `%Y` would take the 24 of 01/02/24 for the year 24, and `%m%d` would split 111 as it likes.
    if fields.year().is_some_and(|year| year < 1000) || (format == "%Y%m%d" && used != 8) {
        return None;
    }
    let rest = word.get(used..)?;
    if rest.is_empty() {
        return match fields.to_timestamp() {
            Ok(instant) => Some(Date(jiff::tz::Offset::UTC.to_datetime(instant))),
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
    fields.set_offset(Some(jiff::tz::Offset::UTC));
    let written = fields.to_string(format);
    written.is_ok_and(|word| parse_as(&word, format) == Some(Date(day.into())))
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
            assert_eq!(parse(word, Some(format)).map(|date| date.to_string()).as_deref(), expected, "{word}");
        }
        assert!(USUAL.iter().all(|format| is_format(format)));
        assert!(!is_format("DD/MM/YYYY") && !is_format("%"));
    }
}
