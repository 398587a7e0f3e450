//! Winnowing: applying ranks and costs to a theory before any question is asked.
//!
//! The new theory has the same facts and the same selected repairs. Where a fact is no longer open, those
//! are simply all the repairs of its component, so every plain method serves. It takes polynomial time,
//! and what it leaves open is the solver's.

mod crown;
mod defence;
mod flow;
mod listing;
mod lone;
mod merge;
mod residue;
mod winners;

pub use residue::Fate;
use residue::Residue;

use super::Selection;
use crate::budget::Budget;
use crate::conflict::Theory;
use crate::error::Result;
use crate::tuning::Threshold;

/// The new theory, and the fate of each fact. Only components where ranks tell facts apart keep them.
pub fn winnow(theory: &Theory, selection: Selection, budget: &Budget) -> Result<(Theory, Vec<Fate>)> {
    let mut residue = Residue::of(theory);
    settle(&mut residue, selection, budget)?;
    if defence::rewrite(&mut residue, selection) {
        settle(&mut residue, selection, budget)?;
    }
    Ok(residue.finish())
}

/// Finds what fates it can, by the cheapest means first.
fn settle(residue: &mut Residue, selection: Selection, budget: &Budget) -> Result<()> {
    for _ in 0..Threshold::WinnowRounds.get() {
        budget.check()?;
        let mut goes_on = winners::keep(residue, selection);
        goes_on |= merge::groups(residue, selection);
        goes_on |= lone::cut(residue, selection);
        if !goes_on && selection.is_by_cost() {
            let is_ranked = residue.forget_idle_ranks();
            goes_on = crown::keep(residue, &is_ranked, selection, budget)?;
        }
        if !goes_on || !residue.fates.contains(&Fate::Open) {
            break;
        }
    }
    let is_ranked = residue.forget_idle_ranks();
    if residue.fates.contains(&Fate::Open) {
        listing::rewrite(residue, &is_ranked, selection, budget)?;
    }
    Ok(())
}
