//! Whether an event with inequalities happens in some repair, without the solver.
//!
//! A sum passes its threshold in some repair exactly if it does at its best, given the rest of the event.

use super::problem::{Least, Means, Problem};
use crate::answer::Context;
use crate::answer::lineage::{Form, Inequality, Lineage};
use crate::datalog::Event;
use crate::table::Number;

/// How many disjunctions deep it looks for a part that is possible by itself.
const MOST_DEPTH: usize = 3;

/// `None` if that takes the solver.
pub fn is_possible(event: Event, lineage: &Lineage, context: Context) -> Option<bool> {
    below(event, MOST_DEPTH, lineage, context)
}

fn below(event: Event, depth: usize, lineage: &Lineage, context: Context) -> Option<bool> {
    context.budget.check().ok()?;
    if depth > 0 && matches!(lineage.form(event), Form::Any(_)) && !lineage.is_recursive(event) {
        let mut is_known = true;
        for part in lineage.parts(event) {
            match below(part, depth - 1, lineage, context) {
                Some(true) => return Some(true),
                found => is_known &= found.is_some(),
            }
        }
        return is_known.then_some(false);
    }
    let mut given = lineage.conjuncts(event);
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
