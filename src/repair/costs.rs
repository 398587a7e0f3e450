//! What the changes of a model cost, in the form that MaxSAT does best with.

use std::cmp::Reverse;

use num_bigint::BigInt;

use super::encode::Encoding;
use super::sat::Lit;
use crate::conflict::{Node, Theory, Use};
use crate::tuning::Shortcut;

/// Literals with weights. In a repair, those that are true add up to its cost, less a constant.
pub fn costs(theory: &Theory, encoding: &mut Encoding) -> Vec<(Lit, BigInt)> {
    let mut weights = node_weights(theory, encoding);
    let mut costs = Vec::new();
    if !theory.clauses.groups.items().is_empty() && Shortcut::GroupBounds.is_on() {
        let mut groups = Vec::from_iter(theory.clauses.groups.iter());
        groups.sort_by_key(|classes| Reverse(classes.len()));
        for classes in groups {
            discount_forced_losses(theory, classes, encoding, &mut weights, &mut costs);
        }
    }
    for (node, weight) in weights.into_iter().enumerate() {
        if weight > 0 {
            // A gate has a weight only for given facts, so it is unchanged if it is true.
            let unchanged = *encoding.unchanged.get(node).unwrap_or(&encoding.nodes[node]);
            costs.push((!unchanged, weight.into()));
        }
    }
    costs
}

/// What it costs to change each node. Given facts that matter only through one gate stay or go together,
/// and so are one heavy cost on that gate.
fn node_weights(theory: &Theory, encoding: &mut Encoding) -> Vec<u64> {
    let mut weights = vec![0; theory.node_count()];
    for fact in theory.facts() {
        let is_only_given = theory.is_given(fact) && theory.makers(fact).is_empty();
        match theory.uses(fact) {
            [Use::Gate(gate)] if is_only_given && Shortcut::JointCosts.is_on() => {
                encoding.sat.require([!encoding.nodes[gate.at()], encoding.nodes[fact.at()]]);
                weights[gate.at()] += theory.cost(fact);
            }
            _ => weights[fact.at()] += theory.cost(fact),
        }
    }
    weights
}

/// Of nodes from different classes of a group, all but one are lost in any case, which a solver is slow to
/// prove. So their common weight is taken off, and what is left to pay is for losing that one too.
fn discount_forced_losses(
    theory: &Theory,
    classes: &[Node],
    encoding: &mut Encoding,
    weights: &mut [u64],
    costs: &mut Vec<(Lit, BigInt)>,
) {
    // For each class, a stack of its nodes that still have weight.
    let mut stacks: Vec<Vec<Node>> = Vec::new();
    for class in classes {
        let members = if theory.is_fact(*class) { &[] } else { theory.members(*class) };
        let has_weight = |node: &Node| !theory.is_insertable(*node) && weights[node.at()] > 0;
        stacks.push(members.iter().chain([class]).copied().filter(has_weight).collect());
    }
    stacks.retain(|stack| !stack.is_empty());
    while stacks.len() > 1 {
        let tops: Vec<usize> = stacks.iter().map(|stack| stack[stack.len() - 1].at()).collect();
        let least = tops.iter().map(|&node| weights[node]).min().expect("there are several");
        for &node in &tops {
            weights[node] -= least;
        }
        let keeps_one = encoding.sat.or(tops.iter().map(|&node| encoding.nodes[node]));
        costs.push((!keeps_one, least.into()));
        for stack in &mut stacks {
            stack.pop_if(|node| weights[node.at()] == 0);
        }
        stacks.retain(|stack| !stack.is_empty());
    }
}
