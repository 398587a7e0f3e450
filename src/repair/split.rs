//! Changes to a consistent instance, in sets that can each be made without the others.

use std::collections::BTreeMap;

use crate::conflict::{Node, Theory, Use};
use crate::table::Connections;

/// Splits facts that can be flipped together into sets that share no rule.
pub fn split(theory: &Theory, facts: Vec<Node>) -> Vec<Vec<Node>> {
    if facts.len() <= 1 {
        return facts.into_iter().map(|fact| vec![fact]).collect();
    }
    let (first_rule, first_group) = (theory.node_count(), theory.node_count() + theory.clauses.origins.len());
    let mut sets = Connections::new(first_group + theory.clauses.groups.len());
    let (mut pending, mut is_seen) = (facts.clone(), vec![false; theory.node_count()]);
    while let Some(node) = pending.pop() {
        let makers = if theory.is_fact(node) { theory.makers(node) } else { &[] };
        for used in theory.uses(node).iter().copied().chain(makers.iter().copied().map(Use::Body)) {
            let other = match used {
                Use::Body(rule) => first_rule + rule.0 as usize,
                Use::Group(group) => first_group + group as usize,
                Use::Gate(gate) => {
                    pending.extend((!std::mem::replace(&mut is_seen[gate.at()], true)).then_some(gate));
                    gate.at()
                }
            };
            sets.connect([node.at(), other]);
        }
    }
    let mut sets_by_root: BTreeMap<usize, Vec<Node>> = BTreeMap::new();
    facts.into_iter().for_each(|fact| sets_by_root.entry(sets.root(fact.at())).or_default().push(fact));
    let mut split = Vec::from_iter(sets_by_root.into_values());
    split.sort_unstable();
    split
}
