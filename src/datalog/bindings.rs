//! Rows of variable bindings, each with the event in which it exists, and relational algebra on them.

use std::sync::Arc;

use super::{Annotation, Event, Frame};
use crate::program::Var;
use crate::table::{Grouping, Lists, NONE, Rows, Table};

#[derive(Clone, Default)]
pub struct Bindings {
    pub frame: Frame,
    /// The event of each row, or `None` if every row always exists.
    pub(super) lineage: Option<Arc<Vec<Event>>>,
    /// Whether two rows may be equal. Each of them is then one way to derive the binding.
    pub(super) may_repeat: bool,
    /// The variables that the others determine. Dropping them makes no two rows equal.
    pub(super) spare: Vec<Var>,
}

impl Bindings {
    /// Distinct rows that always exist.
    pub(super) fn of(frame: Frame) -> Bindings {
        Bindings { frame, lineage: None, may_repeat: false, spare: Vec::new() }
    }

    /// No rows, of so many columns.
    pub(super) fn empty(width: usize) -> Bindings {
        Bindings::of(Frame::of_columns(Table::empty(width)))
    }

    /// The one binding of no variables, which exists when `event` happens.
    pub fn of_event(event: Event) -> Bindings {
        let lineage = (event > Event::TRUE).then(|| Arc::new(vec![event]));
        Bindings { lineage, ..Bindings::of(Frame::blank(usize::from(event != Event::FALSE))) }
    }

    pub fn len(&self) -> usize {
        self.frame.len()
    }

    #[inline]
    pub fn event(&self, row: usize) -> Event {
        self.lineage.as_ref().map_or(Event::TRUE, |events| events[row])
    }

    /// The event of each row, or `None` if every row always exists.
    pub fn lineage(&self) -> Option<&[Event]> {
        self.lineage.as_ref().map(|events| &events[..])
    }

    /// The event that there is a row. The bindings must be distinct, and have no variables.
    pub fn as_event(&self) -> Event {
        if self.len() == 0 { Event::FALSE } else { self.event(0) }
    }

    pub(super) fn events(&self) -> Arc<Vec<Event>> {
        self.lineage.clone().unwrap_or_else(|| Arc::new(vec![Event::TRUE; self.len()]))
    }

    /// Some rows, with only the variables that are `needed`.
    pub fn gather(&self, rows: &Rows, needed: impl Fn(Var) -> bool) -> Bindings {
        let frame = self.frame.gather(rows, needed);
        let may_repeat = self.may_repeat || !self.key().all(|var| frame.binds(var));
        let spare = self.spare.iter().copied().filter(|&var| frame.binds(var)).collect();
        Bindings {
            frame,
            lineage: self.lineage.as_ref().map(|events| rows.gather(events)),
            may_repeat,
            spare,
        }
    }

    /// The variables that are not spare.
    pub(super) fn key(&self) -> impl Iterator<Item = Var> {
        self.frame.vars.iter().copied().filter(|var| !self.spare.contains(var))
    }

    /// All the rows, with only the variables that are `needed`.
    pub fn keeping(self, needed: impl Fn(Var) -> bool) -> Bindings {
        let drops = !self.frame.vars.iter().all(|&var| needed(var));
        if drops { self.gather(&Rows::all(self.len()), needed) } else { self }
    }

    /// Adds rows whose columns are in the same order.
    pub(super) fn append(&mut self, other: Bindings) {
        if self.len() == 0 {
            *self = other;
            return;
        }
        if self.lineage.is_some() || other.lineage.is_some() {
            let mut events = self.lineage.take().unwrap_or_else(|| self.events());
            Arc::make_mut(&mut events).extend_from_slice(&other.events());
            self.lineage = Some(events);
        }
        self.may_repeat |= other.len() > 0;
        self.frame.table.append(other.frame.table);
    }

