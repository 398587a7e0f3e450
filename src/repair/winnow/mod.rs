//! Winnowing: settling what ranks, costs and minimality decide in a theory, before any question is asked.
//!
//! The new theory has the same facts and the same selected repairs. Where a fact is no longer open, those
//! are simply all the repairs of its component, so every plain method serves. It takes polynomial time,
//! and what it leaves open needs a search.

mod crown;
mod flow;
mod harmless;
mod lines;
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
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::tuning::Threshold;

#[derive(Default)]
pub struct Winnowed {
    /// Ranks are kept only in the components where they tell facts apart.
    pub theory: Theory,
    pub fates: Vec<Fate>,
    /// For each fact, the one that it is [merged](Fate::Merged) with, or itself. It may be empty.
    pub representatives: Vec<Node>,
}

/// It gives `None` if the selection is plain, and the theory has nothing to simplify.
pub fn winnow(theory: &Theory, selection: Selection, budget: &Budget) -> Result<Option<Winnowed>> {
    let without_full_lines = lines::drop_full(theory, selection);
    let has_full_lines = without_full_lines.is_some();
    let mut residue = match without_full_lines {
        Some(clauses) => Residue::of(clauses),
        None if selection.is_plain() => return Ok(None),
        None => Residue::of(theory.clauses.clone()),
    };
    if has_full_lines {
        residue.keep_closure([]);
    }
    if !selection.is_plain() {
        select(&mut residue, selection, budget)?;
    }
    let representatives = if has_full_lines { lines::merge_cells(&mut residue) } else { Vec::new() };
    let (theory, fates) = residue.finish();
    Ok(Some(Winnowed { theory, fates, representatives }))
}

/// Takes the steps in turns, since the facts that one settles may let another settle more.
fn select(residue: &mut Residue, selection: Selection, budget: &Budget) -> Result<()> {
    for _ in 0..Threshold::WinnowRounds.get() {
        budget.check()?;
        let mut has_changed = harmless::keep(residue, selection);
        has_changed |= winners::keep(residue, selection);
        has_changed |= merge::groups(residue, selection);
        has_changed |= lone::cut(residue, selection);
        if !has_changed && selection.is_by_cost() {
            let is_ranked = residue.forget_idle_ranks();
            has_changed = crown::keep(residue, &is_ranked, selection, budget)?;
        }
        if !has_changed || !residue.fates.contains(&Fate::Open) {
            break;
        }
    }
    residue.forget_idle_ranks();
    Ok(())
}
