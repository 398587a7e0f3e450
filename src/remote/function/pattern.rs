//! `like` and `ilike`, as a regular expression or a glob that lists the characters for each place.
//!
//! The engines' own `LIKE` differ in their escapes, and in which letters they take for the same.

use super::operand::{Operand, inexact};
use crate::program::function::Function;
use crate::remote::{Dialect, Refusable};

/// No later character has a case.
const LAST_CASED: char = '\u{1FFFF}';

pub fn like(dialect: Dialect, function: Function, given: &[Operand]) -> Refusable<String> {
    let Some(written) = given[1].fixed_text() else {
        return Err(inexact(function, "needs a constant pattern"));
    };
    let escape = given.get(2).and_then(|escape| escape.fixed_text()?.chars().next());
    let fold = |c: char| if function == Function::ILike { c.to_lowercase().next().unwrap_or(c) } else { c };
    let last = if function == Function::ILike { LAST_CASED } else { '\0' };
    let capitals = Vec::from_iter(('\0'..=last).filter(|&c| fold(c) != c));
    let class = |c: char| {
        let others: String = capitals.iter().filter(|&&other| fold(other) == fold(c)).collect();
        if others.is_empty() { character(dialect, c) } else { format!("[{}{others}]", fold(c)) }
    };
    let (one, many) = if dialect == Dialect::Sqlite { ("?", "*") } else { (".", ".*") };
    let mut chars = written.chars();
    let mut pattern = String::new();
    while let Some(c) = chars.next() {
        pattern += &match c {
            _ if Some(c) == escape => {
                class(chars.next().ok_or_else(|| inexact(function, "has a pattern that ends in its escape"))?)
            }
            '_' => one.into(),
            '%' => many.into(),
            _ => class(c),
        };
    }
    let text = &given[0].sql;
    Ok(match dialect {
        Dialect::Sqlite => format!("({text} GLOB {})", dialect.string(&pattern)),
        Dialect::DuckDb => format!("regexp_full_match({text}, {}, 's')", dialect.string(&pattern)),
        Dialect::Postgres => dialect.finds(text, &format!("^{pattern}$")),
        Dialect::Spark => dialect.finds(text, &format!(r"(?s)\A{pattern}\z")),
    })
}

/// The pattern that matches only this character.
fn character(dialect: Dialect, c: char) -> String {
    match dialect {
        Dialect::Sqlite if "*?[".contains(c) => format!("[{c}]"),
        Dialect::Sqlite => c.into(),
        _ if r"\^$.|?*+()[]{}".contains(c) => format!(r"\{c}"),
        _ => c.into(),
    }
}
