//! Subproblems that are one lone group, where each event is that a class is kept. The least sum is that of
//! the lightest class. There can be millions of them, so they are runs of one flat array.

use super::goal::{Bound, Goal};
use crate::repair::{Class, LoneGroups};
use crate::table::Number;

/// An event that happens exactly if this class is kept.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct ClassEvent {
    pub class: Class,
    pub event: usize,
}

/// The events of one group, in order of their classes.
#[derive(Clone, Copy)]
pub struct LoneSubproblem<'a> {
    events: &'a [ClassEvent],
    /// One for each of those events.
    weights: &'a [Number],
    class_count: usize,
}

/// Keeping one class makes these events happen, whose weights have this sum.
struct ClassWeight<'a> {
    events: &'a [ClassEvent],
    sum: Number,
}

/// The weight of each event, in their order. Fetched in one go, their cache misses overlap.
pub fn gather_weights(events: &[ClassEvent], weights: &[Number]) -> Vec<Number> {
    events.iter().map(|own| weights.get(own.event).cloned().unwrap_or(0.into())).collect()
}

/// One subproblem for each group. The events are sorted, and the weights are from [`gather_weights`].
pub fn subproblems<'a>(
    events: &'a [ClassEvent],
    mut weights: &'a [Number],
    groups: LoneGroups<'a>,
) -> impl Iterator<Item = LoneSubproblem<'a>> {
    events.chunk_by(|a, b| a.class.group == b.class.group).map(move |events| LoneSubproblem {
        events,
        weights: weights.split_off(..events.len()).expect("each event has a weight"),
        class_count: groups.class_count(events[0].class.group),
    })
}

impl<'a> LoneSubproblem<'a> {
    pub fn events(self) -> &'a [ClassEvent] {
        self.events
    }

    /// The sum that each class gives.
    pub fn sums(self) -> Vec<Number> {
        self.choices().map(|choice| choice.sum).collect()
    }

    /// Sets `happens` for its events. `None` if it needs an alternative and has none.
    pub fn solve(self, goal: Goal, happens: &mut [bool]) -> Option<Bound> {
        let meets_goal = |choice: &ClassWeight| {
            !goal.needs_alternative || choice.events.iter().any(|own| goal.events.is_alternative(own.event))
        };
        let best = self.choices().filter(meets_goal).min_by(|a, b| a.sum.cmp(&b.sum))?;
        let kept = best.events.first().map(|own| own.class);
        for own in self.events {
            happens[own.event] = Some(own.class) == kept;
        }
        Some(Bound { sum: best.sum, is_exact: true })
    }

    /// One choice for each class that has an event, and then one for all the other classes, if there are any.
    fn choices(self) -> impl Iterator<Item = ClassWeight<'a>> {
        let by_class = self.events.chunk_by(|a, b| a.class == b.class);
        let has_other_classes = by_class.clone().count() < self.class_count;
        let no_events = has_other_classes.then_some(&self.events[..0]);
        let mut weights = self.weights;
        by_class.chain(no_events).map(move |events| {
            let sum = match weights.split_off(..events.len()).unwrap_or_default() {
                [only] => only.clone(),
                several => several.iter().fold(Number::from(0), |sum, weight| sum.add(weight)),
            };
            ClassWeight { events, sum }
        })
    }
}
