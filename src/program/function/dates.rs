//! The calendar: the parts of a date, and arithmetic in units of time.

use jiff::civil::{DateTime, Time};
use jiff::{SignedDuration, Span};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::numbers::nearest;
use crate::table::{Date, Number};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Year,
    Quarter,
    Month,
    Week,
    Day,
    Hour,
    Minute,
    Second,
    /// From 0 for Sunday. This unit and those below are no lengths of time, and can only be extracted.
    DayOfWeek,
    /// From 1 for Monday.
    IsoDayOfWeek,
    DayOfYear,
    Epoch,
}

use Unit::*;

const NANOSECONDS: i64 = 1_000_000_000;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

impl Unit {
    pub const ALL: [(&str, Unit); 12] = [
        ("year", Year),
        ("quarter", Quarter),
        ("month", Month),
        ("week", Week),
        ("day", Day),
        ("hour", Hour),
        ("minute", Minute),
        ("second", Second),
        ("dow", DayOfWeek),
        ("isodow", IsoDayOfWeek),
        ("doy", DayOfYear),
        ("epoch", Epoch),
    ];

    /// The unit of this name, in any case, in the singular or the plural.
    pub fn named(name: &str) -> Option<Unit> {
        let name = name.strip_suffix(['s', 'S']).unwrap_or(name);
        Unit::ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, unit)| unit)
    }

    /// Whether the unit is a length of time.
    pub fn is_duration(self) -> bool {
        self.months().or(self.seconds()).is_some()
    }

    /// Whether the time zone affects this part of a date.
    pub fn depends_on_zone(self) -> bool {
        !matches!(self, Minute | Second | Epoch)
    }

    /// The length of the unit, if it is made of months.
    pub fn months(self) -> Option<i64> {
        match self {
            Year => Some(12),
            Quarter => Some(3),
            Month => Some(1),
            _ => None,
        }
    }

    /// The length of the unit, if it is always the same.
    fn seconds(self) -> Option<i64> {
        match self {
            Week => Some(604_800),
            Day => Some(86_400),
            Hour => Some(3600),
            Minute => Some(60),
            Second => Some(1),
            _ => None,
        }
    }

    /// This part of a date. Weeks are those of ISO 8601.
    pub fn extract(self, Date(moment): Date) -> Number {
        Number::from(match self {
            Year => i64::from(moment.year()),
            Quarter => i64::from(moment.month() + 2) / 3,
            Month => moment.month().into(),
            Week => moment.date().iso_week_date().week().into(),
            Day => moment.day().into(),
            Hour => moment.hour().into(),
            Minute => moment.minute().into(),
            Second => moment.second().into(),
            DayOfWeek => moment.weekday().to_sunday_zero_offset().into(),
            IsoDayOfWeek => moment.weekday().to_monday_one_offset().into(),
            DayOfYear => moment.day_of_year().into(),
            Epoch => return Second.elapsed(Date(EPOCH), Date(moment)),
        })
    }

    /// The start of the year, month, week or the like that a date is in.
    pub fn truncate(self, Date(moment): Date) -> Option<Date> {
        let Some(months) = self.months() else {
            let days = if self == Week { moment.weekday().to_monday_zero_offset().into() } else { 0 };
            let past = 86_400 * days + moment.time().duration_since(Time::midnight()).as_secs();
            let whole = moment.with().subsec_nanosecond(0).build().ok()?;
            return writable(whole.checked_sub(SignedDuration::from_secs(past % self.seconds()?)).ok()?);
        };
        let month = moment.month() - (moment.month() - 1) % months as i8;
        writable(DateTime::new(moment.year(), month, 1, 0, 0, 0, 0).ok()?)
    }

    /// How many times a new unit begins on the way from one date to the other.
    pub fn boundaries(self, from: Date, to: Date) -> Option<Number> {
        let Some(months) = self.months() else {
            return Some(self.elapsed(self.truncate(from)?, self.truncate(to)?));
        };
        let count = |Date(moment): Date| {
            (12 * i64::from(moment.year()) + i64::from(moment.month()) - 1).div_euclid(months)
        };
        Some((count(to) - count(from)).into())
    }

    /// How many units lie between two dates, with the fraction. The unit must have a fixed length.
    pub fn elapsed(self, from: Date, to: Date) -> Number {
        let time = to.0.duration_since(from.0);
        let unit = self.seconds().unwrap_or(1);
        let fraction = Number::from(i64::from(time.subsec_nanos())).div(&NANOSECONDS.into());
        let seconds = fraction.map(|fraction| fraction.add(&time.as_secs().into()));
        seconds.and_then(|seconds| seconds.div(&unit.into())).expect("no unit is empty")
    }

    /// The date `count` units later. A day that the month lacks becomes its last. A part of a month gives
    /// `None`.
    pub fn add(self, count: &Number, Date(moment): Date) -> Option<Date> {
        if let Some(months) = self.months() {
            let months = Span::new().try_months(count.mul(&months.into()).as_integer()?).ok()?;
            return writable(moment.checked_add(months).ok()?);
        }
        let time: BigRational = nearest(&count.mul(&(self.seconds()? * NANOSECONDS).into())).to_big();
        let duration = SignedDuration::try_from_nanos_i128(time.to_integer().to_i128()?)?;
        writable(moment.checked_add(duration).ok()?)
    }
}

/// The date, unless it is before the year 0. A program can only write years of four digits.
pub fn writable(moment: DateTime) -> Option<Date> {
    (moment.year() >= 0).then_some(Date(moment))
}
