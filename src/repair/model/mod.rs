//! One model for each component. Counting, deciding and optimising all start from it, and
//! [`Model::representation`] is the one place that chooses how a component's repairs are held.
//!
//! Every representation keeps multiplicities: each repair of the component is there exactly once.

mod compiled;
mod excerpt;
mod lone;
mod once;
mod shares;
#[cfg(test)]
mod tests;

use num_bigint::BigUint;

pub use compiled::{CompiledComponent, CompiledComponents};
pub use excerpt::Excerpt;
pub use lone::{Class, LoneGroups};
pub use shares::Ratio;

use super::network::Network;
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::table::Lists;
use crate::tuning::Threshold;

/// The most cells that one component adds to an excerpt of the grain [`Grain::Whole`]. Each is a byte.
const WHOLE_CELLS: usize = 1 << 24;

/// The repairs of one component.
#[derive(Clone, Copy)]
pub enum Model<'s> {
    /// A lone group needs no compiling. It is read from the flat arrays of the whole theory.
    Lone { theory: &'s Theory, group: u32 },
    /// Any other component. `nodes` gives, for each node of `compiled`, that node of the whole theory.
    Compiled { compiled: &'s CompiledComponent, nodes: &'s [Node] },
}

/// How the repairs of a component are held.
#[derive(Clone, Copy)]
enum Representation<'s> {
    /// Each class of a lone group is one repair.
    Classes { theory: &'s Theory, group: u32 },
    /// The repairs are few, and each is listed as its facts.
    Listed(&'s [Vec<Node>]),
    /// The repairs are the solutions of a network whose elimination has small tables.
    Network(&'s Network),
    /// The tables of that elimination are large. They can be filled once for a count, but not for each sum.
    WideNetwork(&'s Network),
    /// Only the solver can find the repairs, from the ground rules.
    Rules(&'s CompiledComponent),
}

/// How finely a component is divided into variables.
#[derive(Clone, Copy, PartialEq)]
pub enum Grain {
    /// The variables of its network, if it has one. They are quick to make, and each has few values.
    Fine,
    /// One variable, if its repairs are few. One table can then name any number of its facts.
    Coarse,
    /// One variable, even if its repairs take long to list. It is for work that has no other way.
    Whole,
}

/// What a representation is wanted for.
#[derive(Clone, Copy)]
enum Purpose {
    Count,
    Excerpt(Grain),
}

/// Models with the same likeness have the same repairs, but for the names of their facts.
#[derive(PartialEq, Eq, Hash)]
pub enum Likeness {
    Classes(usize),
    Compiled(usize),
}

impl<'s> Model<'s> {
    fn representation(self, purpose: Purpose, budget: &Budget) -> Result<Representation<'s>> {
        let compiled = match self {
            Model::Lone { theory, group } => return Ok(Representation::Classes { theory, group }),
            Model::Compiled { compiled, .. } => compiled,
        };
        // Listing takes a call to the solver for each repair, so a network goes first, up to some width.
        let widest_first = match purpose {
            Purpose::Excerpt(Grain::Coarse | Grain::Whole) => 0,
            // Without overlapping groups, a network is wide only where the rules are dense, and then the repairs
            // are few. Listing them once is quicker than filling its tables for each sum.
            Purpose::Excerpt(Grain::Fine) if compiled.group_count() <= 1 => {
                Threshold::NarrowCells.get().min(Threshold::TableCells.get())
            }
            Purpose::Excerpt(Grain::Fine) | Purpose::Count => Threshold::TableCells.get(),
        };
        if widest_first > 0
            && let Some(network) = compiled.network(budget)?
            && network.width() <= widest_first
        {
            return Ok(Representation::Network(network));
        }
        if let Some(repairs) = compiled.listing(budget)? {
            return Ok(Representation::Listed(repairs));
        }
        if let Purpose::Excerpt(Grain::Whole) = purpose {
            let repairs = compiled.long_listing(budget)?;
            return Ok(repairs.map_or(Representation::Rules(compiled), Representation::Listed));
        }
        Ok(match compiled.network(budget)? {
            Some(network) if network.width() <= Threshold::TableCells.get() => {
                Representation::Network(network)
            }
            Some(network) => Representation::WideNetwork(network),
            None => Representation::Rules(compiled),
        })
    }

    /// How many repairs the component has.
    pub fn count(self, budget: &Budget) -> Result<BigUint> {
        match self.representation(Purpose::Count, budget)? {
            Representation::Classes { theory, group } => Ok(theory.classes(group).len().into()),
            Representation::Listed(repairs) => Ok(repairs.len().into()),
            Representation::Network(network) | Representation::WideNetwork(network) => network.count(budget),
            Representation::Rules(compiled) => compiled.count_one_by_one(budget).map(BigUint::from),
        }
    }

    /// Each repair as its facts in ascending order, if the component is a lone group or has only a few.
    pub fn few_repairs(self, budget: &Budget) -> Result<Option<Lists<Node>>> {
        let mut repairs = Lists::default();
        match self {
            Model::Lone { theory, group } => {
                for class in theory.classes(group) {
                    let mut facts = theory.members_or_self(class).to_vec();
                    facts.sort_unstable();
                    repairs.push(facts);
                }
            }
            Model::Compiled { compiled, nodes } => {
                let Some(listing) = compiled.short_listing(budget)? else { return Ok(None) };
                for facts in listing {
                    repairs.push(facts.iter().map(|fact| nodes[fact.at()]));
                }
            }
        }
        Ok(Some(repairs))
    }

    /// The share of the repairs that have a fact. `None` if it takes more than the component has at hand.
    pub fn share_of(self, fact: Node, budget: &Budget) -> Result<Option<Ratio>> {
        let fact = self.own_node(fact);
        let of_counts = |some: usize, all: usize| Some(Ratio { some: some.into(), all: all.into() });
        match (self.representation(Purpose::Count, budget)?, self) {
            (Representation::Classes { theory, group }, _) => Ok(of_counts(1, theory.classes(group).len())),
            (Representation::Listed(repairs), _) => {
                let having = repairs.iter().filter(|repair| repair.binary_search(&fact).is_ok());
                Ok(of_counts(having.count(), repairs.len()))
            }
            (
                Representation::Network(network) | Representation::WideNetwork(network),
                Model::Compiled { compiled, .. },
            ) => compiled.fact_shares(network).of(fact, network, budget),
            _ => Ok(None),
        }
    }

    /// Adds some facts of the component, which ascend, to an excerpt. Formulas over them can then be decided,
    /// optimised and counted by elimination. It gives `false` if that would take the solver.
    pub fn add_to(
        self,
        excerpt: &mut Excerpt,
        facts: &[Node],
        grain: Grain,
        budget: &Budget,
    ) -> Result<bool> {
        excerpt.table_of.extend(facts.iter().copied().zip(excerpt.facts.len()..));
        let room = if grain == Grain::Whole { WHOLE_CELLS } else { excerpt.facts.room() };
        let own_facts = || facts.iter().map(|&fact| self.own_node(fact));
        Ok(match self.representation(Purpose::Excerpt(grain), budget)? {
            Representation::Classes { theory, group } => excerpt.add_classes(theory, group, facts, room),
            Representation::Listed(repairs) => excerpt.add_listed(repairs, own_facts(), room),
            Representation::Network(network) => {
                excerpt.add_network(network, own_facts());
                true
            }
            Representation::WideNetwork(_) | Representation::Rules(_) => false,
        })
    }

    pub fn likeness(self) -> Likeness {
        match self {
            Model::Lone { theory, group } => Likeness::Classes(theory.classes(group).len()),
            Model::Compiled { compiled, .. } => Likeness::Compiled(compiled.number()),
        }
    }

    /// What the representation calls a node of the whole theory.
    fn own_node(self, node: Node) -> Node {
        match self {
            Model::Lone { .. } => node,
            Model::Compiled { nodes, .. } => Node(nodes.partition_point(|&other| other < node) as u32),
        }
    }
}
