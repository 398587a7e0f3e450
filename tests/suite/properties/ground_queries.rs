//! Queries without variables, aimed at the search for supports and blocks and at the solver behind it.

use std::collections::BTreeSet;

use certalog::{Semantics, Verdict};

use super::{Case, for_cases, for_repairable};
use crate::naive::{Fact, Formula, Query, statements};
use crate::random::{FAMILIES, Family};

fn literal(fact: &Fact, is_present: bool) -> Formula {
    if is_present { fact.into() } else { Formula::from(fact).negated() }
}

fn closed(body: Vec<Formula>) -> Query {
    Query { outputs: Vec::new(), aggregates: Vec::new(), body }
}

#[test]
fn boolean_combinations() {
    for_repairable(6, |case| {
        for _ in 0..4 {
            let query = case.random.ground_query(&case.hull);
            case.verify_answers(&query);
        }
    });
}

/// Only one repair fits, so a search must make every choice well.
#[test]
fn the_description_of_a_repair_is_possible() {
    for_repairable(6, |case| {
        for repair in case.random.rng.choose_multiple(&case.repairs, 3) {
            case.verify_answers(&closed(
                case.hull.iter().map(|fact| literal(fact, repair.contains(fact))).collect(),
            ));
        }
    });
}

/// Literals that no repair has together, although it has any fewer of them, leave no easy refutation.
pub(super) fn verify_barely_impossible_conjunctions(case: &mut Case) {
    if case.repairs.is_empty() {
        return;
    }
    let is_possible = |wishes: &[(&Fact, bool)]| {
        case.repairs.iter().any(|repair| wishes.iter().all(|&(fact, wanted)| repair.contains(fact) == wanted))
    };
    // A small program has few such conjunctions, and each is asked once.
    let mut asked = BTreeSet::new();
    for _ in 0..6 {
        // Wishes that cannot be met alone would leave nothing to combine.
        let wishes = case.hull.iter().map(|fact| (fact, case.random.one_in(2)));
        let mut wishes: Vec<_> = wishes.filter(|&wish| is_possible(&[wish])).collect();
        case.random.rng.shuffle(&mut wishes);
        for at in (0..wishes.len()).rev() {
            if !is_possible(&[&wishes[..at], &wishes[at + 1..]].concat()) {
                wishes.remove(at);
            }
        }
        for start in 0..wishes.len().min(2) {
            if asked.insert(BTreeSet::from_iter(wishes[start..].iter().copied())) {
                let literals = wishes[start..].iter().map(|&(fact, wanted)| literal(fact, wanted));
                case.verify_answers(&closed(literals.collect()));
            }
        }
    }
}

#[test]
fn barely_impossible_conjunctions() {
    for_cases(&FAMILIES, 12, verify_barely_impossible_conjunctions);
}

/// A trusted fact may force a choice of heads on every repair, also on one that a query says nothing about.
/// Few programs of the other tests have such a choice and no ranks or costs, which keep the search away.
#[test]
fn barely_impossible_conjunctions_beside_a_forced_choice() {
    for_cases(&[Family::GroundDisjunctive], 120, |case| {
        if case.program.trusted.is_empty() {
            return;
        }
        case.program = case.program.without_preferences();
        case.program.semantics = Semantics::Symmetric;
        case.repairs = case.program.repairs();
        case.load();
        verify_barely_impossible_conjunctions(case);
    });
}

/// With a key that leaves `Z(i, 0)` or `Z(i, 1)`, the clause `a | b` is as possible as the pair
/// `a | Z(i, 0)` and `b | Z(i, 1)`. So many pairs make more choices than a word has bits.
#[test]
fn queries_with_a_hundred_choices() {
    for_cases(&[Family::Joins, Family::GroundAcyclic, Family::GroundDisjunctive], 4, |case| {
        let Some(repair) = case.repairs.first() else { return };
        // Most clauses hold in one repair, so that the few others decide.
        let clauses = case.random.several(50..=50, |random| {
            let [a, b] = [(); 2].map(|()| &case.hull[random.rng.usize(..case.hull.len())]);
            let mut clause =
                [literal(a, repair.contains(a) != random.one_in(12)), literal(b, random.one_in(2))];
            random.rng.shuffle(&mut clause);
            clause
        });
        let coins = statements((0..100).map(|at| format!("Z({}, {})", at / 2, at % 2)));
        let coins = format!("relation Z(id, side). key Z(id). {coins}");
        case.sessions.each_mut(|session| session.load(&coins).unwrap());
        let mut pairs: Vec<String> =
            (0..100).map(|at| format!("(Z({}, {}) | {})", at / 2, at % 2, clauses[at / 2][at % 2])).collect();
        case.random.rng.shuffle(&mut pairs);

        let body = clauses.into_iter().map(|clause| Formula::Or(clause.into())).collect();
        let plain = closed(body);
        let is_possible = case.repairs.iter().any(|repair| plain.holds(repair));
        let query = pairs.join(", ");
        case.sessions.each(|session| {
            let found = session.query(&query).unwrap().verdict();
            assert_eq!(found != Some(Verdict::False), is_possible, "{query}");
        });
    });
}
