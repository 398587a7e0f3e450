//! The conflicts of some components. This is where a component is taken whole, or split.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::conflict::{OpenConflict, is_local};
use super::tangle::Tangles;
use crate::answer::Context;
use crate::conflict::{Derivations, Origin};
use crate::error::Result;
use crate::table::NONE;

/// Keys and FDs that tie more facts than this together are asked about one by one. That is how people think of them,
/// and whole repairs of so many rows would be hard to tell apart.
const MOST_FACTS_AT_ONCE: usize = 12;

pub(super) struct OpenConflicts {
    /// Those of one component are next to each other. A component with one repair is here as a conflict with one way.
    pub conflicts: Vec<OpenConflict>,
    /// For each component of the space, its conflict if that is whole, and otherwise [`NONE`].
    whole: Vec<u32>,
}

impl OpenConflicts {
    pub fn of(components: &[usize], context: Context) -> Result<OpenConflicts> {
        let space = context.space;
        let wholes: Vec<Option<OpenConflict>> =
            components.par_iter().map(|&component| whole(component, context)).collect::<Result<_>>()?;

        let derivations = OnceLock::new();
        let mut conflicts = Vec::new();
        let mut tangles = Tangles::new(context);
        for (&component, whole) in components.iter().zip(wholes) {
            match whole {
                Some(conflict) => conflicts.push(conflict),
                None => {
                    let given = || Derivations::from(&space.theory, |fact| space.theory.is_given(fact));
                    tangles.split(component, derivations.get_or_init(given))?;
                }
            }
        }
        conflicts.extend(tangles.finish()?);
        conflicts.sort_by_key(|conflict| conflict.component);

        let mut whole = vec![NONE; space.components().len()];
        for (conflict, number) in conflicts.iter().zip(0..).filter(|(conflict, _)| conflict.is_whole) {
            whole[conflict.component] = number;
        }
        Ok(OpenConflicts { conflicts, whole })
    }

    /// The number of the conflict that is a whole component, unless that is a tangle.
    pub fn whole(&self, component: usize) -> Option<usize> {
        (self.whole[component] != NONE).then(|| self.whole[component] as usize)
    }
}

/// A component as one conflict, or `None` if it is a tangle.
fn whole(component: usize, Context { space, budget, .. }: Context) -> Result<Option<OpenConflict>> {
    budget.check()?;
    let theory = &space.theory;
    let components = space.components();
    let facts = components.facts(theory, component);
    let groups = components.groups(component);
    if groups.len() > 1 && facts.len() > MOST_FACTS_AT_ONCE && is_local(component, space) {
        return Ok(None);
    }
    let Some(ways) = space.few_repairs(component, budget)? else { return Ok(None) };
    let of_groups = groups.iter().map(|&group| theory.clauses.group_origins[group as usize]);
    let of_rules = components.rules(component).iter().map(|&rule| theory.origin(rule));
    let mut origins: Vec<Origin> = of_groups.chain(of_rules).collect();
    origins.dedup();
    Ok(Some(OpenConflict { component, facts: facts.to_vec(), ways, origins, is_whole: true }))
}
