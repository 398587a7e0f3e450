//! Subqueries in expressions: as values, and under `exists`, `in`, `any` and `all`. Each becomes a column.

use sqlparser::ast::{self as sql, Expr, InTarget};

use super::Binder;
use super::scope::{Field, Scope};
use super::shape::{comparison, unwrapped};
use crate::error::{Problem, Span};
use crate::program;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::bound::{Quantified, Subquery};
use crate::sql::refusal::unsupported;
use crate::syntax::ast::Comparison;
use crate::table::Type;

impl Binder<'_> {
    /// Binds a subquery that stands for a value.
    pub fn scalar(&mut self, query: &sql::Query, scope: &Scope) -> Result<Typed> {
        let start = self.start(&query.body);
        let (query, fields) = self.subquery(query, scope)?;
        let slot = only_column(&fields, "a subquery that is a value", &start)?.value.slot;
        let (column, value) = self.typed_column("subquery", slot, &start);
        self.subqueries.insert(column, Subquery::Scalar(query, start));
        Ok(value)
    }

    /// Binds a condition on the rows of a subquery: `exists`, `in`, `any` or `all`.
    pub fn quantified(&mut self, expr: &Expr, scope: &Scope) -> Result<Typed> {
        match expr {
            Expr::Exists { subquery, negated } => {
                let (query, _) = self.subquery(subquery, scope)?;
                let exists = self.truth_of(Subquery::Exists(query), &self.start(&subquery.body))?;
                self.negated_if(*negated, exists)
            }
            Expr::In { expr, target: InTarget::Subquery(query), negated, global } => {
                let value = self.term(expr, scope)?;
                self.text.refuse_any(&value.span, &[(*global, "global in")])?;
                let is_member = self.any(value, Comparison::Equal, query, "in", scope)?;
                self.negated_if(*negated, is_member)
            }
            Expr::AnyOp { left, compare_op, right, is_some: _ } | Expr::AllOp { left, compare_op, right } => {
                let value = self.term(left, scope)?;
                let is_all = matches!(expr, Expr::AllOp { .. });
                let word = if is_all { "all" } else { "any" };
                let (Some(how), Expr::Subquery(query)) = (comparison(compare_op), unwrapped(right)) else {
                    let what = format!("`{word}` without a comparison and a subquery");
                    return Err(unsupported(&what, &self.text.keyword(word, &value.span)));
                };
                // `x < all (…)` is `not (x >= any (…))`.
                let how = if is_all { how.negated() } else { how };
                let any = self.any(value, how, query, word, scope)?;
                self.negated_if(is_all, any)
            }
            _ => unreachable!("the expression is quantified"),
        }
    }

    /// Binds `value how any (query)`. `word` is the keyword that the subquery follows, for messages.
    fn any(
        &mut self,
        value: Typed,
        how: Comparison,
        query: &sql::Query,
        word: &str,
        scope: &Scope,
    ) -> Result<Typed> {
        let span = value.span.clone();
        let (query, fields) = self.subquery(query, scope)?;
        let member =
            only_column(&fields, &format!("the subquery of `{word}`"), &self.text.keyword(word, &span))?;
        let member = self.mention(member, &member.value.span)?;
        let [value, member] = self.typer.sides(value, how, member, &span);
        self.truth_of(Subquery::Any(Box::new(Quantified { value, how, member, query })), &span)
    }

    /// A new Boolean column that stands for a condition on a subquery.
    fn truth_of(&mut self, subquery: Subquery, span: &Span) -> Result<Typed> {
        let column = self.new_column("subquery");
        self.subqueries.insert(column, subquery);
        self.typer.of_type(program::Expr::Var(column), Type::Boolean, span)
    }
}

fn only_column<'f>(fields: &'f [Field], what: &str, span: &Span) -> Result<&'f Field> {
    match fields {
        [only] => Ok(only),
        _ => Err(Problem::new("arity", format!("{what} must have one column, not {}", fields.len()))
            .at(span, "here")),
    }
}
