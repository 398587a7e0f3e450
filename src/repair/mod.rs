//! Repairs: building, checking, listing and counting them, and the solver that searches among them.
//! Nothing here knows of queries.

mod check;
mod clash;
mod construct;
mod encode;
mod enumerate;
mod optimise;
mod priority;
mod refine;
mod rejoin;
pub mod sat;

pub use check::smaller_changes;
pub use construct::construct;
pub use enumerate::{Repairs, count};
pub use optimise::{Oracle, minimise};
pub use refine::Solver;

use std::sync::OnceLock;

use crate::budget::Budget;
use crate::conflict::{Components, Database, Facts, Grounding, Node, Part, Reach, Semantics, Theory};
use crate::error::Result;

/// All the repairs of a database, described by its live rules. There is at least one.
pub struct Space {
    pub facts: Facts,
    pub theory: Theory,
    pub semantics: Semantics,
    contested: Vec<bool>,
    components: OnceLock<Components>,
}

impl Space {
    /// Fails, naming a few facts that clash, if trusted relations leave no repair.
    pub fn of(database: Database, semantics: Semantics, budget: &Budget) -> Result<Space> {
        let Grounding { facts, theory, contested, .. } =
            Grounding::of(database, Reach::Live(semantics), budget)?;
        let space = Space { facts, theory, semantics, contested, components: OnceLock::new() };
        if clash::has_repair(&space, budget)? {
            Ok(space)
        } else {
            Err(clash::name(database, semantics, budget)?)
        }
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

    /// The components that hold these facts, in ascending order.
    pub fn components_of(&self, facts: impl IntoIterator<Item = Node>) -> Vec<usize> {
        let mut found: Vec<usize> = facts.into_iter().map(|fact| self.components().holding(fact)).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Whether minimality under inclusion is all that the semantics asks of a component.
    pub fn is_by_inclusion(&self, component: usize) -> bool {
        self.semantics != Semantics::Cardinality || self.components().is_plain(&self.theory, component)
    }

    fn is_horn(&self, component: usize) -> bool {
        self.components().rules(component).iter().all(|&rule| self.theory.heads(rule).len() <= 1)
    }
}
