//! Lineage as an annotation on rows: a join is "and", a projection or a union is "or".

use std::ops::Not;

use super::PredId;
use crate::table::Rows;

/// When a row is there: a formula that an [`Annotation`] has numbered, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Event(pub u32);

impl Event {
    pub const FALSE: Event = Event(0);
    pub const TRUE: Event = Event(1);

    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub fn positive(self) -> Event {
        Event(self.0 & !1)
    }
}

impl Not for Event {
    type Output = Event;

    #[inline]
    fn not(self) -> Event {
        Event(self.0 ^ 1)
    }
}

/// By default a row is there or not, as in plain Datalog.
pub trait Annotation {
    /// The events of some rows of a predicate without rules, unless they are all always there.
    fn given(&self, _pred: PredId, _rows: &Rows) -> Option<Vec<Event>> {
        None
    }

    /// Conjoins each event with the other in its place.
    fn and_each(&mut self, events: &mut [Event], others: &[Event]) {
        events.iter_mut().zip(others).for_each(|(event, &other)| *event = other.min(*event));
    }

    fn all(&mut self, parts: Vec<Event>) -> Event {
        parts.into_iter().min().unwrap_or(Event::TRUE)
    }

    /// It may reorder the parts.
    fn any(&mut self, parts: &mut Vec<Event>) -> Event {
        parts.iter().copied().max().unwrap_or(Event::FALSE)
    }

    /// The event of a new row of a recursive predicate, which may gain more derivations.
    fn recursive(&mut self, derivation: Event) -> Event {
        derivation
    }

    fn derive(&mut self, _row: Event, _derivation: Event) {}

    /// No more derivations will come for these rows, whose events it may replace by equivalent ones.
    fn end_recursion(&mut self, _rows: &mut dyn Iterator<Item = &mut Event>) {}
}

pub struct Boolean;

impl Annotation for Boolean {}
