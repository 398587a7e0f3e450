//! The range of `min` or `max` over the repairs, by asking which events are possible.
//!
//! For `min`, the lowest is the least value that some repair has. The highest is the greatest value
//! such that some repair has nothing below it and something from it on, which is found by bisection.

use std::cmp::Ordering;
use std::ops::Range;

use crate::answer::decide::{Decider, Effort};
use crate::answer::lineage::Lineage;
use crate::datalog::{Annotation, Event};
use crate::syntax::ast::Aggregate;
use crate::table::{Pool, Value};

/// The lowest and the highest value over the repairs that give one. Both are null if none does.
#[derive(Clone, Copy)]
pub struct Ends {
    pub low: Value,
    pub high: Value,
    /// If not, the time ran out, and they are outer bounds. A null one is then unknown.
    pub is_exact: bool,
}

impl Ends {
    pub const NONE: Ends = Ends::at(Value::NULL);

    pub const fn at(value: Value) -> Ends {
        Ends { low: value, high: value, is_exact: true }
    }

    /// The range that holds both.
    pub fn hull(self, other: Ends, pool: &Pool) -> Ends {
        let outer = |a: Value, b: Value, order| {
            if a.is_null() || (!b.is_null() && pool.compare(a, b) == order) { a } else { b }
        };
        match [self, other].map(|ends| ends.is_exact && ends.low.is_null()) {
            [true, _] => other,
            [_, true] => self,
            _ => Ends {
                low: outer(self.low, other.low, Ordering::Less),
                high: outer(self.high, other.high, Ordering::Greater),
                is_exact: self.is_exact && other.is_exact,
            },
        }
    }
}

pub fn ranges(
    groups: impl Iterator<Item = impl Iterator<Item = (Event, Value)> + Clone>,
    function: Aggregate,
    lineage: &mut Lineage,
    decider: &Decider,
) -> Vec<Ends> {
    let context = decider.context;
    let order = |a: Value, b: Value| {
        let order = context.database.pool.compare(a, b);
        if function == Aggregate::Min { order } else { order.reverse() }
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
    let events = Vec::from_iter(groups.iter().flatten().map(|term| term.0));
    let (mut found, mut is_exact) =
        (decider.possible(lineage, &events, Effort::Full).into_iter(), vec![true; groups.len()]);
    for (terms, is_exact) in groups.iter_mut().zip(&mut is_exact) {
        terms.retain(|_| {
            let is_possible = found.next().flatten();
            *is_exact &= is_possible.is_some();
            is_possible != Some(false)
        });
    }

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
        for (group, is_possible) in open.into_iter().zip(decider.possible(lineage, &events, Effort::Full)) {
            let range = &mut ranges[group];
            is_exact[group] &= is_possible.is_some();
            *range = match is_possible {
                Some(true) => middle(range)..range.end,
                Some(false) => range.start..middle(range),
                None => range.end - 1..range.end,
            };
        }
    }
    let ends = groups.iter().zip(ranges).zip(is_exact).map(|((terms, range), is_exact)| match terms[..] {
        [] => Ends::NONE,
        [best, ..] if function == Aggregate::Min => {
            Ends { low: best.1, high: terms[range.start].1, is_exact }
        }
        [best, ..] => Ends { low: terms[range.start].1, high: best.1, is_exact },
    });
    ends.collect()
}