    /// Extends each row with the row in the same place of `other`. The result exists when both do.
    pub(super) fn zip(mut self, other: Bindings, annotation: &mut dyn Annotation) -> Bindings {
        self.spare.extend(&other.spare);
        self.frame.add_columns(&other.frame, &Rows::all(other.len()), |_| true);
        match (&mut self.lineage, other.lineage) {
            (Some(events), Some(others)) => {
                annotation.and_each(Arc::make_mut(events).as_mut_slice(), &others)
            }
            (None, others) => self.lineage = others,
            (_, None) => {}
        }
        self
    }

    /// Restricts each row to when the event in the same place of `events` happens.
    pub(super) fn when(self, events: Vec<Event>, annotation: &mut dyn Annotation) -> Bindings {
        let frame = Frame::blank(events.len());
        let lineage = events.iter().any(|&event| event != Event::TRUE).then(|| Arc::new(events));
        self.zip(Bindings { lineage, ..Bindings::of(frame) }, annotation).possible()
    }

    /// Restricts each row to when its match does not exist. For each row, `matches` has a row of `other` or
    /// `NONE`.
    pub fn without(&self, other: &Bindings, matches: &[u32], annotation: &mut dyn Annotation) -> Bindings {
        let absence =
            |row: usize| if matches[row] == NONE { Event::TRUE } else { !other.event(matches[row] as usize) };
        let rows = Rows::all(self.len()).retain(|row| absence(row) != Event::FALSE);
        let lineage = other.lineage.as_ref().map(|_| Arc::new(rows.map(absence)));
        let absent = Bindings { lineage, ..Bindings::of(Frame::blank(rows.len())) };
        self.gather(&rows, |_| true).zip(absent, annotation).possible()
    }

    /// Drops the rows that never exist.
    pub(super) fn possible(self) -> Bindings {
        match &self.lineage {
            Some(events) if events.contains(&Event::FALSE) => {
                self.gather(&Rows::all(self.len()).retain(|row| events[row] != Event::FALSE), |_| true)
            }
            _ => self,
        }
    }

    /// Merges each set of equal rows into one.
    pub(super) fn merged(self, annotation: &mut dyn Annotation) -> Bindings {
        if !self.may_repeat {
            return self;
        }
        if self.len() > 1
            && let Some(grouping) = Grouping::of_repeats(&self.frame.table)
        {
            return self.grouped(&grouping, annotation);
        }
        Bindings { may_repeat: false, spare: Vec::new(), ..self }
    }

    /// The first row of each group, which exists when any row of the group does.
    pub fn grouped(&self, grouping: &Grouping, annotation: &mut dyn Annotation) -> Bindings {
        let lineage = self.lineage.as_ref().map(|events| Arc::new(disjoin(grouping, events, annotation)));
        let firsts = self.frame.gather(&Rows::Listed(grouping.firsts.clone()), |_| true);
        Bindings { lineage, ..Bindings::of(firsts) }
    }
}

/// For each group, the disjunction of the events of its rows.
fn disjoin(grouping: &Grouping, events: &[Event], annotation: &mut dyn Annotation) -> Vec<Event> {
    let mut merged = vec![Event::FALSE; grouping.len()];
    // A group with a row that always exists is `TRUE`, which is 1. This loop sets that without a branch.
    for (&group, &event) in grouping.ids.iter().zip(events) {
        merged[group as usize].0 |= u32::from(event == Event::TRUE);
    }
    let doubtful = Rows::all(events.len()).retain(|row| merged[grouping.ids[row] as usize] == Event::FALSE);
    let lists = Lists::from_pairs(
        grouping.len(),
        doubtful.iter().map(|row| (grouping.ids[row] as usize, events[row])),
    );
    let mut parts = Vec::new();
    for (merged, list) in merged.iter_mut().zip(lists.iter()).filter(|(_, list)| !list.is_empty()) {
        list.clone_into(&mut parts);
        *merged = annotation.any(&mut parts);
    }
    merged
}
