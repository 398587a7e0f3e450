//! Conditions and arithmetic in SQL, without rounding.
//!
//! No engine divides exactly, so a quotient stays a fraction and comparisons are multiplied out.

use std::collections::BTreeMap;

use num_rational::BigRational;

use super::dialect::{Dialect, PLACES, WHOLE_DIGITS};
use super::{Refusable, refusal};
use crate::program::{Expr, Formula, Kind, Test, Var};
use crate::syntax::ast::{Comparison, Operator};
use crate::table::{Datum, Number, Pool, Type};

/// Where decimals are bounded, an operand has this many places, so that three can be multiplied.
const OPERAND_PLACES: usize = PLACES / 3;

/// Nested fractions grow exponentially as they are multiplied out.
const MOST_BYTES: usize = 100_000;

/// The variables that a `SELECT` has, and the column of each.
pub struct Scope<'a> {
    pub dialect: Dialect,
    pub pool: &'a Pool,
    pub columns: BTreeMap<Var, String>,
}

/// A number in SQL, and the most places that it has in an engine with bounded decimals.
#[derive(Clone)]
struct Decimal {
    sql: String,
    places: usize,
}

/// It is null if either part is. The denominator is never zero.
struct Fraction(Decimal, Option<Decimal>);

impl Decimal {
    fn with(&self, operator: Operator, other: &Decimal) -> Decimal {
        let is_product = operator == Operator::Multiply;
        let places = if is_product { self.places + other.places } else { self.places.max(other.places) };
        Decimal { sql: format!("({} {operator} {})", self.sql, other.sql), places }
    }

    fn times(&self, factor: &Option<Decimal>) -> Decimal {
        factor.as_ref().map_or_else(|| self.clone(), |factor| self.with(Operator::Multiply, factor))
    }
}

