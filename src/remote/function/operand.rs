//! A value in SQL, with what is known of it before any row is read.

use crate::error::Problem;
use crate::program::function::Function;
use crate::remote::{Dialect, refusal};
use crate::table::{Datum, Number, Type};

#[derive(Clone)]
pub struct Operand<'a> {
    /// The SQL has parentheses where needed, so that no operator around it can split it.
    pub sql: String,
    pub kind: Type,
    /// The most decimal places that a number has, in an engine with bounded decimals.
    pub places: usize,
    pub constant: Option<Datum<'a>>,
}

impl Operand<'_> {
    pub fn new(sql: String, kind: Type) -> Operand<'static> {
        Operand { sql, kind, places: 0, constant: None }
    }

    /// `sql` must have no more than these places, or the cast would round it.
    pub fn number(dialect: Dialect, sql: &str, places: usize) -> Operand<'static> {
        Operand { places, ..Operand::new(dialect.decimal(sql, places), Type::Number) }
    }

    pub fn fixed_text(&self) -> Option<&str> {
        if let Some(Datum::Text(text)) = &self.constant { Some(text) } else { None }
    }

    pub fn fixed_number(&self) -> Option<&Number> {
        if let Some(Datum::Number(number)) = &self.constant { Some(number) } else { None }
    }
}

/// The refusal of a function, of which `reason` completes the sentence.
pub fn inexact(function: Function, reason: &str) -> Problem {
    refusal(format!("`{}` {reason}", function.name()))
}
