//! The two errors for a text that is not bound at all: it is not valid SQL, or it is SQL that is not
//! supported.

use crate::error::{Problem, Span};

/// The refusal of a part of SQL.
pub fn unsupported(what: &str, span: &Span) -> Problem {
    Problem::new("sql", format!("{what} is not supported")).at(span, "not supported")
}

/// An error of syntax, in our words where sqlparser has its own.
pub fn malformed(message: &str, span: &Span) -> Problem {
    let message = message.replacen("Expected:", "expected", 1).replacen("found: EOF", "found the end", 1);
    Problem::new("syntax", format!("this is not valid SQL: {message}")).at(span, "here")
}
