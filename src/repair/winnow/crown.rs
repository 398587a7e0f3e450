//! The facts that are in every cheapest repair because they outweigh their rivals: a crown reduction.
//!
//! Take the facts that are in the heaviest class of each of their groups, and in no rule. They agree with
//! each other. If a flow pays for more than the weight of each of their rivals out of the weight of the
//! facts that it opposes, then a repair with any of those rivals gains by exchanging them for these facts.
//!
//! With ranks, the crown must also hold off each rival with a fact that it does not outrank. And a rival may
//! have been the defender of a bystander, so the flow pays for all that the exchange could leave undefended.

use super::flow::{Edge, Flow};
use super::residue::{Fate, Residue};
use super::stakes::stakes;
use crate::budget::Budget;
use crate::conflict::{Components, Node, Rank, Theory};
use crate::error::Result;
use crate::repair::Selection;
use crate::tuning::{Shortcut, Threshold};

/// Weights are scaled by this, so that one unit more asks for a strict gain and little else.
const SCALE: i64 = 1 << 20;

/// The facts that may yet prove to be in every cheapest repair.
struct Crown<'t> {
    theory: &'t Theory,
    /// For each fact, whether it is still a candidate.
    is_candidate: Vec<bool>,
    /// For each group, its heaviest class.
    heaviest: Vec<Option<Node>>,
}

/// Keeps the facts of a crown, and says whether there were any. `is_ranked` is from [`Residue::forget_idle_ranks`].
pub fn keep(
    residue: &mut Residue,
    is_ranked: &[bool],
    selection: Selection,
    budget: &Budget,
) -> Result<bool> {
    if selection.forbids(Shortcut::Crowns) {
        return Ok(false);
    }
    let facts = Crown::of(residue, is_ranked).prove(is_ranked, budget)?;
    if facts.is_empty() || !selection.allows(Shortcut::Crowns) {
        return Ok(false);
    }
    residue.decide(facts.into_iter().map(|fact| (fact, Fate::Kept)).collect());
    Ok(true)
}

impl<'t> Crown<'t> {
    /// The candidates are the open given facts that are in no rule, and in the heaviest class of each of their groups.
    fn of(residue: &'t Residue, is_ranked: &[bool]) -> Crown<'t> {
        let theory = &residue.theory;
        let heaviest: Vec<_> =
            theory.clauses.groups.iter().map(|classes| heaviest(theory, classes)).collect();
        let mut is_candidate = vec![true; theory.node_count()];
        for node in theory.clauses.bodies.items() {
            is_candidate[node.at()] = false;
        }
        for (classes, &heaviest) in theory.clauses.groups.iter().zip(&heaviest) {
            for &class in classes {
                is_candidate[class.at()] &= Some(class) == heaviest;
            }
        }
        for gate in theory.gates().rev() {
            for member in theory.members(gate) {
                is_candidate[member.at()] &= is_candidate[gate.at()];
            }
        }
        is_candidate.truncate(theory.fact_count());
        for fact in theory.facts() {
            is_candidate[fact.at()] &= residue.is_open(fact) && theory.is_given(fact);
        }
        // What defends a fact is known only under keys and FDs.
        if !is_ranked.is_empty() {
            let components = Components::of(theory);
            for component in (0..components.len()).filter(|&at| !components.has_only_groups(theory, at)) {
                for fact in components.facts(theory, component) {
                    is_candidate[fact.at()] &= !is_ranked[fact.at()];
                }
            }
        }
        Crown { theory, is_candidate, heaviest }
    }

    /// Drops candidates until the rest pass both tests, and gives those.
    fn prove(mut self, is_ranked: &[bool], budget: &Budget) -> Result<Vec<Node>> {
        let has_any_ranks = !is_ranked.is_empty();
        let has_ranks = |fact: &Node| has_any_ranks && is_ranked[fact.at()];
        for rounds_left in (0..Threshold::WinnowRounds.get()).rev() {
            if rounds_left == 0 {
                self.drop_candidates(self.theory.facts().filter(has_ranks));
            }
            let outranked = if has_any_ranks { self.outranked() } else { Vec::new() };
            if !outranked.is_empty() {
                self.drop_candidates(outranked);
                continue;
            }
            let overloaded = self.overloaded(has_any_ranks, budget)?;
            // Dropping a candidate with a rank changes what the others owe.
            let is_proved = !overloaded.iter().any(has_ranks);
            self.drop_candidates(overloaded);
            if is_proved {
                return Ok(self.theory.facts().filter(|fact| self.is_candidate[fact.at()]).collect());
            }
        }
        Ok(Vec::new())
    }

    fn drop_candidates(&mut self, facts: impl IntoIterator<Item = Node>) {
        for fact in facts {
            self.is_candidate[fact.at()] = false;
        }
    }

    /// The candidates in a group.
    fn candidates(&self, group: u32) -> impl Iterator<Item = Node> + '_ {
        let facts = self.heaviest[group as usize].iter().flat_map(|class| self.theory.members_or_self(class));
        facts.copied().filter(|fact| self.is_candidate[fact.at()])
    }

