//! Foreign keys into keyed relations, whose rules are left out where no repair can lose the parent.

use certalog::Session;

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

/// The best child cannot be kept, since it refers to two rival parents. That must not count against the next best.
#[test]
fn the_default_repair_is_preferred_where_the_best_row_is_lost() {
    let mut session = Session::new();
    let program = "
        relation S(c0: number, c1: number).  relation R(c0: number, c1: number).
        fd S: c1 -> c0.  fd R: -> c0.  key S(c1).
        foreign key S(c0) -> R(c0).  foreign key S(c1) -> R(c0).
        prefer S by c1 desc.  prefer S over R.
        S(0, 1). S(1, 1). S(0, 0). R(0, 0). R(1, 1). R(1, 0). R(0, 1).";
    session.load(program).unwrap();
    let repairs: Vec<_> = session.repairs().map(Result::unwrap).collect();
    let deleted: Vec<String> = repairs[0].delete.iter().map(ToString::to_string).collect();
    assert_eq!(deleted, ["S(0, 1)", "S(0, 0)", "R(0, 0)", "R(0, 1)"]);
    assert_eq!(repairs.len(), 1);
}
