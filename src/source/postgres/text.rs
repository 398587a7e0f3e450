//! The text of a PostgreSQL value, in SQL. The reader and the engine both read cells by it, so they agree.

use crate::source::Native;

impl Native {
    /// An expression for the text of `stored`. Null gives null or the empty text.
    pub fn postgres_text(self, stored: &str) -> String {
        match self {
            // `concat` calls the type's output function, as psql does. A cast may give another text.
            Native::Printed => format!("concat({stored})"),
            Native::Float(digits) => shortest(stored, digits),
            _ => format!("CAST({stored} AS text)"),
        }
    }
}

/// SQL for the shortest decimal that converts back to a float, which is how every other source reads floats.
///
/// The server never prints a decimal that lies exactly between two floats, and prints `1e23` as
/// `9.999999999999999e+22`. Only a whole number that is too large to be exact can lie there.
fn shortest(stored: &str, digits: usize) -> String {
    let is_single = digits == f32::DIGITS as usize;
    let kind = if is_single { "float4" } else { "float8" };
    let lengths = if is_single { 6..=8 } else { 15..=16 };
    let inexact = if is_single { "1e7 AND 1e20" } else { "9e15 AND 1e42" };
    let attempt = |length: usize| {
        let rounded = format!("to_char(CAST({stored} AS float8), '9.{}EEEE')", "9".repeat(length - 1));
        let tidy = format!("regexp_replace(ltrim({rounded}), '[.]?0*e', 'e')");
        format!("WHEN CAST({rounded} AS {kind}) = {stored} THEN {tidy} ")
    };
    let attempts: String = lengths.map(attempt).collect();
    let own = format!("CAST({stored} AS text)");
    format!("CASE WHEN abs({stored}) BETWEEN {inexact} THEN CASE {attempts}ELSE {own} END ELSE {own} END")
}
