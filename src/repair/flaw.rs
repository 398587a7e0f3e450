//! Why a consistent instance is not a repair. The reason is given in the rules that the constraints state,
//! not in the winnowed ones.

use rayon::prelude::*;

use super::check::Checker;
use super::{Improvement, Space, construct};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Theory};
use crate::error::Result;
use crate::tuning::Shortcut;

pub enum Flaw {
    /// Inserting or deleting these facts gives fewer changes, or cheaper ones.
    NotMinimal(Vec<Node>),
    NotPreferred(Improvement),
}

/// The flaw of a consistent instance, or `None` if it is a repair.
pub fn flaw(space: &Space, instance: &Instance, budget: &Budget) -> Result<Option<Flaw>> {
    let theory = space.unwinnowed();
    let mut found = if theory.is_horn() && Shortcut::Horn.is_on() {
        flaw_apart_from_cost(theory, instance, budget)?
    } else {
        first_flaw_of_a_component(space, instance, budget)?
    };
    if let Some(Flaw::NotMinimal(facts)) = &mut found {
        *facts = with_parents(space, instance, facts);
    }
    let wants_cheapest = match found {
        None => true,
        // Undoing changes is little help to an instance that keeps a fact which no repair has.
        Some(Flaw::NotMinimal(_)) => {
            theory.facts().any(|fact| instance[fact.at()] && space.settled(fact) == Some(false))
        }
        Some(Flaw::NotPreferred(_)) => false,
    };
    if wants_cheapest && space.selection.is_by_cost() {
        let cheapest = construct(space, None, budget)?;
        let cost = |instance| theory.changes(instance).map(|fact| theory.cost(fact)).sum::<u64>();
        if cost(&cheapest) < cost(instance) {
            return Ok(Some(Flaw::NotMinimal(differences(theory, instance, &cheapest))));
        }
    }
    Ok(found)
}

/// The solver is quicker on many small theories than on one large one.
fn first_flaw_of_a_component(space: &Space, instance: &Instance, budget: &Budget) -> Result<Option<Flaw>> {
    let components = space.unwinnowed_components();
    let flaw_of = |component: usize| -> Result<Option<Flaw>> {
        let part = components.part(space.unwinnowed(), &[component]);
        Ok(flaw_apart_from_cost(&part.theory, &part.restrict(instance), budget)?.map(|flaw| match flaw {
            Flaw::NotMinimal(facts) => Flaw::NotMinimal(part.global(facts)),
            Flaw::NotPreferred(improvement) => Flaw::NotPreferred(improvement.within(&part)),
        }))
    };
    (0..components.len())
        .into_par_iter()
        .find_map_first(|component| flaw_of(component).transpose())
        .transpose()
}

/// A change that can be undone, or else an improvement by rank.
fn flaw_apart_from_cost(theory: &Theory, instance: &Instance, budget: &Budget) -> Result<Option<Flaw>> {
    let mut checker = Checker::new(theory, budget);
    match checker.undoable(instance)?.into_iter().next() {
        Some(facts) => Ok(Some(Flaw::NotMinimal(facts))),
        None if theory.has_ranks() => Ok(checker.improvements(instance, 1)?.pop().map(Flaw::NotPreferred)),
        None => Ok(None),
    }
}

/// The changes to undo, together with the deleted parents that the children among them may need back.
fn with_parents(space: &Space, instance: &Instance, undone: &[Node]) -> Vec<Node> {
    let mut better = instance.clone();
    for fact in undone {
        better[fact.at()] = !better[fact.at()];
    }
    space.restore_parents(&mut better);
    differences(&space.theory, instance, &better)
}

/// The facts that exactly one of two instances has.
fn differences(theory: &Theory, one: &Instance, other: &Instance) -> Vec<Node> {
    theory.facts().filter(|fact| one[fact.at()] != other[fact.at()]).collect()
}
