//! The calendar in SQL. A date is a timestamp in UTC, and in SQLite the text `2024-03-25T14:30:00.000`.

use super::numbers::SqlInteger;
use super::operand::{Operand, inexact};
use crate::program::function::Function;
use crate::program::function::Unit::{self, *};
use crate::remote::{Dialect, Refusable};
use crate::table::Type;

/// The first and the last moment that every engine writes as the local reader does.
const FIRST: &str = "0001-01-01T00:00:00.000";
const LAST: &str = "9999-12-31T23:59:59.999999";

fn name(unit: Unit) -> &'static str {
    Unit::ALL.iter().find(|(_, known)| *known == unit).expect("each unit has a name").0
}

/// A unit as a multiple of a smaller one that every engine has.
fn length(unit: Unit) -> (i64, Unit) {
    match unit {
        Year => (12, Month),
        Quarter => (3, Month),
        Week => (7, Day),
        _ => (1, unit),
    }
}

/// One field of a date, as an integer of whichever type the engine gives it.
pub fn extract(dialect: Dialect, unit: Unit, date: &str) -> Refusable<String> {
    let field = |code: char, date: &str| format!("CAST(strftime('%{code}', {date}) AS integer)");
    Ok(match (dialect, unit) {
        (_, Epoch) => return Err(inexact(Function::Extract, &format!("of `epoch` may round in {dialect}"))),
        (Dialect::Sqlite, Year) => field('Y', date),
        (Dialect::Sqlite, Quarter) => format!("(({} + 2) / 3)", field('m', date)),
        (Dialect::Sqlite, Month) => field('m', date),
        // A week belongs to the year of its Thursday.
        (Dialect::Sqlite, Week) => {
            format!("(({} + 6) / 7)", field('j', &format!("date({date}), '-3 days', 'weekday 4'")))
        }
        (Dialect::Sqlite, Day) => field('d', date),
        (Dialect::Sqlite, Hour) => field('H', date),
        (Dialect::Sqlite, Minute) => field('M', date),
        (Dialect::Sqlite, Second) => field('S', date),
        (Dialect::Sqlite, DayOfWeek) => field('w', date),
        (Dialect::Sqlite, IsoDayOfWeek) => format!("(({} + 6) % 7 + 1)", field('w', date)),
        (Dialect::Sqlite, DayOfYear) => field('j', date),
        (Dialect::Spark, DayOfWeek) => format!("(dayofweek({date}) - 1)"),
        (Dialect::Spark, IsoDayOfWeek) => format!("(weekday({date}) + 1)"),
        (_, Second) => format!("floor(extract(second FROM {date}))"),
        _ => format!("extract({} FROM {date})", name(unit)),
    })
}

pub fn truncate(dialect: Dialect, unit: Unit, date: &str) -> String {
    if dialect != Dialect::Sqlite {
        return dialect.cast(&format!("date_trunc('{}', {date})", name(unit)), Type::Date);
    }
    let moved = match unit {
        Week => format!("date(date({date}), '-6 days', 'weekday 1')"),
        Quarter => {
            format!("date({date}, 'start of month', (0 - (strftime('%m', {date}) - 1) % 3) || ' months')")
        }
        _ => date.into(),
    };
    let kept = match unit {
        Year => "2024".len(),
        Quarter | Month => "2024-03".len(),
        Week | Day => "2024-03-25".len(),
        Hour => "2024-03-25T14".len(),
        Minute => "2024-03-25T14:30".len(),
        _ => "2024-03-25T14:30:00".len(),
    };
    format!("(substr({moved}, 1, {kept}) || '{}')", &FIRST[kept..])
}

/// `date_diff`, as the difference of the numbers of the two dates' units.
pub fn boundaries(dialect: Dialect, unit: Unit, from: &str, to: &str) -> Refusable<String> {
    // Years, quarters and months are numbered as such. The other units are numbered by their first second.
    let divisor = match unit {
        Week => 604_800,
        Day => 86_400,
        Hour => 3600,
        Minute => 60,
        _ => 1,
    };
    let number = |date: &str| -> Refusable<String> {
        let year = extract(dialect, Year, date)?;
        let start = truncate(dialect, unit, date);
        Ok(match (unit, dialect) {
            (Year, _) => year,
            (Quarter, _) => format!("(4 * {year} + {})", extract(dialect, unit, date)?),
            (Month, _) => format!("(12 * {year} + {})", extract(dialect, unit, date)?),
            (_, Dialect::Sqlite) => format!("CAST(strftime('%s', {start}) AS integer)"),
            (_, Dialect::Spark) => format!("unix_seconds({start})"),
            _ => format!("extract(epoch FROM {start})"),
        })
    };
    // The division leaves nothing over, so it is exact even in floating point.
    Ok(format!("CAST(({} - {}) / {divisor} AS bigint)", number(to)?, number(from)?))
}

pub fn add(dialect: Dialect, unit: Unit, count: &Operand, date: &str) -> Refusable<String> {
    let given = &count.sql;
    let whole = SqlInteger::of(dialect, Function::DateAdd, count)?.sql;
    let count = match count.fixed_number() {
        Some(count) if count.as_integer().is_some() => whole,
        Some(_) => return Err(inexact(Function::DateAdd, &format!("adds only whole units in {dialect}"))),
        None => {
            let fail = dialect.fail("`date_add` adds only whole units here, but meets", given, Type::Number);
            format!("CASE WHEN {whole} != {given} THEN CAST({fail} AS int) ELSE {whole} END")
        }
    };
    let (times, unit) = length(unit);
    let count = format!("({count} * {times})");
    let word = name(unit);
    let moved = match dialect {
        Dialect::Spark => format!("timestampadd({word}, {count}, {date})"),
        Dialect::Postgres | Dialect::DuckDb => format!("({date} + {count} * INTERVAL '1 {word}')"),
        Dialect::Sqlite => {
            let moved = format!("strftime('%Y-%m-%dT%H:%M:%f', {date}, {count} || ' {word}s')");
            // SQLite carries the days that a month lacks into the next month.
            let last = format!("date({date}, 'start of month', ({count} + 1) || ' months', '-1 day')");
            if unit == Month { format!("min({moved}, {last} || substr({date}, 11))") } else { moved }
        }
    };
    let prefix = if dialect == Dialect::Sqlite { "" } else { "TIMESTAMP " };
    let fail = dialect.fail("`date_add` leaves the years 1 to 9999", &moved, Type::Date);
    Ok(format!(
        "CASE WHEN {given} IS NULL OR {date} IS NULL THEN NULL \
         WHEN {moved} BETWEEN {prefix}'{FIRST}' AND {prefix}'{LAST}' THEN {moved} ELSE {fail} END"
    ))
}
