//! The range of `min` or `max` over the repairs, by asking which events are possible.
//!
//! For `min`, the lowest is the least value that some repair has. The highest is the greatest value
//! such that some repair has nothing below it and something from it on, which is found by bisection.

use std::ops::Range;

use super::decide::{Decider, Effort};
use super::lineage::Lineage;
use crate::datalog::{Annotation, Event};
use crate::error::Result;
use crate::program::Function;
use crate::table::Value;

/// For each group of terms, the lowest and highest value, or nulls if no repair gives one.
pub fn ranges(
    groups: impl Iterator<Item = impl Iterator<Item = (Event, Value)> + Clone>,
    function: Function,
    lineage: &mut Lineage,
    decider: &Decider,
) -> Result<Vec<(Value, Value)>> {
    let context = decider.context;
    let order = |a: Value, b: Value| {
        let order = context.database.pool.compare(a, b);
        if function == Function::Min { order } else { order.reverse() }
    };
    let possible = |lineage: &Lineage, events: &[Event]| -> Result<Vec<bool>> {
        let found = decider.possible(lineage, events, Effort::Full);
        found.into_iter().collect::<Option<_>>().ok_or_else(|| context.budget.stop())
    };

    // The terms that can be the extreme, from the best: none beyond one that every repair has.
    let groups = groups.map(|terms| {
        let terms = terms.filter(|(_, value)| !value.is_null());
        let sure = terms.clone().filter(|(event, _)| *event == Event::TRUE).min_by(|a, b| order(a.1, b.1));
        let better = terms.filter(|(_, value)| sure.is_none_or(|sure| order(*value, sure.1).is_lt()));
        let mut terms = Vec::from_iter(better.chain(sure));
        terms.sort_by(|a, b| order(a.1, b.1));
        terms
    });
    let mut groups = Vec::from_iter(groups);
    let mut is_possible =
        possible(lineage, &groups.iter().flatten().map(|term| term.0).collect::<Vec<_>>())?.into_iter();
    groups.iter_mut().for_each(|terms| terms.retain(|_| is_possible.next() == Some(true)));

    // In each range, some repair has no term before its start; none lacks all before its end and has a later one.
    let mut ranges: Vec<Range<usize>> = groups.iter().map(|terms| 0..terms.len()).collect();
    while let open = (0..groups.len()).filter(|&group| ranges[group].len() > 1).collect::<Vec<_>>()
        && !open.is_empty()
    {
        let middle = |range: &Range<usize>| range.start.midpoint(range.end);
        let mut question = |&group: &usize| {
            let (before, after) = groups[group].split_at(middle(&ranges[group]));
            let [before, after] =
                [before, after].map(|terms| lineage.any(&mut terms.iter().map(|term| term.0).collect()));
            lineage.and(!before, after)
        };
        let events: Vec<Event> = open.iter().map(&mut question).collect();
        for (group, is_possible) in open.into_iter().zip(possible(lineage, &events)?) {
            let range = &mut ranges[group];
            *range = if is_possible { middle(range)..range.end } else { range.start..middle(range) };
        }
    }
    let ends = groups.iter().zip(ranges).map(|(terms, range)| match terms[..] {
        [] => (Value::NULL, Value::NULL),
        [best, ..] if function == Function::Min => (best.1, terms[range.start].1),
        [best, ..] => (terms[range.start].1, best.1),
    });
    Ok(ends.collect())
}
