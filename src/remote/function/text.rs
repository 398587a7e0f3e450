//! Functions on text, whose arguments and values are in NFC and compared by code point.
//!
//! Any part of such a text is in NFC too. Texts that are put together may not be.

use std::ops::RangeInclusive;

use super::numbers::SqlInteger;
use super::operand::{Operand, inexact};
use crate::program::function::Function::{self, *};
use crate::remote::cells::spaces;
use crate::remote::{Dialect, Refusable};
use crate::syntax::list;
use crate::table::{BOOLEAN_WORDS, Type};

/// Latin, Cyrillic, punctuation and Chinese characters: none has a case that depends on its neighbours,
/// and none composes with them.
const SIMPLE: [RangeInclusive<char>; 4] =
    ['\u{1}'..='\u{17F}', '\u{400}'..='\u{45F}', '\u{2010}'..='\u{2027}', '\u{4E00}'..='\u{9FFF}'];

/// A Java pattern for the characters that may compose with the one before, or are newer than Java's tables.
const COMPOSING: &str = r"[\p{M}\p{Cn}\x{1100}-\x{11ff}\x{16d67}\x{16d68}]";

/// `lower` and `upper`. Beyond ASCII, each engine follows a locale or a Unicode version of its own, so the
/// SQL lists the mapping.
pub fn in_case(dialect: Dialect, function: Function, text: &str) -> String {
    let name = function.name();
    let fail = dialect.fail(&format!("the engine cannot take `{name}` exactly of"), text, Type::Text);
    let (bytes, beyond_ascii) = match dialect {
        Dialect::Sqlite => (format!("length(CAST({text} AS blob))"), fail),
        Dialect::DuckDb => (format!("strlen({text})"), translated(dialect, function, text, &fail)),
        _ => (format!("octet_length({text})"), translated(dialect, function, text, &fail)),
    };
    format!("CASE WHEN {bytes} != length({text}) THEN {beyond_ascii} ELSE {name}({text}) END")
}

fn translated(dialect: Dialect, function: Function, text: &str, fail: &str) -> String {
    let mut from = String::new();
    let mut to = String::new();
    let mut value = text.to_owned();
    for old in SIMPLE.into_iter().flatten().map(String::from) {
        let new = if function == Lower { old.to_lowercase() } else { old.to_uppercase() };
        if new.chars().count() > 1 {
            value = format!("replace({value}, {}, {})", dialect.string(&old), dialect.string(&new));
        } else if new != old {
            from += &old;
            to += &new;
        }
    }
    let value = format!("translate({value}, {}, {})", dialect.string(&from), dialect.string(&to));
    format!("CASE WHEN {} THEN {fail} ELSE {value} END", dialect.finds(text, &not_simple()))
}

/// The class of the characters outside [`SIMPLE`], for a regular expression or a glob.
fn not_simple() -> String {
    format!("[^{}]", list(SIMPLE.map(|range| format!("{}-{}", range.start(), range.end())), ""))
}

pub fn trimmed(dialect: Dialect, function: Function, text: &str, padding: &str) -> String {
    match (dialect, function) {
        (Dialect::Sqlite | Dialect::DuckDb, _) => format!("{}({text}, {padding})", function.name()),
        (_, LeftTrim) => format!("trim(LEADING {padding} FROM {text})"),
        (_, RightTrim) => format!("trim(TRAILING {padding} FROM {text})"),
        _ => format!("trim(BOTH {padding} FROM {text})"),
    }
}

/// `substring`, `left` and `right`. The engines agree only on a start from 1 and a count from 0.
pub fn part(dialect: Dialect, function: Function, given: &[Operand]) -> Refusable<String> {
    let text = &given[0].sql;
    let counts = given[1..].iter().map(|count| SqlInteger::of(dialect, function, count));
    let counts = counts.collect::<Refusable<Vec<_>>>()?;
    let larger = if dialect == Dialect::Sqlite { "max" } else { "greatest" };
    // Offsets count from 0, and may lie outside the text.
    let before = |end: &str| format!("substr({text}, 1, {larger}({end}, 0))");
    let after = |text: &str, start: &str| format!("substr({text}, {larger}({start}, 0) + 1)");
    let first = &counts[0];
    let n = &first.sql;
    let from_end = format!("length({text}) + {n}");
    let start = first.by_sign(&from_end, &format!("{n} - 1"));
    let value = match (function, first.known, counts.get(1)) {
        (Left, Some(0..), _) => format!("substr({text}, 1, {n})"),
        (Left, ..) => before(&first.by_sign(&from_end, n)),
        (Right, ..) => after(text, &first.by_sign(&format!("0 - {n}"), &format!("length({text}) - {n}"))),
        (_, Some(1..), None) => format!("substr({text}, {n})"),
        (_, Some(1..), Some(SqlInteger { known: Some(count @ 0..), .. })) => {
            format!("substr({text}, {n}, {count})")
        }
        (_, _, None) => after(text, &start),
        (_, _, Some(count)) => {
            let low = count.by_sign(&count.sql, "0");
            let high = count.by_sign("0", &count.sql);
            after(&before(&format!("{start} + {high}")), &format!("{start} + {low}"))
        }
    };
    // `greatest` skips a null.
    let variable = given[1..].iter().filter(|count| count.fixed_number().is_none());
    let tests = list(variable.map(|count| format!("{} IS NOT NULL", count.sql)), " AND ");
    Ok(if tests.is_empty() { value } else { format!("CASE WHEN {tests} THEN {value} END") })
}