    fn has_candidates(&self, group: u32) -> bool {
        self.candidates(group).next().is_some()
    }

    /// The facts that a group sets against its candidates, if it has any.
    fn rivals(&self, group: u32) -> impl Iterator<Item = Node> + '_ {
        let classes = if self.has_candidates(group) { self.theory.classes(group) } else { &[] };
        let others = classes.iter().filter(move |&&class| Some(class) != self.heaviest[group as usize]);
        others.flat_map(|class| self.theory.members_or_self(class)).copied()
    }

    /// The candidates that fail the test of ranks: they have a rival that outranks every candidate against it.
    fn outranked(&self) -> Vec<Node> {
        let theory = self.theory;
        let mut is_held_off = vec![false; theory.fact_count()];
        for group in theory.groups() {
            let best = self.candidates(group).map(|fact| theory.rank(fact)).min().unwrap_or(Rank::NONE);
            for rival in self.rivals(group) {
                is_held_off[rival.at()] |= best <= theory.rank(rival);
            }
        }
        let beaten =
            theory.groups().filter(|&group| self.rivals(group).any(|rival| !is_held_off[rival.at()]));
        beaten.flat_map(|group| self.candidates(group)).collect()
    }

    /// The candidates that fail the max-flow test of weights. Weight flows from a rival, through a node for
    /// the group, to a candidate, which has room for its own weight.
    fn overloaded(&self, has_ranks: bool, budget: &Budget) -> Result<Vec<Node>> {
        let theory = self.theory;
        let mut edges = Vec::new();
        let mut balances = vec![0; theory.fact_count() + self.heaviest.len()];
        for group in theory.groups() {
            let hub = theory.fact_count() as u32 + group;
            for candidate in self.candidates(group) {
                balances[candidate.at()] = -weight(theory, candidate);
                edges.push(Edge { from: hub, to: candidate.0 });
            }
            for rival in self.rivals(group) {
                balances[rival.at()] = weight(theory, rival) + 1;
                edges.push(Edge { from: rival.0, to: hub });
            }
        }
        if has_ranks {
            self.charge_stakes(&mut balances, budget)?;
        }
        let is_overloaded = Flow::new(balances, edges).overloaded(budget)?;
        Ok(theory.facts().filter(|fact| self.is_candidate[fact.at()] && is_overloaded[fact.at()]).collect())
    }

    /// Adds to the flow what the bystanders of each group stand to lose.
    fn charge_stakes(&self, balances: &mut [i64], budget: &Budget) -> Result<()> {
        let theory = self.theory;
        let is_bystander: Vec<bool> =
            theory.facts().map(|fact| balances[fact.at()] == 0 && !self.is_candidate[fact.at()]).collect();
        for (group, stake) in theory.groups().zip(stakes(theory, &is_bystander, budget)?) {
            if stake == 0 {
                continue;
            }
            let payers: Vec<usize> = if self.has_candidates(group) {
                vec![theory.fact_count() + group as usize]
            } else {
                theory.group_facts(group).map(Node::at).filter(|&fact| !is_bystander[fact]).collect()
            };
            for payer in payers {
                balances[payer] = balances[payer].saturating_add(stake.cast_signed() * SCALE);
            }
        }
        Ok(())
    }
}

fn weight(theory: &Theory, fact: Node) -> i64 {
    theory.cost(fact).cast_signed() * SCALE
}

/// The heaviest class, if deleting the others can break no rule.
fn heaviest(theory: &Theory, classes: &[Node]) -> Option<Node> {
    let heaviest = classes.iter().copied().max_by_key(|&class| theory.weight(class))?;
    let mut rivals =
        classes.iter().filter(|&&class| class != heaviest).flat_map(|class| theory.members_or_self(class));
    let can_go = |&fact: &Node| {
        theory.is_given(fact) && (!theory.has_heads() || theory.rules_with_head(fact).is_empty())
    };
    rivals.all(can_go).then_some(heaviest)
}
