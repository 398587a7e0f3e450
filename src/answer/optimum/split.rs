//! Taking a problem apart: its condition into what is required, and its events by the components that they share.

use foldhash::{HashMap, HashSet};

use crate::answer::Context;
use crate::answer::lineage::{Form, Lineage};
use crate::datalog::Event;
use crate::table::{Connections, Lists};

/// The events that are required, and the parts of the longest disjunction, which would tie all blocks together.
pub fn split(given: &[Event], lineage: &Lineage) -> (Vec<Event>, Vec<Event>) {
    let mut required = Vec::from_iter(given.iter().flat_map(|&event| lineage.conjuncts(event)));
    let is_choice =
        |event: &mut Event| matches!(lineage.form(*event), Form::Any(_)) && !lineage.is_recursive(*event);
    let mut choices = Vec::from_iter(required.extract_if(.., is_choice));
    choices.sort_by_key(|&choice| (lineage.parts(choice).len(), choice));
    let mut kept: Vec<Event> = Vec::new();
    for choice in choices {
        // That a group exists follows from its having a value to average.
        let parts = HashSet::from_iter(lineage.parts(choice));
        let implies_it = |&shorter: &Event| lineage.parts(shorter).all(|part| parts.contains(&part));
        let is_implied =
            kept.iter().rev().take(4).any(implies_it) || required.iter().any(|it| parts.contains(it));
        kept.extend((!is_implied).then_some(choice));
    }
    let options = kept.pop().map_or(Vec::new(), |longest| lineage.parts(longest).collect());
    ([required, kept].concat(), options)
}

/// Splits some events into sets that share none of the `touched` components.
pub fn connected(
    members: &[usize],
    events: &[Event],
    touched: &[usize],
    lineage: &Lineage,
    context: Context,
) -> Lists<usize> {
    let mut sets = Connections::new(members.len() + touched.len());
    // Each formula is walked for the first event that has it, and later events are joined to that one.
    let mut owners = HashMap::default();
    for (at, &member) in members.iter().enumerate() {
        let mut pending = vec![events[member]];
        while let Some(event) = pending.pop() {
            if let Form::Fact(fact, _) = lineage.form(event) {
                let component = context.space.components().holding(fact);
                sets.connect([at, members.len() + touched.partition_point(|&other| other < component)]);
            } else if let Some(owner) = owners.insert(event.positive(), at) {
                sets.connect([at, owner]);
            } else {
                pending.extend(lineage.parts(event));
            }
        }
    }
    let grouping = sets.into_grouping();
    Lists::deal(grouping.len(), grouping.ids.iter().map(|&id| id as usize).zip(members.iter().copied()))
}
