//! What the changes of a model cost, in the form that MaxSAT does best with.

use std::cmp::Reverse;

use num_bigint::BigInt;

use super::encode::Encoding;
use super::sat::Lit;
use crate::conflict::{Node, Theory, Use};
use crate::tuning::Shortcut;

/// Literals with weights. In a repair, those that are true add up to its cost, less a constant.
pub fn costs(theory: &Theory, encoding: &mut Encoding) -> Vec<(Lit, BigInt)> {
    let Encoding { sat, nodes, unchanged, .. } = encoding;
    // Given facts that matter only through one gate stay or go together, as one heavy cost.
    let mut weights = vec![0; theory.node_count()];
    for fact in theory.facts() {
        let is_only_given = theory.is_given(fact) && theory.makers(fact).is_empty();
        match theory.uses(fact) {
            [Use::Gate(gate)] if is_only_given && Shortcut::JointCosts.is_on() => {
                sat.require([!nodes[gate.at()], nodes[fact.at()]]);
                weights[gate.at()] += theory.cost(fact);
            }
            _ => weights[fact.at()] += theory.cost(fact),
        }
    }

    // Of nodes from different classes of a group, all but one are lost in any case, which a solver is slow
    // to prove. What is left to pay is for losing that one too.
    let mut costs = Vec::new();
    let mut groups = Vec::from_iter(theory.clauses.groups.iter());
    groups.sort_by_key(|classes| Reverse(classes.len()));
    for classes in groups.into_iter().filter(|_| Shortcut::GroupBounds.is_on()) {
        let stack = |class: &Node| {
            let members = if theory.is_fact(*class) { &[] } else { theory.members(*class) };
            let own = members.iter().chain([class]).copied().filter(|&node| !theory.is_insertable(node));
            Vec::from_iter(own.filter(|node| weights[node.at()] > 0))
        };
        let mut stacks = Vec::from_iter(classes.iter().map(stack).filter(|stack| !stack.is_empty()));
        while stacks.len() > 1 {
            let layer = Vec::from_iter(stacks.iter().map(|stack| stack[stack.len() - 1].at()));
            let least = layer.iter().map(|&node| weights[node]).min().expect("it has several");
            layer.iter().for_each(|&node| weights[node] -= least);
            costs.push((!sat.or(layer.iter().map(|&node| nodes[node])), least.into()));
            stacks.iter_mut().for_each(|stack| _ = stack.pop_if(|node| weights[node.at()] == 0));
            stacks.retain(|stack| !stack.is_empty());
        }
    }
    let left = weights.into_iter().enumerate().filter(|(_, weight)| *weight > 0);
    costs.extend(left.map(|(node, weight)| (!*unchanged.get(node).unwrap_or(&nodes[node]), weight.into())));
    costs
}
