//! Views that aggregate, written out where they are used.
//!
//! A stored view would list each value of its aggregate. In place, one that is only tested stays a sum.

use super::inline::{inline_next, inlined};
use super::{
    AggregateCall, Aggregation, Atom, Expr, Formula, Kind, Output, Query, Term, Test, Var, ViewRule,
};
use crate::syntax::ast::Comparison;
use crate::tuning::Shortcut;

/// The same formula, still ready. The variables that it gains are added to `names`.
pub fn unfolded(formula: &Formula, views: &[ViewRule], names: &mut Vec<String>) -> Formula {
    let mut each = |parts: &[Formula]| Vec::from_iter(parts.iter().map(|part| unfolded(part, views, names)));
    let rebuilt = match &formula.kind {
        _ if formula.is_condition => return formula.clone(),
        Kind::Atom(atom) => in_place(atom, views, names).unwrap_or_else(|| formula.clone()),
        Kind::Test(_) => formula.clone(),
        Kind::Not(part) => unfolded(part, views, names).absent(),
        Kind::Exists(body) => unfolded(body, views, names).quantified(&formula.free),
        Kind::And(parts) => Formula::and(each(parts)),
        Kind::Or(parts) => Formula::or(each(parts)),
        Kind::Derived(table) => {
            Formula::derived(unfolded(&table.body, views, names), |var| table.parameters.contains(var))
        }
        Kind::Groups(groups) => {
            Formula::groups(Aggregation { body: unfolded(&groups.body, views, names), ..(**groups).clone() })
        }
    };
    let Kind::Exists(body) = &rebuilt.kind else { return rebuilt };
    inlined(body, &rebuilt.free).into_owned().quantified(&rebuilt.free)
}

impl Query {
    /// The same query, in which a range of a view's aggregate is the aggregate itself, and not a list of its values.
    pub fn with_ranges_inlined(mut self, views: &[ViewRule]) -> Query {
        let cells = self.identity();
        let is_of_variable = |output: &Output| match output {
            Output::Range(expr) => expr.vars().len() > expr.handles().len(),
            Output::Plain(_) => false,
        };
        if !self.outputs.iter().any(is_of_variable)
            || views.iter().all(|it| it.body.aggregations().is_empty())
        {
            return self;
        }
        let mut parts = unfolded(&self.body, views, &mut self.names).opened();
        let ordered = self.unselected.iter().flat_map(Output::vars);
        let cells = Vec::from_iter(cells.into_iter().chain(ordered));
        while let Some((var, aggregate)) = inline_next(&mut parts, &cells) {
            for output in &mut self.outputs {
                if let Output::Range(expr) = output {
                    *expr = expr.replace(var, &aggregate);
                }
            }
        }
        let kept = Vec::from_iter(self.outputs.iter().flat_map(Output::vars).chain(cells));
        Query { body: Formula::and(parts).keeping(&kept), ..self }
    }
}

/// Only a view of one rule is, and no recursion passes through an aggregate.
fn in_place(atom: &Atom, views: &[ViewRule], names: &mut Vec<String>) -> Option<Formula> {
    let [rule] = Vec::from_iter(views.iter().filter(|rule| rule.view == atom.relation))[..] else {
        return None;
    };
    let has_repeats = |vars: &[Var]| (1..vars.len()).any(|at| vars[..at].contains(&vars[at]));
    let (given, first) = (Vec::from_iter(atom.vars()), names.len());
    let fits = !rule.body.aggregations().is_empty() && !has_repeats(&given) && !has_repeats(&rule.outputs);
    (fits && Shortcut::InlinedAggregates.is_on()).then_some(())?;
    names.extend_from_slice(&rule.names);
    let columns = || rule.outputs.iter().zip(&atom.terms);
    let rename = |var: Var| {
        columns()
            .find(|(output, _)| **output == var)
            .and_then(|(_, term)| term.var())
            .unwrap_or(Var(first + var.0))
    };
    let mut parts = vec![renamed(&rule.body, &rename)];
    for (output, value) in
        columns().filter_map(|(output, term)| Some((Expr::Var(rename(*output)), term.constant()?)))
    {
        let test = if value.is_null() {
            Test::IsNull(output, true)
        } else {
            Test::Compare(output, Comparison::Equal, Expr::Const(value))
        };
        parts.push(Formula::test(test));
    }
    Some(Formula::and(parts).keeping(&given))
}

fn renamed(formula: &Formula, rename: &impl Fn(Var) -> Var) -> Formula {
    let all = |vars: &[Var]| Vec::from_iter(vars.iter().copied().map(rename));
    let each = |parts: &[Formula]| parts.iter().map(|part| renamed(part, rename)).collect();
    match &formula.kind {
        Kind::Test(_) => formula.rewrite(false, &|side| side.renamed(rename)),
        Kind::Atom(Atom { relation, terms }) => {
            let terms = terms.iter().map(|term| term.var().map_or(*term, |var| Term::Var(rename(var))));
            Formula::atom(Atom { relation: *relation, terms: terms.collect() })
        }
        Kind::Not(part) => renamed(part, rename).absent(),
        Kind::Exists(body) => renamed(body, rename).quantified(&all(&formula.free)),
        Kind::And(parts) => Formula::and(each(parts)),
        Kind::Or(parts) => Formula::or(each(parts)),
        Kind::Derived(table) => {
            let parameters = all(&table.parameters);
            Formula::derived(renamed(&table.body, rename), |var| parameters.contains(var))
        }
        Kind::Groups(groups) => {
            let call = |call: &AggregateCall| AggregateCall {
                handle: rename(call.handle),
                argument: call.argument.map(rename),
                ..call.clone()
            };
            Formula::groups(Aggregation {
                body: renamed(&groups.body, rename),
                parameters: all(&groups.parameters),
                keys: all(&groups.keys),
                calls: groups.calls.iter().map(call).collect(),
                is_total: groups.is_total,
            })
        }
    }
}