impl Scope<'_> {
    /// SQL that is true exactly where the condition is. Elsewhere it may be false or null.
    pub fn condition(&self, condition: &Formula) -> Refusable<String> {
        let all = |parts: &[Formula], connective: &str, none: &str| {
            let parts = parts.iter().map(|part| self.condition(part)).collect::<Refusable<Vec<_>>>()?;
            Ok(if parts.is_empty() { none.into() } else { format!("({})", parts.join(connective)) })
        };
        match &condition.kind {
            Kind::And(parts) => all(parts, " AND ", "TRUE"),
            Kind::Or(parts) => all(parts, " OR ", "FALSE"),
            Kind::Test(Test::Compare(a, comparison, b)) => self.compare(a, *comparison, b),
            Kind::Test(Test::IsNull(expr, wanted)) => {
                let parts = match expr {
                    _ if self.is_plain(expr) => vec![self.value(expr)?],
                    _ => {
                        let Fraction(above, below) = self.fraction(expr)?;
                        [above].into_iter().chain(below).map(|part| part.sql).collect()
                    }
                };
                Ok(format!("{}({} IS NULL)", if *wanted { "" } else { "NOT " }, parts.join(" IS NULL OR ")))
            }
            _ => unreachable!("not a condition"),
        }
    }

    pub fn value(&self, expr: &Expr) -> Refusable<String> {
        match expr {
            Expr::Var(var) => Ok(self.columns[var].clone()),
            Expr::Const(value) => self.dialect.literal(&self.pool.get(*value)),
            Expr::Call(_) | Expr::Aggregate(_) => Err(refusal("it uses a function")),
            Expr::Arithmetic(..) => match self.fraction(expr)? {
                Fraction(whole, None) => Ok(whole.sql),
                _ => Err(refusal("an output is a quotient, which SQL would round")
                    .help("give its numerator and denominator instead")),
            },
        }
    }

    pub fn compare(&self, a: &Expr, comparison: Comparison, b: &Expr) -> Refusable<String> {
        if [a, b].iter().any(|side| matches!(side, Expr::Const(value) if value.is_null())) {
            return Ok("FALSE".into());
        }
        if self.is_plain(a) && self.is_plain(b) {
            return Ok(format!("{} {comparison} {}", self.value(a)?, self.value(b)?));
        }
        // Against zero, neither side is cast to the other's scale.
        let difference = Expr::Arithmetic(a.clone().into(), Operator::Subtract, b.clone().into());
        Ok(match self.fraction(&difference)? {
            Fraction(Decimal { sql, .. }, None) => format!("{sql} {comparison} 0"),
            Fraction(Decimal { sql, .. }, Some(Decimal { sql: below, .. })) => format!(
                "CASE WHEN {below} > 0 THEN {sql} {comparison} 0 WHEN {below} < 0 THEN 0 {comparison} {sql} END"
            ),
        })
    }

    /// Whether it takes no arithmetic, as `1/3` does.
    fn is_plain(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Var(_) => true,
            Expr::Const(value) => !matches!(self.pool.get(*value), Datum::Number(n) if n.decimal().is_none()),
            _ => false,
        }
    }

    fn fraction(&self, expr: &Expr) -> Refusable<Fraction> {
        if self.dialect == Dialect::Sqlite {
            return Err(refusal("it uses arithmetic, which SQLite does in floating point"));
        }
        let fraction = match expr {
            Expr::Var(var) => Fraction(self.operand(&self.columns[var]), None),
            Expr::Const(value) => match self.pool.get(*value) {
                Datum::Number(number) if self.is_plain(expr) => Fraction(self.constant(number)?, None),
                Datum::Number(number) => {
                    let (above, below) = number.to_big().into_raw();
                    let [above, below] =
                        [above, below].map(|part| self.constant(BigRational::from(part).into()));
                    Fraction(above?, Some(below?))
                }
                _ => Fraction(Decimal { sql: "CAST(NULL AS int)".into(), places: 0 }, None),
            },
            Expr::Call(_) | Expr::Aggregate(_) => return Err(refusal("it uses a function")),
            Expr::Arithmetic(a, operator, b) => combine(self.fraction(a)?, *operator, self.fraction(b)?),
        };
        for part in [&fraction.0].into_iter().chain(&fraction.1) {
            if part.sql.len() > MOST_BYTES {
                return Err(refusal("its arithmetic is too long when the divisions are multiplied out"));
            }
            if part.places > PLACES && self.dialect != Dialect::Postgres {
                let dialect = self.dialect;
                return Err(refusal(format!("its arithmetic has more factors than {dialect} keeps exact")));
            }
        }
        Ok(fraction)
    }

    fn constant(&self, number: Number) -> Refusable<Decimal> {
        let places = number.decimal().and_then(|digits| Some(digits.split_once('.')?.1.len())).unwrap_or(0);
        let literal = self.dialect.literal(&Datum::Number(number))?;
        // Bare integers would be multiplied in 32 bits.
        let sql = match self.dialect {
            Dialect::Postgres => self.dialect.cast(&literal, Type::Number),
            _ => format!("CAST({literal} AS decimal(38, {places}))"),
        };
        Ok(Decimal { sql, places })
    }

    fn operand(&self, column: &str) -> Decimal {
        if self.dialect == Dialect::Postgres {
            return Decimal { sql: self.dialect.cast(column, Type::Number), places: 0 };
        }
        // With any more whole digits, Spark would round the column too in order to compare them.
        let narrow =
            format!("CAST({column} AS decimal({}, {OPERAND_PLACES}))", WHOLE_DIGITS + OPERAND_PLACES);
        let what = format!("the engine's arithmetic is exact to {OPERAND_PLACES} decimal places, but meets");
        let fail = self.dialect.fail(&what, column, Type::Number);
        let sql = format!("CASE WHEN {narrow} != {column} THEN {fail} ELSE {narrow} END");
        Decimal { sql, places: OPERAND_PLACES }
    }
}

fn combine(Fraction(a, a_below): Fraction, operator: Operator, Fraction(b, b_below): Fraction) -> Fraction {
    let both = || a_below.as_ref().map(|below| below.times(&b_below)).or(b_below.clone());
    match operator {
        Operator::Add | Operator::Subtract => {
            Fraction(a.times(&b_below).with(operator, &b.times(&a_below)), both())
        }
        Operator::Multiply => Fraction(a.with(operator, &b), both()),
        Operator::Divide => {
            let divisor = Decimal { sql: format!("nullif({}, 0)", b.sql), ..b };
            Fraction(a.times(&b_below), Some(divisor.times(&a_below)))
        }
    }
}
