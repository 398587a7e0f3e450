//! Lineage as an annotation on rows: a join is "and", a projection or a union is "or".

use std::ops::Not;

use super::PredId;
use crate::table::Rows;

/// The condition under which a row exists: a formula that an [`Annotation`] has numbered, or its negation.
/// The lowest bit is set for a negation.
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

/// Builds the events of derived rows. The default methods know only `TRUE` and `FALSE`, as plain Datalog
/// does.
pub trait Annotation {
    /// The events of some rows of a predicate without rules, or `None` if they all always exist.
    fn given(&self, _pred: PredId, _rows: &Rows) -> Option<Vec<Event>> {
        None
    }

    /// Replaces each event by its conjunction with the event in the same place of `others`.
    fn and_each(&mut self, events: &mut [Event], others: &[Event]) {
        for (event, &other) in events.iter_mut().zip(others) {
            *event = other.min(*event);
        }
    }

    /// The conjunction of the parts.
    fn all(&mut self, parts: Vec<Event>) -> Event {
        parts.into_iter().min().unwrap_or(Event::TRUE)
    }

    /// The disjunction of the parts. It may reorder them.
    fn any(&mut self, parts: &mut Vec<Event>) -> Event {
        parts.iter().copied().max().unwrap_or(Event::FALSE)
    }

    /// The event of a new row of a recursive predicate, which may gain more derivations.
    fn recursive(&mut self, derivation: Event) -> Event {
        derivation
    }

    /// Adds a derivation to a row that [`Annotation::recursive`] made.
    fn derive(&mut self, _row: Event, _derivation: Event) {}

    /// Says that these rows will get no more derivations. Their events may be replaced by equivalent ones.
    fn end_recursion(&mut self, _rows: &mut dyn Iterator<Item = &mut Event>) {}
}

/// The annotation of plain Datalog.
pub struct Boolean;

impl Annotation for Boolean {}
