//! The facts that are in every cheapest repair because they outweigh their rivals: a crown reduction.
//!
//! Take the facts that are in the heaviest class of each of their groups, and in no rule. They agree with
//! each other. If a flow pays for more than the weight of each of their rivals out of the weight of the
//! facts that it opposes, then a repair with any of those rivals gains by exchanging them for these facts.
//!
//! With ranks, the crown must also hold off each rival with a fact that it does not outrank. And a rival may
//! have been the defender of a bystander, so the flow pays for all that the exchange could leave undefended.

use super::flow::Network;
use super::residue::{Fate, Residue};
use super::stakes::stakes;
use crate::budget::Budget;
use crate::conflict::{Components, Node, Rank, Theory};
use crate::error::Result;
use crate::repair::Selection;
use crate::tuning::{Shortcut, Threshold};

/// Weights are scaled by this, so that one unit more asks for a strict gain and little else.
const SCALE: i64 = 1 << 20;

struct Crown<'t> {
    theory: &'t Theory,
    /// For each fact, whether it is still a candidate.
    has: Vec<bool>,
    /// For each group, its heaviest class.
    tops: Vec<Option<Node>>,
}

/// Keeps them, and says whether there were any. `is_ranked` is as [`Residue::forget_idle_ranks`] gives it.
pub fn keep(
    residue: &mut Residue,
    is_ranked: &[bool],
    selection: Selection,
    budget: &Budget,
) -> Result<bool> {
    if selection.forbids(Shortcut::Crowns) {
        return Ok(false);
    }
    let mut crown = Crown::of(residue, is_ranked);
    let has_ranks = |fact: &Node| is_ranked.get(fact.at()) == Some(&true);
    // Dropping a candidate with a rank changes what the others owe.
    let mut is_proved = false;
    for rounds_left in (0..Threshold::WinnowRounds.get()).rev() {
        if rounds_left == 0 {
            residue.theory.facts().filter(has_ranks).for_each(|fact| crown.has[fact.at()] = false);
        }
        let mut dropped = if is_ranked.is_empty() { Vec::new() } else { crown.outranked() };
        if dropped.is_empty() {
            dropped = crown.overloaded(!is_ranked.is_empty(), budget)?;
            is_proved = !dropped.iter().any(has_ranks);
        }
        dropped.iter().for_each(|fact| crown.has[fact.at()] = false);
        if is_proved {
            break;
        }
    }
    let facts = residue.theory.facts().filter(|fact| is_proved && crown.has[fact.at()]);
    let fates = Vec::from_iter(facts.map(|fact| (fact, Fate::Kept)));
    Ok(!fates.is_empty() && selection.allows(Shortcut::Crowns) && residue.decide(fates))
}

impl<'t> Crown<'t> {
    fn of(residue: &'t Residue, is_ranked: &[bool]) -> Crown<'t> {
        let theory = &residue.theory;
        let tops = Vec::from_iter(theory.clauses.groups.iter().map(|classes| top(theory, classes)));
        let mut has = vec![true; theory.node_count()];
        theory.clauses.bodies.items().iter().for_each(|node| has[node.at()] = false);
        for (classes, &top) in theory.clauses.groups.iter().zip(&tops) {
            classes.iter().for_each(|&class| has[class.at()] &= Some(class) == top);
        }
        for gate in theory.gates().rev() {
            let may_stay = has[gate.at()];
            theory.members(gate).iter().for_each(|member| has[member.at()] &= may_stay);
        }
        has.truncate(theory.fact_count());
        theory.facts().for_each(|fact| has[fact.at()] &= residue.is_open(fact) && theory.is_given(fact));
        // What defends a fact is known only under keys and FDs.
        if !is_ranked.is_empty() {
            let components = Components::of(theory);
            for component in (0..components.len()).filter(|&at| !components.has_only_groups(theory, at)) {
                components
                    .facts(theory, component)
                    .iter()
                    .for_each(|fact| has[fact.at()] &= !is_ranked[fact.at()]);
            }
        }
        Crown { theory, has, tops }
    }

    fn groups(&self) -> impl Iterator<Item = u32> + use<> {
        0..self.tops.len() as u32
    }

    /// The candidates in a group.
    fn members(&self, group: u32) -> impl Iterator<Item = Node> + '_ {
        let facts = self.tops[group as usize].iter().flat_map(|top| self.theory.spread(top));
        facts.copied().filter(|fact| self.has[fact.at()])
    }

