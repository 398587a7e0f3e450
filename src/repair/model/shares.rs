//! The share of a network's repairs that has each fact. The facts that depend on the same clusters are a *batch*,
//! and one elimination counts them all.

use std::sync::OnceLock;

use foldhash::HashMap;
use num_bigint::BigUint;

use super::excerpt::Excerpt;
use super::once::get_or_try;
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::repair::eliminate::{Elimination, TableCounts};
use crate::repair::network::Network;
use crate::table::Lists;
use crate::tuning::Threshold;

/// `some` of `all` repairs, up to a common factor.
pub struct Ratio {
    pub some: BigUint,
    pub all: BigUint,
}

pub struct FactShares {
    /// For each fact, the number of its batch.
    batch_of: Vec<usize>,
    /// The facts of each batch, in ascending order.
    batches: Lists<Node>,
    /// For each batch, the counts of its facts, or `None` if it is too large to eliminate.
    counts: Vec<OnceLock<Option<TableCounts>>>,
}

impl FactShares {
    pub fn new(theory: &Theory, network: &Network) -> FactShares {
        let mut numbers: HashMap<Vec<usize>, usize> = HashMap::default();
        let mut batch_of = Vec::new();
        for fact in theory.facts() {
            let scope = network.scope(network.presence(fact));
            let mut clusters = Vec::from_iter(scope.iter().map(|&variable| network.cluster_of(variable)));
            clusters.sort_unstable();
            clusters.dedup();
            let next = numbers.len();
            batch_of.push(*numbers.entry(clusters).or_insert(next));
        }
        let pairs = batch_of.iter().enumerate().map(|(fact, &batch)| (batch, Node(fact as u32)));
        let batches = Lists::from_pairs(numbers.len(), pairs);
        FactShares { batch_of, batches, counts: (0..numbers.len()).map(|_| OnceLock::new()).collect() }
    }

    /// `None` if the batch of the fact is too large.
    pub fn of(&self, fact: Node, network: &Network, budget: &Budget) -> Result<Option<Ratio>> {
        let batch = self.batch_of[fact.at()];
        let facts = &self.batches[batch];
        let Some(counts) = get_or_try(&self.counts[batch], || count(facts, network, budget))? else {
            return Ok(None);
        };
        let place = facts.partition_point(|&other| other < fact);
        Ok(Some(Ratio { some: counts.holding[place].clone(), all: counts.all.clone() }))
    }
}

fn count(facts: &[Node], network: &Network, budget: &Budget) -> Result<Option<TableCounts>> {
    let mut excerpt = Excerpt::default();
    excerpt.add_network(network, facts.iter().copied());
    let Excerpt { variables, constraints, facts: mut tables, .. } = excerpt;
    for (scope, cells) in constraints.scopes.iter().zip(constraints.cells.iter()) {
        tables.push(scope.iter().copied(), cells.iter().copied());
    }
    match Elimination::of(variables, tables, Threshold::CountCells.get(), budget)? {
        Some(elimination) => elimination.count_each(|table| table >= facts.len(), budget),
        None => Ok(None),
    }
}
