//! Subqueries in expressions: as values, and under `exists`, `in`, `any` and `all`.

use sqlparser::ast::{self as sql, Expr, InTarget, SetExpr};

use super::build::{all, any, compare, integer, is_null, none};
use super::query::Clauses;
use super::rows::Rows;
use super::scope::Scope;
use super::shape::{comparison, unwrapped};
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Aggregate, Comparison, Formula, FormulaKind, Term, TermKind};

impl Translator<'_> {
    /// Its one value, or null if it has no row.
    pub fn scalar(&mut self, query: &sql::Query, scope: &Scope) -> Result<Term> {
        let Clauses { definitions, body, start, .. } = self.inner_clauses(query, scope)?;
        let scope = scope.with_definitions(definitions);
        let rows = if let SetExpr::Select(select) = body {
            let selection = self.select(select, None, &scope)?;
            if let ([Formula { kind: FormulaKind::Groups(groups), .. }], [item]) =
                (&selection.rows.parts[..], &selection.items[..])
                && groups.is_total
            {
                return Term::new(TermKind::Subquery(groups.clone(), Box::new(item.term.clone())), start);
            }
            self.rows_of(selection)?
        } else {
            self.compound(body, &scope)?
        };
        let column = only_column(&rows, "a subquery that is a value", &start)?;
        self.over(rows, Aggregate::Sole, Some(column), &start)
    }

    /// An aggregate of all the rows.
    fn over(&mut self, rows: Rows, function: Aggregate, argument: Option<Term>, span: &Span) -> Result<Term> {
        let mut calls = Vec::new();
        let value = self.handle(&mut calls, function, false, argument, span)?;
        let groups = rows.aggregated(Vec::new(), calls, true, span)?;
        Term::new(TermKind::Subquery(Box::new(groups), Box::new(value)), span.clone())
    }

    /// A condition on a subquery as a value: true or false where it is so, and else null.
    pub fn truth_value(&mut self, expr: &Expr, scope: &Scope) -> Result<Term> {
        let (span, mut arguments) = (self.text.whole(), Vec::new());
        for wanted in [true, false] {
            let rows = Rows { parts: vec![self.quantified(expr, wanted, scope)?], ..Rows::default() };
            let is_so = compare(
                self.over(rows, Aggregate::Count, None, &span)?,
                Comparison::Greater,
                integer(0, &span)?,
            )?;
            arguments.extend([is_so.into_term()?, Term::new(TermKind::Boolean(wanted), span.clone())?]);
        }
        Term::call("if", arguments, &span)
    }

    /// The formula that is true where `expr` is true or, if `wanted` is not set, false.
    pub fn quantified(&mut self, expr: &Expr, wanted: bool, scope: &Scope) -> Result<Formula> {
        match expr {
            Expr::Exists { subquery, negated } => {
                self.subquery(subquery, scope)?.has(Vec::new(), wanted != *negated, &self.text.whole())
            }
            Expr::In { expr, target: InTarget::Subquery(query), negated, global } => {
                let value = self.term(expr, scope)?;
                self.text.refuse_any(&value.span, &[(*global, "global in")])?;
                self.some(value, Comparison::Equal, (query, "in"), wanted != *negated, scope)
            }
            Expr::AnyOp { left, compare_op, right, is_some: _ } | Expr::AllOp { left, compare_op, right } => {
                let (value, is_any) = (self.term(left, scope)?, matches!(expr, Expr::AnyOp { .. }));
                let word = if is_any { "any" } else { "all" };
                let (Some(how), Expr::Subquery(query)) = (comparison(compare_op), unwrapped(right)) else {
                    let what = format!("`{word}` without a comparison and a subquery");
                    return Err(unsupported(&what, &self.text.keyword(word, &value.span)));
                };
                // It holds of all where its negation holds of none.
                self.some(
                    value,
                    if is_any { how } else { how.negated() },
                    (query, word),
                    wanted == is_any,
                    scope,
                )
            }
            _ => unreachable!("it has a subquery"),
        }
    }

    /// Whether the value compares so with some row or, if `wanted` is not set, plainly does not with each.
    fn some(
        &mut self,
        value: Term,
        how: Comparison,
        (query, word): (&sql::Query, &str),
        wanted: bool,
        scope: &Scope,
    ) -> Result<Formula> {
        let (size_before, span) = (self.size, value.span.clone());
        let rows = self.subquery(query, scope)?;
        let member =
            only_column(&rows, &format!("the subquery of `{word}`"), &self.text.keyword(word, &span))?;
        // An order is settled by the lowest or the highest row, without a look at every pair.
        let holds = match how {
            Comparison::Equal | Comparison::Unequal => {
                rows.clone().has(vec![compare(self.copy(&value)?, how, member.clone())?], true, &span)?
            }
            _ => {
                let best =
                    if how.accepts(std::cmp::Ordering::Less) { Aggregate::Max } else { Aggregate::Min };
                compare(self.copy(&value)?, how, self.over(rows.clone(), best, Some(member.clone()), &span)?)?
            }
        };
        if wanted {
            return Ok(holds);
        }
        // Every comparison must be false. The three ways to fail are asked apart, so each is a join.
        self.grow(2 * (self.size - size_before), &span)?;
        let none_null = rows.clone().has(vec![is_null(&member, true)?], false, &span)?;
        let is_comparable = any(vec![is_null(&value, false)?, rows.has(Vec::new(), false, &span)?], &span)?;
        all(vec![none(Vec::new(), vec![holds], &span)?, none_null, is_comparable], &span)
    }
}

fn only_column(rows: &Rows, what: &str, span: &Span) -> Result<Term> {
    let wrong = |columns: Vec<Term>| {
        Problem::new("arity", format!("{what} must have one column, not {}", columns.len())).at(span, "here")
    };
    <[Term; 1]>::try_from(rows.columns()?).map(|[column]| column).map_err(wrong)
}
