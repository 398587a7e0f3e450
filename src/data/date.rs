//! Days with an optional time, in UTC.

use std::fmt;

use jiff::civil::{DateTime, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(pub DateTime);

impl Date {
    /// Reads ISO 8601: `2024-03-25`, then perhaps a time and an offset, which is taken off.
    pub fn parse(text: &str) -> Option<Date> {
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
        if self.0.time() == Time::midnight() {
            write!(f, "{}", self.0.date())
        } else {
            write!(f, "{}", self.0)
        }
    }
}
