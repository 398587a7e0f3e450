//! A date plus or minus an `interval`.

use sqlparser::ast::{self as sql, Expr, Value};

use super::Binder;
use super::scope::Scope;
use super::shape::unwrapped;
use crate::error::{Problem, Span};
use crate::program::function::Unit;
use crate::program::typer::{Typed, number};
use crate::sql::Result;
use crate::sql::refusal::unsupported;
use crate::sql::text::cover;
use crate::table::{Datum, Number};

/// Whether an interval is added or subtracted.
#[derive(Clone, Copy)]
pub enum Direction {
    Forward,
    Back,
}

impl Binder<'_> {
    /// Binds a date plus or minus `interval '3' month`, `interval n day` or `interval '1 year 2 days'`.
    pub fn add_interval(
        &mut self,
        date: &Expr,
        direction: Direction,
        interval: &sql::Interval,
        scope: &Scope,
    ) -> Result<Typed> {
        let mut date = self.term(date, scope)?;
        for (count, unit) in self.amounts(interval, scope)? {
            let span = cover(&date.span, &count.span);
            let count = match direction {
                Direction::Forward => count,
                Direction::Back => self.typer.negative(count, &span)?,
            };
            let unit = self.typer.quoted(&unit, &count.span);
            date = self.typer.call_named("date_add", vec![unit, count, date], &span)?;
        }
        Ok(date)
    }

    /// The counts of an interval, each with its unit, in the order in which they are added.
    fn amounts(&mut self, interval: &sql::Interval, scope: &Scope) -> Result<Vec<(Typed, String)>> {
        let sql::Interval {
            value,
            leading_field,
            leading_precision: _,
            last_field,
            fractional_seconds_precision,
        } = interval;
        let quoted = match unwrapped(value) {
            Expr::Value(sql::ValueWithSpan { value: Value::SingleQuotedString(text), span }) => {
                Some((text, self.text.span(*span)))
            }
            _ => None,
        };
        let is_plain = last_field.is_none() && fractional_seconds_precision.is_none();
        match (quoted, leading_field) {
            (Some((count, span)), Some(unit)) if is_plain => {
                Ok(vec![(self.typer.number(count.trim(), &span)?, unit.to_string())])
            }
            (None, Some(unit)) if is_plain => Ok(vec![(self.term(value, scope)?, unit.to_string())]),
            (Some((text, span)), None) if is_plain => {
                let mut amounts = Vec::new();
                for (count, unit) in amounts_in_text(text, &span)? {
                    amounts.push((self.typer.constant(&Datum::Number(count), &span)?, unit));
                }
                Ok(amounts)
            }
            _ => Err(unknown(&self.text.around(&**value))),
        }
    }
}

/// Reads a text such as `1 year 2 days`. As in PostgreSQL, all the months are added at once, and first. The
/// other units have fixed lengths, so their order does not matter.
fn amounts_in_text(text: &str, span: &Span) -> Result<Vec<(Number, String)>> {
    let words: Vec<&str> = text.split_whitespace().collect();
    let (pairs @ [_, ..], []) = words.as_chunks() else { return Err(unknown(span)) };
    let mut months = None;
    let mut amounts = Vec::new();
    for [count, unit] in pairs {
        let count = number(count, span)?;
        match Unit::named(unit).and_then(Unit::months) {
            Some(each) => months = Some(count.mul(&each.into()).add(&months.unwrap_or(0.into()))),
            None => amounts.push((count, (*unit).to_owned())),
        }
        // Each amount becomes one more level of the expression.
        crate::syntax::ast::deeper(amounts.len(), span)?;
    }
    if let Some(months) = months {
        amounts.insert(0, (months, "month".to_owned()));
    }
    Ok(amounts)
}

fn unknown(span: &Span) -> Problem {
    unsupported("this `interval`", span).help("write `interval '3' month` or `interval '1 day 2 hours'`")
}
