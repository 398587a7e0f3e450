//! Every command, on programs with policies and on those whose constraints read views.

use super::constructions::Broken;
use super::{Case, answers, check_case_of, for_cases, mending, preferences, repairs};
use crate::random::Family::{self, *};
use crate::random::Generator;
use crate::trials::{Trial, assert_more_than, for_trials};

/// The families whose rules ask for rows.
const WITH_HEADS: &[Family] =
    &[Acyclic, Joins, Cyclic, Disjunctive, Dominoes, GroundAcyclic, GroundCyclic, GroundDisjunctive];

pub(super) fn verify_every_command(case: &mut Case) {
    case.verify_repairs();
    let broken = Broken::of(&case.program, &case.program.facts);
    case.sessions.each(|session| broken.verify_violations(&session.check().unwrap()));
    if case.repairs.is_empty() {
        return;
    }
    case.verify_each_fact();
    repairs::verify_what_is_built(case);
    repairs::verify_candidates(case);
    preferences::verify_unselected_repairs(case);
    if case.is_small() {
        let query = case.random.ground_query(&case.hull);
        case.verify_explanations(&query);
    }
    answers::verify_aggregates(case);
}

pub(super) fn check_with_policies(trial: &Trial, property: impl FnOnce(&mut Case)) {
    let mut random = Generator::new(trial.seed);
    random.always_has_policies = true;
    check_case_of(random, trial, WITH_HEADS, property);
}

#[test]
fn sound_complete_and_derived_relations() {
    let mut differing = 0;
    for_trials(6 * WITH_HEADS.len(), |trial| {
        check_with_policies(trial, |case| {
            // The same program, where a conclusion counts as a change.
            let mut counting = case.program.clone();
            counting.sound.append(&mut counting.derived);
            differing += usize::from(counting.repairs() != case.repairs);
            verify_every_command(case);
        })
    });
    assert_more_than(5, differing, "programs whose repairs depend on `derived`");
}

#[test]
fn views_in_constraints() {
    for_cases(&[Views], 40, |case| {
        verify_every_command(case);
        if case.is_small() {
            mending::verify_consistent_and_minimal(case);
            case.add_views();
            let heads = case.program.constraint_views.iter().map(|view| view.head.0);
            case.program.relations = heads.collect();
            case.verify_each_fact();
        }
    });
}
