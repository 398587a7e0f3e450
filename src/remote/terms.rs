//! Conditions, arithmetic and calls in SQL, without rounding.
//!
//! No engine divides exactly, so a quotient stays a fraction and comparisons are multiplied out.

use std::collections::BTreeMap;

use num_rational::BigRational;

use super::dialect::{Dialect, PLACES, WHOLE_DIGITS};
use super::fraction::{Decimal, SqlFraction};
use super::function::{self, Operand};
use super::{Refusable, refusal};
use crate::program::function::Function;
use crate::program::{Call, Expr, Formula, Kind, Test, Var};
use crate::syntax::ast::{Comparison, Operator};
use crate::table::{Datum, Number, Pool, Type, Value};

/// Where decimals are bounded, an operand has this many places, so that three can be multiplied.
const OPERAND_PLACES: usize = PLACES / 3;

/// Nested fractions grow exponentially as they are multiplied out, and so do calls that repeat an argument.
const MOST_BYTES: usize = 100_000;

/// The variables that a `SELECT` has, and the column of each.
pub struct SqlScope<'a> {
    pub dialect: Dialect,
    pub pool: &'a Pool,
    pub columns: BTreeMap<Var, String>,
    /// A variable is missing here if its column has no type.
    pub kinds: BTreeMap<Var, Type>,
}