    /// The facts that a group sets against its candidates, if it has any.
    fn rivals(&self, group: u32) -> impl Iterator<Item = Node> + '_ {
        let classes = if self.members(group).next().is_some() { self.theory.classes(group) } else { &[] };
        let others = classes.iter().filter(move |&&class| Some(class) != self.tops[group as usize]);
        others.flat_map(|class| self.theory.spread(class)).copied()
    }

    /// The candidates with a rival that none of them holds off.
    fn outranked(&self) -> Vec<Node> {
        let (theory, mut is_held_off) = (self.theory, vec![false; self.has.len()]);
        for group in self.groups() {
            let best = self.members(group).map(|fact| theory.rank(fact)).min().unwrap_or(Rank::NONE);
            self.rivals(group).for_each(|rival| is_held_off[rival.at()] |= best <= theory.rank(rival));
        }
        let beaten = self.groups().filter(|&group| self.rivals(group).any(|rival| !is_held_off[rival.at()]));
        beaten.flat_map(|group| self.members(group)).collect()
    }

    /// The candidates that cannot pay. Weight flows from a rival, through a group, to a candidate.
    fn overloaded(&self, has_ranks: bool, budget: &Budget) -> Result<Vec<Node>> {
        let (theory, first_hub) = (self.theory, self.has.len());
        let (mut edges, mut balances) = (Vec::new(), vec![0; first_hub + self.tops.len()]);
        for (group, hub) in self.groups().zip(first_hub as u32..) {
            for member in self.members(group) {
                balances[member.at()] = -weight(theory, member);
                edges.push([hub, member.0]);
            }
            for rival in self.rivals(group) {
                balances[rival.at()] = weight(theory, rival) + 1;
                edges.push([rival.0, hub]);
            }
        }
        let is_bystander =
            Vec::from_iter(balances[..first_hub].iter().zip(&self.has).map(|(&it, &has)| it == 0 && !has));
        let stakes = if has_ranks { stakes(theory, &is_bystander, budget)? } else { Vec::new() };
        for (group, stake) in self.groups().zip(stakes).filter(|&(_, stake)| stake > 0) {
            let facts = theory.classes(group).iter().flat_map(|class| theory.spread(class));
            let payers = match self.members(group).next() {
                Some(_) => vec![first_hub + group as usize],
                None => facts.map(|fact| fact.at()).filter(|&fact| !is_bystander[fact]).collect(),
            };
            let stake = stake.cast_signed() * SCALE;
            payers.into_iter().for_each(|payer| balances[payer] = balances[payer].saturating_add(stake));
        }
        let is_overloaded = Network::new(balances, edges).overloaded(budget)?;
        Ok(theory.facts().filter(|fact| self.has[fact.at()] && is_overloaded[fact.at()]).collect())
    }
}

fn weight(theory: &Theory, fact: Node) -> i64 {
    theory.cost(fact).cast_signed() * SCALE
}

/// The heaviest class, if deleting the others can break no rule.
fn top(theory: &Theory, classes: &[Node]) -> Option<Node> {
    let top = classes.iter().copied().max_by_key(|&class| theory.weight(class))?;
    let mut rivals = classes.iter().filter(|&&class| class != top).flat_map(|class| theory.spread(class));
    let has_heads = !theory.clauses.heads.items().is_empty();
    rivals.all(|&fact| theory.is_given(fact) && (!has_heads || theory.makers(fact).is_empty())).then_some(top)
}
