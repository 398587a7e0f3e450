//! The paper's T_F*, in Ascent: all that the ground full TGDs derive from some facts.
//!
//! T_F(I) is I with the head of each rule whose body is in I, and T_F* is its least fixpoint. A body has
//! any length, so it is checked a node at a time. Each join then has two sides, and starts from the newer.

use ascent::ascent;

use super::{Node, RuleId, Theory};

ascent! {
    struct Closure;

    /// A rule has this node in this place of its body.
    relation body(RuleId, usize, Node);
    /// A rule, with a body so long, has this head.
    relation head(RuleId, usize, Node);
    /// A node is a member of a gate.
    relation member(Node, Node);
    /// The body of a rule holds up to this place.
    relation holds_until(RuleId, usize);
    /// And goes on with this node.
    relation awaits(Node, RuleId, usize);
    /// The facts to start from, and in the end the closure.
    relation holds(Node);

    holds(fact) <-- holds_until(rule, length), head(rule, length, fact);
    holds(gate) <-- holds(node), member(node, gate);

    holds_until(rule, 0) <-- head(rule, _, _);
    awaits(node, rule, place) <-- holds_until(rule, place), body(rule, place, node);
    holds_until(rule, place + 1) <-- awaits(node, rule, place), holds(node);
}

/// For each fact, whether it is in the closure of those that `instance` has.
pub fn closure(theory: &Theory, mut instance: Vec<bool>) -> Vec<bool> {
    let (mut closure, mut is_read) = (Closure::default(), vec![false; theory.node_count()]);
    // What is there already is left out of the rules, since each round costs Ascent as much as its widest.
    let is_open = |node: &Node| instance.get(node.at()) != Some(&true);
    for rule in theory.rules().filter(|&rule| matches!(theory.heads(rule), [head] if is_open(head))) {
        let body = theory.body(rule).iter().copied().filter(is_open);
        closure.head.push((rule, body.clone().count(), theory.heads(rule)[0]));
        closure.body.extend(body.clone().enumerate().map(|(place, node)| (rule, place, node)));
        body.for_each(|node| is_read[node.at()] = true);
    }
    for gate in theory.gates().rev() {
        for &member in if is_read[gate.at()] { theory.members(gate) } else { &[] } {
            closure.member.push((member, gate));
            is_read[member.at()] = true;
        }
    }
    closure
        .holds
        .extend(theory.facts().filter(|fact| instance[fact.at()] && is_read[fact.at()]).map(|fact| (fact,)));
    closure.run();
    let facts = closure.holds.iter().filter(|(node,)| theory.is_fact(*node));
    facts.for_each(|(fact,)| instance[fact.at()] = true);
    instance
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::conflict::{Clauses, Origin, Propagator};
    use crate::program::Shape;

    #[test]
    fn the_propagator_holds_the_closure_after_any_additions_and_undoing() {
        let origin = Origin { constraint: 0, form: 0, shape: Shape::Plain, recursive: true };
        let (mut rng, mut derived) = (fastrand::Rng::with_seed(12), 0);
        for _ in 0..300 {
            let mut clauses = Clauses { given: vec![true; 12], ..Clauses::default() };
            (12..16).for_each(|gate| _ = clauses.gate([0; 2].map(|_| Node(rng.u32(..gate))).into_iter()));
            for _ in 0..10 {
                let body = Vec::from_iter((0..rng.usize(..4)).map(|_| Node(rng.u32(..16))));
                let heads = [Node(rng.u32(..12)), Node(rng.u32(..12))];
                clauses.rule(&body, &heads[..1 + usize::from(rng.u8(..8) == 0)], origin);
            }
            let theory = Theory::from(clauses);
            let (mut propagator, mut added) = (Propagator::new(&theory), Vec::new());
            for fact in [(); 8].map(|()| Node(rng.u32(..12))) {
                added.push((fact, propagator.mark()));
                propagator.add(fact, 0).unwrap();
                added.pop_if(|_| rng.bool()).inspect(|&(_, mark)| propagator.undo(mark));
                let start = Vec::from_iter(theory.facts().map(|fact| added.iter().any(|it| it.0 == fact)));
                let held = Vec::from_iter(theory.facts().map(|fact| propagator.is_present(fact)));
                derived += usize::from(held != start);
                assert_eq!(closure(&theory, start), held);
            }
        }
        assert!(derived > 1000);
    }
}
