//! Winnowing: applying ranks and costs to a theory before any question is asked.
//!
//! The new theory has the same facts and the same selected repairs. Where a fact is no longer open, those
//! are simply all the repairs of its component, so every plain method serves. It takes polynomial time,
//! and what it leaves open is the solver's.

mod crown;
mod flow;
mod listing;
mod lone;
mod residue;
mod winners;

pub use residue::Fate;
use residue::Residue;

use super::Selection;
use crate::budget::Budget;
use crate::conflict::Theory;
use crate::error::Result;
use crate::tuning::{Shortcut, Threshold};

/// The new theory, and the fate of each fact. Only components where ranks tell facts apart keep them.
pub fn winnow(theory: &Theory, selection: Selection, budget: &Budget) -> Result<(Theory, Vec<Fate>)> {
    let mut residue = Residue::of(theory);
    for _ in 0..Threshold::WinnowRounds.get() {
        budget.check()?;
        let mut goes_on = selection.allows(Shortcut::Winners) && winners::keep(&mut residue);
        goes_on |= selection.allows(Shortcut::LoneClasses) && lone::cut(&mut residue, selection);
        if !goes_on && selection.without_preferences().allows(Shortcut::Crowns) {
            let is_ranked = residue.forget_idle_ranks();
            goes_on = crown::keep(&mut residue, &is_ranked, budget)?;
        }
        if !goes_on {
            break;
        }
    }
    let is_ranked = residue.forget_idle_ranks();
    if selection.allows(Shortcut::Listing) {
        listing::rewrite(&mut residue, &is_ranked, selection, budget)?;
    }
    Ok(residue.finish())
}
