//! Calls of aggregates. Each becomes a handle, and is kept for the groups of its `select`.

use sqlparser::ast::Expr;

use super::build::{compare, integer};
use super::scope::Scope;
use super::variables::has;
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Aggregate, AggregateCall, Comparison, Name, Term, TermKind};
use crate::table::Type;

#[derive(Default)]
pub struct Calls {
    pub all: Vec<AggregateCall>,
    /// The number of the first variable that is the `select`'s own.
    pub first_own: usize,
    /// Whether the terms in hand become ranges, where a sum of nothing is 0. Elsewhere it is null.
    pub are_ranges: bool,
}

impl Translator<'_> {
    pub fn aggregate(
        &mut self,
        function: Aggregate,
        is_distinct: bool,
        argument: Option<&Expr>,
        filter: Option<&Expr>,
        span: &Span,
        scope: &Scope,
    ) -> Result<Term> {
        let mut calls = self.calls.take().ok_or_else(|| misplaced(span))?;
        let mut argument = argument.map(|argument| self.term(argument, scope)).transpose()?;
        if let Some(filter) = filter {
            let value = argument.map_or_else(|| integer(1, span), Ok)?;
            argument = Some(Term::call("if", vec![self.term(filter, scope)?, value], span)?);
        }
        argument.iter().try_for_each(|argument| self.check_argument(argument, &calls, span))?;
        let mut value = self.handle(&mut calls.all, function, is_distinct, argument.clone(), span)?;
        if function == Aggregate::Sum && !calls.are_ranges {
            let count = self.handle(&mut calls.all, Aggregate::Count, is_distinct, argument, span)?;
            let has_terms = compare(count, Comparison::Greater, integer(0, span)?)?;
            value = Term::call("if", vec![has_terms.into_term()?, value], span)?;
        }
        self.calls = Some(calls);
        Ok(value)
    }

    fn check_argument(&self, argument: &Term, calls: &Calls, span: &Span) -> Result<()> {
        if calls.is_in(argument) {
            return Err(misplaced(span));
        }
        let mentions = |is_own: bool| {
            has(
                argument,
                |kind| matches!(kind, TermKind::Variable(name) if is_own == (self.variables.number(name) >= calls.first_own)),
            )
        };
        if mentions(false) && !mentions(true) {
            return Err(unsupported("an aggregate of only the columns of an outer query", span)
                .help("in SQL it would belong to that query; move it there"));
        }
        Ok(())
    }

    /// The value of a call, which is added to `calls` unless it is there.
    pub fn handle(
        &mut self,
        calls: &mut Vec<AggregateCall>,
        function: Aggregate,
        is_distinct: bool,
        argument: Option<Term>,
        span: &Span,
    ) -> Result<Term> {
        let is_it = |call: &AggregateCall| {
            (call.function, call.is_distinct, &call.argument) == (function, is_distinct, &argument)
        };
        let kind = match (function, &argument) {
            (Aggregate::Count | Aggregate::Sum | Aggregate::Avg, _) | (_, None) => Some(Type::Number),
            (_, Some(argument)) => self.variables.type_of(argument),
        };
        // Each use of what has no type, such as `max(null)`, may take another.
        let at = calls.iter().position(is_it).filter(|_| kind.is_some()).unwrap_or(calls.len());
        if at == calls.len() {
            let handle = self.variables.fresh(function.name(), kind, span);
            calls.push(AggregateCall { handle, function, is_distinct, argument });
        }
        Term::new(TermKind::Aggregate(calls[at].handle.text.clone()), span.clone())
    }
}

impl Calls {
    pub fn is_in(&self, term: &Term) -> bool {
        uses_any(term, self.all.iter().map(|call| &call.handle))
    }
}

pub fn uses_any<'n>(term: &Term, handles: impl Iterator<Item = &'n Name> + Clone) -> bool {
    has(term, |kind| matches!(kind, TermKind::Aggregate(used) if handles.clone().any(|it| it.text == *used)))
}

fn misplaced(span: &Span) -> Problem {
    Problem::new("aggregate", "an aggregate cannot stand here")
        .at(span, "here")
        .help("it belongs in the select list, `having` or `order by`, and not inside another")
}
