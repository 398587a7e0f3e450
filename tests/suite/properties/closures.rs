//! Building and checking repairs by closures, with and without batches.

use super::{Case, check_case, derived, for_cases, repairs};
use crate::random::Family;
use crate::trials::{Knob, for_trials_also_moving};

const IN_BATCHES: &[&[Knob]] = &[&["join-batch", "sampled-rows", "harmless-growth"]];

pub(super) fn verify_building_and_checking(case: &mut Case) {
    if case.repairs.is_empty() {
        return case.verify_repairs();
    }
    repairs::verify_what_is_built(case);
    repairs::verify_candidates(case);
}

#[test]
fn a_repair_under_a_closure_is_built_and_checked() {
    for_trials_also_moving(IN_BATCHES, 50, |trial| {
        check_case(trial, &[Family::Closures], verify_building_and_checking)
    });
}

/// Transitivity is ground by steps for every command.
#[test]
fn every_command_under_a_closure() {
    for_cases(&[Family::Closures], 25, derived::verify_every_command);
}
