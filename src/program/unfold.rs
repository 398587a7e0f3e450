//! Unfolding: the body of a view with an aggregate is put in place of each atom that reads the view.
//!
//! A stored view would list each value that its aggregate has in some repair. Unfolded, an aggregate that is
//! only tested stays one condition.

use std::borrow::Cow;

use super::formula::VariableDefinition;
use super::inline::{inline_aggregates, inlined};
use super::{
    AggregateCall, Aggregation, Atom, Expr, Formula, Kind, Output, Query, Term, Test, Var, ViewRule,
};
use crate::syntax::ast::Comparison;
use crate::tuning::Shortcut;

/// An equivalent formula with such views unfolded. It is still ready. The variables that it gains are added
/// to `names`.
pub fn unfolded(formula: &Formula, views: &[ViewRule], names: &mut Vec<String>) -> Formula {
    let mut each = |parts: &[Formula]| parts.iter().map(|part| unfolded(part, views, names)).collect();
    let rebuilt = match &formula.kind {
        Kind::Test(_) => return formula.clone(),
        _ if formula.is_condition => return formula.clone(),
        Kind::Atom(atom) => unfolded_atom(atom, views, names).unwrap_or_else(|| formula.clone()),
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
    /// The same query, in which a range of a view's aggregate is the aggregate itself, and not a list of its
    /// values.
    pub fn with_ranges_inlined(mut self, views: &[ViewRule]) -> Query {
        let is_of_variable = |output: &Output| match output {
            Output::Range(expr) => expr.vars().len() > expr.handles().len(),
            Output::Plain(_) => false,
        };
        if !self.outputs.iter().any(is_of_variable)
            || views.iter().all(|rule| rule.body.aggregations().is_empty())
        {
            return self;
        }
        // These variables are cells of the answers, so their values must be listed.
        let mut cells = self.identity();
        cells.extend(self.unselected.iter().flat_map(Output::vars));
        let mut parts = Cow::Owned(unfolded(&self.body, views, &mut self.names).opened());
        for VariableDefinition { var, expr: aggregate, .. } in inline_aggregates(&mut parts, &cells) {
            for output in &mut self.outputs {
                if let Output::Range(expr) = output {
                    *expr = expr.replace(var, &aggregate);
                }
            }
        }
        let kept: Vec<Var> = self.outputs.iter().flat_map(Output::vars).chain(cells).collect();
        Query { body: Formula::and(parts.into_owned()).keeping(&kept), ..self }
    }
}

/// The body of the view that `atom` reads, on the atom's terms, if that view has just one rule and an
/// aggregate. No recursion passes through an aggregate, so such a view does not read itself.
fn unfolded_atom(atom: &Atom, views: &[ViewRule], names: &mut Vec<String>) -> Option<Formula> {
    let rules: Vec<&ViewRule> = views.iter().filter(|rule| rule.view == atom.relation).collect();
    let [rule] = rules[..] else { return None };
    let has_repeats = |vars: &[Var]| (1..vars.len()).any(|at| vars[..at].contains(&vars[at]));
    let given: Vec<Var> = atom.vars().collect();
    let fits = !rule.body.aggregations().is_empty() && !has_repeats(&given) && !has_repeats(&rule.outputs);
    if !fits || !Shortcut::InlinedAggregates.is_on() {
        return None;
    }
    let first_new = names.len();
    names.extend_from_slice(&rule.names);
    // An output takes the variable that the atom has in its column. Every other variable of the rule is new.
    let rename = |var: Var| {
        let column = rule.outputs.iter().position(|&output| output == var);
        column.and_then(|column| atom.terms[column].var()).unwrap_or(Var(first_new + var.0))
    };
    let mut parts = vec![renamed(&rule.body, &rename)];
    for (&output, term) in rule.outputs.iter().zip(&atom.terms) {
        let Some(value) = term.constant() else { continue };
        let output = Expr::Var(rename(output));
        parts.push(Formula::test(if value.is_null() {
            Test::IsNull(output, true)
        } else {
            Test::Compare(output, Comparison::Equal, Expr::Const(value))
        }));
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
