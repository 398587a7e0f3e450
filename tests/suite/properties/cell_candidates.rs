//! Judging sets of facts under `semantics cells`.

use std::collections::BTreeSet;

use certalog::Judgement;

use super::cell_repairs::{FAMILIES, LARGEST_HULL, MOST_REPAIRS, check, mended};
use super::constructions::Broken;
use super::{Case, fact, instance};
use crate::naive::{Fact, Instance, Mended, Program};
use crate::trials::{assert_more_than, for_trials};

/// The facts of some repairs, and sets of facts that are close to those.
fn candidates(case: &mut Case, repairs: &[Mended]) -> BTreeSet<Instance> {
    let Case { random, program, hull, .. } = case;
    let mut candidates = BTreeSet::from([program.facts.clone()]);
    for _ in 0..2 {
        let repair = random.pick(repairs);
        let facts = repair.instance();
        candidates.insert(&facts ^ &[random.pick(hull)].into());

        // Each row has a version that some repair gives it, but the ties may be settled in several ways.
        let versions = program.facts.iter().filter_map(|given| random.pick(repairs).facts.remove(given));
        candidates.insert(versions.chain(repair.inserted).collect());

        // One cell is null, or has another value, in place of the fact or beside it.
        let fact = random.pick(hull);
        let mut changed = fact.clone();
        changed.1[random.rng.usize(..fact.0.arity)] =
            if random.one_in(2) { None } else { random.pick(hull).1[0] };
        candidates.insert(&facts ^ &[fact, changed].into());
        candidates.insert(facts);
    }
    // Other votes and costs give consistent facts, against which only the choice of versions can speak.
    let other = Program { repeats: Vec::new(), ..program.without_preferences() };
    let others = other.cell_repairs(MOST_REPAIRS, LARGEST_HULL).unwrap_or_default();
    candidates.extend(others.iter().take(2).map(Mended::instance));
    candidates
}

fn verify_reason(case: &Case, repairs: &[Mended], candidate: &Instance, judgement: &Judgement) {
    let program = &case.program;
    let context = format!("{candidate:?}: {judgement:?}");
    assert_eq!(matches!(judgement, Judgement::Repair), case.repairs.contains(candidate), "{context}");
    let are_invented = |facts: Instance| {
        facts.is_subset(candidate) && case.repairs.iter().all(|repair| repair.is_disjoint(&facts))
    };
    let is_lacking = |given: Fact| {
        repairs.iter().all(|repair| repair.facts.get(&given).is_some_and(|own| !candidate.contains(own)))
    };
    let is_true = match judgement {
        Judgement::Repair => true,
        Judgement::Inconsistent(violations) => {
            return Broken::of(program, candidate).verify_violations(violations);
        }
        Judgement::Forbidden(shown) => {
            let mut changes = shown.delete.iter().chain(&shown.insert).map(fact);
            changes
                .all(|change| (candidate ^ &program.facts).contains(&change) && !program.may_change(&change))
        }
        Judgement::InventsParents(shown) => are_invented(instance(&shown.insert)),
        Judgement::InventsFacts(facts) => are_invented(instance(facts)),
        Judgement::LacksRows(rows) => rows.iter().all(|(given, _)| is_lacking(fact(given))),
        Judgement::MixesTies(facts) => instance(facts).is_subset(candidate),
        Judgement::NotMinimal(shown) => repairs.contains(&mended(program, shown)),
        _ => false,
    };
    assert!(is_true && program.is_consistent(candidate), "{context}");
}

#[test]
fn candidates_are_judged_with_a_true_reason() {
    let mut near_misses = 0;
    for_trials(2 * FAMILIES.len(), |trial| {
        check(trial, |case, repairs| {
            for candidate in candidates(case, repairs) {
                case.each_judgement(&candidate, |judgement| {
                    verify_reason(case, repairs, &candidate, judgement)
                });
                let is_near_miss =
                    case.program.is_consistent(&candidate) && !case.repairs.contains(&candidate);
                near_misses += usize::from(is_near_miss);
            }
        })
    });
    assert_more_than(40, near_misses, "candidates are consistent and yet no repair");
}
