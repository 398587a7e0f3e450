//! The facts that are in every preferred repair because nothing of their rank stands against them.
//!
//! If each rule and group that a fact could break is mended by deleting facts that rank below it, and
//! those deletions break nothing, then any repair without it can be improved.

use super::residue::{Fate, Residue};
use crate::conflict::{Node, Rank, Theory};
use crate::repair::Selection;
use crate::table::NONE;
use crate::tuning::Shortcut;

/// Keeps the winners, and says whether there were any.
pub fn keep(residue: &mut Residue, selection: Selection) -> bool {
    if selection.forbids(Shortcut::Winners) {
        return false;
    }
    let theory = &residue.theory;
    let threats = threats(theory);
    let wins = |&fact: &Node| {
        residue.is_open(fact) && theory.is_given(fact) && theory.rank(fact).level < threats[fact.at()]
    };
    let winners: Vec<_> = theory.facts().filter(wins).map(|fact| (fact, Fate::Kept)).collect();
    if winners.is_empty() || !selection.allows(Shortcut::Winners) {
        return false;
    }
    residue.decide(winners);
    true
}

/// For each node, the best level at which a fact under it has something against it that it cannot beat.
/// Level zero is the best.
fn threats(theory: &Theory) -> Vec<u32> {
    let best = best_ranks(theory, |_| true);
    // A fact that heads a rule cannot be deleted freely, so no rank beats it.
    let best_of_free =
        theory.has_heads().then(|| best_ranks(theory, |fact| theory.rules_with_head(fact).is_empty()));
    let best_of_free = best_of_free.as_ref().unwrap_or(&best);
    let threat = |node: Node, rival: Rank| match best[node.at()] {
        own if own.relation == rival.relation => rival.level,
        own if theory.clauses.ranks.is_above(own, rival) => NONE,
        _ => 0,
    };

    let mut threats = vec![NONE; theory.node_count()];
    let mut raise = |node: Node, level: u32| threats[node.at()] = level.min(threats[node.at()]);
    for group in theory.groups() {
        let classes = theory.classes(group);
        let can_all_go = !theory.has_heads()
            || classes.iter().all(|class| best_of_free[class.at()] == best[class.at()])
            || head_the_same_rules(theory, group);
        let ranks = if can_all_go { &best } else { best_of_free };
        let rank = |class: &Node| ranks[class.at()];
        // The leader faces the best of the rest, and each of the rest faces the best of all.
        let Some(leader) = classes.iter().min_by_key(|class| rank(class)) else { continue };
        let others = classes.iter().filter(|&class| class != leader);
        let Some(best_of_rest) = others.map(rank).reduce(better_of) else { continue };
        let best_of_all = better_of(rank(leader), best_of_rest);
        for class in classes {
            raise(*class, threat(*class, if class == leader { best_of_rest } else { best_of_all }));
        }
    }
    for body in theory.clauses.bodies.iter() {
        for &node in body {
            // Beating any one of the others mends the rule.
            let others = body.iter().filter(|&&other| other != node);
            raise(node, others.map(|other| threat(node, best_of_free[other.at()])).max().unwrap_or(0));
        }
    }
    for gate in theory.gates().rev() {
        for member in theory.members(gate) {
            threats[member.at()] = threats[member.at()].min(threats[gate.at()]);
        }
    }
    threats
}

/// The parents of a foreign key head the same rules, so one can take the place of the others.
fn head_the_same_rules(theory: &Theory, group: u32) -> bool {
    let mut rules = theory.group_facts(group).map(|fact| theory.rules_with_head(fact));
    rules.next().is_some_and(|first| rules.all(|other| other == first))
}

/// For each node, a rank such that what is above it is above all the facts under the node.
fn best_ranks(theory: &Theory, may_go: impl Fn(Node) -> bool) -> Vec<Rank> {
    let rank = |fact| if may_go(fact) { theory.rank(fact) } else { Rank::NONE };
    let mut ranks: Vec<Rank> = theory.facts().map(rank).collect();
    for gate in theory.gates() {
        let best = theory.members(gate).iter().map(|member| ranks[member.at()]).reduce(better_of);
        ranks.push(best.unwrap_or(Rank::NONE));
    }
    ranks
}

/// Nothing is above facts of two relations at once.
fn better_of(one: Rank, other: Rank) -> Rank {
    if one.relation == other.relation { one.min(other) } else { Rank::NONE }
}
