//! Changes to a consistent instance, in sets that can each be made without the others.

use std::collections::BTreeMap;

use crate::conflict::{Node, Theory, Use};
use crate::table::Connections;

/// Splits facts that can be flipped together into sets that share no rule.
pub fn split(theory: &Theory, facts: Vec<Node>) -> Vec<Vec<Node>> {
    if facts.len() <= 1 {
        return facts.into_iter().map(|fact| vec![fact]).collect();
    }
    // Nodes, rules and groups are numbered in that order.
    let first_rule = theory.node_count();
    let first_group = first_rule + theory.clauses.origins.len();
    let mut connections = Connections::new(first_group + theory.clauses.groups.len());
    let mut pending = facts.clone();
    let mut is_seen = vec![false; theory.node_count()];
    while let Some(node) = pending.pop() {
        let as_head = if theory.is_fact(node) { theory.rules_with_head(node) } else { &[] };
        for used in theory.uses(node).iter().copied().chain(as_head.iter().copied().map(Use::Body)) {
            let other = match used {
                Use::Body(rule) => first_rule + rule.0 as usize,
                Use::Group(group) => first_group + group as usize,
                Use::Gate(gate) => {
                    if !is_seen[gate.at()] {
                        is_seen[gate.at()] = true;
                        pending.push(gate);
                    }
                    gate.at()
                }
            };
            connections.connect([node.at(), other]);
        }
    }
    let mut by_root: BTreeMap<usize, Vec<Node>> = BTreeMap::new();
    for fact in facts {
        by_root.entry(connections.root(fact.at())).or_default().push(fact);
    }
    let mut sets: Vec<Vec<Node>> = by_root.into_values().collect();
    sets.sort_unstable();
    sets
}
