//! What an optimisation asks of each of its subproblems, and what they answer.

use crate::datalog::Event;
use crate::table::Number;

/// The ways to solve a subproblem, from the cheapest. An optimisation is told the dearest that it may use.
/// The events of a subproblem that needs more are taken to vary freely, which gives an outer bound.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    LoneGroups,
    Elimination,
    Solver,
}

/// One end of a range.
#[derive(Clone, Copy, PartialEq)]
pub enum Extreme {
    Lowest,
    Highest,
}

impl Extreme {
    /// The amount with the sign that makes this end a minimum. Applied twice, it changes nothing.
    #[inline]
    pub fn signed(self, amount: Number) -> Number {
        match self {
            Extreme::Lowest => amount,
            Extreme::Highest => amount.neg(),
        }
    }
}

/// The events of an optimisation, which subproblems know by their places in this list. First come those
/// with weights, then those that are *required*, and then the *alternatives*, of which one is required.
pub struct Events {
    pub list: Vec<Event>,
    pub first_required: usize,
    pub first_alternative: usize,
}

impl Events {
    #[inline]
    pub fn is_required(&self, event: usize) -> bool {
        (self.first_required..self.first_alternative).contains(&event)
    }

    #[inline]
    pub fn is_alternative(&self, event: usize) -> bool {
        event >= self.first_alternative
    }
}

/// The least sum of these weights, in the repairs where the required events happen.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub events: &'a Events,
    /// One for each event before the first that is required.
    pub weights: &'a [Number],
    /// Whether one of the subproblem's own alternatives must happen too.
    pub needs_alternative: bool,
}

impl Goal<'_> {
    /// The weights of those of `events` that happen, added up.
    pub fn sum(&self, events: impl Iterator<Item = usize>, happens: &[bool]) -> Number {
        let weights = events.filter(|&event| happens[event]).filter_map(|event| self.weights.get(event));
        weights.fold(Number::from(0), |sum, weight| sum.add(weight))
    }
}

/// No repair gives a subproblem a smaller sum than this.
pub struct Bound {
    pub sum: Number,
    /// Whether some repair is known to give that sum.
    pub is_exact: bool,
}
