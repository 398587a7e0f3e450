//! The facts that are in every cheapest repair because they outweigh their rivals: a crown reduction.
//!
//! Take the facts that are in the heaviest class of each of their groups, and in no rule. They agree with
//! each other. If a flow pays for more than the weight of each of their rivals out of the weight of the
//! facts that it opposes, then a repair with any of those rivals gains by exchanging them for these facts.

use super::flow::Network;
use super::residue::{Fate, Residue};
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::repair::Selection;
use crate::tuning::Shortcut;

/// Weights are scaled by this, so that one unit more asks for a strict gain and little else.
const SCALE: u64 = 1 << 24;

/// Keeps them, and says whether there were any. It leaves alone the facts of components with ranks.
pub fn keep(
    residue: &mut Residue,
    is_ranked: &[bool],
    selection: Selection,
    budget: &Budget,
) -> Result<bool> {
    let theory = &residue.theory;
    let tops = Vec::from_iter(theory.clauses.groups.iter().map(|classes| top(theory, classes)));
    let mut is_beaten = vec![false; theory.node_count()];
    let (bodies, groups) = (theory.clauses.bodies.items(), theory.clauses.groups.iter().zip(&tops));
    let lesser =
        groups.clone().flat_map(|(classes, &top)| classes.iter().filter(move |&&class| Some(class) != top));
    bodies.iter().chain(lesser).for_each(|node| is_beaten[node.at()] = true);
    for gate in theory.gates().rev() {
        if is_beaten[gate.at()] {
            theory.members(gate).iter().for_each(|member| is_beaten[member.at()] = true);
        }
    }
    let is_candidate = |fact: &Node| {
        let is_free = residue.is_open(*fact) && is_ranked.get(fact.at()) != Some(&true);
        is_free && theory.is_given(*fact) && !is_beaten[fact.at()]
    };

    // Weight flows from a rival, through a group, to a candidate.
    let (mut edges, mut balances) = (Vec::new(), vec![0; theory.fact_count() + tops.len()]);
    let weight = |fact: &Node| (theory.cost(*fact) * SCALE).cast_signed();
    for ((classes, top), hub) in groups.zip(theory.fact_count() as u32..) {
        let candidates = top.iter().flat_map(|top| theory.spread(top)).filter(|fact| is_candidate(fact));
        if candidates.clone().next().is_none() {
            continue;
        }
        for candidate in candidates {
            balances[candidate.at()] = -weight(candidate);
            edges.push([hub, candidate.0]);
        }
        for rival in
            classes.iter().filter(|class| Some(**class) != *top).flat_map(|class| theory.spread(class))
        {
            balances[rival.at()] = weight(rival) + 1;
            edges.push([rival.0, hub]);
        }
    }
    let is_overloaded = Network::new(balances, edges).overloaded(budget)?;
    let crown = theory.facts().filter(|fact| is_candidate(fact) && !is_overloaded[fact.at()]);
    let crown = Vec::from_iter(crown.map(|fact| (fact, Fate::Kept)));
    Ok(!crown.is_empty() && selection.without_preferences().allows(Shortcut::Crowns) && residue.decide(crown))
}

/// The heaviest class, if deleting the others can break no rule.
fn top(theory: &Theory, classes: &[Node]) -> Option<Node> {
    let top = classes.iter().copied().max_by_key(|&class| theory.weight(class))?;
    let mut rivals = classes.iter().filter(|&&class| class != top).flat_map(|class| theory.spread(class));
    let has_heads = !theory.clauses.heads.items().is_empty();
    rivals
        .all(|&fact| theory.is_given(fact) && !(has_heads && !theory.makers(fact).is_empty()))
        .then_some(top)
}
