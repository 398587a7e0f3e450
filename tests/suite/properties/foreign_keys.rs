//! Foreign keys into keyed relations, whose rules are left out where no repair can lose the parent.

use super::answers::BY_NETWORKS;
use super::{Case, check_case, for_cases};
use crate::random::Family;
use crate::trials::for_trials_also_moving;

/// A candidate that drops a parent with all its rivals must get one back with its children.
#[test]
fn needless_deletions_are_undone_with_their_parents() {
    for_cases(&[Family::References], 60, |case| {
        if case.repairs.is_empty() {
            return;
        }
        for _ in 0..3 {
            let mut fewer = case.program.clone();
            fewer.facts.retain(|fact| !case.program.may_change(fact) || case.random.one_in(2));
            for candidate in fewer.repairs().iter().take(2) {
                case.verify_judgement(candidate);
            }
        }
    });
}

pub(super) fn verify_repairs_and_sums(case: &mut Case) {
    case.verify_repairs();
    if (1..=30).contains(&case.repairs.len()) {
        for _ in 0..2 {
            let query = case.random.aggregate_query();
            case.verify_answers(&query);
        }
    }
}

#[test]
fn repairs_and_sums() {
    for_trials_also_moving(BY_NETWORKS, 100, |trial| {
        check_case(trial, &[Family::References], verify_repairs_and_sums);
    });
}
