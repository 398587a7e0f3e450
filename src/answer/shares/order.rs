//! The order of the variables in a decision diagram. It is small if what belongs together is tested together.

use std::collections::VecDeque;

use foldhash::HashSet;

use crate::answer::lineage::{Form, Lineage};
use crate::conflict::Node;
use crate::datalog::Event;
use crate::repair::Excerpt;
use crate::table::Lists;

/// All that some events are made of, in the order in which a walk meets it.
pub struct Walked {
    /// A fact may come several times.
    pub facts: Vec<Node>,
    /// None is negated.
    pub formulas: Vec<Event>,
}

/// The walk takes the facts of a formula first, and then each of its other parts to the end. So the hub of a join comes
/// before its spokes. The rows of a recursive view wait their turn, so that a graph is taken by distance.
pub fn walk(events: &[Event], lineage: &Lineage) -> Walked {
    let mut walked = Walked { facts: Vec::new(), formulas: Vec::new() };
    let mut seen = HashSet::default();
    let mut pending = VecDeque::new();
    let mut parts = events.to_vec();
    loop {
        for &part in &parts {
            if let Form::Fact(fact, _) = lineage.form(part) {
                walked.facts.push(fact);
            }
        }
        for part in parts.drain(..).rev().map(Event::positive) {
            if lineage.number(part).is_some() && seen.insert(part) {
                if lineage.is_recursive(part) { pending.push_back(part) } else { pending.push_front(part) }
            }
        }
        let Some(formula) = pending.pop_front() else { return walked };
        walked.formulas.push(formula);
        parts.extend(lineage.parts(formula));
    }
}

/// The variables of an excerpt, in the order of their facts. Each brings along all that constraints tie it to.
pub fn variables(facts: &[Node], excerpt: &Excerpt) -> Vec<usize> {
    let count = excerpt.variables.sizes().len();
    let scopes = &excerpt.constraints.scopes;
    let pairs = scopes.iter().enumerate().flat_map(|(at, scope)| scope.iter().map(move |&own| (own, at)));
    let constraints_of = Lists::from_pairs(count, pairs);
    let mut order = Vec::new();
    let mut is_placed = vec![false; count];
    for fact in facts {
        let mut pending = VecDeque::from_iter(&excerpt.facts.scopes[excerpt.table_of[fact]]);
        while let Some(&variable) = pending.pop_front() {
            if !std::mem::replace(&mut is_placed[variable], true) {
                order.push(variable);
                pending.extend(constraints_of[variable].iter().flat_map(|&constraint| &scopes[constraint]));
            }
        }
    }
    order
}
