//! Semi-naive evaluation, a stratum at a time. datafrog's iteration decides the rounds.
//!
//! Rows stay in columns and are known by their numbers. One datafrog variable holds the stretches of numbers
//! that the predicates gain, and one for each index holds its rows by key. Their `recent` parts are the
//! deltas.

use std::sync::Arc;

use datafrog::{Iteration, Relation, Variable};
use rayon::prelude::*;

use super::filter::{Filter, RowPairs};
use super::index::Window;
use super::plan::Planner;
use super::store::StoredPredicate;
use super::strata::{BodySite, Strata};
use super::{Aggregator, Bindings, Clashes, Frame, Literal, PredId, Program, Rule, SelfJoinOperator, Stairs};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::program::check_lengths;
use crate::stats::CrateWork;
use crate::table::{Column, Pool, Table, Value};
use crate::tuning::Threshold;

/// The pairs of rows that an operator has found, in its short description of them.
pub enum OperatorResult {
    Clashes(Clashes),
    Stairs(Stairs),
}

struct OperatorRun {
    /// How many rows the operator's inputs had. It runs again only if they have grown.
    input_rows: usize,
    result: OperatorResult,
}

pub struct Fixpoint<'a> {
    planner: Planner<'a>,
    /// For each operator, its last run.
    operator_runs: Vec<Option<OperatorRun>>,
}

/// A predicate has gained the rows from `first` on, in one round.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Gain {
    pred: PredId,
    first: usize,
}

/// Rows that have been derived for a predicate, and are not stored yet.
struct DerivedRows {
    pred: PredId,
    rows: Bindings,
}

/// Which rows of its inputs an operator derives.
#[derive(Clone, Copy)]
enum OperatorRows {
    Paired,
    /// More than needed, so that a recursion through the operator ends sooner.
    All,
}

pub fn run<'a>(
    program: &'a Program,
    aggregator: &'a mut dyn Aggregator,
    pool: &'a Pool,
    budget: &'a Budget,
) -> Result<Fixpoint<'a>> {
    let strata = Strata::of(program);
    let store = program
        .predicates
        .iter()
        .zip(strata.readers.iter())
        .map(|(predicate, readers)| StoredPredicate::new(predicate, readers))
        .collect();
    let planner =
        Planner { program, pool, budget, aggregator, store, iteration: Iteration::new(), lead: None };
    let mut fixpoint = Fixpoint { planner, operator_runs: program.operators.iter().map(|_| None).collect() };
    for stratum in 0..strata.predicates.len() {
        budget.check()?;
        fixpoint.run_stratum(stratum, &strata)?;
    }
    check_lengths(pool)?;
    Ok(fixpoint)
}

