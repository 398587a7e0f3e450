//! All the repairs of a database, described by its live rules.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::HashMap;

use super::network::Network;
use super::winnow::{Fate, winnow};
use super::{Selection, Semantics, clash};
use crate::budget::Budget;
use crate::conflict::{
    Components, Database, Facts, Grounding, Instance, Node, Part, Place, Rank, Theory, restore,
};
use crate::error::Result;
use crate::tuning::Shortcut;

/// The repairs of one component, each as its facts in ascending order.
pub type Listed = Arc<[Vec<Node>]>;

/// It has at least one repair.
pub struct Space {
    pub facts: Facts,
    /// The live rules, winnowed unless the selection is plain.
    pub theory: Theory,
    /// As it was asked for. [`Space::selection_among`] gives what is left of it to apply.
    pub selection: Selection,
    /// For each fact, or empty if all are open.
    fates: Vec<Fate>,
    parents: Vec<Range<usize>>,
    components: OnceLock<Components>,
    lone: OnceLock<Vec<bool>>,
    listed: Mutex<HashMap<usize, Option<Listed>>>,
    networks: Mutex<HashMap<usize, Option<Arc<Network>>>>,
    unwinnowed: Option<(Theory, OnceLock<Components>)>,
}

impl Space {
    /// As [`Space::of_rows`], where each fact is one row.
    pub fn of(database: Database, semantics: Semantics, budget: &Budget) -> Result<Space> {
        Space::of_rows(database, [], semantics, budget)
    }

    /// `further` has a fact once for each row that spells it after the first.
    /// It fails, naming a few facts that clash, if trusted relations leave no repair.
    pub fn of_rows(
        database: Database,
        further: impl IntoIterator<Item = Place>,
        semantics: Semantics,
        budget: &Budget,
    ) -> Result<Space> {
        let mut grounding = Grounding::of(database, semantics.reach(), budget)?;
        if !clash::has_repair(&grounding.theory, budget)? {
            return Err(clash::name(database, semantics, budget)?);
        }
        grounding.rank(database, budget)?;
        let further = further.into_iter().take_while(|_| semantics.counts_rows());
        for fact in further.filter_map(|Place { relation, row }| grounding.facts.node(relation, row)) {
            let count = grounding.theory.fact_count();
            grounding.theory.clauses.costs.resize(count, 1);
            grounding.theory.clauses.costs[fact.at()] += 1;
        }

        let selection = Selection { semantics, has_preferences: grounding.theory.has_ranks() };
        let (theory, fates, unwinnowed) = match std::mem::take(&mut grounding.theory) {
            theory if selection.is_plain() => (theory, Vec::new(), None),
            theory => {
                let (winnowed, fates) = winnow(&theory, selection, budget)?;
                (winnowed, fates, Some((theory, OnceLock::new())))
            }
        };
        let is_any_open = fates.is_empty() || fates.contains(&Fate::Open);
        let left = Selection { semantics, has_preferences: theory.has_ranks() };
        let paired = (is_any_open && left.allows(Shortcut::Pairs)).then(|| grounding.paired(&theory));
        let (components, lone, listed, networks) = Default::default();
        let Grounding { facts, parents, .. } = grounding;
        let mut space = Space {
            facts,
            theory,
            selection,
            fates,
            parents,
            components,
            lone,
            listed,
            networks,
            unwinnowed,
        };
        paired.into_iter().for_each(|paired| space.contest(paired));
        Ok(space)
    }

    fn contest(&mut self, is_paired: Vec<bool>) {
        self.fates.resize(is_paired.len(), Fate::Open);
        let paired = self
            .fates
            .iter_mut()
            .zip(is_paired)
            .filter(|(fate, is_paired)| **fate == Fate::Open && *is_paired);
        paired.for_each(|(fate, _)| *fate = Fate::Contested);
    }

    #[inline]
    fn fate(&self, fact: Node) -> Fate {
        self.fates.get(fact.at()).copied().unwrap_or(Fate::Open)
    }

    /// Whether a fact is known, without any search, to be in some repairs and not in others.
    #[inline]
    pub fn is_contested(&self, fact: Node) -> bool {
        self.fate(fact) == Fate::Contested
    }

    /// Whether a fact is present, if that is known to be the same in every repair.
    #[inline]
    pub fn settled(&self, fact: Node) -> Option<bool> {
        self.fate(fact).value()
    }

    pub fn components(&self) -> &Components {
        self.components.get_or_init(|| Components::of(&self.theory))
    }

    /// The components that are not known to have just one repair.
    pub fn unsettled_components(&self) -> impl Iterator<Item = usize> {
        let components = self.components();
        (0..components.len()).filter(|&component| self.settled(components.nodes(component)[0]).is_none())
    }

    /// The components whose repairs have been listed, or were found too many.
    pub(super) fn listed(&self) -> MutexGuard<'_, HashMap<usize, Option<Listed>>> {
        self.listed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The components whose networks have been built, or were found too wide.
    pub(super) fn networks(&self) -> MutexGuard<'_, HashMap<usize, Option<Arc<Network>>>> {
        self.networks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn part(&self, components: &[usize]) -> Part {
        self.components().part(&self.theory, components)
    }

    /// The live rules as the constraints state them, with all the ranks.
    pub fn unwinnowed(&self) -> &Theory {
        self.unwinnowed.as_ref().map_or(&self.theory, |(theory, _)| theory)
    }

    pub fn unwinnowed_components(&self) -> &Components {
        match &self.unwinnowed {
            Some((theory, components)) => components.get_or_init(|| Components::of(theory)),
            None => self.components(),
        }
    }

    /// The live rules leave out those of a foreign key that only a needless deletion could break. This
    /// undoes such deletions, so that an instance which satisfies the live rules satisfies the constraints.
    pub fn restore_parents(&self, instance: &mut Instance) {
        let parents = self.parents.iter().cloned().flatten().map(|fact| Node(fact as u32));
        restore(self.unwinnowed(), parents, instance);
    }

    /// For each group, whether a repair keeps just any one of its classes.
    pub fn lone_groups(&self) -> &[bool] {
        let theory = &self.theory;
        self.lone.get_or_init(|| {
            let is_lone = |(classes, group): (&[Node], u32)| {
                let facts = classes.iter().flat_map(|class| theory.spread(class)).copied();
                theory.is_lone(group) && self.selection_among(facts).allows(Shortcut::LoneGroups)
            };
            theory.clauses.groups.iter().zip(0..).map(is_lone).collect()
        })
    }

    /// The simplest selection that gives some whole components their repairs. It ignores gates.
    pub fn selection_among(&self, nodes: impl IntoIterator<Item = Node>) -> Selection {
        if self.selection.is_plain() || !self.selection.allows(Shortcut::PlainComponents) {
            return self.selection;
        }
        let facts = nodes.into_iter().filter(|&node| self.theory.is_fact(node));
        let mut open = facts.filter(|&fact| self.fate(fact) == Fate::Open).peekable();
        let semantics = if open.peek().is_some() { self.selection.semantics } else { Semantics::default() };
        Selection { semantics, has_preferences: open.any(|fact| self.theory.rank(fact) != Rank::NONE) }
    }

    pub fn selection_of(&self, component: usize) -> Selection {
        self.selection_among(self.components().nodes(component).iter().copied())
    }

    pub fn selection_of_all(&self) -> Selection {
        self.selection_among(self.theory.facts())
    }
}
