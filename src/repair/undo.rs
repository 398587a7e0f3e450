//! The clause that some changes cannot be undone: it would break a rule.

use std::collections::{BTreeMap, BTreeSet};

use super::encode::Encoding;
use super::outrank::{Ladders, Set};
use super::sat::Lit;
use crate::conflict::{Node, Rank, RuleId, Theory, Use};

/// What putting some facts back as given, and deleting some others, touches.
#[derive(Default)]
pub struct Undone {
    is_single: bool,
    /// The facts and the gates above them, and whether each is sure to be true afterwards.
    pub nodes: BTreeMap<Node, bool>,
    /// The rules and the classes that could then be broken.
    pub rules: BTreeSet<RuleId>,
    pub classes: Vec<(u32, Node)>,
}

impl Undone {
    /// It gives up after following more links than its allowance.
    pub fn of(theory: &Theory, facts: &[Node], deleted: &[Node], mut allowance: usize) -> Option<Undone> {
        let mut undone = Undone { is_single: facts.len() + deleted.len() == 1, ..Undone::default() };
        // A gate comes after its members, so taking the least node first settles it after all of them.
        let mut pending = BTreeMap::from_iter(facts.iter().map(|&fact| (fact, theory.is_given(fact))));
        pending.extend(deleted.iter().map(|&fact| (fact, false)));
        while let Some((node, is_raised)) = pending.pop_first() {
            undone.nodes.insert(node, is_raised);
            allowance = allowance.checked_sub(theory.uses(node).len())?;
            match (is_raised, theory.is_fact(node)) {
                (false, true) => undone.rules.extend(theory.makers(node)),
                (false, false) => allowance = allowance.checked_sub(theory.members(node).len())?,
                (true, _) => {}
            }
            for &used in theory.uses(node) {
                match used {
                    Use::Gate(gate) => *pending.entry(gate).or_default() |= is_raised,
                    Use::Body(rule) if is_raised => _ = undone.rules.insert(rule),
                    Use::Group(group) if is_raised => undone.classes.push((group, node)),
                    _ => {}
                }
            }
        }
        Some(undone)
    }

    /// Whether a rule that it touches has a staircase in its body, whose ladders would be long.
    pub fn meets_stairs(&self, theory: &Theory) -> bool {
        let others = self.rules.iter().flat_map(|&rule| theory.body(rule));
        let mut others = others.filter(|node| !self.nodes.contains_key(node));
        others.any(|node| theory.spread(node).last().is_some_and(|&member| !theory.is_fact(member)))
    }

    /// Literals of which one holds if the result breaks a rule or a group. With a rank, all that is below
    /// it and can go freely is deleted too.
    pub fn breaks(
        &self,
        theory: &Theory,
        encoding: &mut Encoding,
        mut above: Option<(Rank, &mut Ladders)>,
    ) -> Vec<Lit> {
        let mut left = |encoding: &mut Encoding, set: Set| match (&mut above, set) {
            (Some((rank, ladders)), _) => ladders.withstands(theory, encoding, set, *rank),
            (None, Set::Node(node)) => encoding.nodes[node.at()],
            (None, Set::Group(group)) => encoding.occupied[group as usize],
        };
        let mut breaks = Vec::new();
        for &(group, class) in self.classes.iter().filter(|_| self.is_single) {
            let is_occupied = left(encoding, Set::Group(group));
            breaks.push(encoding.sat.and([is_occupied, !encoding.nodes[class.at()]]));
        }

        let mut after: BTreeMap<Node, Lit> = BTreeMap::new();
        let mut values = |encoding: &mut Encoding, after: &BTreeMap<Node, Lit>, nodes: &[Node]| {
            let value =
                |node: &Node| after.get(node).copied().unwrap_or_else(|| left(encoding, Set::Node(*node)));
            Vec::from_iter(nodes.iter().map(value))
        };
        for (&node, &is_raised) in &self.nodes {
            let members = match is_raised || theory.is_fact(node) {
                true => vec![encoding.sat.constant(is_raised)],
                false => values(encoding, &after, theory.members(node)),
            };
            after.insert(node, encoding.sat.or(members));
        }
        for &rule in &self.rules {
            let [body, heads] =
                [theory.body(rule), theory.heads(rule)].map(|nodes| values(encoding, &after, nodes));
            breaks.push(encoding.sat.and(body.into_iter().chain(heads.into_iter().map(|head| !head))));
        }
        for &(group, class) in self.classes.iter().filter(|_| !self.is_single) {
            let others =
                Vec::from_iter(theory.classes(group).iter().copied().filter(|&other| other != class));
            let others = values(encoding, &after, &others);
            breaks.push(encoding.sat.or(others));
        }
        if self.is_single { breaks } else { vec![encoding.sat.or(breaks)] }
    }
}
