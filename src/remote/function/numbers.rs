//! Rounding and remainders on decimals, and numbers as counts.

use super::operand::{Operand, inexact};
use crate::program::function::Function::{self, *};
use crate::program::function::numbers::whole;
use crate::remote::dialect::PLACES;
use crate::remote::{Dialect, Refusable};
use crate::table::{Datum, Type};

/// The largest count or position. The sum of two fits the 32 bits that the engines' functions take.
const MOST_COUNT: i64 = 1_000_000_000;

pub fn apply(dialect: Dialect, function: Function, given: &[Operand]) -> Refusable<Operand<'static>> {
    let Operand { sql, places, .. } = &given[0];
    let (sql, places) = match function {
        Abs => (format!("abs({sql})"), *places),
        Sign => (format!("sign({sql})"), 0),
        _ if dialect == Dialect::Sqlite => {
            return Err(inexact(function, "is arithmetic, which SQLite does in floating point"));
        }
        Floor | Ceil => (format!("{}({sql})", function.name()), 0),
        Mod => {
            let places = given[1].places.max(*places);
            let a = dialect.decimal(sql, places);
            let b = dialect.decimal(&given[1].sql, places);
            (format!("{a} % nullif({b}, {})", dialect.decimal("0", places)), places)
        }
        _ => {
            let wanted = given.get(1).map_or(Some(0), |places| places.fixed_number().map(whole));
            let Some(wanted) = wanted.filter(|wanted| wanted.abs() <= PLACES as i64) else {
                let reason = format!("needs a constant number of places, from -{PLACES} to {PLACES}");
                return Err(inexact(function, &reason));
            };
            let sql = match function {
                Round => format!("round({sql}, {wanted})"),
                _ => truncated(dialect, &given[0], wanted),
            };
            (sql, (wanted.max(0) as usize).min(*places))
        }
    };
    Ok(Operand::number(dialect, &sql, places))
}

fn truncated(dialect: Dialect, Operand { sql, places, .. }: &Operand, wanted: i64) -> String {
    let zeros = |count: i64| "0".repeat(count as usize);
    match dialect {
        Dialect::Postgres => format!("trunc({sql}, {wanted})"),
        _ if wanted >= *places as i64 => sql.clone(),
        _ => {
            let unit =
                if wanted > 0 { format!("0.{}1", zeros(wanted - 1)) } else { format!("1{}", zeros(-wanted)) };
            let sql = dialect.decimal(sql, *places);
            let unit = dialect.decimal(&unit, *places);
            format!("({sql} - {sql} % {unit})")
        }
    }
}

/// The whole part of a number, as an integer of the engine's.
pub struct SqlInteger {
    pub sql: String,
    /// The value, if it is a constant.
    pub known: Option<i64>,
}

impl SqlInteger {
    /// A number that is too large stops the statement, since the engines check their integers for overflow.
    pub fn of(dialect: Dialect, function: Function, number: &Operand) -> Refusable<SqlInteger> {
        let known = number.fixed_number().map(whole);
        let sql = &number.sql;
        let sql = match known {
            Some(count) if count.abs() > MOST_COUNT => {
                return Err(inexact(function, &format!("counts only up to {MOST_COUNT} in {dialect}")));
            }
            Some(count) => dialect.literal(&Datum::Number(count.into()))?,
            None if dialect == Dialect::Sqlite => {
                let what = format!("`{}` counts only up to {MOST_COUNT}, but meets", function.name());
                let fail = dialect.fail(&what, sql, Type::Number);
                format!("CASE WHEN abs({sql}) > {MOST_COUNT} THEN {fail} ELSE CAST({sql} AS integer) END")
            }
            None => format!("CAST({} AS int)", truncated(dialect, number, 0)),
        };
        Ok(SqlInteger { sql, known })
    }

    /// The SQL `negative` where this integer is below zero, and `otherwise` elsewhere.
    pub fn by_sign(&self, negative: &str, otherwise: &str) -> String {
        match self.known {
            Some(count) => (if count < 0 { negative } else { otherwise }).into(),
            None => format!("CASE WHEN {} < 0 THEN {negative} ELSE {otherwise} END", self.sql),
        }
    }
}
