//! The forms that an event can have.

use crate::conflict::Node;
use crate::datalog::Event;
use crate::table::Number;

/// The event that a repair has the fact.
#[inline]
pub fn present(fact: Node) -> Event {
    Event((fact.0 + 1) << 1)
}

/// An event taken apart, with its negation pushed one level down.
#[derive(Clone, Copy)]
pub enum Form<'l> {
    Constant(bool),
    /// A fact, and whether it is present.
    Fact(Node, bool),
    All(Parts<'l>),
    Any(Parts<'l>),
    /// An inequality, and whether it holds.
    Exceeds(&'l Inequality, bool),
    /// A sum is not a condition. It has a number in the lineage so that several inequalities can share it.
    Sum(&'l [Summand]),
}

/// An amount that counts in the repairs where its event happens.
#[derive(Clone, PartialEq)]
pub struct Summand {
    pub event: Event,
    pub amount: Number,
}

/// `sum > bound` if it is strict, and otherwise `sum >= bound`.
pub struct Inequality {
    pub sum: Event,
    pub bound: Number,
    pub is_strict: bool,
}

impl Inequality {
    pub fn accepts(&self, sum: &Number) -> bool {
        if self.is_strict { *sum > self.bound } else { *sum >= self.bound }
    }
}

/// The parts of a conjunction or a disjunction.
#[derive(Clone, Copy)]
pub struct Parts<'l> {
    pub events: &'l [Event],
    /// 1 if each of the events is to be negated, and otherwise 0.
    pub sign: u32,
}

impl<'l> Parts<'l> {
    pub fn iter(self) -> impl ExactSizeIterator<Item = Event> + DoubleEndedIterator + 'l {
        self.events.iter().map(move |part| Event(part.0 ^ self.sign))
    }

    pub fn get(self, at: usize) -> Event {
        Event(self.events[at].0 ^ self.sign)
    }
}
