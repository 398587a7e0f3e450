//! Repair checking: which changes of a consistent instance can be undone.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::encode::Encoding;
use super::sat::Lit;
use super::{Minimality, Space};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Propagator, Status, Theory, Use, closure};
use crate::error::Result;
use crate::table::Connections;
use crate::tuning::Shortcut;

pub struct Checker<'t> {
    theory: &'t Theory,
    budget: &'t Budget,
    /// Only disjunctive rules need a solver.
    encoding: Option<Encoding>,
}

impl<'t> Checker<'t> {
    pub fn new(theory: &'t Theory, budget: &'t Budget) -> Checker<'t> {
        let needs_solver = !theory.is_horn() || !Shortcut::Horn.is_on();
        Checker { theory, budget, encoding: needs_solver.then(|| Encoding::new(theory, budget)) }
    }

    /// Sets of changes that can be undone, one after the other. None, if the instance is a repair.
    pub fn undoable(&mut self, instance: &Instance) -> Result<Vec<Vec<Node>>> {
        let theory = self.theory;
        let Some(encoding) = &mut self.encoding else {
            return undoable_in_horn(theory, instance, self.budget);
        };
        // The solver's model is minimal, and so differs from the instance unless that is minimal too.
        let is_left = |fact: &Node| instance[fact.at()] == theory.is_given(*fact);
        let left: Vec<Lit> =
            theory.facts().filter(is_left).map(|fact| encoding.unchanged[fact.at()]).collect();
        assert!(encoding.sat.solve(&left)?, "the instance is consistent");
        let undone =
            theory.changes(instance).filter(|fact| encoding.sat.value(encoding.unchanged[fact.at()]));
        Ok(split(theory, undone.collect()))
    }
}

/// The paper's test for denial constraints and full TGDs (its Lemma 1).
fn undoable_in_horn(theory: &Theory, instance: &Instance, budget: &Budget) -> Result<Vec<Vec<Node>>> {
    // (ii) Every inserted fact follows from the facts that were kept.
    if theory.changes(instance).any(|fact| !theory.is_given(fact)) {
        let kept = theory.facts().map(|fact| theory.is_given(fact) && instance[fact.at()]);
        let derived = closure(theory, kept.collect());
        let needless: Vec<Node> =
            theory.facts().filter(|fact| instance[fact.at()] && !derived[fact.at()]).collect();
        if !needless.is_empty() {
            return Ok(split(theory, needless));
        }
    }

    // (iii) No deleted fact can come back, with its consequences, without a violation or a new insertion.
    let mut state = Propagator::new(theory);
    for fact in theory.facts() {
        let outcome = match (instance[fact.at()], theory.is_given(fact)) {
            (true, _) => state.add(fact, 0),
            (false, false) => state.exclude(fact, Status::Absent, 0),
            (false, true) => Ok(()),
        };
        outcome.expect("the instance is consistent");
    }
    let mut sets = Vec::new();
    for (turn, fact) in theory.changes(instance).enumerate() {
        if turn % 256 == 255 {
            budget.check()?;
        }
        let mark = state.mark();
        if !state.is_present(fact) && state.try_add(fact) {
            sets.push(state.since(mark).filter(|&node| theory.is_fact(node)).collect());
        }
    }
    Ok(sets)
}

/// Splits changes that can be undone together into sets that share no rule, and so can each be undone.
fn split(theory: &Theory, facts: Vec<Node>) -> Vec<Vec<Node>> {
    if facts.len() <= 1 {
        return facts.into_iter().map(|fact| vec![fact]).collect();
    }
    let (first_rule, first_group) = (theory.node_count(), theory.node_count() + theory.clauses.origins.len());
    let mut sets = Connections::new(first_group + theory.clauses.groups.len());
    let (mut pending, mut is_seen) = (facts.clone(), vec![false; theory.node_count()]);
    while let Some(node) = pending.pop() {
        let makers = if theory.is_fact(node) { theory.makers(node) } else { &[] };
        for used in theory.uses(node).iter().copied().chain(makers.iter().copied().map(Use::Body)) {
            let other = match used {
                Use::Body(rule) => first_rule + rule.0 as usize,
                Use::Group(group) => first_group + group as usize,
                Use::Gate(gate) => {
                    pending.extend((!std::mem::replace(&mut is_seen[gate.at()], true)).then_some(gate));
                    gate.at()
                }
            };
            sets.connect([node.at(), other]);
        }
    }
    let mut sets_by_root: BTreeMap<usize, Vec<Node>> = BTreeMap::new();
    facts.into_iter().for_each(|fact| sets_by_root.entry(sets.root(fact.at())).or_default().push(fact));
    let mut split = Vec::from_iter(sets_by_root.into_values());
    split.sort_unstable();
    split
}

/// For a consistent instance that is no repair, the facts to flip to get a better one.
pub fn smaller_changes(space: &Space, instance: &Instance, budget: &Budget) -> Result<Option<Vec<Node>>> {
    if space.theory.is_horn() && space.semantics.allows(Shortcut::Horn) {
        return Ok(undoable_in_horn(&space.theory, instance, budget)?.into_iter().next());
    }
    // A checker needs an instance that satisfies the theory, which one that keeps a minority does not.
    if space.minorities.iter().flat_map(|class| space.theory.spread(class)).any(|fact| instance[fact.at()]) {
        let best = super::construct(space, None, budget)?;
        return Ok(Some(
            space.theory.facts().filter(|fact| best[fact.at()] != instance[fact.at()]).collect(),
        ));
    }
    let improve = |component: usize| -> Result<Option<Vec<Node>>> {
        let part = space.part(&[component]);
        let local: Instance = part.theory.facts().map(|fact| instance[part.nodes[fact.at()].at()]).collect();
        if let Some(undoable) = Checker::new(&part.theory, budget).undoable(&local)?.into_iter().next() {
            return Ok(Some(part.global(undoable)));
        }
        let mut fewest = match space.semantics_of(component).minimality() {
            Minimality::Inclusion => return Ok(None),
            Minimality::Cardinality => Encoding::of_repairs(&part.theory, space.semantics, budget)?,
        };
        let is_better =
            fewest.sat.solve(&[])? && fewest.changes().len() < part.theory.changes(&local).count();
        let best = fewest.instance();
        Ok(is_better
            .then(|| part.global(part.theory.facts().filter(|fact| best[fact.at()] != local[fact.at()]))))
    };
    let components = (0..space.components().len()).into_par_iter();
    components.find_map_first(|component| improve(component).transpose()).transpose()
}
