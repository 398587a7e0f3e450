//! What is worked out about a component that is no lone group. Each piece is worked out once, when it is
//! first needed, and components with the same ground rules share it.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::once::get_or_try;
use super::shares::FactShares;
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::repair::Selection;
use crate::repair::finder::Finder;
use crate::repair::network::Network;
use crate::tuning::Threshold;

/// A component is not listed if it has more nodes than this for each repair that a listing may hold.
const NODES_PER_LISTED_REPAIR: usize = 16;

/// A listing that is the last resort ends at this many repairs, which take the solver a few seconds.
const LONG_LISTING_REPAIRS: usize = 1 << 14;

/// It ends sooner if its repairs, times the nodes of the component, would be more than this.
const LONG_LISTING_NODES: usize = 1 << 22;

/// The ground rules of a component, with its nodes numbered from zero, and what has been made of them.
pub struct CompiledComponent {
    number: usize,
    theory: Theory,
    selection: Selection,
    network: OnceLock<Option<Network>>,
    listing: OnceLock<Option<Vec<Vec<Node>>>>,
    short_listing: OnceLock<Option<Vec<Vec<Node>>>>,
    long_listing: OnceLock<Option<Vec<Vec<Node>>>>,
    fact_shares: OnceLock<FactShares>,
}

impl CompiledComponent {
    /// Each distinct one in a [`CompiledComponents`] has its own `number`.
    pub(super) fn new(number: usize, theory: Theory, selection: Selection) -> CompiledComponent {
        CompiledComponent {
            number,
            theory,
            selection,
            network: OnceLock::new(),
            listing: OnceLock::new(),
            short_listing: OnceLock::new(),
            long_listing: OnceLock::new(),
            fact_shares: OnceLock::new(),
        }
    }

    pub(super) fn number(&self) -> usize {
        self.number
    }

    pub(super) fn group_count(&self) -> usize {
        self.theory.clauses.groups.len()
    }

    /// The component as a constraint network, if it has one that can be eliminated.
    pub(super) fn network(&self, budget: &Budget) -> Result<Option<&Network>> {
        let network = get_or_try(&self.network, || Network::of(&self.theory, self.selection, budget))?;
        Ok(network.as_ref())
    }

    /// Each repair as its facts in ascending order, unless there are too many.
    pub(super) fn listing(&self, budget: &Budget) -> Result<Option<&[Vec<Node>]>> {
        let list = || {
            let most = Threshold::ComponentRepairs.get();
            let is_large = self.theory.node_count() > NODES_PER_LISTED_REPAIR * most;
            if is_large { Ok(None) } else { self.list(most, budget) }
        };
        Ok(get_or_try(&self.listing, list)?.as_deref())
    }

    /// The same, unless they are too many for a person to choose among. One is never too many.
    pub(super) fn short_listing(&self, budget: &Budget) -> Result<Option<&[Vec<Node>]>> {
        let list = || self.list(Threshold::Options.get().max(1), budget);
        Ok(get_or_try(&self.short_listing, list)?.as_deref())
    }

    /// The same, for work that has no other way, and so can wait for many more repairs.
    pub(super) fn long_listing(&self, budget: &Budget) -> Result<Option<&[Vec<Node>]>> {
        let most = (LONG_LISTING_NODES / self.theory.node_count()).min(LONG_LISTING_REPAIRS);
        Ok(get_or_try(&self.long_listing, || self.list(most, budget))?.as_deref())
    }

    /// `network` is the component's own.
    pub(super) fn fact_shares(&self, network: &Network) -> &FactShares {
        self.fact_shares.get_or_init(|| FactShares::new(&self.theory, network))
    }

    fn list(&self, most: usize, budget: &Budget) -> Result<Option<Vec<Vec<Node>>>> {
        let mut finder = Finder::new(&self.theory, self.selection, budget)?;
        let mut repairs = Vec::new();
        while let Some(changes) = finder.next()? {
            if repairs.len() == most {
                return Ok(None);
            }
            let is_present =
                |&fact: &Node| self.theory.is_given(fact) != changes.binary_search(&fact).is_ok();
            repairs.push(self.theory.facts().filter(is_present).collect());
        }
        Ok(Some(repairs))
    }

    /// Counts the repairs by having the solver find each.
    pub(super) fn count_one_by_one(&self, budget: &Budget) -> Result<usize> {
        let mut finder = Finder::new(&self.theory, self.selection, budget)?;
        let mut count = 0;
        while finder.next()?.is_some() {
            count += 1;
        }
        Ok(count)
    }
}

/// The compiled components of one theory.
pub struct CompiledComponents {
    of_component: Vec<OnceLock<Arc<CompiledComponent>>>,
    /// The distinct ones, each with the hash of its rules.
    distinct: Mutex<HashTable<(u64, Arc<CompiledComponent>)>>,
    hasher: RandomState,
}

impl CompiledComponents {
    pub fn new(components: usize) -> CompiledComponents {
        CompiledComponents {
            of_component: (0..components).map(|_| OnceLock::new()).collect(),
            distinct: Mutex::default(),
            hasher: RandomState::default(),
        }
    }

    /// `rules` is called only the first time that a component is asked for.
    pub fn get(&self, component: usize, rules: impl FnOnce() -> (Theory, Selection)) -> &CompiledComponent {
        self.of_component[component].get_or_init(|| {
            let (theory, selection) = rules();
            self.share(theory, selection)
        })
    }

    fn share(&self, theory: Theory, selection: Selection) -> Arc<CompiledComponent> {
        let hash = self.hasher.hash_one((&theory.clauses, selection));
        let mut distinct = self.distinct.lock().unwrap_or_else(PoisonError::into_inner);
        let is_alike = |(_, known): &(u64, Arc<CompiledComponent>)| {
            known.selection == selection && known.theory.clauses == theory.clauses
        };
        if let Some((_, known)) = distinct.find(hash, is_alike) {
            return Arc::clone(known);
        }
        let compiled = Arc::new(CompiledComponent::new(distinct.len(), theory, selection));
        distinct.insert_unique(hash, (hash, Arc::clone(&compiled)), |(hash, _)| *hash);
        compiled
    }
}
