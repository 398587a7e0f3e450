//! Days with an optional time, in UTC.

use std::fmt;

use jiff::civil::{DateTime, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(pub DateTime);

impl Date {
    /// Reads ISO 8601: `2024-03-25`, then perhaps a time and an offset, which is taken off.
    pub fn parse(text: &str) -> Option<Date> {
        Date::parse_common(text.as_bytes()).or_else(|| Date::parse_any(text))
    }

    /// The fast path: a bare day, or one with a time in whole seconds.
    #[inline]
    fn parse_common(text: &[u8]) -> Option<Date> {
        let two = |at: usize| {
            let (tens, ones) = (text[at].wrapping_sub(b'0'), text[at + 1].wrapping_sub(b'0'));
            (tens < 10 && ones < 10).then(|| (tens * 10 + ones).cast_signed())
        };
        let (hour, minute, second) = match text.get(10..)? {
            [] => (0, 0, 0),
            [b'T' | b' ', _, _, b':', _, _, b':', _, _] | [b'T', _, _, b':', _, _, b':', _, _, b'Z'] => {
                (two(11)?, two(14)?, two(17)?)
            }
            _ => return None,
        };
        let year = i16::from(two(0)?) * 100 + i16::from(two(2)?);
        let moment = DateTime::new(year, two(5)?, two(8)?, hour, minute, second, 0).ok();
        moment.filter(|_| text[4] == b'-' && text[7] == b'-').map(Date)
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
