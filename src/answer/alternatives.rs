//! Asks the solver about a wide disjunction one alternative at a time.
//!
//! Given the whole disjunction, the solver settles nearly every fact before it comes to an alternative, refutes that
//! one, and starts again. That takes quadratic time. An alternative that it must assume comes first, and is mostly
//! refuted by propagation alone.

use super::lineage::Lineage;
use super::solve::Prover;
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::Oracle;

/// Formulas share their parts, so they may have exponentially many alternatives. The splitting stops once it has
/// looked at this many times the size of the lineage.
const MOST_PASSES: usize = 8;

/// Whether the event happens in some repair. If so, that is the repair that the prover has found last.
pub fn find_repair_with(event: Event, prover: &mut Prover) -> Result<bool> {
    let lineage = prover.lineage;
    let mut allowance = MOST_PASSES * lineage.size();
    // The event happens exactly if all the events of one of these do. Only the last event of each may be split.
    let mut alternatives = vec![vec![event]];
    while let Some(alternative) = alternatives.pop() {
        match parts_to_try(alternative[alternative.len() - 1], lineage, &mut allowance) {
            Some(parts) => {
                allowance = allowance.saturating_sub(parts.len() * alternative.len());
                alternatives.extend(parts.into_iter().rev().map(|part| [&alternative[..], &[part]].concat()));
            }
            None => {
                let assumptions = prover.lits(alternative.into_iter())?;
                if prover.solve(&assumptions)? {
                    return Ok(true);
                }
            }
        }
    }
    Ok(false)
}

/// The parts of the widest disjunction that the event needs, if there is one and the allowance lasts.
fn parts_to_try(event: Event, lineage: &Lineage, allowance: &mut usize) -> Option<Vec<Event>> {
    if *allowance == 0 {
        return None;
    }
    let conjuncts = lineage.conjuncts(event);
    *allowance = allowance.saturating_sub(conjuncts.len());
    let disjunctions = conjuncts.into_iter().filter(|&conjunct| lineage.is_plain_disjunction(conjunct));
    let widest = disjunctions.max_by_key(|&disjunction| lineage.parts(disjunction).len())?;
    Some(lineage.parts(widest).collect())
}
