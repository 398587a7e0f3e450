//! Conditions, as Boolean expressions with SQL's three truth values.

use sqlparser::ast::{BinaryOperator, Expr, InTarget, UnaryOperator};

use super::Binder;
use super::scope::Scope;
use super::shape::{RegexOperator, comparison, is_quantified, operands, regex_operator};
use crate::error::Span;
use crate::program;
use crate::program::function::Function;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::refusal::unsupported;
use crate::sql::text::cover;
use crate::syntax::ast::Comparison;
use crate::table::Datum;

impl Binder<'_> {
    /// Binds the condition of a `where`, an `on` or a `having`.
    pub fn condition(&mut self, expr: &Expr, scope: &Scope) -> Result<program::Expr> {
        let value = self.term(expr, scope)?;
        Ok(self.typer.boolean(value))
    }

    /// Binds an expression whose outermost operator makes a truth value.
    pub fn test(&mut self, expr: &Expr, scope: &Scope) -> Result<Typed> {
        let (test, is_negated) = match expr {
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => (self.term(expr, scope)?, true),
            Expr::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
                let parts = self.terms(operands(expr, op), scope)?;
                let connective = if *op == BinaryOperator::And { Function::And } else { Function::Or };
                let span = extent(&parts);
                (self.typer.connect(connective, parts, &span)?, false)
            }
            Expr::BinaryOp { left, op, right } if let Some(how) = comparison(op) => {
                let (a, b) = (self.term(left, scope)?, self.term(right, scope)?);
                (self.compare(a, how, b)?, false)
            }
            Expr::BinaryOp { left, op, right }
                if let Some(RegexOperator { options, is_negated }) = regex_operator(op) =>
            {
                let mut terms = self.terms([&**left, right], scope)?;
                terms.push(self.typer.quoted(options, &extent(&terms)));
                (self.infix("regexp_matches", terms)?, is_negated)
            }
            Expr::RLike { negated, expr, pattern, regexp: _ } => {
                let terms = self.terms([&**expr, pattern], scope)?;
                (self.infix("regexp_matches", terms)?, *negated)
            }
            Expr::IsNull(value) | Expr::IsUnknown(value) => (self.is_null(value, scope)?, false),
            Expr::IsNotNull(value) | Expr::IsNotUnknown(value) => (self.is_null(value, scope)?, true),
            Expr::IsTrue(value) => (self.has_truth(value, true, scope)?, false),
            Expr::IsFalse(value) => (self.has_truth(value, false, scope)?, false),
            Expr::IsNotTrue(value) => (self.has_truth(value, true, scope)?, true),
            Expr::IsNotFalse(value) => (self.has_truth(value, false, scope)?, true),
            Expr::IsNotDistinctFrom(a, b) => (self.is_same(a, b, scope)?, false),
            Expr::IsDistinctFrom(a, b) => (self.is_same(a, b, scope)?, true),
            Expr::Between { expr, negated, low, high } => (self.between(expr, low, high, scope)?, *negated),
            Expr::Like { negated, any, expr: text, pattern, escape_char }
            | Expr::ILike { negated, any, expr: text, pattern, escape_char } => {
                let function = if matches!(expr, Expr::Like { .. }) { "like" } else { "ilike" };
                let terms =
                    self.terms([&**text, pattern].into_iter().chain(escape_char.as_deref()), scope)?;
                self.text.refuse_any(&terms[0].span, &[(*any, &format!("{function} any"))])?;
                (self.infix(function, terms)?, *negated)
            }
            _ if is_quantified(expr) => return self.quantified(expr, scope),
            Expr::In { expr, target, negated, global } => {
                let mut terms = vec![self.term(expr, scope)?];
                self.text.refuse_any(&terms[0].span, &[(*global, "global in")])?;
                let InTarget::List(list) = target else {
                    let place = self.text.keyword("in", &terms[0].span);
                    return Err(unsupported("`in` without a list or a subquery", &place));
                };
                terms.extend(self.terms(list, scope)?);
                (self.infix("in", terms)?, *negated)
            }
            _ => return Err(self.refusal(expr)),
        };
        self.negated_if(is_negated, test)
    }

    pub fn negated_if(&mut self, is_negated: bool, test: Typed) -> Result<Typed> {
        if is_negated { self.typer.not(test) } else { Ok(test) }
    }

    pub fn compare(&mut self, a: Typed, how: Comparison, b: Typed) -> Result<Typed> {
        let span = cover(&a.span, &b.span);
        self.typer.compare(a, how, b, &span)
    }

    /// A call of a function that is not written as a call. Its span reaches from its first argument to its
    /// last.
    pub fn infix(&mut self, function: &str, terms: Vec<Typed>) -> Result<Typed> {
        let span = extent(&terms);
        self.typer.call_named(function, terms, &span)
    }

    fn is_null(&mut self, value: &Expr, scope: &Scope) -> Result<Typed> {
        let Typed { expr, span, .. } = self.term(value, scope)?;
        self.typer.condition(Function::IsNull, vec![expr], &span)
    }

    fn between(&mut self, value: &Expr, low: &Expr, high: &Expr, scope: &Scope) -> Result<Typed> {
        let value = self.term(value, scope)?;
        let copy = self.copy(&value)?;
        let low = self.term(low, scope)?;
        let high = self.term(high, scope)?;
        let both = vec![
            self.compare(copy, Comparison::AtLeast, low)?,
            self.compare(value, Comparison::AtMost, high)?,
        ];
        let span = extent(&both);
        self.typer.connect(Function::And, both, &span)
    }

    /// `is true` or `is false`, which is never unknown.
    fn has_truth(&mut self, value: &Expr, truth: bool, scope: &Scope) -> Result<Typed> {
        let value = self.term(value, scope)?;
        let test = if truth { value } else { self.typer.not(value)? };
        let otherwise = self.typer.constant(&Datum::Boolean(false), &test.span)?;
        self.infix("coalesce", vec![test, otherwise])
    }

    /// `a is not distinct from b`: the two are equal or, where that is unknown, both null.
    fn is_same(&mut self, a: &Expr, b: &Expr, scope: &Scope) -> Result<Typed> {
        let (a, b) = (self.term(a, scope)?, self.term(b, scope)?);
        let span = cover(&a.span, &b.span);
        let mut are_null = Vec::new();
        for side in [&a, &b] {
            are_null.push(program::Expr::call(Function::IsNull, vec![self.copy(side)?.expr]));
        }
        let sides = self.typer.sides(a, Comparison::Equal, b, &span);
        let are_equal = program::Expr::call(Function::Compare(Comparison::Equal), sides.into());
        let are_null = program::Expr::call(Function::And, are_null);
        self.typer.condition(Function::Coalesce, vec![are_equal, are_null], &span)
    }
}

fn extent(terms: &[Typed]) -> Span {
    cover(&terms[0].span, &terms[terms.len() - 1].span)
}
