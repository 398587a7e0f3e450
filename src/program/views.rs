//! The views that constraints read, as full TGDs into derived relations.
//!
//! Such a view only grows with the relations that a repair may change. So a database satisfies the
//! constraints exactly if its closure under these rules does.

use super::constraint::MOST_CLAUSES;
use super::{Atom, Constraint, ConstraintForm, Formula, Kind, RelId, Rule, Schema, Shape, Term, ViewRule};
use crate::error::{Checked, Problem};

/// Adds the rules of each view to the forms of the first constraint that reads it, directly or through other
/// views.
pub(super) fn add_rules(
    constraints: &mut [Constraint],
    views: &[ViewRule],
    schema: &Schema,
    problems: &mut Vec<Problem>,
) {
    let mut is_added = vec![false; schema.relations.len()];
    for constraint in constraints {
        // The forms that are added are looked at in their turn.
        let mut next = 0;
        while let Some(form) = constraint.forms.get(next) {
            next += 1;
            let ConstraintForm::Rule(reader) = form else { continue };
            let read: Vec<RelId> = reader.body.iter().map(|atom| atom.relation).collect();
            for view in read {
                if is_added[view.0] {
                    continue;
                }
                is_added[view.0] = true;
                for rule in views.iter().filter(|rule| rule.view == view) {
                    match check_monotone(rule, constraint, views, schema).and_then(|()| as_tgds(rule)) {
                        Ok(rules) => constraint.forms.extend(rules.into_iter().map(ConstraintForm::Rule)),
                        Err(problem) => problems.push(problem),
                    }
                }
            }
        }
    }
}

/// The rules of the views that a formula reads, directly or through other views.
pub(super) fn rules_under<'v>(formula: &Formula, views: &'v [ViewRule]) -> Vec<&'v ViewRule> {
    let mut found: Vec<&ViewRule> = Vec::new();
    let mut body = formula;
    for next in 0.. {
        body.each_atom(false, &mut |atom, _| {
            if found.iter().all(|rule| rule.view != atom.relation) {
                found.extend(views.iter().filter(|rule| rule.view == atom.relation));
            }
        });
        let Some(rule) = found.get(next) else { break };
        body = &rule.body;
    }
    found
}

/// Fails unless the rule has no aggregate, and negates only what is the same in every repair.
fn check_monotone(rule: &ViewRule, reader: &Constraint, views: &[ViewRule], schema: &Schema) -> Checked<()> {
    let refusal = |why: String, help: String| {
        let view = &schema[rule.view].name;
        let message = format!("the constraint at {} cannot use `{view}`, {why}", reader.span);
        Err(Problem::new("view", message).at(&rule.span, "this rule").help(help))
    };
    let under = rules_under(&rule.body, views);
    if let Some(grouped) = [rule].iter().chain(&under).find(|rule| !rule.body.aggregations().is_empty()) {
        let why = if grouped.view == rule.view {
            "which has an aggregate".into()
        } else {
            format!("which rests on the aggregate of `{}`", schema[grouped.view].name)
        };
        return refusal(why, "ask for the rows that would break the constraint in a query".into());
    }
    let mut negated = Vec::new();
    rule.body.each_atom(false, &mut |atom, is_negated| {
        if is_negated {
            negated.push(atom.relation);
            for inner in rules_under(&Formula::atom(atom.clone()), views) {
                inner.body.each_atom(false, &mut |atom, _| negated.push(atom.relation));
            }
        }
    });
    let may_change = |id: &&RelId| !schema[**id].is_view && !schema[**id].is_trusted();
    let Some(&changing) = negated.iter().find(may_change) else { return Ok(()) };
    let name = &schema[changing].name;
    refusal(
        format!("which negates `{name}`, a relation that repairs may change"),
        format!("declare `trusted {name}.`, or negate it in the constraint itself"),
    )
}

/// One TGD for each way to choose among the disjunctions of a rule's body.
fn as_tgds(rule: &ViewRule) -> Checked<Vec<Rule>> {
    let mut tgds = Vec::new();
    let mut pending = vec![conjuncts(&rule.body)];
    while let Some(mut parts) = pending.pop() {
        if tgds.len() + pending.len() >= MOST_CLAUSES {
            let message = format!("this view multiplies out to more than the limit of {MOST_CLAUSES} rules");
            let help = "a constraint reads it; give some of its disjunctions views of their own";
            return Err(Problem::new("limit", message).at(&rule.span, "here").help(help));
        }
        let Some(at) = choice_among(&parts) else {
            tgds.push(as_tgd(rule, parts));
            continue;
        };
        let Kind::Or(branches) = parts.remove(at).kind else { unreachable!("a choice is a disjunction") };
        for branch in branches.iter().rev() {
            pending.push([parts.clone(), conjuncts(branch)].concat());
        }
    }
    Ok(tgds)
}

/// The parts of a conjunction. In a rule, a variable that is not in the head needs no quantifier.
fn conjuncts(formula: &Formula) -> Vec<Formula> {
    match &formula.kind {
        Kind::Exists(body) => conjuncts(body),
        Kind::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![formula.clone()],
    }
}

/// The place of a disjunction that is more than a test on the variables of the atoms beside it.
fn choice_among(parts: &[Formula]) -> Option<usize> {
    let atoms = || parts.iter().filter(|part| matches!(part.kind, Kind::Atom(_)));
    let only_tests = |part: &Formula| part.free.iter().all(|var| atoms().any(|atom| atom.free.contains(var)));
    let choices = || parts.iter().enumerate().filter(|(_, part)| matches!(part.kind, Kind::Or(_)));
    // The branches with atoms go first, since they may bind what the others test.
    let choice = choices().find(|(_, part)| !part.is_condition);
    choice.or_else(|| choices().find(|(_, part)| !only_tests(part))).map(|(at, _)| at)
}

fn as_tgd(rule: &ViewRule, parts: Vec<Formula>) -> Rule {
    let head = Atom { relation: rule.view, terms: rule.outputs.iter().copied().map(Term::Var).collect() };
    let mut tgd =
        Rule { shape: Shape::View, ..Rule::new(Vec::new(), Vec::new(), vec![head], rule.names.clone()) };
    for part in parts {
        match part.kind {
            Kind::Atom(atom) => tgd.body.push(atom),
            Kind::Not(inner) => tgd.negated.push(*inner),
            _ => tgd.conditions.push(part),
        }
    }
    tgd
}
