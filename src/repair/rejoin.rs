//! The clause that a deleted fact cannot come back together with what its JD then asks for.
//!
//! What the JD asks for differs from one model to the next, so forbidding each such set by itself takes
//! exponentially many clauses. By the paper's weaving lemma one step of the JD derives it all, and that
//! step can be written into the clause.

use std::collections::{BTreeMap, BTreeSet};

use super::encode::Encoding;
use super::sat::Lit;
use crate::conflict::{Node, RuleId, Theory, Use};
use crate::program::Shape;
use crate::tuning::Shortcut;

/// The nodes that have new values, each with the literal that says it is true.
type NewValues = BTreeMap<Node, Lit>;

/// Adds the clause, if the fact is in the body of a JD.
pub fn forbid_rejoining(theory: &Theory, encoding: &mut Encoding, fact: Node) {
    if Shortcut::Rejoin.is_off() {
        return;
    }
    let mut brought_back = BTreeMap::from([(fact, vec![encoding.sat.constant(true)])]);
    let alone = raise(theory, encoding, brought_back.clone());
    let touched = rules_reading(theory, &alone);
    let mut origins = touched.iter().map(|&rule| theory.origin(rule));
    let form = match origins.find(|origin| origin.shape == Shape::JoinDependency) {
        Some(origin) if Shortcut::Rejoin.is_on() => origin.form,
        _ => return,
    };

    // The JD brings back given facts. If it asks for any other that is absent, the fact has its reason.
    let mut breaks = Vec::new();
    for rule in touched.into_iter().filter(|&rule| theory.origin(rule).form == form) {
        let is_broken = broken(theory, encoding, &alone, rule);
        match *theory.heads(rule) {
            [head] if theory.is_given(head) => brought_back.entry(head).or_default().push(is_broken),
            _ => breaks.push(is_broken),
        }
    }
    let after = raise(theory, encoding, brought_back);
    for rule in rules_reading(theory, &after).into_iter().filter(|&rule| theory.origin(rule).form != form) {
        breaks.push(broken(theory, encoding, &after, rule));
    }
    let Encoding { sat, nodes, .. } = encoding;
    for (&class, &lit) in &after {
        for used in theory.uses(class) {
            let Use::Group(group) = *used else { break };
            let others = theory.classes(group).iter().filter(|&&other| other != class);
            let rival = sat.or(others.map(|other| after.get(other).copied().unwrap_or(nodes[other.at()])));
            breaks.push(sat.and([lit, rival]));
        }
    }
    sat.require(breaks.into_iter().chain([nodes[fact.at()]]));
}

/// The values of some facts, each made true under any of its conditions, and of the gates above them.
fn raise(theory: &Theory, encoding: &mut Encoding, mut pending: BTreeMap<Node, Vec<Lit>>) -> NewValues {
    let mut after = BTreeMap::new();
    while let Some((node, conditions)) = pending.pop_first() {
        let lit = encoding.sat.or(conditions.into_iter().chain([encoding.nodes[node.at()]]));
        after.insert(node, lit);
        for used in theory.uses(node) {
            if let Use::Gate(gate) = used {
                pending.entry(*gate).or_default().push(lit);
            }
        }
    }
    after
}

/// The rules with one of these nodes in their body.
fn rules_reading(theory: &Theory, after: &NewValues) -> BTreeSet<RuleId> {
    after.keys().flat_map(|&node| theory.rules_with_body(node)).collect()
}

/// The literal that says the rule is broken, once some nodes have the values `after`.
fn broken(
    theory: &Theory,
    Encoding { sat, nodes, .. }: &mut Encoding,
    after: &NewValues,
    rule: RuleId,
) -> Lit {
    let value = |node: &Node| after.get(node).copied().unwrap_or(nodes[node.at()]);
    sat.and(theory.body(rule).iter().map(value).chain(theory.heads(rule).iter().map(|head| !value(head))))
}
