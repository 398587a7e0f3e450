//! What the changes of a model cost, in the form that MaxSAT does best with.

use std::cmp::Reverse;

use num_bigint::BigInt;

use super::encode::Encoding;
use super::sat::Lit;
use crate::conflict::{Node, Theory};
use crate::tuning::Shortcut;

/// Literals with weights. In a repair, those that are true add up to its cost, less a constant.
pub fn costs(theory: &Theory, encoding: &mut Encoding) -> Vec<(Lit, BigInt)> {
    let mut weights: Vec<u64> = theory.facts().map(|fact| theory.cost(fact)).collect();
    let mut costs = Vec::new();
    if !theory.clauses.groups.items().is_empty() && Shortcut::GroupBounds.is_on() {
        let mut groups = Vec::from_iter(theory.clauses.groups.iter());
        groups.sort_by_key(|classes| Reverse(classes.len()));
        for classes in groups {
            discount_forced_losses(theory, classes, encoding, &mut weights, &mut costs);
        }
    }
    for (&unchanged, weight) in encoding.unchanged.iter().zip(weights) {
        if weight > 0 {
            costs.push((!unchanged, weight.into()));
        }
    }
    costs
}

/// Of facts from different classes of a group, all but one are lost in any case, which a solver is slow to
/// prove. So their common weight is taken off, and what is left to pay is for losing that one too.
fn discount_forced_losses(
    theory: &Theory,
    classes: &[Node],
    encoding: &mut Encoding,
    weights: &mut [u64],
    costs: &mut Vec<(Lit, BigInt)>,
) {
    // For each class, a stack of its given facts that still have weight.
    let mut stacks: Vec<Vec<Node>> = Vec::new();
    for class in classes {
        let has_weight = |fact: &Node| theory.is_given(*fact) && weights[fact.at()] > 0;
        stacks.push(theory.members_or_self(class).iter().copied().filter(has_weight).collect());
    }
    stacks.retain(|stack| !stack.is_empty());
    while stacks.len() > 1 {
        let tops: Vec<usize> = stacks.iter().map(|stack| stack[stack.len() - 1].at()).collect();
        let least = tops.iter().map(|&fact| weights[fact]).min().expect("there are several");
        for &fact in &tops {
            weights[fact] -= least;
        }
        let keeps_one = encoding.sat.or(tops.iter().map(|&fact| encoding.nodes[fact]));
        costs.push((!keeps_one, least.into()));
        for stack in &mut stacks {
            stack.pop_if(|fact| weights[fact.at()] == 0);
        }
        stacks.retain(|stack| !stack.is_empty());
    }
}
