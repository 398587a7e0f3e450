//! Some facts as truth tables over few variables, ready for an elimination.
//!
//! A component either is one variable, whose values are what its few repairs have of those facts, or brings
//! the variables and the constraints of its network.

use std::sync::Arc;

use foldhash::HashMap;

use super::Space;
use super::enumerate::listed;
use super::network::{Excerpt, Network};
use crate::budget::Budget;
use crate::conflict::Node;
use crate::error::Result;
use crate::tuning::Threshold;

/// What to try first for a component with several groups.
#[derive(Clone, Copy, PartialEq)]
pub enum First {
    /// It is quick to make, and its variables are small.
    Network,
    /// It takes a call to the solver for each repair, but one table can then name any number of its facts.
    Listing,
}

#[derive(Default)]
pub struct Variables {
    pub excerpt: Excerpt,
    /// The number of each fact's table there.
    pub of_fact: HashMap<Node, usize>,
    /// Whether [`First::Listing`] might have given other variables.
    pub has_skipped_listing: bool,
}

impl Variables {
    /// `None` if some component of the facts is too tangled.
    pub fn of(facts: &[Node], first: First, space: &Space, budget: &Budget) -> Result<Option<Variables>> {
        let mut placed = Vec::from_iter(facts.iter().map(|&fact| (space.components().holding(fact), fact)));
        placed.sort_unstable();
        placed.dedup();
        let (mut variables, mut asked) = (Variables::default(), Vec::new());
        for run in placed.chunk_by(|a, b| a.0 == b.0) {
            asked.clear();
            asked.extend(run.iter().map(|&(_, fact)| fact));
            if !variables.add(run[0].0, &asked, first, space, budget)? {
                return Ok(None);
            }
        }
        variables.of_fact.extend(placed.iter().map(|&(_, fact)| fact).zip(0..));
        Ok(Some(variables))
    }

    /// Adds the tables of some facts of one component, which ascend. It says whether it could.
    fn add(
        &mut self,
        component: usize,
        asked: &[Node],
        first: First,
        space: &Space,
        budget: &Budget,
    ) -> Result<bool> {
        let (components, excerpt) = (space.components(), &mut self.excerpt);
        if let Some(group) = components.lone_group(space.lone_groups(), component) {
            return Ok(add_classes(group, asked, excerpt, space));
        }
        let has_several = components.groups(component).len() > 1;
        if first == First::Network && has_several && network(space, component, budget)?.is_some() {
            self.has_skipped_listing = true;
        } else if let Some(repairs) = listed(space, component, budget)? {
            return Ok(add_repairs(&repairs, asked, excerpt));
        }
        let Some(network) = network(space, component, budget)? else { return Ok(false) };
        let local =
            |fact: &Node| Node(components.nodes(component).partition_point(|other| other < fact) as u32);
        network.quote(asked.iter().map(local), excerpt);
        Ok(true)
    }
}

fn add_repairs(repairs: &[Vec<Node>], asked: &[Node], excerpt: &mut Excerpt) -> bool {
    let restrict = |repair: &Vec<Node>| {
        Vec::from_iter(asked.iter().copied().filter(|fact| repair.binary_search(fact).is_ok()))
    };
    let mut domain = Vec::from_iter(repairs.iter().map(restrict));
    domain.sort_unstable();
    domain.dedup();
    add_variable(
        domain.len(),
        asked.len(),
        |value, at| domain[value].binary_search(&asked[at]).is_ok(),
        excerpt,
    )
}

/// The classes of a lone group that have none of the facts are one value, the first.
fn add_classes(group: u32, asked: &[Node], excerpt: &mut Excerpt, space: &Space) -> bool {
    let class = |&fact: &Node| space.theory.homes(fact).next().map(|(_, class)| class);
    let mut domain = Vec::from_iter(asked.iter().map(class));
    domain.sort_unstable();
    domain.dedup();
    if domain.len() < space.theory.classes(group).len() {
        domain.insert(0, None);
    }
    add_variable(domain.len(), asked.len(), |value, at| domain[value] == class(&asked[at]), excerpt)
}

fn add_variable(
    size: usize,
    facts: usize,
    has: impl Fn(usize, usize) -> bool,
    excerpt: &mut Excerpt,
) -> bool {
    if size * facts > excerpt.facts.room() {
        return false;
    }
    // With one value it is no variable, and would only tie the tables that name it together.
    let scope = (size > 1).then_some(excerpt.sizes.len());
    excerpt.sizes.extend(scope.map(|_| size));
    (0..facts).for_each(|at| _ = excerpt.facts.push(scope, (0..size).map(|value| has(value, at))));
    true
}

/// That of a component, if its constraints alone are narrow enough to eliminate.
fn network(space: &Space, component: usize, budget: &Budget) -> Result<Option<Arc<Network>>> {
    if let Some(known) = space.networks().get(&component) {
        return Ok(known.clone());
    }
    let network = match Network::of(&space.part(&[component]).theory, space.selection_of(component), budget)?
    {
        Some(network) => network.elimination(Threshold::TableCells.get(), budget)?.map(|_| Arc::new(network)),
        None => None,
    };
    Ok(space.networks().entry(component).or_insert(network).clone())
}
