//! Makes an example repair insert what is missing, rather than delete all that calls for it.
//!
//! The solver gives any repair. One that keeps a stray row of an MVD by deleting 400 others hides what is wrong. One
//! that inserts the 11 rows which go with it shows that.

use super::lineage::Form;
use super::solve::Prover;
use crate::conflict::{Instance, NodeStatus, Part, Propagator};
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::Oracle;
use crate::repair::sat::Lit;

/// A repair of the prover's part that has the same witness, and keeps more of the given facts if insertions allow.
pub fn sparing(repair: &Instance, witness: &[Event], part: &Part, prover: &mut Prover) -> Result<Instance> {
    let theory = &part.theory;
    if !theory.is_horn() || theory.facts().all(|fact| theory.is_given(fact)) {
        return Ok(repair.clone());
    }
    let mut state = Propagator::new(theory);
    for fact in theory.facts().filter(|fact| repair[fact.at()]) {
        state.add(fact, 0).expect("a repair is consistent");
    }
    for &leaf in witness {
        if let Form::Fact(fact, false) = prover.lineage.form(leaf) {
            state.exclude(prover.local(fact), NodeStatus::Absent, 0).expect("the repair has the witness");
        }
    }
    for fact in theory.changes(repair).filter(|&fact| theory.is_given(fact)) {
        prover.budget.check()?;
        state.try_add(fact);
    }

    // The result is consistent, but it need not be minimal, the cheapest or preferred, nor lack the versions that the
    // witness lacks.
    let as_found = |fact| {
        if state.is_present(fact) { prover.solver.present(fact) } else { !prover.solver.present(fact) }
    };
    let mut assumptions: Vec<Lit> = theory.facts().map(as_found).collect();
    let versions = witness.iter().copied().filter(|&leaf| prover.lineage.version(leaf).is_some());
    assumptions.extend(prover.lits(Vec::from_iter(versions).into_iter())?);
    Ok(if prover.solve(&assumptions)? { prover.solver.instance() } else { repair.clone() })
}
