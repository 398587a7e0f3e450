//! The order in which a repair offers to keep facts, when no seed decides it: the best ranked first,
//! and among those the least opposed.
//!
//! Any order gives a repair, and any order by rank a preferred one. The rest is a rule of thumb that lets a
//! majority win.

use crate::conflict::{Node, Theory};
use crate::table::sort;

/// How many steps of TGDs backing and opposition are carried along.
const STEPS: usize = 3;

/// All the facts, in the order in which they are offered.
pub fn priority(theory: &Theory) -> Vec<Node> {
    let steps = if theory.has_heads() { STEPS } else { 1 };
    let mut backing = vec![0.0; theory.node_count()];
    for _ in 0..steps {
        backing = next_backing(theory, &backing);
    }
    let mut opposition = vec![0.0; theory.node_count()];
    for _ in 0..steps {
        opposition = next_opposition(theory, &backing, &opposition);
    }
    // Floats that are not negative order as their bits do. Leaving a fact uninserted comes last.
    let key = |fact: Node| if theory.is_given(fact) { opposition[fact.at()].to_bits() } else { u32::MAX };
    let mut keyed: Vec<(u32, u32)> = theory.facts().map(|fact| (key(fact), fact.0)).collect();
    sort::by_key(&mut keyed);
    let mut order: Vec<Node> = keyed.into_iter().map(|(_, fact)| Node(fact)).collect();
    if theory.has_ranks() {
        order.sort_by_key(|&fact| (!theory.is_given(fact), theory.clauses.ranks.place(theory.rank(fact))));
    }
    order
}

fn least<'a>(nodes: impl IntoIterator<Item = &'a Node>, scores: &[f32]) -> f32 {
    nodes.into_iter().map(|node| scores[node.at()]).reduce(f32::min).unwrap_or(0.0)
}

/// The *backing* of each node: roughly how many given facts go if it must be false.
fn next_backing(theory: &Theory, last: &[f32]) -> Vec<f32> {
    let mut backing: Vec<f32> = theory.facts().map(|fact| f32::from(theory.is_given(fact))).collect();
    for rule in theory.rules() {
        if let [head] = theory.heads(rule) {
            backing[head.at()] += least(theory.body(rule), last);
        }
    }
    for gate in theory.gates() {
        backing.push(theory.members(gate).iter().map(|member| backing[member.at()]).sum());
    }
    backing
}

/// The *opposition* to each node: roughly how many given facts go if it must be true.
fn next_opposition(theory: &Theory, backing: &[f32], last: &[f32]) -> Vec<f32> {
    let mut opposition = vec![0.0; theory.node_count()];
    for classes in theory.clauses.groups.iter() {
        let total: f32 = classes.iter().map(|class| backing[class.at()]).sum();
        for class in classes {
            opposition[class.at()] += (total - backing[class.at()]).max(0.0);
        }
    }
    for rule in theory.rules() {
        let body = theory.body(rule);
        let heads = theory.heads(rule);
        for node in body {
            let others = body.iter().filter(|other| *other != node);
            opposition[node.at()] +=
                if heads.is_empty() { least(others, backing) } else { least(heads, last) };
        }
    }
    for gate in theory.gates().rev() {
        for member in theory.members(gate) {
            opposition[member.at()] += opposition[gate.at()];
        }
    }
    opposition
}
