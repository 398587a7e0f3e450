//! SelectAggregates of aggregates. Each becomes a column of the groups of its `select`.

use sqlparser::ast::Expr;

use super::scope::Scope;
use super::{Binder, SelectAggregates};
use crate::error::{Problem, Span};
use crate::program;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::bound::BoundAggregate;
use crate::sql::refusal::unsupported;
use crate::syntax::ast::Aggregate;

impl Binder<'_> {
    /// Binds a call of an aggregate, and gives the column of its result. `argument` is `None` for `count(*)`.
    pub fn aggregate(
        &mut self,
        function: Aggregate,
        is_distinct: bool,
        argument: Option<&Expr>,
        filter: Option<&Expr>,
        span: &Span,
        scope: &Scope,
    ) -> Result<Typed> {
        // While the argument is bound there are no aggregates to add to, so a nested one is refused.
        let mut calls = self.calls.take().ok_or_else(|| misplaced(span))?;
        let first_mention = self.mentions.len();
        let mut argument = argument.map(|argument| self.term(argument, scope)).transpose()?;
        if let Some(filter) = filter {
            let value = match argument {
                Some(argument) => argument,
                None => self.typer.number("1", span)?,
            };
            let filtered = vec![self.term(filter, scope)?, value];
            argument = Some(self.typer.call_named("if", filtered, span)?);
        }
        self.check_mentions(first_mention, &calls, span)?;

        let slot = self.typer.aggregate(function, argument.as_ref());
        let argument = argument.map(|argument| argument.expr);
        let is_same = |call: &&BoundAggregate| {
            call.function == function && call.is_distinct == is_distinct && call.argument == argument
        };
        let column = match calls.all.iter().find(is_same) {
            Some(earlier) => earlier.column,
            None => {
                let column = self.new_column(function.name());
                calls.all.push(BoundAggregate {
                    column,
                    function,
                    is_distinct,
                    argument,
                    span: span.clone(),
                });
                column
            }
        };
        self.calls = Some(calls);
        Ok(Typed::new(program::Expr::Var(column), slot, span))
    }

    /// Checks the columns that the argument of an aggregate has named, which are the mentions from `first`
    /// on. Only the mentions of outer queries' columns are kept.
    fn check_mentions(&mut self, first: usize, calls: &SelectAggregates, span: &Span) -> Result<()> {
        let (own, outer): (Vec<_>, Vec<_>) =
            self.mentions.drain(first..).partition(|mention| mention.column >= calls.first_own);
        if own.iter().any(|mention| calls.has(mention.column)) {
            return Err(misplaced(span));
        }
        if own.is_empty() && !outer.is_empty() {
            return Err(unsupported("an aggregate of only the columns of an outer query", span)
                .help("in SQL it would belong to that query; move it there"));
        }
        self.mentions.extend(outer);
        Ok(())
    }
}

fn misplaced(span: &Span) -> Problem {
    Problem::new("aggregate", "an aggregate cannot stand here")
        .at(span, "here")
        .help("it belongs in the select list, `having` or `order by`, and not inside another")
}
