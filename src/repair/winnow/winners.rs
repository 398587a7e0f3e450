//! The facts that are in every preferred repair because nothing of their rank stands against them.
//!
//! If each rule and group that a fact could break is mended by deleting facts that rank below it, and
//! those deletions break nothing, then any repair without it can be improved.

use super::residue::{Fate, Residue};
use crate::conflict::{Node, Rank, Theory};
use crate::repair::Selection;
use crate::table::NONE;
use crate::tuning::Shortcut;

/// Keeps them, and says whether there were any.
pub fn keep(residue: &mut Residue, selection: Selection) -> bool {
    if selection.forbids(Shortcut::Winners) {
        return false;
    }
    let (theory, threats) = (&residue.theory, threats(&residue.theory));
    let wins = |&fact: &Node| {
        residue.is_open(fact) && theory.is_given(fact) && theory.rank(fact).level < threats[fact.at()]
    };
    let winners = Vec::from_iter(theory.facts().filter(wins).map(|fact| (fact, Fate::Kept)));
    !winners.is_empty() && selection.allows(Shortcut::Winners) && residue.decide(winners)
}

/// For each node, the best level at which a fact under it has something against it that it cannot beat.
fn threats(theory: &Theory) -> Vec<u32> {
    let best = best_ranks(theory, |_| true);
    let is_free = |fact: Node| theory.makers(fact).is_empty();
    let has_heads = !theory.clauses.heads.items().is_empty();
    let of_free = has_heads.then(|| best_ranks(theory, is_free));
    let of_free = of_free.as_ref().unwrap_or(&best);
    let threat = |node: Node, rival: Rank| match best[node.at()] {
        own if own.relation == rival.relation => rival.level,
        own if theory.clauses.ranks.is_above(own, rival) => NONE,
        _ => 0,
    };

    let mut threats = vec![NONE; theory.node_count()];
    let mut raise = |node: Node, level: u32| threats[node.at()] = level.min(threats[node.at()]);
    for classes in theory.clauses.groups.iter() {
        // The parents of a foreign key head the same rules, so one can take the place of the others.
        let are_alike = || {
            let mut makers =
                classes.iter().flat_map(|class| theory.spread(class)).map(|&fact| theory.makers(fact));
            makers.next().is_some_and(|first| makers.all(|other| other == first))
        };
        let are_free = || classes.iter().all(|class| of_free[class.at()] == best[class.at()]);
        let ranks = if !has_heads || are_free() || are_alike() { &best } else { of_free };
        // The leader faces the best of the rest, and each of the rest faces the best of all.
        let rank = |class: &Node| ranks[class.at()];
        let Some(leader) = classes.iter().min_by_key(|class| rank(class)) else { continue };
        let Some(rest) = classes.iter().filter(|&class| class != leader).map(rank).reduce(meet) else {
            continue;
        };
        let all = meet(rank(leader), rest);
        classes
            .iter()
            .for_each(|class| raise(*class, threat(*class, if class == leader { rest } else { all })));
    }
    for body in theory.clauses.bodies.iter() {
        for &node in body {
            let others = body.iter().filter(|&&other| other != node);
            raise(node, others.map(|other| threat(node, of_free[other.at()])).max().unwrap_or(0));
        }
    }
    for gate in theory.gates().rev() {
        let level = threats[gate.at()];
        theory.members(gate).iter().for_each(|member| threats[member.at()] = level.min(threats[member.at()]));
    }
    threats
}

/// For each node, a rank such that what is above it is above all the facts under the node.
fn best_ranks(theory: &Theory, may_go: impl Fn(Node) -> bool) -> Vec<Rank> {
    let rank = |fact| if may_go(fact) { theory.rank(fact) } else { Rank::NONE };
    let mut ranks = Vec::from_iter(theory.facts().map(rank));
    for gate in theory.gates() {
        ranks.push(
            theory.members(gate).iter().map(|member| ranks[member.at()]).reduce(meet).unwrap_or(Rank::NONE),
        );
    }
    ranks
}

fn meet(one: Rank, other: Rank) -> Rank {
    if one.relation == other.relation { one.min(other) } else { Rank::NONE }
}
