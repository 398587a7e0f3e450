//! Semi-naive evaluation, a stratum at a time. datafrog's iteration decides the rounds.
//!
//! Rows stay in columns and are known by their numbers. One variable holds the stretches of numbers that
//! the predicates gain, and one for each index holds its rows by key. Their `recent` parts are the deltas.

use std::sync::Arc;

use datafrog::{Iteration, Relation, Variable};
use rayon::prelude::*;

use super::filter::Filter;
use super::index::Window;
use super::plan::Planner;
use super::store::Stored;
use super::strata::{Reader, Site, Strata};
use super::{Aggregator, Bindings, Clashes, Frame, Literal, Operator, PredId, Program, Rule, Stairs};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::program::check_lengths;
use crate::table::{Column, Pool, Rows, Table, Value};
use crate::tuning::Threshold;

/// What an operator found.
pub enum Found {
    Clashes(Clashes),
    Stairs(Stairs),
}

pub struct Fixpoint<'a> {
    planner: Planner<'a>,
    /// For each operator, how many rows its inputs had when it last ran, and what it found.
    found: Vec<Option<(usize, Found)>>,
}

/// The rows that a predicate has gained in one round, from this one on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Gain {
    pred: PredId,
    first: usize,
}

type Derived = Vec<(PredId, Bindings)>;

pub fn run<'a>(
    program: &'a Program,
    aggregator: &'a mut dyn Aggregator,
    pool: &'a Pool,
    budget: &'a Budget,
) -> Result<Fixpoint<'a>> {
    let strata = Strata::of(program);
    let is_recursive = strata.readers.iter().map(|readers| !readers.is_empty());
    let store = program.predicates.iter().zip(is_recursive).map(Stored::new).collect();
    let planner =
        Planner { program, pool, budget, aggregator, store, iteration: Iteration::new(), lead: None };
    let mut fixpoint = Fixpoint { planner, found: program.operators.iter().map(|_| None).collect() };
    for stratum in 0..strata.predicates.len() {
        budget.check()?;
        fixpoint.run_stratum(stratum, &strata)?;
    }
    check_lengths(pool).map(|()| fixpoint)
}

