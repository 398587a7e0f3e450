//! Certain and possible answers, and their explanations.

use certalog::{Answer, Literal, Value, Verdict};

use super::constructions::verify_violation;
use super::{Case, fact, for_repairable, for_small, value};
use crate::naive::{Answers, Atom, Formula, Instance, Query, Row, Term};
use crate::random::Dice;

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

impl Case {
    pub(super) fn verify_answers(&self, query: &Query) {
        let (text, mut expected) = (query.to_string(), query.answers(&self.repairs));
        let certain = self.session.query(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        if query.outputs.is_empty() && query.aggregates.is_empty() {
            assert_eq!(certain.verdict(), Some(verdict(&expected)), "{text}");
            return assert_eq!(self.session.explain(&text).unwrap().verdict, verdict(&expected), "{text}");
        }
        assert_eq!(rows(&self.session.possible(&text).unwrap()), expected, "possible answers to {text}");
        expected.retain(|_, is_certain| *is_certain);
        assert_eq!(rows(&certain), expected, "certain answers to {text}");
    }

    fn verify_several(&mut self, mut query: impl FnMut(&mut Dice) -> Query) {
        for query in self.dice.several(4..=4, &mut query) {
            self.verify_answers(&query);
        }
    }

    fn add_views(&mut self) {
        self.program.strata = self.dice.views();
        self.repairs = self.repairs.iter().map(|repair| self.program.with_views(repair)).collect();
        self.load();
    }

    fn verify_explanation(&self, query: &Query) {
        let explanation = self.session.explain(&query.to_string()).unwrap();
        let context = format!("{query}\n{explanation:?}");
        let fits = |case: &[Literal], repair: &Instance| {
            case.iter().all(|literal| repair.contains(&fact(&literal.fact)) == literal.present)
        };
        assert_eq!(explanation.verdict, verdict(&query.answers(&self.repairs)), "{context}");

        for (at, case) in explanation.cases.iter().enumerate() {
            let holds =
                explanation.verdict == Verdict::True || (explanation.verdict == Verdict::Unknown && at == 0);
            let members: Vec<_> = self.repairs.iter().filter(|repair| fits(case, repair)).collect();
            assert!(!members.is_empty(), "no repair is in case {at}: {context}");
            assert!(
                members.iter().all(|repair| query.holds(repair) == holds),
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
            verify_violation(&self.program, &self.program.facts, violation);
        }
    }
}

#[test]
fn first_order_queries() {
    for_small(30, |case| case.verify_several(|dice| dice.query(3)));
}

#[test]
fn aggregates() {
    for_small(20, |case| case.verify_several(Dice::aggregate_query));
}

#[test]
fn recursive_views() {
    for_small(8, |case| {
        case.add_views();
        case.verify_several(|dice| if dice.one_in(4) { dice.aggregate_query() } else { dice.query(2) });
    });
}

#[test]
fn explanations() {
    for_small(12, |case| {
        if case.dice.one_in(4) {
            case.add_views();
        }
        for query in [case.dice.ground_query(&case.hull), case.dice.query(0), case.dice.query(0)] {
            case.verify_explanation(&query);
        }
    });
}

/// Single facts have shortcuts of their own, which a join or a projection hides.
#[test]
fn every_fact_by_itself() {
    for_repairable(20, |case| {
        for &relation in &case.program.relations {
            let outputs = Vec::from_iter(0..relation.arity);
            let body = vec![Formula::Atom(Atom(relation, outputs.iter().copied().map(Term::Var).collect()))];
            case.verify_answers(&Query { outputs, aggregates: Vec::new(), body });
        }
    });
}
