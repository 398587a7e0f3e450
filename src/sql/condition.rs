//! Conditions. Each is translated for one truth value, "is it true?" or "is it false?", because
//! `in` can be unknown while the quantifiers that it becomes cannot.

use sqlparser::ast::{self as sql, BinaryOperator, Expr, InTarget, UnaryOperator, Value};

use super::build::{all, any, compare, define, exists, is_null, none, truth};
use super::scope::Scope;
use super::term::unwrapped;
use super::text::cover;
use super::variables::{is_constant, is_variable};
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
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
            Expr::BinaryOp { left, op, right } if let Some(comparison) = comparison(op) => {
                let (a, b) = (self.term(left, scope)?, self.term(right, scope)?);
                self.comparison(a, if wanted { comparison } else { comparison.negated() }, b)
            }
            Expr::IsNull(expr) => is_null(&self.term(expr, scope)?, wanted),
            Expr::IsNotNull(expr) => is_null(&self.term(expr, scope)?, !wanted),
            Expr::Between { expr, negated, low, high } => {
                let (value, low, high) =
                    (self.term(expr, scope)?, self.term(low, scope)?, self.term(high, scope)?);
                let above = compare(value.clone(), Comparison::AtLeast, low)?;
                let between = all(vec![above, compare(value, Comparison::AtMost, high)?], &whole)?;
                signed(between, wanted != *negated)
            }
            Expr::Like { negated, any, expr, pattern, escape_char } => {
                let value = self.term(expr, scope)?;
                self.text.refuse_any(&value.span, &[(*any, "like any")])?;
                self.like(value, pattern, escape_char.as_deref(), wanted != *negated, scope)
            }
            Expr::In { expr, target, negated, global } => {
                let (value, wanted) = (self.term(expr, scope)?, wanted != *negated);
                self.text.refuse_any(&value.span, &[(*global, "global in")])?;
                match target {
                    InTarget::List(list) => self.in_list(value, list, wanted, scope),
                    InTarget::Subquery(query) => self.in_query(value, query, wanted, scope),
                    InTarget::Unnest(_) | InTarget::Table { .. } => Err(unsupported(
                        "`in` without a list or a subquery",
                        &self.text.keyword("in", &value.span),
                    )),
                }
            }
            Expr::Exists { subquery, negated } => {
                self.subquery(subquery, scope)?.has(Vec::new(), wanted != *negated, &whole)
            }
            Expr::Value(sql::ValueWithSpan { value: Value::Boolean(value), .. }) => {
                truth(*value == wanted, &whole)
            }
            Expr::Value(sql::ValueWithSpan { value: Value::Null, .. }) => truth(false, &whole),
            other => {
                let value = self.term(other, scope)?;
                Err(unsupported("a value as a condition", &value.span).help("compare it with something"))
            }
        }
    }

    /// The evaluator joins on `=` only if one side is a variable, so two computed sides meet in a new one.
    fn comparison(&mut self, a: Term, comparison: Comparison, b: Term) -> Result<Formula> {
        let is_computed = [&a, &b].iter().all(|side| !is_variable(side) && !is_constant(side));
        if comparison != Comparison::Equal
            || !is_computed
            || self.computed_joins == Threshold::ComputedJoins.get()
        {
            return compare(a, comparison, b);
        }
        self.computed_joins += 1;
        let span = cover(&a.span, &b.span);
        let both = self.variables.fresh("value", self.variables.type_of(&a), &span);
        exists(vec![both.clone()], vec![define(&both, a)?, define(&both, b)?], &span)
    }

    fn like(
        &self,
        value: Term,
        pattern: &Expr,
        escape: Option<&Expr>,
        wanted: bool,
        scope: &Scope,
    ) -> Result<Formula> {
        let pattern = self.term(pattern, scope)?;
        let escape = escape.map(|escape| character(&self.term(escape, scope)?)).transpose()?;
        let span = cover(&value.span, &pattern.span);
        match pattern.kind {
            TermKind::Text(text) => {
                signed(Formula::new(FormulaKind::Like(value, text, escape), span)?, wanted)
            }
            TermKind::Null => truth(false, &span),
            _ => Err(unsupported("a `like` pattern that is not a quoted string", &pattern.span)),
        }
    }

    fn in_list(&mut self, value: Term, list: &[Expr], wanted: bool, scope: &Scope) -> Result<Formula> {
        let span = value.span.clone();
        let members = list.iter().map(|member| self.term(member, scope)).collect::<Result<Vec<_>>>()?;
        let is_table = members.len() > Threshold::ComparedConstants.get()
            && !is_constant(&value)
            && members.iter().all(is_plain_literal);
        if !is_table {
            let tests = members.into_iter().map(|member| compare(value.clone(), Comparison::Equal, member));
            return signed(any(tests.collect::<Result<_>>()?, &span)?, wanted);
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

    fn in_query(&mut self, value: Term, query: &sql::Query, wanted: bool, scope: &Scope) -> Result<Formula> {
        let (size_before, span) = (self.size, value.span.clone());
        let rows = self.subquery(query, scope)?;
        let [member] = &rows.columns()?[..] else {
            let message = format!("the subquery of `in` must have one column, not {}", rows.fields.len());
            return Err(Problem::new("arity", message).at(&self.text.keyword("in", &span), "here"));
        };
        let is_equal = compare(value.clone(), Comparison::Equal, member.clone())?;
        if wanted {
            return rows.has(vec![is_equal], true, &span);
        }
        // `not in` needs every comparison to be false. The three ways to fail are asked apart, so each is a join.
        self.grow(2 * (self.size - size_before), &span)?;
        let none_equal = rows.clone().has(vec![is_equal], false, &span)?;
        let none_null = rows.clone().has(vec![is_null(member, true)?], false, &span)?;
        let is_comparable = any(vec![is_null(&value, false)?, rows.has(Vec::new(), false, &span)?], &span)?;
        all(vec![none_equal, none_null, is_comparable], &span)
    }
}

pub fn comparison(op: &BinaryOperator) -> Option<Comparison> {
    match op {
        BinaryOperator::Eq => Some(Comparison::Equal),
        BinaryOperator::NotEq => Some(Comparison::Unequal),
        BinaryOperator::Lt => Some(Comparison::Less),
        BinaryOperator::LtEq => Some(Comparison::AtMost),
        BinaryOperator::Gt => Some(Comparison::Greater),
        BinaryOperator::GtEq => Some(Comparison::AtLeast),
        _ => None,
    }
}

/// The operands of a chain of one operator, in order. It leans to the left and may be very long.
fn operands<'e>(mut chain: &'e Expr, operator: &BinaryOperator) -> Vec<&'e Expr> {
    let mut operands = Vec::new();
    while let Expr::BinaryOp { left, op, right } = chain
        && op == operator
    {
        operands.push(&**right);
        chain = left;
    }
    operands.push(chain);
    operands.reverse();
    operands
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

/// For a formula without quantifiers, whose `not` is three-valued as SQL's is.
fn signed(test: Formula, wanted: bool) -> Result<Formula> {
    let span = test.span.clone();
    if wanted { Ok(test) } else { Formula::new(FormulaKind::Not(Box::new(test)), span) }
}

/// Whether it is a constant that cannot be null.
fn is_plain_literal(term: &Term) -> bool {
    match &term.kind {
        TermKind::Negative(part) => is_plain_literal(part),
        kind => matches!(kind, TermKind::Number(_) | TermKind::Text(_) | TermKind::Date(_)),
    }
}

fn character(escape: &Term) -> Result<char> {
    let single = if let TermKind::Text(text) = &escape.kind { text.parse().ok() } else { None };
    single
        .ok_or_else(|| Problem::new("sql", "`escape` takes one character in quotes").at(&escape.span, "here"))
}
