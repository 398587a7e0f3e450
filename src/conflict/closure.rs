//! The paper's T_F*: all that the full TGDs derive from some facts.

use std::cell::Cell;

use ascent::ascent_run;

use super::{Node, Theory, Use};

/// For each node, whether it follows from `facts`.
///
/// Joining whole bodies in Ascent would be quadratic on long rules, so it runs the recursion and the
/// theory's watch lists name the rules that each new node may complete.
pub fn closure(theory: &Theory, facts: impl Iterator<Item = Node>) -> Vec<bool> {
    let held = vec![Cell::new(false); theory.node_count()];
    let fired = |rule| match theory.heads(rule) {
        [head] if theory.body(rule).iter().all(|node| held[node.at()].get()) => Some(*head),
        _ => None,
    };
    let consequences = |node: Node| {
        held[node.at()].set(true);
        theory.uses(node).iter().filter_map(move |&used| match used {
            Use::Gate(gate) => Some(gate),
            Use::Body(rule) => fired(rule),
            Use::Group(_) => None,
        })
    };
    let seeds: Vec<(Node,)> = facts.chain(theory.rules().filter_map(fired)).map(|fact| (fact,)).collect();
    ascent_run! {
        relation holds(Node) = seeds;
        holds(next) <-- holds(node), for next in consequences(*node);
    };
    held.into_iter().map(Cell::into_inner).collect()
}
