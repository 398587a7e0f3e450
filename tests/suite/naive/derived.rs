//! Derived relations, and the views that constraints read.

use std::collections::BTreeMap;

use super::repairs::GroundRule;
use super::{Fact, Instance, Program};

/// Every subset of the facts that may change is tried, so there must be few.
pub const LARGEST_HULL_WITH_VIEWS: usize = 9;

impl Program {
    pub fn is_derived(&self, fact: &Fact) -> bool {
        self.derived.contains(&fact.0)
    }

    pub fn has_policy(&self, fact: &Fact) -> bool {
        [&self.trusted, &self.sound, &self.complete, &self.derived]
            .iter()
            .any(|listed| listed.contains(&fact.0))
    }

    /// Those of some deletions and insertions that count as changes.
    pub fn counted(&self, changes: &Instance) -> Instance {
        changes.iter().filter(|fact| !self.is_derived(fact)).cloned().collect()
    }

    /// The facts, with the rows of the views that constraints read.
    pub fn with_constraint_views(&self, facts: &Instance) -> Instance {
        let mut facts = facts.clone();
        super::evaluate::add_least_fixpoint(&self.constraint_views, &mut facts);
        facts
    }

    /// The facts, with those rows and all that rules with one head derive.
    pub fn with_conclusions(&self, facts: &Instance) -> Instance {
        let mut facts = facts.clone();
        loop {
            let size = facts.len();
            facts = self.with_constraint_views(&facts);
            let rules =
                Vec::from_iter(self.constraints.iter().flat_map(|constraint| constraint.ground(&facts)));
            let heads = rules.into_iter().filter(|rule| rule.heads.len() == 1).flat_map(|rule| rule.heads);
            facts.extend(heads.filter(|head| self.is_derived(head)));
            if facts.len() == size {
                return facts;
            }
        }
    }

    /// The ground rules over some facts, with each row of a view replaced by a set of facts that gives it.
    pub(super) fn ground_through_views(&self, facts: &Instance) -> Vec<GroundRule> {
        let supports = self.supports_of_views(facts);
        let with_views: Instance = facts.iter().chain(supports.keys()).cloned().collect();
        let mut rules = Vec::new();
        for GroundRule { body, heads } in self.constraints.iter().flat_map(|own| own.ground(&with_views)) {
            let mut bodies = vec![Instance::new()];
            for fact in &body {
                let itself = vec![Instance::from([fact.clone()])];
                let choices = supports.get(fact).unwrap_or(&itself);
                bodies =
                    bodies.iter().flat_map(|body| choices.iter().map(move |choice| body | choice)).collect();
            }
            rules.extend(bodies.into_iter().map(|body| GroundRule { body, heads: heads.clone() }));
        }
        rules
    }

    /// For each row that a view may have, the minimal sets of facts that give it, besides the trusted ones.
    fn supports_of_views(&self, facts: &Instance) -> BTreeMap<Fact, Vec<Instance>> {
        let is_trusted = |fact: &&Fact| self.trusted.contains(&fact.0);
        let trusted: Instance = self.facts.iter().filter(is_trusted).cloned().collect();
        let others: Vec<&Fact> = facts.iter().filter(|fact| !is_trusted(fact)).collect();
        let mut supports: BTreeMap<Fact, Vec<Instance>> = BTreeMap::new();
        // A set comes after all its subsets.
        for bits in 0..1_u32 << others.len() {
            let chosen = others.iter().enumerate().filter(|(at, _)| bits >> at & 1 == 1);
            let subset: Instance = chosen.map(|(_, &fact)| fact.clone()).collect();
            let stored = &subset | &trusted;
            for row in &self.with_constraint_views(&stored) - &stored {
                let known = supports.entry(row).or_default();
                if !known.iter().any(|support| support.is_subset(&subset)) {
                    known.push(subset.clone());
                }
            }
        }
        supports
    }
}