impl<'a> SqlScope<'a> {
    pub fn new(dialect: Dialect, pool: &'a Pool) -> SqlScope<'a> {
        SqlScope { dialect, pool, columns: BTreeMap::new(), kinds: BTreeMap::new() }
    }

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
            Kind::Test(Test::IsNull(expr, true)) => self.is_null(expr),
            Kind::Test(Test::IsNull(expr, false)) => Ok(format!("NOT {}", self.is_null(expr)?)),
            _ => unreachable!("not a condition"),
        }
    }

    pub fn is_null(&self, expr: &Expr) -> Refusable<String> {
        let expr = &self.folded(expr);
        let parts = if self.is_plain(expr) {
            vec![self.value(expr)?]
        } else {
            self.fraction(expr)?.parts().map(|part| part.sql.clone()).collect()
        };
        Ok(format!("({} IS NULL)", parts.join(" IS NULL OR ")))
    }

    pub fn value(&self, expr: &Expr) -> Refusable<String> {
        match &self.folded(expr) {
            Expr::Var(var) => Ok(self.columns[var].clone()),
            Expr::Const(value) => self.dialect.literal(&self.pool.get(*value)),
            Expr::Aggregate(_) => Err(refusal("it has an aggregate")),
            expr @ Expr::Call(call) => Ok(match self.call(call, self.kind(expr))? {
                None => "NULL".into(),
                // Beside a column, a type with more whole digits would make Spark round the column.
                Some(Operand { sql, kind: Type::Number, .. }) => self.dialect.typed(&sql, Type::Number),
                Some(Operand { sql, .. }) => sql,
            }),
            expr @ Expr::Arithmetic(..) => match self.fraction(expr)? {
                SqlFraction { numerator, denominator: None } => Ok(numerator.sql),
                _ => Err(refusal("it has a quotient as a value, which SQL would round")
                    .help("give its numerator and denominator instead")),
            },
        }
    }

    /// The SQL for a comparison, which is null where the comparison is unknown.
    pub fn compare(&self, a: &Expr, comparison: Comparison, b: &Expr) -> Refusable<String> {
        let a = &self.folded(a);
        let b = &self.folded(b);
        if [a, b].contains(&&Expr::Const(Value::NULL)) {
            return Ok(self.dialect.cast("NULL", Type::Boolean));
        }
        if self.is_plain(a) && self.is_plain(b) {
            return Ok(format!("{} {comparison} {}", self.value(a)?, self.value(b)?));
        }
        // Against zero, neither side is cast to the other's scale.
        let difference = Expr::Arithmetic(a.clone().into(), Operator::Subtract, b.clone().into());
        let SqlFraction { numerator: Decimal { sql, .. }, denominator } = self.fraction(&difference)?;
        Ok(match denominator {
            None => format!("{sql} {comparison} 0"),
            Some(Decimal { sql: below, .. }) => format!(
                "CASE WHEN {below} > 0 THEN {sql} {comparison} 0 WHEN {below} < 0 THEN 0 {comparison} {sql} END"
            ),
        })
    }

    /// Whether an expression can be written without arithmetic. A constant such as `1/3` cannot.
    fn is_plain(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Var(_) => true,
            Expr::Const(value) => !matches!(self.pool.get(*value), Datum::Number(n) if n.decimal().is_none()),
            // The column on the other side may be of a type that DuckDB would round one of them to meet.
            Expr::Call(_) => self.dialect != Dialect::DuckDb || self.kind(expr) != Some(Type::Number),
            _ => false,
        }
    }

    fn kind(&self, expr: &Expr) -> Option<Type> {
        function::kind_of(expr, &|var| self.kinds.get(&var).copied(), self.pool)
    }

    /// Evaluates the parts of an expression that have no variable. Substitution leaves calls on constants,
    /// and PostgreSQL would set off the errors in their guards as it plans.
    fn folded(&self, expr: &Expr) -> Expr {
        if expr.vars().is_empty()
            && let Ok(value) = expr.value(&|_| Value::NULL, self.pool)
        {
            return Expr::Const(value);
        }
        expr.map(|operand| self.folded(operand))
    }

    /// The SQL for a call, or `None` if the call has no type, and so is always null.
    fn call(&self, call: &Call, kind: Option<Type>) -> Refusable<Option<Operand<'static>>> {
        let Call { function, arguments, .. } = call;
        let name = function.name();
        if arguments.iter().flat_map(Expr::vars).any(|var| !self.kinds.contains_key(&var)) {
            return Err(
                refusal(format!("`{name}` is given a column without a type")).help("declare its type")
            );
        }
        let Some(kind) = kind else { return Ok(None) };
        let truth = |sql: String| Operand::new(format!("({sql})"), kind);
        let value = match (function, &arguments[..]) {
            (Function::Compare(comparison), [a, b]) => truth(self.compare(a, *comparison, b)?),
            (Function::IsNull, [tested]) => truth(self.is_null(tested)?),
            (Function::In, [tested, members @ ..]) => {
                let tests = members.iter().map(|member| self.compare(tested, Comparison::Equal, member));
                truth(tests.collect::<Refusable<Vec<_>>>()?.join(" OR "))
            }
            _ => {
                let argument = |(at, argument): (usize, &Expr)| {
                    if self.is_quotient(argument) {
                        return Err(refusal(format!("`{name}` is given a quotient, which SQL would round")));
                    }
                    self.argument(argument, function::argument_kind(call, at, kind))
                };
                let given = arguments.iter().enumerate().map(argument).collect::<Refusable<Vec<_>>>()?;
                function::apply(self.dialect, call, &given, kind)?
            }
        };
        if value.sql.len() > MOST_BYTES {
            return Err(refusal(format!("`{name}` is over too many other calls to be written in SQL")));
        }
        Ok(Some(value))
    }

    fn is_quotient(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Arithmetic(a, operator, b) => {
                *operator == Operator::Divide || self.is_quotient(a) || self.is_quotient(b)
            }
            _ => matches!(expr, Expr::Const(_)) && !self.is_plain(expr),
        }
    }

    /// An expression as the argument of a function. It must not be a quotient. If it is always null, it gets
    /// the type `fallback`.
    fn argument(&self, expr: &Expr, fallback: Type) -> Refusable<Operand<'a>> {
        let dialect = self.dialect;
        let kind = self.kind(expr);
        let null = || match fallback {
            Type::Number => Operand::number(dialect, "NULL", 0),
            _ => Operand::new(dialect.cast("NULL", fallback), fallback),
        };
        let number = |Decimal { sql, places }| Operand { places, ..Operand::new(sql, Type::Number) };
        let constant = if let Expr::Const(value) = expr { Some(self.pool.get(*value)) } else { None };
        let operand = match (expr, kind, dialect) {
            (Expr::Call(call), ..) => self.call(call, kind)?.unwrap_or_else(null),
            (Expr::Aggregate(_), ..) => return Err(refusal("it has an aggregate")),
            (_, None, _) => null(),
            (Expr::Var(var), Some(Type::Number), Dialect::Spark) => {
                Operand::number(dialect, &self.columns[var], PLACES)
            }
            (Expr::Var(_) | Expr::Const(_), Some(kind), Dialect::Sqlite) => {
                Operand::new(self.without_nul(expr, kind)?, kind)
            }
            (_, Some(Type::Number), _) => number(self.fraction(expr)?.numerator),
            (_, Some(kind), _) => Operand::new(self.value(expr)?, kind),
        };
        Ok(Operand { constant, ..operand })
    }

    /// A variable or a constant that stops the statement if it has a NUL, at which SQLite's functions take a
    /// text to end.
    fn without_nul(&self, leaf: &Expr, kind: Type) -> Refusable<String> {
        let sql = self.value(leaf)?;
        let may_end_early = match leaf {
            Expr::Const(value) => matches!(self.pool.get(*value), Datum::Text(text) if text.contains('\0')),
            _ => kind == Type::Text,
        };
        let fail = self.dialect.fail("SQLite's functions stop at the NUL in", &sql, kind);
        Ok(if may_end_early {
            format!("CASE WHEN instr({sql}, char(0)) THEN {fail} ELSE {sql} END")
        } else {
            sql
        })
    }

    fn fraction(&self, expr: &Expr) -> Refusable<SqlFraction> {
        if self.dialect == Dialect::Sqlite {
            return Err(refusal("it uses arithmetic, which SQLite does in floating point"));
        }
        let fraction = match expr {
            Expr::Var(var) => SqlFraction::whole(self.operand(&self.columns[var])),
            Expr::Const(value) => match self.pool.get(*value) {
                Datum::Number(number) if self.is_plain(expr) => SqlFraction::whole(self.constant(number)?),
                Datum::Number(number) => {
                    let (numerator, denominator) = number.to_big().into_raw();
                    let constant = |integer| self.constant(BigRational::from(integer).into());
                    SqlFraction { numerator: constant(numerator)?, denominator: Some(constant(denominator)?) }
                }
                _ => SqlFraction::whole(Decimal { sql: "CAST(NULL AS int)".into(), places: 0 }),
            },
            Expr::Call(_) | Expr::Aggregate(_) => {
                let Operand { sql, places, .. } = self.argument(expr, Type::Number)?;
                SqlFraction::whole(if places > OPERAND_PLACES {
                    self.operand(&sql)
                } else {
                    Decimal { sql, places }
                })
            }
            Expr::Arithmetic(a, operator, b) => self.fraction(a)?.apply(*operator, &self.fraction(b)?),
        };
        for part in fraction.parts() {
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
        Ok(Decimal { sql: self.dialect.decimal(&literal, places), places })
    }

    /// A number as an operand of arithmetic. Where decimals are bounded, one with too many places stops the
    /// statement.
    fn operand(&self, column: &str) -> Decimal {
        if self.dialect == Dialect::Postgres {
            return Decimal { sql: self.dialect.cast(column, Type::Number), places: 0 };
        }
        // DuckDB casts a float to a decimal by multiplying in floating point, but prints its shortest
        // decimal.
        let exact = match self.dialect {
            Dialect::DuckDb => self.dialect.cast(column, Type::Text),
            _ => column.into(),
        };
        // With any more whole digits, Spark would round the column too in order to compare them.
        let narrow = format!("CAST({exact} AS decimal({}, {OPERAND_PLACES}))", WHOLE_DIGITS + OPERAND_PLACES);
        let what = format!("the engine's arithmetic is exact to {OPERAND_PLACES} decimal places, but meets");
        let fail = self.dialect.fail(&what, column, Type::Number);
        let sql = format!("CASE WHEN {narrow} != {column} THEN {fail} ELSE {narrow} END");
        Decimal { sql, places: OPERAND_PLACES }
    }
}
