//! The calendar: parts of a date, and steps of a unit.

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
    /// From 0 for Sunday. It can only be extracted, like those below.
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

    /// The plural will do too.
    pub fn named(name: &str) -> Option<Unit> {
        let name = name.strip_suffix(['s', 'S']).unwrap_or(name);
        Unit::ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, unit)| unit)
    }

    /// Whether it is a length of time.
    pub fn is_step(self) -> bool {
        self.months().or(self.seconds()).is_some()
    }

    /// Whether the time zone says which one a moment is in.
    pub fn depends_on_zone(self) -> bool {
        !matches!(self, Minute | Second | Epoch)
    }

    pub fn months(self) -> Option<i64> {
        [(Year, 12), (Quarter, 3), (Month, 1)].iter().find(|it| it.0 == self).map(|it| it.1)
    }

    fn seconds(self) -> Option<i64> {
        let all = [(Week, 604_800), (Day, 86_400), (Hour, 3600), (Minute, 60), (Second, 1)];
        all.iter().find(|it| it.0 == self).map(|it| it.1)
    }

    /// Weeks are those of ISO 8601.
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

    pub fn truncate(self, Date(moment): Date) -> Option<Date> {
        let Some(months) = self.months() else {
            let days = if self == Week { moment.weekday().to_monday_zero_offset().into() } else { 0 };
            let past = 86_400 * days + moment.time().duration_since(Time::midnight()).as_secs();
            let whole = moment.with().subsec_nanosecond(0).build().ok()?;
            return kept(whole.checked_sub(SignedDuration::from_secs(past % self.seconds()?)).ok()?);
        };
        let month = moment.month() - (moment.month() - 1) % months as i8;
        kept(DateTime::new(moment.year(), month, 1, 0, 0, 0, 0).ok()?)
    }

    /// How many times a new unit begins on the way from one date to the other.
    pub fn boundaries(self, from: Date, to: Date) -> Option<Number> {
        let Some(months) = self.months() else {
            return Some(self.elapsed(self.truncate(from)?, self.truncate(to)?));
        };
        let count =
            |Date(it): Date| (12 * i64::from(it.year()) + i64::from(it.month()) - 1).div_euclid(months);
        Some((count(to) - count(from)).into())
    }

    /// For a unit of fixed length.
    pub fn elapsed(self, from: Date, to: Date) -> Number {
        let (time, unit) = (to.0.duration_since(from.0), self.seconds().unwrap_or(1));
        let fraction = Number::from(i64::from(time.subsec_nanos())).div(&NANOSECONDS.into());
        let seconds = fraction.map(|fraction| fraction.add(&time.as_secs().into()));
        seconds.and_then(|seconds| seconds.div(&unit.into())).expect("no unit is empty")
    }

    /// A day that the month lacks becomes its last. There is no part of a month.
    pub fn add(self, count: &Number, Date(moment): Date) -> Option<Date> {
        if let Some(months) = self.months() {
            let months = Span::new().try_months(count.mul(&months.into()).as_integer()?).ok()?;
            return kept(moment.checked_add(months).ok()?);
        }
        let time: BigRational = nearest(&count.mul(&(self.seconds()? * NANOSECONDS).into())).to_big();
        kept(moment.checked_add(SignedDuration::try_from_nanos_i128(time.to_integer().to_i128()?)?).ok()?)
    }
}

/// Only years of four digits can be written.
fn kept(moment: DateTime) -> Option<Date> {
    (moment.year() >= 0).then_some(Date(moment))
}
