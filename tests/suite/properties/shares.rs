//! Shares and means are those that counting the repairs gives.

use std::collections::BTreeSet;

use certalog::Value;

use super::{Case, cell_repairs, check_case, value};
use crate::naive::{Atom, Formula, Query, Row, Term};
use crate::random::{FAMILIES, Generator};
use crate::trials::{Knob, assert_more_than, for_trials_also_moving};

/// Small blocks are nearly all lone groups or eliminated. These leave them to the decision diagrams: over listed
/// components, over networks, and over the listing of the last resort.
const BY_DIAGRAMS: &[&[Knob]] = &[
    &["elimination", "lone-groups"],
    &["elimination", "component-repairs"],
    &["component-repairs", "networks"],
];

/// A single fact is read off its network, with and without variables for its parts, or else off a listing.
const BY_MODELS: &[&[Knob]] =
    &[&["lone-groups", "formula-cells"], &["networks"], &["component-repairs", "count-cells"]];

impl Case<'_> {
    /// Gives the number of rows that only some repairs have.
    fn verify_shares(&self, query: &Query) -> usize {
        let text = query.to_string();
        let expected = query.shares(&self.repairs);
        let ends = |cell: &Value| match cell {
            Value::Range(ends) => ends.each_ref().map(value),
            plain => [value(plain); 2],
        };
        self.sessions.each(|session| {
            let answer = session.shares(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
            assert_eq!((answer.undecided(), answer.rows().len()), (0, expected.len()), "{text}\n{answer:?}");
            let rows: BTreeSet<Row> = answer.rows().map(|row| row.iter().map(ends).collect()).collect();
            assert_eq!(rows, expected, "shares of {text}");
        });
        let is_doubtful =
            |row: &&Row| row[row.len() - 1][0].is_some_and(|share| !share.as_number().is_integer());
        expected.iter().filter(is_doubtful).count()
    }

    fn verify_shares_of_facts(&self) -> usize {
        let mut doubtful = 0;
        for &relation in &self.program.relations {
            let outputs = Vec::from_iter(0..relation.arity);
            let body = vec![Formula::Atom(Atom(relation, outputs.iter().copied().map(Term::Var).collect()))];
            doubtful += self.verify_shares(&Query { outputs, aggregates: Vec::new(), body });
        }
        doubtful
    }

    fn verify_shares_of(&mut self, query: impl FnMut(&mut Generator) -> Query) -> usize {
        let queries = self.random.several(4..=4, query);
        queries.iter().map(|query| self.verify_shares(query)).sum()
    }
}

fn any_query(random: &mut Generator) -> Query {
    if random.one_in(2) { random.aggregate_query() } else { random.query(3) }
}

/// Checks `count` programs of each family. `property` gives the number of doubtful rows that it has checked.
fn for_programs(combinations: &[&[Knob]], count: usize, property: impl Fn(&mut Case) -> usize) {
    let mut doubtful = 0;
    for_trials_also_moving(combinations, count * FAMILIES.len(), |trial| {
        check_case(trial, &FAMILIES, |case| {
            if !case.repairs.is_empty() {
                doubtful += property(case);
            }
        })
    });
    assert_more_than(20, doubtful, "rows are in doubt");
}

#[test]
fn of_every_fact() {
    for_programs(BY_MODELS, 6, |case| case.verify_shares_of_facts());
}

#[test]
fn of_queries_and_aggregates() {
    for_programs(BY_DIAGRAMS, 8, |case| if case.is_small() { case.verify_shares_of(any_query) } else { 0 });
}

#[test]
fn through_recursive_views() {
    for_programs(BY_DIAGRAMS, 4, |case| {
        if !case.is_small() {
            return 0;
        }
        case.add_views();
        case.verify_shares_of(
            |random| if random.one_in(4) { random.aggregate_query() } else { random.query(2) },
        )
    });
}

#[test]
fn of_cell_repairs() {
    let mut doubtful = 0;
    for_trials_also_moving(&BY_DIAGRAMS[..1], 3 * cell_repairs::FAMILIES.len(), |trial| {
        cell_repairs::check(trial, |case, _| {
            doubtful += case.verify_shares_of_facts() + case.verify_shares_of(any_query);
        })
    });
    assert_more_than(20, doubtful, "rows are in doubt");
}
