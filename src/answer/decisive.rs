//! Which preferences make an event certain.

use super::Context;
use super::lineage::Lineage;
use super::solve::Prover;
use crate::conflict::Part;
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::sat::Lit;
use crate::repair::{Improvement, Oracle};

/// Beyond this many, the improvements are not cut down to those that are needed.
const MOST_SHRUNK: usize = 64;

/// Improvements of which one applies to each repair without the event. None, if the event needs no preference.
/// It must happen in every preferred repair of the part, which has the rules that the constraints state.
pub fn decisive(event: Event, part: &Part, lineage: &Lineage, context: Context) -> Result<Vec<Improvement>> {
    if !part.theory.has_ranks() {
        return Ok(Vec::new());
    }
    let mut prover = Prover::under(context.space.selection.without_preferences(), context, lineage, part)?;
    let fails = prover.lit(!event);
    let with = |found: &[(Lit, Improvement)]| {
        Vec::from_iter([fails].into_iter().chain(found.iter().map(|(guard, _)| *guard)))
    };
    let mut found = Vec::new();
    while prover.solve(&with(&found))? {
        let more = prover.solver.improvements()?;
        assert!(!more.is_empty(), "a preferred repair has the event");
        found.extend(more);
    }
    let core = foldhash::HashSet::from_iter(prover.sat().core());
    found.retain(|(guard, _)| core.contains(guard));
    for at in (0..found.len()).rev().take(MOST_SHRUNK) {
        let dropped = found.remove(at);
        if prover.solve(&with(&found))? {
            found.insert(at, dropped);
        }
    }
    Ok(found.into_iter().map(|(_, improvement)| improvement.within(part)).collect())
}
