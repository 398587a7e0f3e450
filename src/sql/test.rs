//! Conditions with all three truth values and without quantifiers, so that they can be values too.

use sqlparser::ast::{BinaryOperator, Expr, InTarget, UnaryOperator};

use super::build::{all, any, compare, infix, is_null, quoted, signed};
use super::scope::Scope;
use super::shape::{comparison, is_quantified, matching, operands, unwrapped};
use super::{Result, Translator, unsupported};
use crate::syntax::ast::{Comparison, Formula, FormulaKind, Term, TermKind};

impl Translator<'_> {
    pub fn test(&mut self, expr: &Expr, scope: &Scope) -> Result<Formula> {
        match unwrapped(expr) {
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => signed(self.test(expr, scope)?, false),
            chain @ Expr::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
                let parts = operands(chain, op).into_iter().map(|part| self.test(part, scope));
                let connect = if *op == BinaryOperator::And { all } else { any };
                connect(parts.collect::<Result<_>>()?, &self.text.whole())
            }
            Expr::BinaryOp { left, op, right } if let Some(comparison) = comparison(op) => {
                compare(self.term(left, scope)?, comparison, self.term(right, scope)?)
            }
            Expr::BinaryOp { left, op, right } if let Some((options, wanted)) = matching(op) => {
                let mut terms = self.terms([&**left, right], scope)?;
                terms.push(quoted(options, &terms[1].span)?);
                signed(infix("regexp_matches", terms)?, wanted)
            }
            Expr::RLike { negated, expr, pattern, regexp: _ } => {
                signed(infix("regexp_matches", self.terms([&**expr, pattern], scope)?)?, !negated)
            }
            Expr::IsNull(expr) | Expr::IsUnknown(expr) => is_null(&self.term(expr, scope)?, true),
            Expr::IsNotNull(expr) | Expr::IsNotUnknown(expr) => is_null(&self.term(expr, scope)?, false),
            Expr::IsTrue(expr) => self.is(expr, true, scope),
            Expr::IsFalse(expr) => self.is(expr, false, scope),
            Expr::IsNotTrue(expr) => signed(self.is(expr, true, scope)?, false),
            Expr::IsNotFalse(expr) => signed(self.is(expr, false, scope)?, false),
            Expr::IsNotDistinctFrom(a, b) => self.is_same(a, b, scope),
            Expr::IsDistinctFrom(a, b) => signed(self.is_same(a, b, scope)?, false),
            Expr::Between { expr, negated, low, high } => {
                let value = self.term(expr, scope)?;
                let above = compare(self.copy(&value)?, Comparison::AtLeast, self.term(low, scope)?)?;
                let below = compare(value, Comparison::AtMost, self.term(high, scope)?)?;
                signed(all(vec![above, below], &self.text.whole())?, !negated)
            }
            like @ (Expr::Like { negated, any, expr, pattern, escape_char }
            | Expr::ILike { negated, any, expr, pattern, escape_char }) => {
                let function = if matches!(like, Expr::Like { .. }) { "like" } else { "ilike" };
                let terms =
                    self.terms([&**expr, pattern].into_iter().chain(escape_char.as_deref()), scope)?;
                self.text.refuse_any(&terms[0].span, &[(*any, &format!("{function} any"))])?;
                signed(infix(function, terms)?, !negated)
            }
            other if is_quantified(other) => holds(self.truth_value(other, scope)?),
            Expr::In { expr, target, negated, global } => {
                let mut terms = vec![self.term(expr, scope)?];
                self.text.refuse_any(&terms[0].span, &[(*global, "global in")])?;
                let InTarget::List(list) = target else {
                    let place = self.text.keyword("in", &terms[0].span);
                    return Err(unsupported("`in` without a list or a subquery", &place));
                };
                terms.extend(self.terms(list, scope)?);
                signed(infix("in", terms)?, !negated)
            }
            other => holds(self.term(other, scope)?),
        }
    }

    pub fn terms<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        scope: &Scope,
    ) -> Result<Vec<Term>> {
        exprs.into_iter().map(|expr| self.term(expr, scope)).collect()
    }

    fn is(&mut self, expr: &Expr, truth: bool, scope: &Scope) -> Result<Formula> {
        let test = signed(holds(self.term(expr, scope)?)?, truth)?;
        let span = test.span.clone();
        holds(Term::call(
            "coalesce",
            vec![test.into_term()?, Term::new(TermKind::Boolean(false), span.clone())?],
            &span,
        )?)
    }

    fn is_same(&mut self, a: &Expr, b: &Expr, scope: &Scope) -> Result<Formula> {
        let (a, b) = (self.term(a, scope)?, self.term(b, scope)?);
        let are_null = vec![is_null(&self.copy(&a)?, true)?, is_null(&self.copy(&b)?, true)?];
        let are_equal = compare(a, Comparison::Equal, b)?;
        let span = are_equal.span.clone();
        holds(Term::call(
            "coalesce",
            vec![are_equal.into_term()?, all(are_null, &span)?.into_term()?],
            &span,
        )?)
    }
}

/// A call stays one, even where a relation has its name.
fn holds(term: Term) -> Result<Formula> {
    let span = term.span.clone();
    match term.kind {
        TermKind::Call(_) => Formula::new(FormulaKind::Holds(term), span),
        _ => term.into_formula(),
    }
}
