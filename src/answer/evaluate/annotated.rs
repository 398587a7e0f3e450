//! Bindings with their lineage, and relational algebra on them: a join is "and", a projection "or".

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use crate::answer::Context;
use crate::answer::lineage::{Event, Lineage};
use crate::budget::Budget;
use crate::datalog::{Filter, Frame, Keyed, join};
use crate::error::Result;
use crate::program::{Formula, Var};
use crate::table::{Grouping, Lists, Lookup, NONE, Rows, Table};
use crate::tuning::Shortcut;

/// A key, and the rows in its order.
type Sorted = (Vec<Var>, Keyed);

#[derive(Clone)]
pub struct Annotated {
    pub frame: Frame,
    pub events: Arc<Vec<Event>>,
    /// The rows sorted by the key of the last join. Clones share it, so a recursion sorts only once.
    sorted: Rc<RefCell<Option<Sorted>>>,
}

impl Annotated {
    pub fn new(frame: Frame, events: impl Into<Arc<Vec<Event>>>) -> Annotated {
        Annotated { frame, events: events.into(), sorted: Rc::default() }
    }

    pub fn empty(vars: &[Var]) -> Annotated {
        Annotated::new(Frame { vars: vars.to_vec(), table: Table::empty(vars.len()) }, Vec::new())
    }

    /// The binding of no variables, there when `event` is.
    pub fn of_event(event: Event) -> Annotated {
        if event == Event::FALSE {
            Annotated::empty(&[])
        } else {
            Annotated::new(Frame::blank(1), vec![event])
        }
    }

    pub fn as_event(&self) -> Event {
        self.events.first().copied().unwrap_or(Event::FALSE)
    }

    pub fn len(&self) -> usize {
        self.frame.len()
    }

    pub fn gather(&self, rows: &Rows) -> Annotated {
        Annotated::new(self.frame.gather(rows, |_| true), rows.gather(&self.events))
    }

    pub fn append(&mut self, other: Annotated) {
        self.frame.table.append(other.frame.columns(&self.frame.vars));
        Arc::make_mut(&mut self.events).extend_from_slice(&other.events);
        self.sorted = Rc::default();
    }

    /// The distinct bindings of the variables that are `needed`.
    pub fn project(self, needed: impl Fn(Var) -> bool, lineage: &mut Lineage) -> Annotated {
        if self.frame.vars.iter().all(|&var| needed(var)) {
            return self;
        }
        Annotated::new(self.frame.gather(&Rows::all(self.len()), needed), self.events).merged(lineage)
    }

    /// One row for each set of equal rows.
    pub fn merged(self, lineage: &mut Lineage) -> Annotated {
        let grouping = (!self.frame.table.is_ascending()).then(|| Grouping::of(&self.frame.table));
        let Some(grouping) = grouping.filter(|grouping| grouping.len() < self.len()) else { return self };
        let events = disjoin(&grouping, &self.events, lineage);
        Annotated::new(self.frame.gather(&grouping.into_firsts(), |_| true), events)
    }

    /// The pairs of rows that agree on the shared variables, where null equals null.
    fn pairs(&self, other: &Annotated, filter: &Filter, budget: &Budget) -> Result<[Rows; 2]> {
        let mut shared: Vec<Var> =
            self.frame.vars.iter().copied().filter(|&var| other.frame.binds(var)).collect();
        shared.sort_unstable();
        let keys = [self, other].map(|side| side.frame.columns(&shared));
        // Where a side is a key of the other, it is looked up. But a side that a recursion holds on to
        // is sorted once instead, or every round would go through all of it.
        let is_held = [self, other].iter().any(|side| Rc::strong_count(&side.sorted) > 1);
        let is_key = [self, other].map(|side| side.frame.vars.len() == shared.len());
        let side = usize::from((!is_key[1], other.len()) <= (!is_key[0], self.len()));
        if let Some(lookup) = (!is_held)
            .then(|| Lookup::of(&keys[side], keys[1 - side].len))
            .filter(|lookup| lookup.is_unique && Shortcut::KeyLookups.is_on())
        {
            let found = lookup.find(&keys[1 - side]);
            let passes = |row: usize, met: usize| {
                if side == 1 { filter.passes(row, met) } else { filter.passes(met, row) }
            };
            let rows = Rows::all(found.len())
                .retain(|row| found[row] != NONE && (filter.is_empty() || passes(row, found[row] as usize)));
            filter.finish()?;
            let met = Rows::Listed(rows.map(|row| found[row]));
            return Ok(if side == 1 { [rows, met] } else { [met, rows] });
        }
        let mut sorted = [self, other]
            .map(|side| side.sorted.take().filter(|(vars, _)| *vars == shared).map(|(_, keyed)| keyed));
        let pairs = join([&keys[0], &keys[1]], &mut sorted, filter, budget);
        for (side, keyed) in [self, other].into_iter().zip(sorted) {
            side.sorted.replace(keyed.map(|keyed| (shared.clone(), keyed)));
        }
        pairs
    }

    pub fn join(
        &self,
        other: &Annotated,
        conditions: &[&Formula],
        lineage: &mut Lineage,
        context: Context,
    ) -> Result<Annotated> {
        let filter =
            Filter::new([&self.frame, &other.frame], conditions, context.database.pool, context.budget);
        let [lefts, rights] = self.pairs(other, &filter, context.budget)?;
        let mut frame = self.frame.gather(&lefts, |_| true);
        frame.adopt(&other.frame, &rights, |_| true);
        let (ours, theirs) = (&self.events[..], &other.events[..]);
        let (mut events, others) = (lefts.map(|row| ours[row]), rights.map(|row| theirs[row]));
        events.iter_mut().zip(others).for_each(|(event, other)| *event = lineage.and(*event, other));
        Ok(Annotated::new(frame, events))
    }

    /// Each row where its match in `other`, whose variables it all has, is not there.
    pub fn without(&self, other: &Annotated, lineage: &mut Lineage, context: Context) -> Result<Annotated> {
        let [lefts, rights] =
            self.pairs(other, &Filter::none(context.database.pool, context.budget), context.budget)?;
        let mut events = self.events.to_vec();
        for (left, right) in lefts.iter().zip(rights.iter()) {
            events[left] = lineage.and(events[left], !other.events[right]);
        }
        let rows = Rows::all(events.len()).retain(|row| events[row] != Event::FALSE);
        Ok(Annotated::new(self.frame.clone(), events).gather(&rows))
    }
}

/// For each group, the event that one of its rows is there.
pub fn disjoin(grouping: &Grouping, events: &[Event], lineage: &mut Lineage) -> Vec<Event> {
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
        *merged = lineage.any(&mut parts);
    }
    merged
}
