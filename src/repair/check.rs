//! Repair checking: which changes of a consistent instance can be undone.

use super::encode::Encoding;
use super::improve::{Improvement, improvements};
use super::sat::Lit;
use super::split::split;
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Propagator, Status, Theory, closure};
use crate::error::Result;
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

    /// Up to `most` improvements of a repair. None, if it is preferred.
    pub fn improvements(&mut self, repair: &Instance, most: usize) -> Result<Vec<Improvement>> {
        improvements(self.theory, self.encoding.as_mut(), repair, most, self.budget)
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
