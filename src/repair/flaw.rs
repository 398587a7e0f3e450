//! Why a consistent instance is no repair. It is judged by the rules that the constraints state.

use rayon::prelude::*;

use super::check::Checker;
use super::{Improvement, Space, construct};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Theory};
use crate::error::Result;
use crate::tuning::Shortcut;

pub enum Flaw {
    /// The facts to flip to get fewer changes, or cheaper ones.
    NotMinimal(Vec<Node>),
    NotPreferred(Improvement),
}

pub fn flaw(space: &Space, instance: &Instance, budget: &Budget) -> Result<Option<Flaw>> {
    let theory = space.unwinnowed();
    let in_component = |component: usize| -> Result<Option<Flaw>> {
        let part = space.unwinnowed_components().part(theory, &[component]);
        Ok(local_flaw(&part.theory, &part.restrict(instance), budget)?.map(|flaw| match flaw {
            Flaw::NotMinimal(facts) => Flaw::NotMinimal(part.global(facts)),
            Flaw::NotPreferred(improvement) => Flaw::NotPreferred(improvement.within(&part)),
        }))
    };
    let found = if theory.is_horn() && Shortcut::Horn.is_on() {
        local_flaw(theory, instance, budget)?
    } else {
        let components = (0..space.unwinnowed_components().len()).into_par_iter();
        components.find_map_first(|component| in_component(component).transpose()).transpose()?
    };
    let found = found.map(|flaw| match flaw {
        Flaw::NotMinimal(facts) => Flaw::NotMinimal(with_parents(space, instance, &facts)),
        other => other,
    });
    // Undoing changes is little help to an instance that keeps a fact which no repair does.
    let is_astray = || theory.facts().any(|fact| instance[fact.at()] && space.settled(fact) == Some(false));
    let wants_cheapest = match found {
        None => true,
        Some(Flaw::NotMinimal(_)) => is_astray(),
        Some(Flaw::NotPreferred(_)) => false,
    };
    if !(wants_cheapest && space.selection.is_by_cost()) {
        return Ok(found);
    }
    let best = construct(space, None, budget)?;
    let cost = |instance| theory.changes(instance).map(|fact| theory.cost(fact)).sum::<u64>();
    let flipped = theory.facts().filter(|fact| best[fact.at()] != instance[fact.at()]);
    Ok((cost(&best) < cost(instance)).then(|| Flaw::NotMinimal(flipped.collect())).or(found))
}

/// Some changes to undo, and the deletions of parents that the children among them may need undone too.
fn with_parents(space: &Space, instance: &Instance, undone: &[Node]) -> Vec<Node> {
    let mut better = instance.clone();
    undone.iter().for_each(|fact| better[fact.at()] ^= true);
    space.restore_parents(&mut better);
    space.theory.facts().filter(|fact| better[fact.at()] != instance[fact.at()]).collect()
}

/// Any but that of costing too much.
fn local_flaw(theory: &Theory, instance: &Instance, budget: &Budget) -> Result<Option<Flaw>> {
    let mut checker = Checker::new(theory, budget);
    match checker.undoable(instance)?.into_iter().next() {
        Some(facts) => Ok(Some(Flaw::NotMinimal(facts))),
        None if theory.has_ranks() => Ok(checker.improvements(instance, 1)?.pop().map(Flaw::NotPreferred)),
        None => Ok(None),
    }
}
