//! Bindings with their lineage, and relational algebra on them.

use std::sync::Arc;

use super::{Annotation, Event, Frame};
use crate::program::Var;
use crate::table::{Grouping, Lists, NONE, Rows, Table};

#[derive(Clone, Default)]
pub struct Bindings {
    pub frame: Frame,
    /// An event for each row, unless all are always there.
    pub(super) lineage: Option<Arc<Vec<Event>>>,
    /// Whether two rows may be equal. Each then is one way to get the binding.
    pub(super) may_repeat: bool,
    /// Variables that the others determine, so that rows stay as distinct without them.
    pub(super) spare: Vec<Var>,
}

impl Bindings {
    /// Distinct rows that are always there.
    pub(super) fn of(frame: Frame) -> Bindings {
        Bindings { frame, lineage: None, may_repeat: false, spare: Vec::new() }
    }

    /// The binding of no variables, there when `event` is.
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

    /// `None` if all rows are always there.
    pub fn lineage(&self) -> Option<&[Event]> {
        self.lineage.as_ref().map(|events| &events[..])
    }

    /// For distinct bindings of no variables.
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

    pub fn keeping(self, needed: impl Fn(Var) -> bool) -> Bindings {
        let drops = !self.frame.vars.iter().all(|&var| needed(var));
        if drops { self.gather(&Rows::all(self.len()), needed) } else { self }
    }

    /// Adds rows whose columns are in the same order.
    pub(super) fn append(&mut self, other: Bindings) {
        if self.len() == 0 {
            return *self = other;
        }
        if self.lineage.is_some() || other.lineage.is_some() {
            let mut events = self.lineage.take().unwrap_or_else(|| self.events());
            Arc::make_mut(&mut events).extend_from_slice(&other.events());
            self.lineage = Some(events);
        }
        self.may_repeat |= other.len() > 0;
        self.frame.table.append(other.frame.table);
    }

    /// Puts beside each row the one in the same place of `other`.
    pub(super) fn zip(mut self, other: Bindings, annotation: &mut dyn Annotation) -> Bindings {
        self.spare.extend(&other.spare);
        self.frame.adopt(&other.frame, &Rows::all(other.len()), |_| true);
        match (&mut self.lineage, other.lineage) {
            (Some(events), Some(others)) => {
                annotation.and_each(Arc::make_mut(events).as_mut_slice(), &others)
            }
            (None, others) => self.lineage = others,
            (_, None) => {}
        }
        self
    }

    /// Each row where its event happens too.
    pub(super) fn when(self, events: Vec<Event>, annotation: &mut dyn Annotation) -> Bindings {
        let frame = Frame::blank(events.len());
        let lineage = events.iter().any(|&event| event != Event::TRUE).then(|| Arc::new(events));
        self.zip(Bindings { lineage, ..Bindings::of(frame) }, annotation).possible()
    }

    /// Each row where its match is not there. `matches` has a row of `other`, or `NONE`, for each.
    pub fn without(&self, other: &Bindings, matches: &[u32], annotation: &mut dyn Annotation) -> Bindings {
        let absence =
            |row: usize| if matches[row] == NONE { Event::TRUE } else { !other.event(matches[row] as usize) };
        let rows = Rows::all(self.len()).retain(|row| absence(row) != Event::FALSE);
        let lineage = other.lineage.as_ref().map(|_| Arc::new(rows.map(absence)));
        let absent = Bindings { lineage, ..Bindings::of(Frame::blank(rows.len())) };
        self.gather(&rows, |_| true).zip(absent, annotation).possible()
    }

    /// Without the rows that are never there.
    pub(super) fn possible(self) -> Bindings {
        match &self.lineage {
            Some(events) if events.contains(&Event::FALSE) => {
                self.gather(&Rows::all(self.len()).retain(|row| events[row] != Event::FALSE), |_| true)
            }
            _ => self,
        }
    }

    /// One row for each set of equal rows.
    pub(super) fn merged(self, annotation: &mut dyn Annotation) -> Bindings {
        let table: &Table = &self.frame.table;
        match (self.may_repeat && table.len > 1).then(|| Grouping::of_repeats(table)).flatten() {
            Some(grouping) => self.grouped(&grouping, annotation),
            None if self.may_repeat => Bindings { may_repeat: false, spare: Vec::new(), ..self },
            None => self,
        }
    }

    /// The first row of each group, there when any row of the group is.
    pub fn grouped(&self, grouping: &Grouping, annotation: &mut dyn Annotation) -> Bindings {
        let lineage = self.lineage.as_ref().map(|events| Arc::new(disjoin(grouping, events, annotation)));
        let firsts = self.frame.gather(&Rows::Listed(grouping.firsts.clone()), |_| true);
        Bindings { lineage, ..Bindings::of(firsts) }
    }
}

fn disjoin(grouping: &Grouping, events: &[Event], annotation: &mut dyn Annotation) -> Vec<Event> {
    let mut merged = vec![Event::FALSE; grouping.len()];
    for (&group, &event) in grouping.ids.iter().zip(events) {
        merged[group as usize].0 |= u32::from(event == Event::TRUE);
    }
    let doubtful = Rows::all(events.len()).retain(|row| merged[grouping.ids[row] as usize] == Event::FALSE);
    let lists =
        Lists::deal(grouping.len(), doubtful.iter().map(|row| (grouping.ids[row] as usize, events[row])));
    let mut parts = Vec::new();
    for (merged, list) in merged.iter_mut().zip(lists.iter()).filter(|(_, list)| !list.is_empty()) {
        list.clone_into(&mut parts);
        *merged = annotation.any(&mut parts);
    }
    merged
}
