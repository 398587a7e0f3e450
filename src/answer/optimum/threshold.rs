//! Thresholds on sums: whether some repair passes one, without the solver, and how narrowly one can.
//!
//! A sum passes its threshold in some repair exactly if it does at its best, given the rest of the event.
//! A disjunction is tried part by part, and a switch case by case.

use super::problem::{Least, Means, Problem};
use crate::answer::Context;
use crate::answer::lineage::{Form, Inequality, Lineage};
use crate::answer::solve::{Prover, part_for};
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::Oracle;
use crate::table::Number;

/// How many disjunctions and switches deep it goes.
const MOST_DEPTH: usize = 5;

/// `None` if that takes the solver.
pub fn is_possible(event: Event, lineage: &Lineage, context: Context) -> Option<bool> {
    below(&[event], MOST_DEPTH, lineage, context)
}

fn below(events: &[Event], depth: usize, lineage: &Lineage, context: Context) -> Option<bool> {
    context.budget.check().ok()?;
    if matches!(events, [only] if lineage.witnessed.contains(only)) {
        return Some(true);
    }
    let mut given = Vec::from_iter(events.iter().flat_map(|&event| lineage.conjuncts(event)));
    if given.contains(&Event::FALSE) {
        return Some(false);
    }
    let any = |branches: &mut dyn Iterator<Item = Vec<Event>>| {
        let mut is_known = true;
        for branch in branches {
            match below(&branch, depth - 1, lineage, context) {
                Some(true) => return Some(true),
                found => is_known &= found.is_some(),
            }
        }
        is_known.then_some(false)
    };
    // One switch among many would leave the others, and so gain nothing for all its cases.
    let switches = Vec::from_iter((0..given.len()).filter(|&at| lineage.cases(given[at]).is_some()));
    match (&given[..], &switches[..]) {
        _ if depth == 0 => {}
        (_, &[at]) => {
            let cases = lineage.cases(given.swap_remove(at))?;
            return any(&mut cases.map(|(case, then)| [&given[..], &[case, then]].concat()));
        }
        (&[only], _) if matches!(lineage.form(only), Form::Any(_)) && !lineage.is_recursive(only) => {
            return any(&mut lineage.parts(only).map(|part| vec![part]));
        }
        _ => {}
    }
    let inequality = |at: usize| {
        if let Form::Exceeds(it, holds) = lineage.form(given[at]) { Some((at, it, holds)) } else { None }
    };
    let longest = (0..given.len()).filter_map(inequality).max_by_key(|(_, it, _)| lineage.summands(it).len());
    let Some((at, inequality, holds)) = longest else {
        let least = Problem::new(Vec::new(), &given, Means::Elimination, lineage, context).least(&[]).ok()?;
        return least.map_or(Some(false), |least| least.is_exact.then_some(true));
    };
    given.swap_remove(at);
    passes(inequality, holds, &given, lineage, context)
}

fn passes(
    inequality: &Inequality,
    holds: bool,
    given: &[Event],
    lineage: &Lineage,
    context: Context,
) -> Option<bool> {
    let signed = |amount: &Number| if holds { amount.neg() } else { amount.clone() };
    let (events, weights): (_, Vec<_>) =
        lineage.summands(inequality).iter().map(|term| (term.event, signed(&term.amount))).unzip();
    let least = Problem::new(events, given, Means::Elimination, lineage, context).least(&weights).ok()?;
    let Some(Least { sum, is_exact, .. }) = least else { return Some(false) };
    let passes = inequality.accepts(&signed(&sum)) == holds;
    (is_exact || !passes).then_some(passes)
}

/// The lowest or highest value of a sum where all of `given` happens, if the best one misses a threshold there.
///
/// It asks for a better repair until there is none. The adders are those of the threshold, so the solver sees at
/// once that nothing lies beyond it, which from cores would take exponential time.
pub fn beyond(
    missed: Event,
    given: &[Event],
    is_low: bool,
    means: Means,
    lineage: &Lineage,
    context: Context,
) -> Option<Least> {
    let Form::Exceeds(threshold, holds) = lineage.form(missed) else { unreachable!("it is a threshold") };
    // If even the best sum is too poor for it, so are all.
    (holds == is_low).then_some(())?;
    let terms = lineage.summands(threshold);
    let search = || -> Result<Option<Least>> {
        let part = part_for(context, lineage, given.iter().copied());
        let mut prover = Prover::new(context, lineage, &part)?;
        let (mut wanted, mut best) = (Vec::from_iter(given.iter().map(|&event| prover.lit(event))), None);
        while prover.solve(&wanted)? {
            let happens = Vec::from_iter(terms.iter().map(|term| prover.happens(term.event)));
            let amounts = terms.iter().zip(&happens).filter(|(_, happens)| **happens);
            let sum = amounts.fold(Number::from(0), |sum, (term, _)| sum.add(&term.amount));
            let is_above =
                prover.exceeds(&Inequality { sum: threshold.sum, bound: sum.clone(), is_strict: !is_low });
            wanted.truncate(given.len());
            wanted.push(if is_low { !is_above } else { is_above });
            best = Some(Least { sum, is_exact: true, happens });
        }
        Ok(best)
    };
    // Only the time can stop it.
    let found = (means == Means::Solver).then(search).and_then(Result::ok);
    found
        .unwrap_or_else(|| Some(Least { sum: threshold.bound.clone(), is_exact: false, happens: Vec::new() }))
}
