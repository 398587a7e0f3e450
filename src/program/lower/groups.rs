//! The aggregates in the head of a rule.

use super::scope::{Lowering, PendingAggregate};
use crate::error::{Checked, Problem, Span};
use crate::program::typer::Typed;
use crate::program::{AggregateCall, Expr, Formula, Var};
use crate::syntax::ast::{self, Aggregate, Comparison, TermKind};

/// The terms of a head, and the aggregates in them.
pub struct LoweredHead {
    pub terms: Vec<Typed>,
    pub aggregates: Vec<PendingAggregate>,
}

impl Lowering<'_> {
    /// Lowers the terms of a head, in which aggregates may stand.
    pub fn head(&mut self, terms: &[&ast::Term]) -> Checked<LoweredHead> {
        self.aggregates = Some(Vec::new());
        let terms = terms.iter().map(|term| self.term(term)).collect::<Checked<_>>()?;
        Ok(LoweredHead { terms, aggregates: self.aggregates.take().unwrap_or_default() })
    }

    /// Notes an aggregate of the head, and gives its handle. [`Lowering::aggregate_call`] lowers its argument
    /// later.
    pub(super) fn aggregate(&mut self, function: Aggregate, call: &ast::Atom, span: &Span) -> Checked<Typed> {
        let name = &call.relation;
        let refuse = |message: String| Problem::new("aggregate", message).at(&name.span, "here");
        let [ast::Argument { term, .. }] = &call.arguments[..] else {
            return Err(refuse(format!("`{}` takes one value", name.text)));
        };
        let (argument, is_distinct) = match &term.kind {
            TermKind::Any | TermKind::Star if function == Aggregate::Count => (None, false),
            TermKind::Any | TermKind::Star => {
                return Err(refuse(format!("`{}` needs a variable", name.text)));
            }
            TermKind::Call(inner) if inner.relation.text == "distinct" && inner.arguments.len() == 1 => {
                (Some(inner.arguments[0].term.clone()), true)
            }
            _ => (Some(term.clone()), false),
        };
        let handle = self.fresh(&call.to_string(), span);
        let Some(aggregates) = &mut self.aggregates else {
            let help = "to test an aggregate or to aggregate it again, put it in the head of a view";
            return Err(
                refuse(format!("`{}` can only stand in the head of a query or a view", name.text)).help(help)
            );
        };
        aggregates.push(PendingAggregate {
            handle,
            function,
            is_distinct,
            argument,
            span: name.span.clone(),
        });
        Ok(Typed::new(Expr::Aggregate(handle), self.variables[handle.0].slot, span))
    }

    /// Lowers the argument of an aggregate. Unless that is a variable, its definition is added to `parts`.
    pub fn aggregate_call(
        &mut self,
        call: PendingAggregate,
        parts: &mut Vec<Formula>,
    ) -> Checked<AggregateCall> {
        let PendingAggregate { handle, function, is_distinct, argument, span } = call;
        let typed = argument.as_ref().map(|term| self.term(term)).transpose()?;
        let result = self.typer.aggregate(function, typed.as_ref());
        self.typer.types.unify(self.variables[handle.0].slot, result, &span);
        let argument = argument.zip(typed).map(|(term, typed)| self.variable_for(&term, typed.expr, parts));
        Ok(AggregateCall { handle, function, is_distinct, argument, span })
    }

    /// A variable with the value `expr` of `term`. If that takes a new one, its definition is added to
    /// `parts`.
    pub fn variable_for(&mut self, term: &ast::Term, expr: Expr, parts: &mut Vec<Formula>) -> Var {
        if let Expr::Var(var) = expr {
            return var;
        }
        let var = self.fresh(&term.to_string(), &term.span);
        parts.push(Formula::compare(Expr::Var(var), Comparison::Equal, expr));
        var
    }
}
