//! Aggregates: those in the head of a rule, and SQL's groups and subqueries.

use super::Lowering;
use crate::error::{Checked, Problem, Span};
use crate::program::types::Slot;
use crate::program::{AggregateCall, Aggregation, Expr, Formula, Var};
use crate::syntax::ast::{self, Aggregate, Comparison, TermKind};
use crate::table::Type;

/// The terms of a head, and what they refer to.
pub struct Head {
    pub terms: Vec<(Expr, Slot)>,
    /// Each with its handle.
    pub aggregates: Vec<(Var, ast::AggregateCall)>,
    pub subqueries: Vec<Formula>,
}

impl Lowering<'_> {
    /// Lowers the terms of a head, in which aggregates may stand.
    pub fn head(&mut self, terms: &[ast::Term]) -> Checked<Head> {
        self.aggregates = Some(Vec::new());
        let terms = terms.iter().map(|term| self.expr(term)).collect::<Checked<_>>()?;
        let aggregates = self.aggregates.take().unwrap_or_default();
        Ok(Head { terms, aggregates, subqueries: std::mem::take(&mut self.subqueries) })
    }

    /// Its argument is left for [`Lowering::aggregate_call`].
    pub(super) fn aggregate(
        &mut self,
        function: Aggregate,
        call: &ast::Atom,
        span: &Span,
    ) -> Checked<(Expr, Slot)> {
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
        aggregates
            .push((handle, ast::AggregateCall { handle: name.clone(), function, is_distinct, argument }));
        Ok((Expr::Aggregate(handle), self.variables[handle.0].slot))
    }

    /// Adds the definition of its argument to `parts`, unless that is a variable.
    pub fn aggregate_call(
        &mut self,
        handle: Var,
        call: &ast::AggregateCall,
        parts: &mut Vec<Formula>,
    ) -> Checked<AggregateCall> {
        let (function, span, result) =
            (call.function, call.handle.span.clone(), self.variables[handle.0].slot);
        let is_number = function.is_total() || function == Aggregate::Avg;
        if is_number {
            let number = self.slot_of(Type::Number, format!("`{}` gives a number", function.name()));
            self.types.unify(result, number, &span);
        }
        let mut argument = None;
        if let Some(term) = &call.argument {
            let definition = self.with_subqueries(|this| {
                let (expr, slot) = this.expr(term)?;
                let wanted = match function {
                    Aggregate::Count => slot,
                    _ if is_number => {
                        this.slot_of(Type::Number, format!("`{}` takes numbers", function.name()))
                    }
                    _ => result,
                };
                this.types.unify(slot, wanted, &term.span);
                if matches!(function, Aggregate::Min | Aggregate::Max) {
                    this.types.order(slot, &term.span);
                }
                let mut definition = Vec::new();
                argument = Some(this.named(term, expr, &mut definition));
                Ok(Formula::and(definition))
            })?;
            parts.push(definition);
        }
        Ok(AggregateCall { handle, function, is_distinct: call.is_distinct, argument, span })
    }

    /// A variable with the value of a term. A new one is defined in `parts`.
    pub fn named(&mut self, term: &ast::Term, expr: Expr, parts: &mut Vec<Formula>) -> Var {
        if let Expr::Var(var) = expr {
            return var;
        }
        let var = self.fresh(&term.to_string(), &term.span);
        parts.push(Formula::compare(Expr::Var(var), Comparison::Equal, expr));
        var
    }

    pub(super) fn groups(&mut self, groups: &ast::Aggregation) -> Checked<Formula> {
        let ast::Aggregation { body, counted, derived, keys, calls, is_total } = groups;
        let keys = Vec::from_iter(keys.iter().map(|key| self.variable(&key.text, &key.span)));
        let handles =
            Vec::from_iter(calls.iter().map(|call| self.variable(&call.handle.text, &call.handle.span)));
        let first_own = Var(self.variables.len());
        let ((parts, calls), own) = self.scoped(counted.iter().chain(derived), |this| {
            let mut parts = vec![this.formula(body, true)?];
            let calls = handles
                .iter()
                .zip(calls)
                .map(|(&handle, call)| this.aggregate_call(handle, call, &mut parts));
            let calls: Vec<AggregateCall> = calls.collect::<Checked<_>>()?;
            Ok((parts, calls))
        })?;
        let (body, arguments) =
            (Formula::and(parts), Vec::from_iter(calls.iter().filter_map(|call| call.argument)));
        let is_given = |var: &Var| !keys.contains(var) && (*var < first_own || self.is_free(*var));
        let mut parameters = Vec::from_iter(body.free.iter().chain(&arguments).copied().filter(is_given));
        parameters.sort_unstable();
        parameters.dedup();
        let mut groups = Aggregation { body, parameters, keys, calls, is_total: *is_total };
        // Only a count tells rows apart that agree on all that is asked of them.
        let hidden = own[if groups.counts() { counted.len() } else { 0 }..].iter().copied();
        groups.body = groups.body.hiding(&Vec::from_iter(hidden.filter(|var| !arguments.contains(var))));
        Ok(Formula::groups(groups))
    }

    pub(super) fn subquery(&mut self, groups: &ast::Aggregation, term: &ast::Term) -> Checked<(Expr, Slot)> {
        let lowered = self.scoped(groups.calls.iter().map(|call| &call.handle), |this| {
            let groups = this.groups(groups)?;
            this.subqueries.push(groups);
            this.expr(term)
        });
        Ok(lowered?.0)
    }

    /// A test, beside the subqueries in its terms. Each has one row, so the test keeps its sign.
    pub(super) fn with_subqueries(
        &mut self,
        test: impl FnOnce(&mut Self) -> Checked<Formula>,
    ) -> Checked<Formula> {
        let outer = self.subqueries.len();
        let test = test(self)?;
        let mut parts = self.subqueries.split_off(outer);
        let calls = parts.iter().flat_map(|part| &part.aggregations()[0].calls);
        let handles = Vec::from_iter(calls.map(|call| call.handle));
        parts.push(test);
        Ok(Formula::and(parts).hiding(&handles))
    }
}