impl Fixpoint<'_> {
    /// Runs the rules to their fixpoint and then the operators, in turns, until the operators have nothing
    /// new.
    fn run_stratum(&mut self, stratum: usize, strata: &Strata) -> Result<()> {
        let program = self.planner.program;
        let predicates = &strata.predicates[stratum];
        self.planner.iteration = Iteration::new();
        let gains: Variable<Gain> = self.planner.iteration.variable_indistinct("gains");

        let mut derived = Vec::new();
        for &rule in predicates.iter().flat_map(|pred| &program.predicates[pred.0].rules) {
            if program.inputs(&program.rules[rule].head).is_none() {
                self.fire(rule, None, &mut derived)?;
            }
        }
        for turn in 1.. {
            gains.insert(self.insert(derived)?);
            while self.planner.iteration.changed() {
                CrateWork::DatafrogRounds.add(1);
                let derived = self.round(&gains.recent.borrow(), strata)?;
                gains.insert(self.insert(derived)?);
            }
            let wanted =
                if turn >= Threshold::Rounds.get() { OperatorRows::All } else { OperatorRows::Paired };
            derived = self.run_operators(&strata.operators[stratum], wanted)?;
            if derived.is_empty() {
                break;
            }
        }
        self.end_recursion(predicates, strata);
        Ok(())
    }

    /// Lets the annotation simplify the lineages of the recursive predicates, which are now complete.
    fn end_recursion(&mut self, predicates: &[PredId], strata: &Strata) {
        let Planner { store, aggregator, .. } = &mut self.planner;
        let mut lineages = Vec::new();
        for &pred in predicates.iter().filter(|pred| !strata.readers[pred.0].is_empty()) {
            if let Some(events) = store[pred.0].rows.lineage.take() {
                lineages.push((pred, events));
            }
        }
        aggregator
            .annotation()
            .end_recursion(&mut lineages.iter_mut().flat_map(|(_, events)| Arc::make_mut(events)));
        for (pred, events) in lineages {
            store[pred.0].rows.lineage = Some(events);
        }
    }

    /// Makes each match that has a recent row, once.
    fn round(&mut self, recent: &[Gain], strata: &Strata) -> Result<Vec<DerivedRows>> {
        for gain in recent {
            self.planner.store[gain.pred.0].recent = Some(gain.first);
        }
        let mut derived = Vec::new();
        for reader in recent.iter().flat_map(|gain| &strata.readers[gain.pred.0]) {
            self.fire(reader.rule, Some(reader.site), &mut derived)?;
        }
        for gain in recent {
            self.planner.store[gain.pred.0].recent = None;
        }
        Ok(derived)
    }

    /// Evaluates one rule, and adds its rows to `derived`.
    fn fire(&mut self, number: usize, lead: Option<BodySite>, derived: &mut Vec<DerivedRows>) -> Result<()> {
        let rule = &self.planner.program.rules[number];
        self.planner.lead = lead;
        let rows = self.planner.derive(number, None).map_err(|error| in_view(error, rule))?;
        if rows.len() > 0 {
            derived.push(DerivedRows { pred: rule.head.pred, rows });
        }
        Ok(())
    }

    /// Stores the derived rows, and says which predicates have gained any.
    fn insert(&mut self, mut derived: Vec<DerivedRows>) -> Result<Relation<Gain>> {
        let Planner { program, store, aggregator, budget, .. } = &mut self.planner;
        derived.sort_by_key(|derived| derived.pred);
        let mut derived = derived.into_iter().peekable();
        let mut gains = Vec::new();
        while let Some(DerivedRows { pred, mut rows }) = derived.next() {
            let predicate = &program.predicates[pred.0];
            let rows_of_one_rule = rows.len();
            while let Some(more) = derived.next_if(|next| next.pred == pred) {
                rows.append(more.rows);
            }
            let added = store[pred.0].insert(rows, aggregator.annotation());
            // The rows of one rule are no more than its scans, or than joins that were admitted already.
            let all_derived = added.end - predicate.given.len;
            if all_derived > rows_of_one_rule {
                let rules = predicate.rules.iter().map(|&rule| &program.rules[rule]);
                budget.admit(all_derived, "a derived table").map_err(|error| rules.fold(error, in_view))?;
            }
            if !added.is_empty() {
                gains.push(Gain { pred, first: added.start });
            }
        }
        Ok(gains.into())
    }

    /// Runs those of some operators whose inputs have grown.
    fn run_operators(&mut self, numbers: &[usize], wanted: OperatorRows) -> Result<Vec<DerivedRows>> {
        let Planner { program, pool, budget, ref store, .. } = self.planner;
        let row_count = |inputs: &[&Table]| inputs.iter().map(|table| table.len).sum::<usize>();
        let mut due = Vec::new();
        for &at in numbers {
            let links = program.operators[at].links();
            let inputs: Vec<&Table> = links.iter().map(|link| store[link.input.0].table()).collect();
            if self.operator_runs[at].as_ref().is_none_or(|run| run.input_rows != row_count(&inputs)) {
                due.push((at, inputs));
            }
        }
        let run = |(at, inputs): &(usize, Vec<&Table>)| {
            budget.check()?;
            Ok(match &program.operators[*at] {
                SelfJoinOperator::Clash(clash) => {
                    OperatorResult::Clashes(clash.run(inputs[0], pool, budget)?)
                }
                SelfJoinOperator::Sweep(sweep) => {
                    OperatorResult::Stairs(sweep.run([inputs[0], inputs[1]], pool, budget)?)
                }
            })
        };
        // Computed values are interned, and that must happen in a fixed order.
        let interns = due.iter().any(|(at, _)| match &program.operators[*at] {
            SelfJoinOperator::Clash(clash) => clash.computes(),
            SelfJoinOperator::Sweep(_) => true,
        });
        let results: Result<Vec<OperatorResult>> =
            if interns { due.iter().map(run).collect() } else { due.par_iter().map(run).collect() };

        let mut derived = Vec::new();
        for ((at, inputs), result) in due.iter().zip(results?) {
            for (side, link) in program.operators[*at].links().into_iter().enumerate() {
                let numbers = match wanted {
                    OperatorRows::All => (0..inputs[side].len as u32).map(Value).collect(),
                    OperatorRows::Paired => result.paired_rows(side).iter().copied().map(Value).collect(),
                };
                let rows = Frame::of_columns(Table::of_column(Column::new(numbers)));
                derived.push(DerivedRows { pred: link.output, rows: Bindings::of(rows) });
            }
            self.operator_runs[*at] = Some(OperatorRun { input_rows: row_count(inputs), result });
        }
        Ok(derived)
    }
}

impl OperatorResult {
    /// The rows of one of the operator's inputs that are in some pair.
    fn paired_rows(&self, side: usize) -> &[u32] {
        match self {
            OperatorResult::Clashes(clashes) => clashes.classes.items(),
            OperatorResult::Stairs(stairs) => stairs.sides[side].items(),
        }
    }
}

/// Points an error at the view that the rule comes from, if it comes from one.
fn in_view(error: Error, rule: &Rule) -> Error {
    match &rule.view {
        Some(span) => error.at(span, "in this view"),
        None => error,
    }
}

/// Reading the results, once the program has run.
impl Fixpoint<'_> {
    pub fn table(&self, pred: PredId) -> &Table {
        self.planner.store[pred.0].table()
    }

    pub fn bindings(&mut self, literal: &Literal) -> Bindings {
        self.planner.store[literal.pred.0].all_bindings(literal, self.planner.aggregator.annotation())
    }

    pub fn result_of(&self, operator: usize) -> &OperatorResult {
        &self.operator_runs[operator].as_ref().expect("every operator has run").result
    }

    /// For each row of `frame`, a row that matches the literal, or `NONE`. The frame must bind all its
    /// variables.
    pub fn find(&mut self, frame: &Frame, literal: &Literal) -> Vec<u32> {
        self.planner.store[literal.pred.0].find(frame, literal)
    }

    /// Pairs each row of `frame` with all the rows that match the literal.
    pub fn probe(&mut self, frame: &Frame, literal: &Literal) -> Result<RowPairs> {
        let Planner { store, iteration, pool, budget, .. } = &mut self.planner;
        store[literal.pred.0].probe(frame, literal, Window::All, &Filter::none(pool, budget), iteration)
    }
}
