//! Winnowing: applying ranks and costs to a theory before any question is asked.
//!
//! The new theory has the same facts and the same selected repairs. Where a fact is no longer open, those
//! are simply all the repairs of its component, so every plain method serves. It takes polynomial time,
//! and what it leaves open needs a search.

mod crown;
mod flow;
mod lone;
mod merge;
mod propagation;
mod residue;
mod stakes;
mod winners;

pub use residue::Fate;
use residue::Residue;

use super::Selection;
use crate::budget::Budget;
use crate::conflict::Theory;
use crate::error::Result;
use crate::tuning::Threshold;

/// The new theory, and the fate of each fact. Ranks are kept only in components where they tell facts apart.
pub fn winnow(theory: &Theory, selection: Selection, budget: &Budget) -> Result<(Theory, Vec<Fate>)> {
    let mut residue = Residue::of(theory);
    for _ in 0..Threshold::WinnowRounds.get() {
        budget.check()?;
        let mut has_changed = winners::keep(&mut residue, selection);
        has_changed |= merge::groups(&mut residue, selection);
        has_changed |= lone::cut(&mut residue, selection);
        if !has_changed && selection.is_by_cost() {
            let is_ranked = residue.forget_idle_ranks();
            has_changed = crown::keep(&mut residue, &is_ranked, selection, budget)?;
        }
        if !has_changed || !residue.fates.contains(&Fate::Open) {
            break;
        }
    }
    residue.forget_idle_ranks();
    Ok(residue.finish())
}
