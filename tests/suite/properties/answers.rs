//! Certain and possible answers, and their explanations.

use std::collections::BTreeSet;

use certalog::{Answer, Explanation, Literal, Value, Verdict};

use super::constructions::Broken;
use super::{Case, check_case, fact, for_cases, for_repairable, for_small, value};
use crate::naive::{Answers, Atom, Formula, Instance, Query, Row, Term};
use crate::random::{FAMILIES, Generator};
use crate::trials::{Knob, for_trials_also_moving};

fn verdict(answers: &Answers) -> Verdict {
    match answers.values().next() {
        Some(true) => Verdict::True,
        Some(false) => Verdict::Unknown,
        None => Verdict::False,
    }
}

fn rows(answer: &Answer) -> Answers {
    let ends = |cell: &Value| match cell {
        Value::Range(ends) => ends.each_ref().map(value),
        plain => [value(plain); 2],
    };
    let rows = answer.rows().map(|row| row.iter().map(ends).collect::<Row>());
    let rows: Answers = rows.enumerate().map(|(at, row)| (row, answer.is_certain(at))).collect();
    assert_eq!((rows.len(), answer.undecided()), (answer.rows().len(), 0), "rows repeated or undecided");
    rows
}

impl Case<'_> {
    pub(super) fn verify_answers(&self, query: &Query) {
        let text = query.to_string();
        let possible = query.answers(&self.repairs);
        let mut certain = possible.clone();
        certain.retain(|_, is_certain| *is_certain);
        self.sessions.each(|session| {
            let answer = session.query(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
            if query.outputs.is_empty() && query.aggregates.is_empty() {
                assert_eq!(answer.verdict(), Some(verdict(&possible)), "{text}");
                assert_eq!(session.explain(&text).unwrap().verdict, verdict(&possible), "{text}");
            } else {
                assert_eq!(rows(&session.possible(&text).unwrap()), possible, "possible answers to {text}");
                assert_eq!(rows(&answer), certain, "certain answers to {text}");
            }
        });
    }

    /// Asks for each relation's facts as they are.
    pub(super) fn verify_each_fact(&self) {
        for &relation in &self.program.relations {
            let outputs = Vec::from_iter(0..relation.arity);
            let body = vec![Formula::Atom(Atom(relation, outputs.iter().copied().map(Term::Var).collect()))];
            self.verify_answers(&Query { outputs, aggregates: Vec::new(), body });
        }
    }

    pub(super) fn verify_several(&mut self, mut query: impl FnMut(&mut Generator) -> Query) {
        for query in self.random.several(4..=4, &mut query) {
            self.verify_answers(&query);
        }
    }

    pub(super) fn add_views(&mut self) {
        self.program.strata = self.random.views();
        self.repairs = self.repairs.iter().map(|repair| self.program.with_views(repair)).collect();
        self.load();
    }

    pub(super) fn verify_explanations(&self, query: &Query) {
        let expected = verdict(&query.answers(&self.repairs));
        let holding: BTreeSet<&Instance> = self.repairs.iter().filter(|repair| query.holds(repair)).collect();
        let broken = Broken::of(&self.program, &self.program.facts);
        self.sessions.each(|session| {
            let explanation = session.explain(&query.to_string()).unwrap();
            let context = format!("{query}\n{explanation:?}");
            assert_eq!(explanation.verdict, expected, "{context}");
            self.verify_cases(&explanation, &holding, &broken, &context);
        });
    }

    /// `holding` has the repairs in which the query holds.
    fn verify_cases(
        &self,
        explanation: &Explanation,
        holding: &BTreeSet<&Instance>,
        broken: &Broken,
        context: &str,
    ) {
        let fits = |case: &[Literal], repair: &Instance| {
            // A derivation may pass through a view.
            let repair = self.program.with_constraint_views(repair);
            case.iter().all(|literal| repair.contains(&fact(&literal.fact)) == literal.present)
        };
        for (at, case) in explanation.cases.iter().enumerate() {
            let holds =
                explanation.verdict == Verdict::True || (explanation.verdict == Verdict::Unknown && at == 0);
            let members: Vec<_> = self.repairs.iter().filter(|repair| fits(case, repair)).collect();
            assert!(!members.is_empty(), "no repair is in case {at}: {context}");
            assert!(
                members.iter().all(|repair| holding.contains(repair) == holds),
                "case {at} is open: {context}"
            );
            if explanation.verdict == Verdict::Unknown {
                let shown = &self.apply(&explanation.repairs[at]) ^ &self.program.facts;
                let makes_them = |repair: &&Instance| shown.is_subset(&(*repair ^ &self.program.facts));
                assert!(members.iter().any(makes_them), "no repair has the changes of case {at}: {context}");
            }
        }
        if explanation.verdict == Verdict::Unknown {
            assert!(explanation.cases.len() == 2 && !explanation.violations.is_empty(), "{context}");
        } else if explanation.complete {
            let is_covered = |repair| explanation.cases.iter().any(|case| fits(case, repair));
            assert!(self.repairs.iter().all(is_covered), "a repair is in no case: {context}");
        }
        for violation in &explanation.violations {
            broken.verify_violation(violation);
        }
    }
}

pub(super) fn verify_first_order_queries(case: &mut Case) {
    if case.is_small() {
        case.verify_several(|random| random.query(3));
    }
}

pub(super) fn verify_aggregates(case: &mut Case) {
    if case.is_small() {
        case.verify_several(Generator::aggregate_query);
    }
}

pub(super) fn verify_recursive_views(case: &mut Case) {
    if case.is_small() {
        case.add_views();
        case.verify_several(
            |random| if random.one_in(4) { random.aggregate_query() } else { random.query(2) },
        );
    }
}

/// With no component's repairs listed, every sum goes by a network, with and without variables for its parts.
pub(super) const BY_NETWORKS: &[&[Knob]] =
    &[&["component-repairs"], &["component-repairs", "formula-cells", "safe-parents"]];

#[test]
fn first_order_queries() {
    for_cases(&FAMILIES, 15, verify_first_order_queries);
}

#[test]
fn aggregates() {
    let count = 10 * FAMILIES.len();
    for_trials_also_moving(BY_NETWORKS, count, |trial| check_case(trial, &FAMILIES, verify_aggregates));
}

#[test]
fn recursive_views() {
    for_cases(&FAMILIES, 4, verify_recursive_views);
}

#[test]
fn explanations() {
    for_small(6, |case| {
        if case.random.one_in(4) {
            case.add_views();
        }
        for query in [case.random.ground_query(&case.hull), case.random.query(0), case.random.query(0)] {
            case.verify_explanations(&query);
        }
    });
}

/// Single facts have shortcuts of their own, which a join or a projection hides.
#[test]
fn every_fact_by_itself() {
    for_repairable(20, |case| case.verify_each_fact());
}
