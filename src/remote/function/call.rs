//! Which SQL each function becomes.

use super::operand::{Operand, inexact};
use super::{dates, numbers, pattern, text};
use crate::program::Call;
use crate::program::function::Function::{self, *};
use crate::program::function::Prepared;
use crate::remote::{Dialect, Refusable};
use crate::syntax::list;
use crate::table::Type;

/// The SQL for a call whose value has the type `kind`. The caller translates comparisons and null tests,
/// since those take quotients.
pub fn apply(dialect: Dialect, call: &Call, given: &[Operand], kind: Type) -> Refusable<Operand<'static>> {
    let function = call.function;
    let first = &given[0].sql;
    let joined = |between| format!("({})", list(given.iter().map(|operand| &operand.sql), between));
    let sql = match (function, &call.prepared) {
        (And, _) => joined(" AND "),
        (Or, _) => joined(" OR "),
        (Not, _) => format!("(NOT {first})"),
        (If | Coalesce | NullIf | Least | Greatest, _) => return Ok(choice(dialect, function, given, kind)),
        (Cast(_), _) => return cast(dialect, &given[0], kind),
        (Abs | Sign | Round | Trunc | Floor | Ceil | Mod, _) => {
            return numbers::apply(dialect, function, given);
        }
        (Lower | Upper, _) => text::in_case(dialect, function, first),
        (Trim | LeftTrim | RightTrim, _) => {
            text::trimmed(dialect, function, first, given.get(1).map_or("' '", |padding| &padding.sql))
        }
        (Length, _) => format!("length({first})"),
        (Substring | Left | Right, _) => text::part(dialect, function, given)?,
        (Replace, _) => text::replaced(dialect, first, &given[1].sql, &given[2].sql),
        (Append | Concat, _) => text::joined(dialect, function, given)?,
        (Position | StartsWith | EndsWith | Contains, _) => {
            text::search(dialect, function, first, &given[1].sql)
        }
        (Like | ILike, _) => pattern::like(dialect, function, given)?,
        (Extract, &Prepared::Unit(unit)) => dates::extract(dialect, unit, &given[1].sql)?,
        (DateTrunc, &Prepared::Unit(unit)) => dates::truncate(dialect, unit, &given[1].sql),
        (DateDiff, &Prepared::Unit(unit)) => dates::boundaries(dialect, unit, &given[1].sql, &given[2].sql)?,
        (DateAdd, &Prepared::Unit(unit)) => dates::add(dialect, unit, &given[1], &given[2].sql)?,
        (RegexpMatches | RegexpFullMatch | RegexpReplace | RegexpExtract, _) => {
            return Err(inexact(function, &format!("takes other regular expressions than {dialect} does")));
        }
        _ => return Err(inexact(function, &format!("has no exact form in {dialect}"))),
    };
    Ok(if kind == Type::Number { Operand::number(dialect, &sql, 0) } else { Operand::new(sql, kind) })
}

/// The functions that give one of their arguments.
fn choice(dialect: Dialect, function: Function, given: &[Operand], kind: Type) -> Operand<'static> {
    // To unite two decimal types, Spark and DuckDB may drop places.
    let places = given.iter().map(|operand| operand.places).max().unwrap_or(0);
    let with_equal_places = |operand: &Operand| match operand.kind {
        Type::Number if operand.places < places => dialect.decimal(&operand.sql, places),
        _ => operand.sql.clone(),
    };
    let parts = Vec::from_iter(given.iter().map(with_equal_places));
    let sql = match (function, &parts[..]) {
        (_, [only]) => only.clone(),
        (If, _) => {
            let case = |case: &[String]| match case {
                [test, value] => format!("WHEN {test} THEN {value}"),
                _ => format!("ELSE {}", case[0]),
            };
            format!("CASE {} END", list(parts.chunks(2).map(case), " "))
        }
        (Least | Greatest, _) if dialect == Dialect::Sqlite => {
            // SQLite's `min` and `max` are null if any argument is.
            let filled = parts.iter().map(|part| format!("coalesce({part}, {})", parts.join(", ")));
            format!("{}({})", if function == Least { "min" } else { "max" }, list(filled, ", "))
        }
        _ => format!("{}({})", function.name(), parts.join(", ")),
    };
    Operand { places, ..Operand::new(sql, kind) }
}

fn cast(dialect: Dialect, value: &Operand, kind: Type) -> Refusable<Operand<'static>> {
    let sql = &value.sql;
    Ok(match (value.kind, kind) {
        (from, _) if from == kind => Operand { places: value.places, ..Operand::new(sql.clone(), kind) },
        (_, Type::Text) => Operand::new(text::printed(dialect, Cast(kind), value)?, kind),
        (Type::Text, Type::Boolean) => Operand::new(text::as_boolean(dialect, sql), kind),
        (Type::Number, Type::Boolean) => Operand::new(format!("({sql} != 0)"), kind),
        (Type::Boolean, Type::Number) => {
            Operand::number(dialect, &format!("CASE {sql} WHEN TRUE THEN 1 WHEN FALSE THEN 0 END"), 0)
        }
        (from, _) => {
            return Err(inexact(Cast(kind), &format!("of a {from} value has no exact form in {dialect}")));
        }
    })
}
