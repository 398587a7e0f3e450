//! All the repairs of a database, described by its live rules.

use std::sync::OnceLock;

use super::{Minimality, Semantics, clash};
use crate::budget::Budget;
use crate::conflict::{Clauses, Components, Database, Facts, Grounding, Node, Part, Theory};
use crate::error::Result;
use crate::table::Lists;
use crate::tuning::Shortcut;

/// It has at least one repair.
pub struct Space {
    pub facts: Facts,
    pub theory: Theory,
    pub semantics: Semantics,
    /// The classes that the theory forbids although no constraint does, since a larger one has their group.
    pub(super) minorities: Vec<Node>,
    contested: Vec<bool>,
    components: OnceLock<Components>,
}

impl Space {
    /// Fails, naming a few facts that clash, if trusted relations leave no repair.
    pub fn of(database: Database, semantics: Semantics, budget: &Budget) -> Result<Space> {
        let grounding = Grounding::of(database, semantics.reach(), budget)?;
        let contested = if semantics.allows(Shortcut::Pairs) { grounding.paired() } else { Vec::new() };
        let (theory, minorities) = match semantics.minimality() {
            Minimality::Inclusion => (grounding.theory, Vec::new()),
            Minimality::Cardinality => keep_majorities(&grounding.theory),
        };
        if !clash::has_repair(&theory, budget)? {
            return Err(clash::name(database, semantics, budget)?);
        }
        let facts = grounding.facts;
        Ok(Space { facts, theory, semantics, minorities, contested, components: OnceLock::new() })
    }

    /// Whether a fact is known, without any search, to be in some repairs and not in others.
    #[inline]
    pub fn is_contested(&self, fact: Node) -> bool {
        self.contested.get(fact.at()) == Some(&true)
    }

    pub fn components(&self) -> &Components {
        self.components.get_or_init(|| Components::of(&self.theory))
    }

    pub fn part(&self, components: &[usize]) -> Part {
        self.components().part(&self.theory, components)
    }

    /// For each group, whether a repair keeps just any one of its classes. Empty if none may be taken so.
    pub fn lone_groups(&self) -> &[bool] {
        if self.semantics.allows(Shortcut::LoneGroups) { self.theory.lone_groups() } else { &[] }
    }

    /// The simplest semantics that gives a component its repairs.
    pub fn semantics_of(&self, component: usize) -> Semantics {
        let is_plain = self.components().is_plain(&self.theory, component)
            && self.semantics.allows(Shortcut::PlainComponents);
        if is_plain { Semantics::default() } else { self.semantics }
    }
}

/// Under the fewest changes, a lone group keeps one of its largest classes. The others are simply forbidden.
fn keep_majorities(theory: &Theory) -> (Theory, Vec<Node>) {
    let mut clauses =
        Clauses { groups: Lists::default(), group_origins: Vec::new(), ..theory.clauses.clone() };
    let (size, mut minorities) = (|class: &Node| theory.spread(class).len(), Vec::new());
    for (&origin, group) in theory.clauses.group_origins.iter().zip(0..) {
        let classes = theory.classes(group);
        let least = if theory.is_lone(group) { classes.iter().map(size).max().unwrap_or(0) } else { 0 };
        let (kept, lost): (Vec<Node>, Vec<Node>) = classes.iter().partition(|class| size(class) >= least);
        clauses.group(&kept, origin);
        lost.iter().for_each(|&class| clauses.rule(&[class], &[], origin));
        minorities.extend(lost);
    }
    (clauses.into(), minorities)
}
