//! Repair checking. A consistent instance is a repair exactly if no set of its changes can be undone.
//! Derived facts may come and go as that requires.

use super::encode::Encoding;
use super::improve::{Improvement, improvements};
use super::sat::Lit;
use super::split::split;
use crate::budget::Budget;
use crate::conflict::{Instance, Node, NodeStatus, Propagator, Theory, closure};
use crate::error::Result;
use crate::tuning::Shortcut;

pub struct Checker<'t> {
    theory: &'t Theory,
    budget: &'t Budget,
    /// The rules as clauses. It is `None` if no rule has a choice of heads, since the paper's test needs no
    /// solver.
    encoding: Option<Encoding>,
}

impl<'t> Checker<'t> {
    pub fn new(theory: &'t Theory, budget: &'t Budget) -> Checker<'t> {
        let needs_solver = !theory.is_horn() || !Shortcut::Horn.is_on();
        Checker { theory, budget, encoding: needs_solver.then(|| Encoding::new(theory, budget)) }
    }

    /// Sets of facts that can be flipped, one after the other, to undo changes. There are none if the instance
    /// is a repair.
    pub fn undoable(&mut self, instance: &Instance) -> Result<Vec<Vec<Node>>> {
        let theory = self.theory;
        let Some(encoding) = &mut self.encoding else {
            return undoable_in_horn(theory, instance, self.budget);
        };
        if theory.has_derived() && has_fewer_changes(theory, encoding, instance)? {
            let better = encoding.instance();
            let flipped = theory.facts().filter(|fact| better[fact.at()] != instance[fact.at()]);
            let mut sets = split(theory, flipped.collect());
            sets.retain(|facts| !facts.iter().all(|&fact| theory.is_derived(fact)));
            return Ok(sets);
        }
        // The solver's model is minimal, and so differs from the instance unless that is minimal too.
        let is_unchanged = |fact: &Node| instance[fact.at()] == theory.is_given(*fact);
        let unchanged: Vec<Lit> =
            theory.facts().filter(is_unchanged).map(|fact| encoding.unchanged[fact.at()]).collect();
        let has_model = encoding.sat.solve(&unchanged)?;
        assert!(has_model, "the instance is consistent");
        let undone =
            theory.changes(instance).filter(|fact| encoding.sat.value(encoding.unchanged[fact.at()]));
        Ok(split(theory, undone.collect()))
    }

    /// Up to `most` improvements of a repair. There are none if it is preferred.
    pub fn improvements(&mut self, repair: &Instance, most: usize) -> Result<Vec<Improvement>> {
        improvements(self.theory, self.encoding.as_mut(), repair, most, self.budget)
    }
}

/// Whether some consistent instance makes only a part of the changes, whichever facts it derives. If so, the
/// solver's model is one, and it undoes as many as are quick to find.
fn has_fewer_changes(theory: &Theory, encoding: &mut Encoding, instance: &Instance) -> Result<bool> {
    let Encoding { sat, unchanged, .. } = encoding;
    let counted = theory.facts().filter(|&fact| !theory.is_derived(fact));
    let (as_given, changed): (Vec<Node>, Vec<Node>) =
        counted.partition(|fact| instance[fact.at()] == theory.is_given(*fact));
    if changed.is_empty() {
        return Ok(false);
    }
    let lits = |facts: Vec<Node>| Vec::from_iter(facts.into_iter().map(|fact| unchanged[fact.at()]));
    let mut required = lits(as_given);
    let mut wanted = lits(changed);
    required.push(sat.or(wanted.iter().copied()));
    if !sat.solve(&required)? {
        return Ok(false);
    }
    // The solver may have made any of the changes just to derive less.
    required.extend(wanted.extract_if(.., |lit| sat.value(*lit)));
    while !sat.solve(&[&required[..], &wanted].concat())? {
        let core = sat.core();
        let blamed = wanted.iter().rposition(|lit| core.contains(lit));
        wanted.remove(blamed.expect("the required literals have a model"));
    }
    Ok(true)
}

/// The paper's Lemma 1, for denial constraints and full TGDs. Its condition (i), consistency, is assumed.
fn undoable_in_horn(theory: &Theory, instance: &Instance, budget: &Budget) -> Result<Vec<Vec<Node>>> {
    let needless = needless_insertions(theory, instance);
    if !needless.is_empty() {
        return Ok(split(theory, needless));
    }
    needless_deletions(theory, instance, budget)
}

/// The facts that break condition (ii): they were inserted, and do not follow from the facts that were kept.
fn needless_insertions(theory: &Theory, instance: &Instance) -> Vec<Node> {
    if theory.changes(instance).all(|fact| theory.is_given(fact)) {
        return Vec::new();
    }
    let kept = theory.facts().map(|fact| theory.is_given(fact) && instance[fact.at()]);
    let derived = closure(theory, kept.collect());
    theory.facts().filter(|fact| instance[fact.at()] && !derived[fact.at()]).collect()
}

/// The sets that break condition (iii): a deleted fact and its consequences, which can come back without a
/// violation or a new insertion, other than of derived facts.
fn needless_deletions(theory: &Theory, instance: &Instance, budget: &Budget) -> Result<Vec<Vec<Node>>> {
    let mut state = Propagator::new(theory);
    for fact in theory.facts() {
        if instance[fact.at()] {
            state.add(fact, 0).expect("the instance is consistent");
        } else if !theory.is_given(fact) && !theory.is_derived(fact) {
            state.exclude(fact, NodeStatus::Absent, 0).expect("the instance is consistent");
        }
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
