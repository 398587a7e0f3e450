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
    /// No event, but the one part of each inequality on this sum, so that they share it.
    Sum(&'l [Summand]),
}

/// An amount that counts in the repairs where its event happens.
#[derive(Clone, PartialEq)]
pub struct Summand {
    pub event: Event,
    pub amount: Number,
}

/// That a sum is above a bound or, unless it is strict, at it.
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

#[derive(Clone, Copy)]
pub struct Parts<'l> {
    pub events: &'l [Event],
    /// One if each is negated.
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
