//! The clauses that a deleted fact cannot come back together with all that follows from it.
//!
//! What follows differs from one model to the next, so forbidding each such set by itself takes exponentially
//! many clauses. These clauses have the derivation written into them.

use std::collections::{BTreeMap, BTreeSet};

use super::encode::Encoding;
use super::sat::Lit;
use crate::conflict::{Node, RuleId, Theory, Use};
use crate::program::Shape;
use crate::tuning::{Shortcut, Threshold};

/// The nodes that have new values, each with the literal that says it is true.
type NewValues = BTreeMap<Node, Lit>;

/// Adds the clause for what a JD asks for, if the fact is in the body of one. By the paper's weaving lemma, one
/// step of the JD derives it all.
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
    breaks.extend(clashes(theory, encoding, &after));
    encoding.sat.require(breaks.into_iter().chain([encoding.nodes[fact.at()]]));
}

/// Adds the clause for the derived facts that follow from the fact, if there are any. It is exact unless they
/// lie on a cycle or some rule has a choice of heads, and then it is too weak.
pub fn forbid_deriving(theory: &Theory, encoding: &mut Encoding, fact: Node) {
    if !theory.has_derived() || Shortcut::Consequences.is_off() {
        return;
    }
    let consequences = consequences(theory, fact);
    if consequences.is_empty()
        || consequences.len() > Threshold::DerivedFacts.get()
        || !Shortcut::Consequences.is_on()
    {
        return;
    }
    // For each consequence, a literal that says it is new. The solver tries to do without.
    let is_new: Vec<Lit> = consequences.iter().map(|_| !encoding.sat.preferred()).collect();
    let mut raised = BTreeMap::from([(fact, vec![encoding.sat.constant(true)])]);
    raised.extend(consequences.iter().zip(&is_new).map(|(&derived, &is_new)| (derived, vec![is_new])));
    let after = raise(theory, encoding, raised);

    let mut derivations: BTreeMap<Node, Vec<Lit>> = BTreeMap::new();
    let mut breaks = clashes(theory, encoding, &after);
    for rule in rules_reading(theory, &after) {
        let value = |node: &Node| after.get(node).copied().unwrap_or(encoding.nodes[node.at()]);
        let body: Vec<Lit> = theory.body(rule).iter().map(value).collect();
        let absent_heads = theory.heads(rule).iter().map(|head| !encoding.nodes[head.at()]);
        let fires = encoding.sat.and(body.into_iter().chain(absent_heads));
        match theory.conclusion(rule) {
            Some(derived) => derivations.entry(derived).or_default().push(fires),
            None => breaks.push(fires),
        }
    }
    for (derived, is_new) in consequences.iter().zip(is_new) {
        encoding.sat.require(derivations[derived].iter().copied().chain([!is_new]));
    }
    encoding.sat.require(breaks.into_iter().chain([encoding.nodes[fact.at()]]));
}

/// The derived facts to which rules with one head lead from a fact.
fn consequences(theory: &Theory, fact: Node) -> Vec<Node> {
    let mut reached = BTreeSet::new();
    let mut pending = vec![fact];
    while let Some(node) = pending.pop() {
        for &used in theory.uses(node) {
            let next = match used {
                Use::Gate(gate) => Some(gate),
                Use::Body(rule) => theory.conclusion(rule),
                Use::Group(_) => None,
            };
            pending.extend(next.filter(|&next| reached.insert(next)));
        }
    }
    reached.into_iter().filter(|&node| theory.is_fact(node)).collect()
}

/// Literals of which one holds if a node with a new value has a rival in some group.
fn clashes(theory: &Theory, Encoding { sat, nodes, .. }: &mut Encoding, after: &NewValues) -> Vec<Lit> {
    let mut clashes = Vec::new();
    for (&class, &lit) in after {
        for used in theory.uses(class) {
            let Use::Group(group) = *used else { break };
            let others = theory.classes(group).iter().filter(|&&other| other != class);
            let rival = sat.or(others.map(|other| after.get(other).copied().unwrap_or(nodes[other.at()])));
            clashes.push(sat.and([lit, rival]));
        }
    }
    clashes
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
