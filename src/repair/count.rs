//! Counting repairs: the product over the components.

use foldhash::HashMap;
use num_bigint::BigUint;
use rayon::prelude::*;

use super::enumerate::Finder;
use super::network::Network;
use super::{Selection, Space};
use crate::budget::Budget;
use crate::conflict::Theory;
use crate::error::Result;
use crate::tuning::Threshold;

/// A lone group has one repair for each class, and components that look alike are counted once.
pub fn count(space: &Space, budget: &Budget) -> Result<BigUint> {
    let (mut lone, mut shapes) = (HashMap::<usize, u32>::default(), HashMap::<_, u32>::default());
    for component in space.unsettled_components() {
        budget.check()?;
        match space.components().lone_group(space.lone_groups(), component) {
            Some(group) => *lone.entry(space.theory.classes(group).len()).or_default() += 1,
            None => {
                let shape = (space.part(&[component]).theory.clauses, space.selection_of(component));
                *shapes.entry(shape).or_default() += 1
            }
        }
    }
    let tangled = Vec::from_iter(shapes).into_par_iter().map(|((clauses, selection), times)| {
        Ok(of_component(&clauses.into(), selection, budget)?.pow(times))
    });
    let lone = lone.into_iter().map(|(base, times)| BigUint::from(base).pow(times));
    Ok(tangled.collect::<Result<Vec<_>>>()?.into_iter().chain(lone).product())
}

/// By elimination if it is narrow, and else by listing.
fn of_component(theory: &Theory, selection: Selection, budget: &Budget) -> Result<BigUint> {
    let elimination = match Network::of(theory, selection, budget)? {
        Some(network) => network.elimination(Threshold::CountCells.get(), budget)?,
        None => None,
    };
    let Some(elimination) = elimination else {
        return Ok(by_listing(theory, selection, usize::MAX, budget)?.into());
    };
    // Dense conflicts are wide, but leave few repairs.
    let few = Threshold::ComponentRepairs.get();
    if elimination.width() > Threshold::TableCells.get() && theory.node_count() <= 16 * few {
        let found = by_listing(theory, selection, few, budget)?;
        if found < few {
            return Ok(found.into());
        }
    }
    Ok(elimination.total(budget)?.unwrap_or_default())
}

/// It stops at `most`.
fn by_listing(theory: &Theory, selection: Selection, most: usize, budget: &Budget) -> Result<usize> {
    let (mut finder, mut found) = (Finder::new(theory, selection, budget)?, 0);
    while found < most && finder.next()?.is_some() {
        found += 1;
    }
    Ok(found)
}
