//! Conditions. Each is translated for one truth value, "is it true?" or "is it false?", because
//! `in` can be unknown while the quantifiers that it becomes cannot.

use sqlparser::ast::{BinaryOperator, Expr, InTarget, UnaryOperator};

use super::build::{all, any, compare, define, exists, infix, is_null, none, signed};
use super::scope::Scope;
use super::shape::{comparison, is_quantified, operands, unwrapped};
use super::variables::{is_constant, is_variable};
use super::{Result, Translator};
use crate::error::Span;
use crate::syntax::ast::{Comparison, Formula, FormulaKind, Term, TermKind};
use crate::tuning::Threshold;

impl Translator<'_> {
    /// The formula that is true where `expr` is true or, if `wanted` is not set, false.
    pub fn condition(&mut self, expr: &Expr, wanted: bool, scope: &Scope) -> Result<Formula> {
        let whole = self.text.whole();
        match unwrapped(expr) {
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => self.condition(expr, !wanted, scope),
            chain @ Expr::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
                let parts = operands(chain, op).into_iter().map(|part| self.condition(part, wanted, scope));
                let connect = if (*op == BinaryOperator::And) == wanted { all } else { any_joined };
                connect(parts.collect::<Result<_>>()?, &whole)
            }
            Expr::BinaryOp { left, op, right } if let Some(how) = comparison(op) => compare(
                self.term(left, scope)?,
                if wanted { how } else { how.negated() },
                self.term(right, scope)?,
            ),
            Expr::In { expr, target: InTarget::List(list), negated, global: false } => {
                let value = self.term(expr, scope)?;
                self.in_list(value, list, wanted != *negated, scope)
            }
            other if is_quantified(other) => self.quantified(other, wanted, scope),
            other => signed(self.test(other, scope)?, wanted),
        }
    }

    fn in_list(&mut self, value: Term, list: &[Expr], wanted: bool, scope: &Scope) -> Result<Formula> {
        let span = value.span.clone();
        let members = list.iter().map(|member| self.term(member, scope)).collect::<Result<Vec<_>>>()?;
        let is_table = members.len() > Threshold::ComparedConstants.get()
            && !is_constant(&value)
            && members.iter().all(is_plain_literal);
        if !is_table {
            return signed(infix("in", [value].into_iter().chain(members).collect())?, wanted);
        }
        // Under its quantifiers the disjunction is no longer a mere condition, so it is evaluated once.
        let member = self.variables.fresh("member", self.variables.type_of(&value), &span);
        let rows =
            members.into_iter().map(|literal| exists(Vec::new(), vec![define(&member, literal)?], &span));
        let found = vec![any(rows.collect::<Result<_>>()?, &span)?, define(&member, value.clone())?];
        if wanted {
            return exists(vec![member], found, &span);
        }
        all(vec![is_null(&value, false)?, none(vec![member], found, &span)?], &span)
    }
}

/// A disjunction, with each equality that all its branches have repeated outside, where a join can use it.
fn any_joined(branches: Vec<Formula>, span: &Span) -> Result<Formula> {
    fn conjuncts(formula: &Formula) -> &[Formula] {
        if let FormulaKind::And(parts) = &formula.kind { parts } else { std::slice::from_ref(formula) }
    }
    let is_shared_join = |part: &&Formula| {
        matches!(&part.kind, FormulaKind::Compare(a, Comparison::Equal, b) if is_variable(a) && is_variable(b))
            && branches.iter().all(|branch| conjuncts(branch).contains(part))
    };
    let mut parts: Vec<Formula> = conjuncts(&branches[0]).iter().filter(is_shared_join).cloned().collect();
    parts.push(any(branches, span)?);
    all(parts, span)
}

/// Whether it is a constant that cannot be null.
fn is_plain_literal(term: &Term) -> bool {
    match &term.kind {
        TermKind::Negative(part) => is_plain_literal(part),
        kind => matches!(kind, TermKind::Number(_) | TermKind::Text(_) | TermKind::Date(_)),
    }
}