pub fn replaced(dialect: Dialect, text: &str, old: &str, new: &str) -> String {
    let mut value = format!("replace({text}, {old}, {new})");
    if dialect == Dialect::Sqlite {
        // With nothing to replace, SQLite does not look at the replacement.
        value = format!("CASE WHEN {new} IS NOT NULL THEN {value} END");
    }
    composed(dialect, Replace, &value)
}

pub fn joined(dialect: Dialect, function: Function, given: &[Operand]) -> Refusable<String> {
    let part = |operand| {
        let text = printed(dialect, function, operand)?;
        Ok(if function == Concat { format!("coalesce({text}, '')") } else { text })
    };
    let parts = given.iter().map(part).collect::<Refusable<Vec<_>>>()?;
    Ok(composed(dialect, function, &format!("({})", parts.join(" || "))))
}

/// A text in NFC. An engine that cannot compose stops the statement wherever that might be needed.
fn composed(dialect: Dialect, function: Function, text: &str) -> String {
    let may_compose = match dialect {
        Dialect::Postgres => return format!("normalize({text}, NFC)"),
        Dialect::DuckDb => return format!("nfc_normalize({text})"),
        // Spark composes only through `reflect`, and will not use that in a join's condition.
        Dialect::Spark => dialect.finds(text, COMPOSING),
        Dialect::Sqlite => format!("{text} GLOB {}", dialect.string(&format!("*{}*", not_simple()))),
    };
    let what = format!("the engine cannot put into Unicode NFC what `{}` gives", function.name());
    format!("CASE WHEN {may_compose} THEN {} ELSE {text} END", dialect.fail(&what, text, Type::Text))
}

pub fn search(dialect: Dialect, function: Function, text: &str, part: &str) -> String {
    let position =
        format!("{}({text}, {part})", if dialect == Dialect::Postgres { "strpos" } else { "instr" });
    match function {
        StartsWith => format!("({position} = 1)"),
        Contains => format!("({position} > 0)"),
        // Whatever an engine makes of a start before the text, it is shorter than the part.
        EndsWith => format!("(substr({text}, length({text}) - length({part}) + 1) = {part})"),
        _ => position,
    }
}

/// A value as the text that it is printed as.
pub fn printed(dialect: Dialect, function: Function, value: &Operand) -> Refusable<String> {
    let sql = &value.sql;
    let to_text = |sql: &str| dialect.cast(sql, Type::Text);
    let text = match (value.kind, dialect) {
        (Type::Text, _) => return Ok(sql.clone()),
        (Type::Date, _) => {
            return Err(inexact(function, &format!("of a date has no exact form in {dialect}")));
        }
        (Type::Boolean, _) => format!("CASE {sql} WHEN TRUE THEN 'true' WHEN FALSE THEN 'false' END"),
        (Type::Number, Dialect::Postgres) => to_text(&format!("trim_scale({sql})")),
        (Type::Number, Dialect::Sqlite) => {
            let what = format!("`{}` spells only integers in SQLite, but meets", function.name());
            let fail = dialect.fail(&what, sql, Type::Text);
            format!("CASE WHEN typeof({sql}) = 'real' THEN {fail} ELSE {} END", to_text(sql))
        }
        (Type::Number, _) => {
            let padded = to_text(&dialect.decimal(sql, value.places.max(1)));
            trimmed(dialect, RightTrim, &trimmed(dialect, RightTrim, &padded, "'0'"), "'.'")
        }
    };
    Ok(format!("({})", dialect.binary(&text)))
}

/// The Boolean that a text stands for, or null. No character outside ASCII becomes a letter of these words in
/// lower case.
pub fn as_boolean(dialect: Dialect, text: &str) -> String {
    let word = trimmed(dialect, Trim, text, &dialect.string(&spaces(char::MAX)));
    let cases = BOOLEAN_WORDS.map(|[no, yes]| format!("WHEN '{yes}' THEN TRUE WHEN '{no}' THEN FALSE"));
    format!("CASE lower({word}) {} END", cases.join(" "))
}
