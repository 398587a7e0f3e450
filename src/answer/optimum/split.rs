//! Taking an optimisation apart: its condition into what is required, and its events by the components
//! that they share.

use foldhash::{HashMap, HashSet};

use crate::answer::Context;
use crate::answer::lineage::{Form, Lineage};
use crate::datalog::Event;
use crate::table::{Connections, Lists};

/// A disjunction is compared with this many shorter ones, to see whether one of them implies it.
const COMPARED_DISJUNCTIONS: usize = 4;

/// A condition that holds if all the required events happen, and one of the alternatives, if there are any.
pub struct EventCondition {
    pub required: Vec<Event>,
    /// The parts of its longest disjunction, which as one event would tie all the subproblems together.
    pub alternatives: Vec<Event>,
}

impl EventCondition {
    /// The conjunction of `given`.
    pub fn of(given: &[Event], lineage: &Lineage) -> EventCondition {
        let mut required: Vec<Event> = given.iter().flat_map(|&event| lineage.conjuncts(event)).collect();
        let mut disjunctions: Vec<Event> =
            required.extract_if(.., |event| lineage.is_plain_disjunction(*event)).collect();
        disjunctions.sort_by_key(|&disjunction| (lineage.parts(disjunction).len(), disjunction));
        // Implied ones are common: that a group exists follows from its having a value to average.
        let mut needed: Vec<Event> = Vec::new();
        for disjunction in disjunctions {
            let parts: HashSet<Event> = lineage.parts(disjunction).collect();
            let implies_it = |&shorter: &Event| lineage.parts(shorter).all(|part| parts.contains(&part));
            let is_implied = needed.iter().rev().take(COMPARED_DISJUNCTIONS).any(implies_it)
                || required.iter().any(|event| parts.contains(event));
            if !is_implied {
                needed.push(disjunction);
            }
        }
        let alternatives = needed.pop().map_or(Vec::new(), |longest| lineage.parts(longest).collect());
        required.extend(needed);
        EventCondition { required, alternatives }
    }
}

/// Splits `members`, which are places in `events`, into sets that share no component. `touched` has all
/// their components, in ascending order.
pub fn independent_sets(
    members: &[usize],
    events: &[Event],
    touched: &[usize],
    lineage: &Lineage,
    context: Context,
) -> Lists<usize> {
    let mut connections = Connections::new(members.len() + touched.len());
    // Each formula is walked for the first event that has it, and later events are joined to that one.
    let mut owners = HashMap::default();
    for (at, &member) in members.iter().enumerate() {
        let mut pending = vec![events[member]];
        while let Some(event) = pending.pop() {
            if let Form::Fact(fact, _) = lineage.form(event) {
                let component = context.space.components().holding(fact);
                let place = touched.partition_point(|&other| other < component);
                connections.connect([at, members.len() + place]);
            } else if let Some(owner) = owners.insert(event.positive(), at) {
                connections.connect([at, owner]);
            } else {
                pending.extend(lineage.parts(event));
            }
        }
    }
    let grouping = connections.into_grouping();
    Lists::from_pairs(grouping.len(), grouping.ids.iter().map(|&id| id as usize).zip(members.iter().copied()))
}
