//! For many events at once: does each happen in some repair? The methods are chosen here, and nowhere else.
//!
//! A small ground query goes to the paper's algorithm as it is printed. Whatever that leaves, and every other
//! query, goes through the other methods from the cheapest. Each is exact, and passes on what it cannot
//! settle.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::cqa::{PaperAlgorithm, Patience, RankedClasses, Search, Walk};
use super::lineage::{Form, Lineage};
use super::sample::Samples;
use super::{Context, optimum, solve};
use crate::conflict::{Closure, Node, Propagator, Theory};
use crate::datalog::Event;
use crate::program::{ComplexityClass, Query, Shape};
use crate::repair::Space;
use crate::table::{Column, Grouping, Rows, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// The paper's algorithm is tried if the ground rules, the lineage and the events together are no larger.
/// On more, merely finding the components that it needs would take longer than the search does.
const PAPER_SIZE: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Full,
    /// Every method but the solver.
    Cheap,
}

pub struct Decider<'a> {
    pub context: Context<'a>,
    /// Whether the paper proves the query polynomial: it has no quantifier, and the constraints are denial
    /// constraints, acyclic full TGDs and one JD on a relation.
    is_tractable: bool,
}

impl<'a> Decider<'a> {
    pub fn new(query: &Query, context: Context<'a>) -> Decider<'a> {
        let program = context.database.program;
        let is_tractable = program.dependencies.class <= ComplexityClass::Acyclic
            && query.is_quantifier_free(&program.schema);
        Decider { context, is_tractable }
    }

    /// A decider for events that are not the answers of a query.
    pub fn general(context: Context<'a>) -> Decider<'a> {
        Decider { context, is_tractable: false }
    }

    /// For each event, whether it happens in some repair. It is `None` if the time ran out first, or if the
    /// event needs more effort.
    pub fn possible(&self, lineage: &Lineage, events: &[Event], effort: Effort) -> Vec<Option<bool>> {
        let by_the_paper = self.by_the_paper(lineage, events);
        let mut verdicts = Rows::all(events.len()).map(|at| match lineage.form(events[at]) {
            _ if at < by_the_paper.len() => Some(by_the_paper[at]),
            Form::Constant(value) => Some(value),
            Form::Fact(fact, _) if self.context.space.is_contested(fact) => Some(true),
            _ => None,
        });
        let open = Rows::all(events.len()).retain(|at| verdicts[at].is_none());
        let open = self.by_samples(lineage, events, open, &mut verdicts);
        let open = self.by_walking(lineage, events, open, &mut verdicts);
        if open.len() == 0 {
            return verdicts;
        }

        let grouping = Grouping::of(&Table::of_column(Column::new(open.map(|at| Value(events[at].0)))));
        let distinct: Vec<Event> =
            grouping.firsts.iter().map(|&first| events[open.get(first as usize)]).collect();
        let of_distinct = self.one_by_one(lineage, &distinct, effort);
        for (at, id) in open.iter().zip(grouping.ids) {
            verdicts[at] = of_distinct[id as usize];
        }
        verdicts
    }

    /// The verdicts of the paper's algorithm on the first events, up to the one on which its steps run out.
    /// There are none if it is not proved right here, or if the input is large.
    fn by_the_paper(&self, lineage: &Lineage, events: &[Event]) -> Vec<bool> {
        let Context { space, budget, stats, .. } = self.context;
        let size = Closure::most_tuples(&space.theory) + lineage.size() + events.len();
        if !self.is_tractable || space.selection.forbids(Shortcut::Search) || size > PAPER_SIZE {
            return Vec::new();
        }
        let facts = lineage.facts_of(events.iter().copied());
        if facts.is_empty() {
            return Vec::new();
        }
        let part = space.part(&space.components().holding_any(facts));
        // A foreign key is in the tractable class, and yet a child with several parents is a choice of heads.
        if !part.theory.is_horn() || !space.selection.allows(Shortcut::Search) {
            return Vec::new();
        }

        let mut algorithm = PaperAlgorithm::new(&part, Threshold::PaperSteps.get(), budget);
        let mut verdicts = Vec::new();
        for &event in events {
            if let Form::Constant(value) = lineage.form(event) {
                verdicts.push(value);
                continue;
            }
            let Ok(is_possible) = algorithm.is_possible(event, lineage) else { break };
            verdicts.push(is_possible);
            stats.count("lineages decided by the paper's algorithm", 1);
        }
        verdicts
    }

    /// Settles the open events that happen in one of a few sample repairs, and gives the rest.
    fn by_samples(
        &self,
        lineage: &Lineage,
        events: &[Event],
        open: Rows,
        verdicts: &mut [Option<bool>],
    ) -> Rows {
        let theory = &self.context.space.theory;
        if is_worth_a_pass(open.len(), theory, lineage)
            && lineage.lone_groups().iter().next().is_some()
            && Shortcut::Samples.is_on()
        {
            let samples = Samples::of(theory, lineage);
            return settle_possible(open, verdicts, |at| samples.happens(events[at]) != 0);
        }
        open
    }

    /// Settles the open events on single facts for which the walk along recursive TGDs finds a repair, and
    /// gives the rest.
    fn by_walking(
        &self,
        lineage: &Lineage,
        events: &[Event],
        open: Rows,
        verdicts: &mut [Option<bool>],
    ) -> Rows {
        let space = self.context.space;
        let theory = &space.theory;
        let single_facts = open.iter().filter(|&at| lineage.number(events[at]).is_none()).count();
        if is_worth_a_pass(single_facts, theory, lineage)
            && theory.clauses.origins.iter().any(|origin| origin.recursive && origin.shape == Shape::Plain)
            && theory.is_horn()
            && space.selection_of_all().allows(Shortcut::Walk)
        {
            let walk = Walk::of(theory);
            return settle_possible(open, verdicts, |at| match lineage.form(events[at]) {
                Form::Fact(fact, is_present) => walk.has_found(fact, is_present),
                _ => false,
            });
        }
        open
    }

    /// The methods that work on each event by itself: the search, the models of the components, and last
    /// the solver.
    fn one_by_one(&self, lineage: &Lineage, events: &[Event], effort: Effort) -> Vec<Option<bool>> {
        let stats = self.context.stats;
        stats.plan(events.len());
        let mut verdicts = self.by_searching(lineage, events, effort);
        let mut open: Vec<usize> = (0..events.len()).filter(|&at| verdicts[at].is_none()).collect();
        stats.count("lineages decided by supports and blocks", events.len() - open.len());

        let searched = open.len();
        if lineage.has_sums() && !open.is_empty() && Shortcut::BestSums.is_on() {
            let decide = |at: usize| optimum::is_possible_by_best_sum(events[at], lineage, self.context);
            settle_each(&mut open, &mut verdicts, decide);
        }
        if effort == Effort::Full {
            let decide = |at: usize| optimum::is_possible_in_small_models(events[at], lineage, self.context);
            settle_each(&mut open, &mut verdicts, decide);
        }
        if open.len() < searched {
            stats.count("lineages decided by the models of components", searched - open.len());
        }
        if effort == Effort::Full && !open.is_empty() {
            stats.count("lineages given to the solver", open.len());
            let open_events: Vec<Event> = open.iter().map(|&at| events[at]).collect();
            for (at, verdict) in open.into_iter().zip(solve::possible(self.context, lineage, &open_events)) {
                verdicts[at] = verdict;
            }
        }
        verdicts
    }

    fn by_searching(&self, lineage: &Lineage, events: &[Event], effort: Effort) -> Vec<Option<bool>> {
        let Context { space, budget, stats, .. } = self.context;
        let theory = &space.theory;
        let misses_no_repair = search_misses_no_repair(theory);
        let searchable = Searchable::of(space, lineage);
        let ranked = theory.has_ranks().then(|| RankedClasses::of(theory));
        // With ranks the search is not polynomial.
        let is_polynomial = self.is_tractable && ranked.is_none();
        let patience = if is_polynomial && effort == Effort::Full { Patience::Long } else { Patience::Short };

        let search_batch = |search: &mut Search, batch: &[Event]| {
            // Each batch starts afresh, so what is settled does not depend on which thread takes it.
            search.start_batch();
            let mut verdicts = vec![None; batch.len()];
            for (at, &event) in batch.iter().enumerate() {
                if at % 16 == 0 && budget.check().is_err() {
                    break;
                }
                if searchable.has(event, lineage) {
                    verdicts[at] = match search.is_possible(event, patience) {
                        Some(false) if !misses_no_repair => None,
                        verdict => verdict,
                    };
                }
            }
            stats.advance(verdicts.iter().flatten().count());
            verdicts
        };
        // A search is as large as the theory, so each thread makes one and takes batches until none is left.
        let batches: Vec<&[Event]> = events.chunks(Threshold::EventBatch.at_least_one()).collect();
        let next_batch = AtomicUsize::new(0);
        let run_thread = |_| {
            let mut search = Search::new(theory, ranked.as_ref(), lineage, budget);
            let mut done = Vec::new();
            loop {
                let number = next_batch.fetch_add(1, Ordering::Relaxed);
                let Some(batch) = batches.get(number) else { return done };
                done.push((number, search_batch(&mut search, batch)));
            }
        };
        let threads = rayon::current_num_threads().min(batches.len());
        let mut done: Vec<_> = (0..threads).into_par_iter().flat_map_iter(run_thread).collect();
        done.sort_unstable_by_key(|(number, _)| *number);
        done.into_iter().flat_map(|(_, verdicts)| verdicts).collect()
    }
}

/// Whether so many open events are worth a pass over all the facts and formulas.
fn is_worth_a_pass(events: usize, theory: &Theory, lineage: &Lineage) -> bool {
    events * Threshold::SizePerEvent.get() >= theory.fact_count() + lineage.len()
}

/// Marks the open events that a quick method has found possible, and gives the rest.
fn settle_possible(open: Rows, verdicts: &mut [Option<bool>], is_possible: impl Fn(usize) -> bool) -> Rows {
    for at in open.iter() {
        if is_possible(at) {
            verdicts[at] = Some(true);
        }
    }
    open.retain(|at| verdicts[at].is_none())
}

/// Tries a method on each open event, in parallel. Those that it cannot decide stay open.
fn settle_each(
    open: &mut Vec<usize>,
    verdicts: &mut [Option<bool>],
    decide: impl Fn(usize) -> Option<bool> + Sync,
) {
    let found: Vec<Option<bool>> = open.par_iter().map(|&at| decide(at)).collect();
    for (&at, verdict) in open.iter().zip(found) {
        verdicts[at] = verdict;
    }
    open.retain(|&at| verdicts[at].is_none());
}

/// A choice of heads may hide a repair from the search. That of a foreign key on no cycle does not, since
/// its parents are never inserted.
fn search_misses_no_repair(theory: &Theory) -> bool {
    theory.rules().all(|rule| {
        theory.heads(rule).len() <= 1
            || (theory.origin(rule).shape == Shape::ForeignKey && !theory.origin(rule).recursive)
    })
}

/// The events that the search may be asked about.
///
/// The search knows minimality by inclusion, and ranks under keys and FDs, but no costs and no sums. It also
/// assumes that a component can be left empty, which is false where trusted facts demand one of several
/// heads.
enum Searchable {
    All,
    Marked { facts: Vec<bool>, formulas: Vec<bool> },
}

impl Searchable {
    fn of(space: &Space, lineage: &Lineage) -> Searchable {
        let theory = &space.theory;
        let demanded = demanded_heads(theory);
        if demanded.is_empty() && !lineage.has_sums() && space.selection_of_all().allows(Shortcut::Search) {
            return Searchable::All;
        }
        let components = space.components();
        let mut is_searchable: Vec<bool> =
            (0..components.len()).map(|component| Searchable::suits(space, component)).collect();
        for fact in demanded {
            is_searchable[components.holding(fact)] = false;
        }
        let facts: Vec<bool> = theory.facts().map(|fact| is_searchable[components.holding(fact)]).collect();
        let mut formulas = Vec::new();
        for formula in lineage.formulas() {
            let is_sum = matches!(lineage.form(formula), Form::Sum(_));
            formulas.push(
                !is_sum && lineage.parts(formula).all(|part| is_marked(part, lineage, &facts, &formulas)),
            );
        }
        Searchable::Marked { facts, formulas }
    }

    /// Whether the search knows how the repairs of a component are selected.
    fn suits(space: &Space, component: usize) -> bool {
        let selection = space.selection_of(component);
        if !selection.has_preferences {
            return selection.allows(Shortcut::Search);
        }
        space.components().has_only_groups(&space.theory, component)
            && selection.without_preferences().allows(Shortcut::Search)
            && selection.allows(Shortcut::Defences)
    }

    fn has(&self, event: Event, lineage: &Lineage) -> bool {
        match self {
            Searchable::All => true,
            Searchable::Marked { facts, formulas } => is_marked(event, lineage, facts, formulas),
        }
    }
}

/// A formula past the end of `formulas` closes a cycle of a recursive view, and counts as unmarked.
fn is_marked(event: Event, lineage: &Lineage, facts: &[bool], formulas: &[bool]) -> bool {
    match (lineage.number(event), lineage.form(event)) {
        (Some(number), _) => formulas.get(number) == Some(&true),
        (_, Form::Fact(fact, _)) => facts[fact.at()],
        _ => true,
    }
}

/// One head of each disjunctive rule that trusted facts fire by themselves.
fn demanded_heads(theory: &Theory) -> Vec<Node> {
    if theory.rules().all(|rule| !theory.body(rule).is_empty()) {
        return Vec::new();
    }
    Propagator::new(theory).choices.into_iter().map(|rule| theory.heads(rule)[0]).collect()
}
