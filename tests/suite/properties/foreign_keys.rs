//! Foreign keys into keyed relations, whose rules are left out where no repair can lose the parent.

use super::for_cases;
use crate::naive::Instance;
use crate::random::Family;

/// A candidate that drops a parent with all its rivals must get one back with its children.
#[test]
fn needless_deletions_are_undone_with_their_parents() {
    for_cases(&[Family::References], 60, |case| {
        for _ in 0..3 * usize::from(!case.repairs.is_empty()) {
            let mut fewer = case.program.clone();
            fewer.facts.retain(|fact| !case.program.may_change(fact) || case.dice.one_in(2));
            let candidates: Vec<Instance> = fewer.repairs();
            candidates.iter().take(2).for_each(|candidate| case.verify_judgement(candidate));
        }
    });
}

#[test]
fn repairs_and_sums() {
    for_cases(&[Family::References], 100, |case| {
        case.verify_repairs();
        for _ in 0..2 * usize::from((1..=30).contains(&case.repairs.len())) {
            let query = case.dice.aggregate_query();
            case.verify_answers(&query);
        }
    });
}
