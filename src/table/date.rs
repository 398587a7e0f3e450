//! Days with an optional time, in UTC.

use std::fmt;

use jiff::civil::{self, DateTime, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(pub DateTime);

impl Date {
    /// Reads ISO 8601: `2024-03-25`, then perhaps a time and an offset. A time with an offset becomes UTC.
    pub fn parse(text: &str) -> Option<Date> {
        Date::parse_common(text.as_bytes()).or_else(|| Date::parse_any(text))
    }

    /// Whether the text of a date ends in an offset from UTC other than zero, such as `-05:00`.
    pub fn has_offset(text: &str) -> bool {
        let before_digits = text.trim_end_matches(|c: char| c.is_ascii_digit() || c == ':');
        let has_time = before_digits.strip_suffix(['+', '-']).is_some_and(|local| local.contains(':'));
        has_time && text[before_digits.len()..].contains(|c| matches!(c, '1'..='9'))
    }

    /// The moment `nanoseconds` after the start of 1970, or `None` if that is outside the calendar.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub fn after_epoch(nanoseconds: i128) -> Option<Date> {
        const SECOND: i128 = 1_000_000_000;
        let seconds = (nanoseconds / SECOND).try_into().ok()?;
        let rest = (nanoseconds % SECOND) as i32;
        civil::date(1970, 1, 1)
            .at(0, 0, 0, 0)
            .checked_add(jiff::SignedDuration::new(seconds, rest))
            .ok()
            .map(Date)
    }

    /// Reads a day without a time, as `2024-03-25`.
    #[inline]
    pub fn parse_day(text: &[u8; 10]) -> Option<civil::Date> {
        if text[4] != b'-' || text[7] != b'-' {
            return None;
        }
        let year = i16::from(two_digits(text, 0)?) * 100 + i16::from(two_digits(text, 2)?);
        civil::Date::new(year, two_digits(text, 5)?, two_digits(text, 8)?).ok()
    }

    /// The fast path: a bare day, or one with a time in whole seconds.
    #[inline]
    fn parse_common(text: &[u8]) -> Option<Date> {
        let (day, rest) = text.split_first_chunk()?;
        let time = match rest {
            [] => Time::midnight(),
            [b'T' | b' ', _, _, b':', _, _, b':', _, _] | [b'T', _, _, b':', _, _, b':', _, _, b'Z'] => {
                Time::new(two_digits(rest, 1)?, two_digits(rest, 4)?, two_digits(rest, 7)?, 0).ok()?
            }
            _ => return None,
        };
        Some(Date(Date::parse_day(day)?.to_datetime(time)))
    }

    fn parse_any(text: &str) -> Option<Date> {
        // Without its dashes a date is a number, and a bracketed zone would be ignored.
        let dashed = text.len() >= 10 && text.as_bytes()[4] == b'-' && text.as_bytes()[7] == b'-';
        if !dashed || text.contains('[') {
            return None;
        }
        if text.as_bytes()[10..].iter().any(|b| b"+-Zz".contains(b)) {
            return Some(Date(jiff::tz::Offset::UTC.to_datetime(text.parse().ok()?)));
        }
        text.parse().ok().map(Date)
    }
}

#[inline]
fn two_digits(text: &[u8], at: usize) -> Option<i8> {
    let (tens, ones) = (text[at].wrapping_sub(b'0'), text[at + 1].wrapping_sub(b'0'));
    (tens < 10 && ones < 10).then(|| (tens * 10 + ones).cast_signed())
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_day = self.0.time() == Time::midnight();
        if is_day { write!(f, "{}", self.0.date()) } else { write!(f, "{}", self.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_agrees_with_the_general_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut text = b"2024-02-29T23:59:50Z"[..[10, 19, 20][rng.usize(..3)]].to_vec();
            let at = rng.usize(..text.len());
            text[at] = b"0123456789-: TZx"[rng.usize(..16)];
            let text = String::from_utf8(text).unwrap();
            assert_eq!(Date::parse(&text), Date::parse_any(&text), "{text}");
        }
    }
}
