//! Deciding a short event on small components, by reading it off the repairs that their models list.
//! Small components are mostly alike and so share a model, where the solver would start afresh on each.

use super::tables::Tabulator;
use crate::answer::Context;
use crate::answer::lineage::{Form, Lineage};
use crate::conflict::Node;
use crate::datalog::Event;
use crate::repair::{Grain, Tables};
use crate::tuning::{Shortcut, Threshold};

/// Whether the event happens in some repair. `None` if it is long, or one of its components is large.
pub fn is_possible_in_small_models(event: Event, lineage: &Lineage, context: Context) -> Option<bool> {
    if Shortcut::SmallModels.is_off() {
        return None;
    }
    context.budget.check().ok()?;
    let most = Threshold::SmallSize.get();
    let facts = facts_of_short(event, most, lineage)?;
    let components = context.space.components();
    if facts.iter().any(|&fact| components.nodes(components.holding(fact)).len() > most) {
        return None;
    }
    let excerpt = context.space.excerpt(&facts, Grain::Coarse, context.budget).ok()??;
    // Without constraints, every cell of the event's table is what some repair has.
    let mut table = Tables::default();
    let is_tabulated =
        excerpt.constraints.len() == 0 && Tabulator::new(&excerpt, lineage).add(event, &mut table);
    (is_tabulated && Shortcut::SmallModels.is_on()).then(|| table.cells[0].contains(&true))
}

/// The facts of an event that, written out, has at most `most` parts.
fn facts_of_short(event: Event, most: usize, lineage: &Lineage) -> Option<Vec<Node>> {
    let mut parts = vec![event];
    let mut facts = Vec::new();
    let mut next = 0;
    while let Some(&part) = parts.get(next) {
        if parts.len() + lineage.parts(part).len() > most {
            return None;
        }
        parts.extend(lineage.parts(part));
        if let Form::Fact(fact, _) = lineage.form(part) {
            facts.push(fact);
        }
        next += 1;
    }
    Some(facts)
}
