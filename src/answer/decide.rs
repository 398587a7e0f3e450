//! For many events at once: does each happen in some repair? The methods are chosen here, cheapest first.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::cqa::{Search, Standings, Walk};
use super::lineage::{Form, Lineage};
use super::sample::Samples;
use super::{Context, optimum, solve};
use crate::conflict::Propagator;
use crate::datalog::Event;
use crate::program::{Class, Query, Shape};
use crate::table::{Column, Grouping, Rows, Table, Value};
use crate::tuning::{Shortcut, Threshold};

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Full,
    /// Without the solver.
    Cheap,
}

pub struct Decider<'a> {
    pub context: Context<'a>,
    is_tractable: bool,
}

impl<'a> Decider<'a> {
    pub fn new(query: &Query, context: Context<'a>) -> Decider<'a> {
        let program = context.database.program;
        let is_tractable =
            program.dependencies.class <= Class::Acyclic && query.is_quantifier_free(&program.schema);
        Decider { context, is_tractable }
    }

    /// For events that are no answers to a query.
    pub fn general(context: Context<'a>) -> Decider<'a> {
        Decider { context, is_tractable: false }
    }

    /// `None` is for an event still open when the time ran out, or that needed more effort.
    pub fn possible(&self, lineage: &Lineage, events: &[Event], effort: Effort) -> Vec<Option<bool>> {
        let mut found = Rows::all(events.len()).map(|at| match lineage.form(events[at]) {
            Form::Constant(value) => Some(value),
            Form::Fact(fact, _) if self.context.space.is_contested(fact) => Some(true),
            _ => None,
        });
        let mut open = Rows::all(events.len()).retain(|at| found[at].is_none());
        let (space, theory) = (self.context.space, &self.context.space.theory);
        let pays =
            |events: usize| events * Threshold::SizePerEvent.get() >= theory.fact_count() + lineage.len();
        if pays(open.len()) && lineage.lone_groups().next().is_some() && Shortcut::Samples.is_on() {
            let samples = Samples::of(theory, lineage);
            open = settle(open, &mut found, |at| samples.happens(events[at]) != 0);
        }
        let has_chains =
            || theory.clauses.origins.iter().any(|origin| origin.recursive && origin.shape == Shape::Plain);
        let singles = || open.iter().filter(|&at| lineage.number(events[at]).is_none()).count();
        let may_walk = || theory.is_horn() && space.selection_of_all().allows(Shortcut::Walk);
        if pays(singles()) && has_chains() && may_walk() {
            let walk = Walk::of(theory);
            let is_found =
                |event| matches!(lineage.form(event), Form::Fact(fact, sign) if walk.has_found(fact, sign));
            open = settle(open, &mut found, |at| is_found(events[at]));
        }
        if open.len() == 0 {
            return found;
        }
        let grouping = Grouping::of(&Table::of_column(Column::new(open.map(|at| Value(events[at].0)))));
        let distinct: Vec<Event> =
            grouping.firsts.iter().map(|&first| events[open.get(first as usize)]).collect();

        self.context.stats.plan(distinct.len());
        let mut outcomes = self.search(lineage, &distinct, effort);
        let mut hard: Vec<usize> = (0..distinct.len()).filter(|&at| outcomes[at].is_none()).collect();
        self.context.stats.count("lineages decided by supports and blocks", distinct.len() - hard.len());
        if lineage.has_sums() && !hard.is_empty() && Shortcut::BestSums.is_on() {
            let best = |&at: &usize| optimum::is_possible(distinct[at], lineage, self.context);
            let found: Vec<_> = hard.par_iter().map(best).collect();
            hard.iter().zip(found).for_each(|(&at, outcome)| outcomes[at] = outcome);
            hard.retain(|&at| outcomes[at].is_none());
        }
        if effort == Effort::Full && !hard.is_empty() {
            self.context.stats.count("lineages given to the solver", hard.len());
            let events = Vec::from_iter(hard.iter().map(|&at| distinct[at]));
            let solved = solve::possible(self.context, lineage, &events);
            hard.into_iter().zip(solved).for_each(|(at, outcome)| outcomes[at] = outcome);
        }
        open.iter().zip(grouping.ids).for_each(|(at, id)| found[at] = outcomes[id as usize]);
        found
    }

    fn search(&self, lineage: &Lineage, events: &[Event], effort: Effort) -> Vec<Option<bool>> {
        let (theory, Context { budget, stats, .. }) = (&self.context.space.theory, self.context);
        // Parents of a foreign key off any cycle are never inserted, so its choices hide no repair.
        let is_complete = theory.rules().all(|rule| {
            theory.heads(rule).len() <= 1
                || (theory.origin(rule).shape == Shape::ForeignKey && !theory.origin(rule).recursive)
        });
        let is_searchable = self.searchable(lineage);
        let standings = theory.has_ranks().then(|| Standings::of(theory));
        // With ranks it is not polynomial.
        let is_patient = self.is_tractable && effort == Effort::Full && standings.is_none();
        let (next, size) = (AtomicUsize::new(0), Threshold::EventBatch.at_least_one());
        let work = |_| {
            let (mut search, mut done) =
                (Search::new(theory, standings.as_ref(), lineage, budget), Vec::new());
            loop {
                let at = next.fetch_add(1, Ordering::Relaxed);
                let Some(batch) = events.chunks(size).nth(at) else { return done };
                // Each batch starts afresh, so what is settled does not depend on which thread takes it.
                search.steps.start_batch();
                let mut is_stopped = false;
                let outcomes = batch.iter().enumerate().map(|(turn, &event)| {
                    is_stopped |= turn % 16 == 0 && budget.check().is_err();
                    (!is_stopped && is_searchable(event)).then_some(())?;
                    search.decide(event, is_patient).filter(|&found| found || is_complete)
                });
                let outcomes: Vec<_> = outcomes.collect();
                stats.advance(outcomes.iter().flatten().count());
                done.push((at, outcomes));
            }
        };
        let threads = rayon::current_num_threads().min(events.len().div_ceil(size));
        let mut batches: Vec<_> = (0..threads).into_par_iter().flat_map_iter(work).collect();
        batches.sort_unstable_by_key(|(at, _)| *at);
        batches.into_iter().flat_map(|(_, outcomes)| outcomes).collect()
    }

    /// The search knows minimality by inclusion, and ranks under keys and FDs. It takes for granted that a
    /// component it does not touch can be left empty. It is not for events that depend on others, or on sums.
    fn searchable<'l>(&self, lineage: &'l Lineage) -> Box<dyn Fn(Event) -> bool + Sync + 'l> {
        let (space, theory) = (self.context.space, &self.context.space.theory);
        let is_forced = theory.rules().any(|rule| theory.body(rule).is_empty());
        let demands = if is_forced { Propagator::new(theory).choices } else { Vec::new() };
        let demanded: Vec<_> = demands.into_iter().map(|rule| theory.heads(rule)[0]).collect();
        if demanded.is_empty() && !lineage.has_sums() && space.selection_of_all().allows(Shortcut::Search) {
            return Box::new(|_| true);
        }
        let components = space.components();
        let is_fit = |component: usize| match space.selection_of(component) {
            selection if selection.has_preferences => {
                components.has_only_groups(theory, component)
                    && selection.without_preferences().allows(Shortcut::Search)
                    && selection.allows(Shortcut::Defences)
            }
            selection => selection.allows(Shortcut::Search),
        };
        let mut is_fit = Vec::from_iter((0..components.len()).map(is_fit));
        demanded.into_iter().for_each(|fact| is_fit[components.holding(fact)] = false);
        let facts: Vec<bool> = theory.facts().map(|fact| is_fit[components.holding(fact)]).collect();
        let test = move |formulas: &[bool], event: Event| match (lineage.number(event), lineage.form(event)) {
            (Some(number), _) => formulas.get(number) == Some(&true),
            (_, Form::Fact(fact, _)) => facts[fact.at()],
            _ => true,
        };
        let mut formulas = Vec::new();
        for event in lineage.formulas() {
            let is_sum = matches!(lineage.form(event), Form::Sum(_));
            formulas.push(!is_sum && lineage.parts(event).all(|part| test(&formulas, part)));
        }
        Box::new(move |event| test(&formulas, event))
    }
}

/// Marks the open events that a quick method has found possible, and gives the rest.
fn settle(open: Rows, found: &mut [Option<bool>], is_possible: impl Fn(usize) -> bool) -> Rows {
    open.iter().filter(|&at| is_possible(at)).for_each(|at| found[at] = Some(true));
    open.retain(|at| found[at].is_none())
}
