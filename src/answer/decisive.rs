//! Finds the preferences that make an event certain, for `explain`.

use super::Context;
use super::alternatives::find_repair_with;
use super::lineage::Lineage;
use super::solve::Prover;
use crate::conflict::Part;
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::sat::Lit;
use crate::repair::{Improvement, Oracle};

/// At most this many improvements are tested for being needed. Each test is a call of the solver.
const MOST_TESTED: usize = 64;

/// A few improvements such that one of them applies to each repair in which the event does not happen. There
/// are none if the event needs no preference.
///
/// The event must happen in every preferred repair, and the part must have the rules as the constraints state
/// them.
pub fn decisive(event: Event, part: &Part, lineage: &Lineage, context: Context) -> Result<Vec<Improvement>> {
    if !part.theory.has_ranks() {
        return Ok(Vec::new());
    }
    let mut prover = Prover::under(context.space.selection.without_preferences(), context, lineage, part)?;
    if !find_repair_with(!event, &mut prover)? {
        return Ok(Vec::new());
    }
    let event_fails = prover.lit(!event);
    // Assuming the guard of an improvement rules out the repairs that it improves.
    let assumptions = |guarded: &[(Lit, Improvement)]| -> Vec<Lit> {
        [event_fails].into_iter().chain(guarded.iter().map(|(guard, _)| *guard)).collect()
    };
    let mut guarded = Vec::new();
    while prover.solve(&assumptions(&guarded))? {
        let more = prover.solver.improvements()?;
        assert!(!more.is_empty(), "a preferred repair has the event");
        guarded.extend(more);
    }
    let core = foldhash::HashSet::from_iter(prover.sat().core());
    guarded.retain(|(guard, _)| core.contains(guard));
    for at in (0..guarded.len()).rev().take(MOST_TESTED) {
        let dropped = guarded.remove(at);
        let was_needed = prover.solve(&assumptions(&guarded))?;
        if was_needed {
            guarded.insert(at, dropped);
        }
    }
    Ok(guarded.into_iter().map(|(_, improvement)| improvement.within(part)).collect())
}
