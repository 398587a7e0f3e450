//! Thresholds on sums: whether some repair passes one, without the solver, and how narrowly one can.
//!
//! A sum passes its threshold in some repair exactly if it does at its best, given the rest of the event.
//! A disjunction is tried part by part, and a switch case by case.

use super::goal::{Extreme, Method};
use super::optimisation::{Optimisation, Optimum};
use crate::answer::Context;
use crate::answer::lineage::{Form, Inequality, Lineage};
use crate::answer::solve::{Prover, part_for};
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::Oracle;
use crate::table::Number;

/// How many disjunctions and switches deep an event is taken apart.
const MOST_DEPTH: usize = 5;

/// Whether the event happens in some repair. `None` if that takes the solver.
pub fn is_possible_by_best_sum(event: Event, lineage: &Lineage, context: Context) -> Option<bool> {
    are_possible_together(&[event], MOST_DEPTH, lineage, context)
}

fn are_possible_together(
    events: &[Event],
    depth: usize,
    lineage: &Lineage,
    context: Context,
) -> Option<bool> {
    context.budget.check().ok()?;
    if matches!(events, [only] if lineage.witnessed.contains(only)) {
        return Some(true);
    }
    let mut given: Vec<Event> = events.iter().flat_map(|&event| lineage.conjuncts(event)).collect();
    if given.contains(&Event::FALSE) {
        return Some(false);
    }
    if depth > 0 {
        // Splitting one switch among many would leave the others, and so gain nothing for all its cases.
        let switches: Vec<usize> =
            (0..given.len()).filter(|&at| lineage.cases(given[at]).is_some()).collect();
        if let [at] = switches[..] {
            let cases = lineage.cases(given.swap_remove(at))?;
            let branches = cases.map(|(case, then)| [&given[..], &[case, then]].concat());
            return is_any_possible(branches, depth - 1, lineage, context);
        }
        if let [only] = given[..]
            && lineage.is_plain_disjunction(only)
        {
            return is_any_possible(lineage.parts(only).map(|part| vec![part]), depth - 1, lineage, context);
        }
    }

    let thresholds = (0..given.len()).filter_map(|at| Some((at, SumTest::of(given[at], lineage)?)));
    let longest = thresholds.max_by_key(|(_, test)| lineage.summands(test.inequality).len());
    if let Some((at, test)) = longest {
        given.swap_remove(at);
        return test.passes_at_its_best(&given, lineage, context);
    }
    match Optimisation::new(Vec::new(), &given, Method::Elimination, lineage, context).least(&[]).ok()? {
        Some(optimum) => optimum.is_exact.then_some(true),
        None => Some(false),
    }
}

/// Each branch is some events that must happen together.
fn is_any_possible(
    branches: impl Iterator<Item = Vec<Event>>,
    depth: usize,
    lineage: &Lineage,
    context: Context,
) -> Option<bool> {
    let mut answer = Some(false);
    for branch in branches {
        match are_possible_together(&branch, depth, lineage, context) {
            Some(true) => return Some(true),
            Some(false) => {}
            None => answer = None,
        }
    }
    answer
}

/// The event that an inequality holds, or that it does not.
struct SumTest<'l> {
    inequality: &'l Inequality,
    holds: bool,
}

impl<'l> SumTest<'l> {
    fn of(event: Event, lineage: &'l Lineage) -> Option<SumTest<'l>> {
        let Form::Exceeds(inequality, holds) = lineage.form(event) else { return None };
        Some(SumTest { inequality, holds })
    }

    /// The end of the sum's range at which the test is likeliest to pass.
    fn best_end(&self) -> Extreme {
        if self.holds { Extreme::Highest } else { Extreme::Lowest }
    }

    /// Whether the best sum passes, among the repairs where all of `given` happens. `None` if that takes the solver.
    fn passes_at_its_best(&self, given: &[Event], lineage: &Lineage, context: Context) -> Option<bool> {
        let end = self.best_end();
        let terms = lineage.summands(self.inequality);
        let events = terms.iter().map(|term| term.event).collect();
        let weights: Vec<Number> = terms.iter().map(|term| end.signed(term.amount.clone())).collect();
        let optimisation = Optimisation::new(events, given, Method::Elimination, lineage, context);
        let Some(best) = optimisation.least(&weights).ok()? else { return Some(false) };
        let passes = self.inequality.accepts(&end.signed(best.sum)) == self.holds;
        // Where only a bound is known, it can still show that no repair passes.
        (best.is_exact || !passes).then_some(passes)
    }
}

/// One end of a sum's range where all of `given` happens, when that end misses `threshold` if the threshold
/// is left out. The threshold is on this very sum, and is among `given`. `None` if no repair passes it.
pub fn best_that_passes(
    threshold: Event,
    given: &[Event],
    end: Extreme,
    dearest: Method,
    lineage: &Lineage,
    context: Context,
) -> Option<Optimum> {
    let test = SumTest::of(threshold, lineage).expect("it is a threshold");
    if end == test.best_end() {
        return None;
    }
    // Only the time can make the solver fail.
    if dearest == Method::Solver
        && let Ok(found) = improve_until_best(test.inequality, given, end, lineage, context)
    {
        return found;
    }
    Some(Optimum { sum: test.inequality.bound.clone(), is_exact: false, happens: Vec::new() })
}

/// Asks for a better repair until there is none. The adders are those of the threshold, so the solver sees at
/// once that nothing lies beyond it, which from cores would take exponential time.
fn improve_until_best(
    threshold: &Inequality,
    given: &[Event],
    end: Extreme,
    lineage: &Lineage,
    context: Context,
) -> Result<Option<Optimum>> {
    let terms = lineage.summands(threshold);
    let part = part_for(context, lineage, given.iter().copied());
    let mut prover = Prover::new(context, lineage, &part)?;
    let mut assumptions: Vec<_> = given.iter().map(|&event| prover.lit(event)).collect();
    let mut best = None;
    while prover.solve(&assumptions)? {
        let happens: Vec<bool> = terms.iter().map(|term| prover.happens(term.event)).collect();
        let counted = terms.iter().zip(&happens).filter(|(_, happens)| **happens);
        let sum = counted.fold(Number::from(0), |sum, (term, _)| sum.add(&term.amount));
        let against_sum = |is_strict| Inequality { sum: threshold.sum, bound: sum.clone(), is_strict };
        let is_better = match end {
            Extreme::Lowest => !prover.exceeds(&against_sum(false)),
            Extreme::Highest => prover.exceeds(&against_sum(true)),
        };
        assumptions.truncate(given.len());
        assumptions.push(is_better);
        best = Some(Optimum { sum, is_exact: true, happens });
    }
    Ok(best)
}
