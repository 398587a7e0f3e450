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

/// A value, and the event that some row has it.
#[derive(Clone, Copy)]
pub struct ValueTerm {
    pub event: Event,
    pub value: Value,
}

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

    /// The least range that holds both.
    pub fn hull(self, other: Ends, pool: &Pool) -> Ends {
        if self.is_empty() {
            return other;
        }
        if other.is_empty() {
            return self;
        }
        // An unknown end stays unknown.
        let outer = |a: Value, b: Value, order| {
            if a.is_null() || (!b.is_null() && pool.compare(a, b) == order) { a } else { b }
        };
        Ends {
            low: outer(self.low, other.low, Ordering::Less),
            high: outer(self.high, other.high, Ordering::Greater),
            is_exact: self.is_exact && other.is_exact,
        }
    }

    /// Whether no repair gives a value.
    fn is_empty(self) -> bool {
        self.is_exact && self.low.is_null()
    }
}

/// The terms that can give `min` or `max` its value, from the best: none beyond one that every repair has.
pub fn contenders(
    terms: impl Iterator<Item = ValueTerm> + Clone,
    function: Aggregate,
    pool: &Pool,
) -> Vec<ValueTerm> {
    let order = |a: &ValueTerm, b: &ValueTerm| match function {
        Aggregate::Min => pool.compare(a.value, b.value),
        _ => pool.compare(b.value, a.value),
    };
    let terms = terms.filter(|term| !term.value.is_null());
    let certain = terms.clone().filter(|term| term.event == Event::TRUE).min_by(order);
    let better = terms.filter(|term| certain.is_none_or(|certain| order(term, &certain).is_lt()));
    let mut contenders: Vec<ValueTerm> = better.chain(certain).collect();
    contenders.sort_by(order);
    contenders
}

/// The search for the worst value that `min` or `max` has in any repair.
struct Bisection {
    /// The possible terms, from the best.
    terms: Vec<ValueTerm>,
    /// The place of the worst value is in here. Some repair has no term before the start, and none lacks
    /// all those before the end and has a later one.
    worst: Range<usize>,
    is_exact: bool,
}

/// The range of `min` or `max` over each group of terms.
pub fn ranges(
    groups: impl Iterator<Item = impl Iterator<Item = ValueTerm> + Clone>,
    function: Aggregate,
    lineage: &mut Lineage,
    decider: &Decider,
) -> Vec<Ends> {
    let pool = decider.context.database.pool;
    let groups: Vec<Vec<ValueTerm>> = groups.map(|terms| contenders(terms, function, pool)).collect();
    let events: Vec<Event> = groups.iter().flatten().map(|term| term.event).collect();
    let are_possible = decider.possible(lineage, &events, Effort::Full);
    let mut rest = &are_possible[..];
    let mut bisections = Vec::with_capacity(groups.len());
    for terms in groups {
        let own = rest.split_off(..terms.len()).expect("each term has an answer");
        bisections.push(Bisection::new(terms, own));
    }

    // All the groups take each step together, so that their questions are decided in one batch.
    loop {
        let open: Vec<&mut Bisection> = bisections.iter_mut().filter(|it| it.worst.len() > 1).collect();
        if open.is_empty() {
            return bisections.iter().map(|bisection| bisection.ends(function)).collect();
        }
        let questions: Vec<Event> = open.iter().map(|bisection| bisection.question(lineage)).collect();
        for (bisection, answer) in open.into_iter().zip(decider.possible(lineage, &questions, Effort::Full)) {
            bisection.narrow(answer);
        }
    }
}

impl Bisection {
    /// `are_possible` says of each term whether some repair has it, if that was decided.
    fn new(terms: Vec<ValueTerm>, are_possible: &[Option<bool>]) -> Bisection {
        let kept =
            terms.into_iter().zip(are_possible).filter(|(_, is_possible)| **is_possible != Some(false));
        let terms: Vec<ValueTerm> = kept.map(|(term, _)| term).collect();
        Bisection { worst: 0..terms.len(), terms, is_exact: !are_possible.contains(&None) }
    }

    fn middle(&self) -> usize {
        self.worst.start.midpoint(self.worst.end)
    }

    /// The event that no term before the middle happens, and a later one does.
    fn question(&self, lineage: &mut Lineage) -> Event {
        let (before, after) = self.terms.split_at(self.middle());
        let any_before = lineage.any(&mut before.iter().map(|term| term.event).collect());
        let any_after = lineage.any(&mut after.iter().map(|term| term.event).collect());
        lineage.and(!any_before, any_after)
    }

    /// Takes the answer to the question. Without one, the worst that is still open is an outer bound.
    fn narrow(&mut self, is_possible: Option<bool>) {
        match is_possible {
            Some(true) => self.worst.start = self.middle(),
            Some(false) => self.worst.end = self.middle(),
            None => {
                self.worst.start = self.worst.end - 1;
                self.is_exact = false;
            }
        }
    }

    fn ends(&self, function: Aggregate) -> Ends {
        let Some(best) = self.terms.first().map(|term| term.value) else { return Ends::NONE };
        let worst = self.terms[self.worst.start].value;
        let (low, high) = if function == Aggregate::Min { (best, worst) } else { (worst, best) };
        Ends { low, high, is_exact: self.is_exact }
    }
}