impl Fixpoint<'_> {
    fn run_stratum(&mut self, stratum: usize, strata: &Strata) -> Result<()> {
        let (program, predicates) = (self.planner.program, &strata.predicates[stratum]);
        self.planner.iteration = Iteration::new();
        let gains: Variable<Gain> = self.planner.iteration.variable_indistinct("gains");

        let rules = predicates.iter().flat_map(|pred| &program.predicates[pred.0].rules);
        let stored = rules.filter(|&&rule| program.inputs(&program.rules[rule].head).is_none());
        let mut derived = self.fire(stored.map(|&rule| (rule, None)))?;
        for runs in 1.. {
            gains.insert(self.insert(derived)?);
            while self.planner.iteration.changed() {
                let derived = self.round(&gains.recent.borrow(), strata)?;
                gains.insert(self.insert(derived)?);
            }
            derived = self.run_operators(&strata.operators[stratum], runs >= Threshold::Rounds.get())?;
            if derived.is_empty() {
                break;
            }
        }

        let Planner { store, aggregator, .. } = &mut self.planner;
        let recursive = predicates.iter().filter(|pred| !strata.readers[pred.0].is_empty());
        let taken = recursive.filter_map(|pred| Some((pred, store[pred.0].rows.lineage.take()?)));
        let mut lineages = Vec::from_iter(taken);
        aggregator
            .annotation()
            .end_recursion(&mut lineages.iter_mut().flat_map(|(_, events)| Arc::make_mut(events)));
        lineages.into_iter().for_each(|(pred, events)| store[pred.0].rows.lineage = Some(events));
        Ok(())
    }

    /// Makes each match that has a recent row, once.
    fn round(&mut self, recent: &[Gain], strata: &Strata) -> Result<Derived> {
        recent.iter().for_each(|gain| self.planner.store[gain.pred.0].recent = Some(gain.first));
        let readers = recent.iter().flat_map(|gain| &strata.readers[gain.pred.0]);
        let derived = self.fire(readers.map(|&Reader { rule, site }| (rule, Some(site))));
        recent.iter().for_each(|gain| self.planner.store[gain.pred.0].recent = None);
        derived
    }

    fn fire(&mut self, rules: impl Iterator<Item = (usize, Option<Site>)>) -> Result<Derived> {
        let mut derived = Vec::new();
        for (number, lead) in rules {
            let rule = &self.planner.program.rules[number];
            self.planner.lead = lead;
            let rows = self.planner.derive(number, None).map_err(|error| in_view(error, rule))?;
            derived.extend((rows.len() > 0).then_some((rule.head.pred, rows)));
        }
        Ok(derived)
    }

    fn insert(&mut self, mut derived: Derived) -> Result<Relation<Gain>> {
        let Planner { program, store, aggregator, budget, .. } = &mut self.planner;
        derived.sort_by_key(|&(pred, _)| pred);
        let (mut derived, mut gains) = (derived.into_iter().peekable(), Vec::new());
        while let Some((pred, mut rows)) = derived.next() {
            let (predicate, first) = (&program.predicates[pred.0], rows.len());
            while let Some((_, more)) = derived.next_if(|&(next, _)| next == pred) {
                rows.append(more);
            }
            let added = store[pred.0].insert(rows, aggregator.annotation());
            // What one rule gives at once is no more than its scans, or the joins that were admitted.
            if added.end - predicate.given.len > first {
                let rules = predicate.rules.iter().map(|&rule| &program.rules[rule]);
                let admitted = budget.admit(added.end - predicate.given.len, "a derived table");
                admitted.map_err(|error| rules.fold(error, in_view))?;
            }
            gains.extend((!added.is_empty()).then_some(Gain { pred, first: added.start }));
        }
        Ok(gains.into())
    }

    /// Runs those whose inputs have grown. With `widens`, they derive all the rows of their inputs.
    fn run_operators(&mut self, numbers: &[usize], widens: bool) -> Result<Derived> {
        let Planner { program, pool, budget, ref store, .. } = self.planner;
        let tables =
            |it: &Operator| Vec::from_iter(it.links().iter().map(|link| store[link.input.0].table()));
        let size = |tables: &[&Table]| tables.iter().map(|table| table.len).sum::<usize>();
        let mut due = Vec::from_iter(numbers.iter().map(|&at| (at, tables(&program.operators[at]))));
        due.retain(|(at, tables)| self.found[*at].as_ref().is_none_or(|(seen, _)| *seen != size(tables)));
        let run = |(at, tables): &(usize, Vec<&Table>)| {
            budget.check()?;
            Ok(match &program.operators[*at] {
                Operator::Clash(clash) => Found::Clashes(clash.run(tables[0], pool, budget)?),
                Operator::Sweep(sweep) => Found::Stairs(sweep.run([tables[0], tables[1]], pool, budget)?),
            })
        };
        // What is computed is interned, which must happen in a fixed order.
        let interns = due.iter().any(|(at, _)| match &program.operators[*at] {
            Operator::Clash(clash) => clash.computes(),
            Operator::Sweep(_) => true,
        });
        let found: Result<Vec<Found>> =
            if interns { due.iter().map(run).collect() } else { due.par_iter().map(run).collect() };

        let mut derived = Vec::new();
        for ((at, tables), found) in due.iter().zip(found?) {
            for (side, link) in program.operators[*at].links().into_iter().enumerate() {
                let numbers = match &found {
                    _ if widens => (0..tables[side].len as u32).map(Value).collect(),
                    Found::Clashes(clashes) => clashes.classes.items().iter().copied().map(Value).collect(),
                    Found::Stairs(stairs) => stairs.sides[side].items().iter().copied().map(Value).collect(),
                };
                let rows = Frame::of_columns(Table::of_column(Column::new(numbers)));
                derived.push((link.output, Bindings::of(rows)));
            }
            self.found[*at] = Some((size(tables), found));
        }
        Ok(derived)
    }
}

fn in_view(error: Error, rule: &Rule) -> Error {
    rule.view.iter().fold(error, |error, span| error.at(span, "in this view"))
}

/// What can be read off once it has run.
impl Fixpoint<'_> {
    pub fn table(&self, pred: PredId) -> &Table {
        self.planner.store[pred.0].table()
    }

    pub fn bindings(&mut self, literal: &Literal) -> Bindings {
        let store = &self.planner.store[literal.pred.0];
        store.bindings(literal, &Rows::all(store.rows.len()), |_| true, self.planner.aggregator.annotation())
    }

    pub fn found(&self, operator: usize) -> &Found {
        &self.found[operator].as_ref().expect("every operator has run").1
    }

    /// For each row of `frame`, which binds all the literal's variables, a row that matches, or `NONE`.
    pub fn find(&mut self, frame: &Frame, literal: &Literal) -> Vec<u32> {
        self.planner.store[literal.pred.0].find(frame, literal)
    }

    /// Pairs the rows of `frame` with all those that match the literal.
    pub fn probe(&mut self, frame: &Frame, literal: &Literal) -> Result<[Rows; 2]> {
        let Planner { store, iteration, pool, budget, .. } = &mut self.planner;
        store[literal.pred.0].probe(frame, (literal, Window::All), &Filter::none(pool, budget), iteration)
    }
}
