//! Searching among the repairs for one with some property: SAT, refined until its model is minimal.
//!
//! A repair is a consistent instance in which no set of changes can be undone. That is one clause
//! for each set. Those for single changes go in at the start, and the others when a model needs them.

use std::collections::{BTreeMap, BTreeSet};

use super::check::Checker;
use super::encode::Encoding;
use super::optimise::Oracle;
use super::rejoin::forbid_rejoining;
use super::sat::{Lit, Sat};
use super::{Minimality, Semantics};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, RuleId, Theory, Use};
use crate::error::Result;
use crate::tuning::Threshold;

pub struct Solver<'t> {
    theory: &'t Theory,
    encoding: Encoding,
    /// Under the fewest changes every model is a repair, and nothing needs checking.
    checker: Option<Checker<'t>>,
    /// The facts whose clause through their JD is in.
    rejoined: BTreeSet<Node>,
}

impl<'t> Solver<'t> {
    pub fn new(theory: &'t Theory, semantics: Semantics, budget: &'t Budget) -> Result<Solver<'t>> {
        let checker = match semantics.minimality() {
            Minimality::Inclusion => Some(Checker::new(theory, budget)),
            Minimality::Cardinality => None,
        };
        let facts = theory.facts().take(if checker.is_some() { usize::MAX } else { 0 });
        let encoding = Encoding::of_repairs(theory, semantics, budget)?;
        let mut solver = Solver { theory, encoding, checker, rejoined: BTreeSet::new() };
        for fact in facts {
            if fact.0 % 1024 == 1023 {
                budget.check()?;
            }
            solver.forbid_undoing(&[fact], Threshold::EagerLinks.get());
        }
        Ok(solver)
    }

    pub fn present(&self, fact: Node) -> Lit {
        self.encoding.nodes[fact.at()]
    }

    /// The repair last found.
    pub fn instance(&self) -> Instance {
        self.encoding.instance()
    }

    /// Requires that if any of `facts` is changed, putting them all back as given breaks a rule.
    fn forbid_undoing(&mut self, facts: &[Node], allowance: usize) {
        let Some(undone) = Undone::of(self.theory, facts, allowance) else { return };
        let (theory, Encoding { sat, nodes, unchanged, occupied }) = (self.theory, &mut self.encoding);
        let mut after: BTreeMap<Node, Lit> = BTreeMap::new();
        for (&node, &is_raised) in &undone.nodes {
            let value = |member: &Node| after.get(member).copied().unwrap_or(nodes[member.at()]);
            let is_settled = is_raised || theory.is_fact(node);
            let members = theory.spread(&node).iter().map(value);
            let lit = if is_settled { sat.constant(is_raised) } else { sat.or(members) };
            after.insert(node, lit);
        }
        let value = |node: &Node| after.get(node).copied().unwrap_or(nodes[node.at()]);
        let mut breaks = Vec::new();
        for &rule in &undone.rules {
            breaks.push(sat.and(
                theory.body(rule).iter().map(value).chain(theory.heads(rule).iter().map(|head| !value(head))),
            ));
        }
        for &(group, class) in &undone.classes {
            breaks.push(match facts {
                [_] => sat.and([occupied[group as usize], !nodes[class.at()]]),
                _ => sat.or(theory.classes(group).iter().filter(|&&other| other != class).map(value)),
            });
        }
        if facts.len() > 1 {
            breaks = vec![sat.or(breaks)];
        }
        facts.iter().for_each(|fact| sat.require(breaks.iter().copied().chain([unchanged[fact.at()]])));
    }
}

impl Oracle for Solver<'_> {
    fn sat(&mut self) -> &mut Sat {
        &mut self.encoding.sat
    }

    /// Whether some repair satisfies the assumptions.
    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        while self.encoding.sat.solve(assumptions)? {
            let Some(checker) = &mut self.checker else { return Ok(true) };
            let sets = checker.undoable(&self.encoding.instance())?;
            if sets.is_empty() {
                return Ok(true);
            }
            for facts in sets {
                self.forbid_undoing(&facts, usize::MAX);
                if self.theory.is_given(facts[0]) && self.rejoined.insert(facts[0]) {
                    forbid_rejoining(self.theory, &mut self.encoding, facts[0]);
                }
            }
        }
        Ok(false)
    }
}

/// What putting some facts back as given touches.
#[derive(Default)]
struct Undone {
    /// The facts and the gates above them, and whether each is sure to be true afterwards.
    nodes: BTreeMap<Node, bool>,
    /// The rules and the classes that could then be broken.
    rules: BTreeSet<RuleId>,
    classes: Vec<(u32, Node)>,
}

impl Undone {
    fn of(theory: &Theory, facts: &[Node], mut allowance: usize) -> Option<Undone> {
        let mut undone = Undone::default();
        // A gate comes after its members, so taking the least node first settles it after all of them.
        let mut pending: BTreeMap<Node, bool> =
            facts.iter().map(|&fact| (fact, theory.is_given(fact))).collect();
        while let Some((node, is_raised)) = pending.pop_first() {
            undone.nodes.insert(node, is_raised);
            allowance = allowance.checked_sub(theory.uses(node).len())?;
            match (is_raised, theory.is_fact(node)) {
                (false, true) => undone.rules.extend(theory.makers(node)),
                (false, false) => allowance = allowance.checked_sub(theory.members(node).len())?,
                (true, _) => {}
            }
            for &used in theory.uses(node) {
                match used {
                    Use::Gate(gate) => *pending.entry(gate).or_default() |= is_raised,
                    Use::Body(rule) if is_raised => _ = undone.rules.insert(rule),
                    Use::Group(group) if is_raised => undone.classes.push((group, node)),
                    _ => {}
                }
            }
        }
        Some(undone)
    }
}
