//! The clause that some changes cannot be undone: it would break a rule.

use std::collections::{BTreeMap, BTreeSet};

use super::encode::Encoding;
use super::outrank::{FactSet, Ladders};
use super::sat::Lit;
use crate::conflict::{Node, Rank, RuleId, Theory, Use};

/// What giving some facts new values touches.
#[derive(Default)]
pub struct Undone {
    /// Whether only one fact changes.
    is_single: bool,
    /// The facts and the gates above them, and whether each is sure to be true afterwards.
    pub nodes: BTreeMap<Node, bool>,
    /// The rules that could then be broken.
    pub rules: BTreeSet<RuleId>,
    /// The classes that become true, each with its group.
    pub classes: Vec<(u32, Node)>,
}

impl Undone {
    /// Makes each fact present or absent. `None` if that follows more links than the allowance.
    pub fn of(
        theory: &Theory,
        values: impl IntoIterator<Item = (Node, bool)>,
        mut allowance: usize,
    ) -> Option<Undone> {
        // A gate comes after its members, so taking the least node first settles it after all of them.
        let mut pending = BTreeMap::from_iter(values);
        let mut undone = Undone { is_single: pending.len() == 1, ..Undone::default() };
        while let Some((node, is_raised)) = pending.pop_first() {
            undone.nodes.insert(node, is_raised);
            allowance = allowance.checked_sub(theory.uses(node).len())?;
            if !is_raised && theory.is_fact(node) {
                undone.rules.extend(theory.rules_with_head(node));
            } else if !is_raised {
                allowance = allowance.checked_sub(theory.members(node).len())?;
            }
            for &used in theory.uses(node) {
                match used {
                    Use::Gate(gate) => *pending.entry(gate).or_default() |= is_raised,
                    Use::Body(rule) if is_raised => {
                        undone.rules.insert(rule);
                    }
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
        others.any(|node| theory.members_or_self(node).last().is_some_and(|&member| !theory.is_fact(member)))
    }

    /// Literals of which one holds if the result breaks a rule or a group. With a rank, all that is below
    /// it and can go freely is deleted too.
    pub fn breaks(
        &self,
        theory: &Theory,
        encoding: &mut Encoding,
        above: Option<(Rank, &mut Ladders)>,
    ) -> Vec<Lit> {
        let mut after = After { theory, encoding, above, touched: BTreeMap::new() };
        let mut breaks = Vec::new();
        if self.is_single {
            // In a consistent model a rival is present exactly if the group is occupied by another class.
            for &(group, class) in &self.classes {
                let is_occupied = after.untouched(FactSet::Group(group));
                breaks.push(after.encoding.sat.and([is_occupied, !after.encoding.nodes[class.at()]]));
            }
        }
        for (&node, &is_raised) in &self.nodes {
            let lit = if is_raised || theory.is_fact(node) {
                after.encoding.sat.constant(is_raised)
            } else {
                let members = after.values(theory.members(node));
                after.encoding.sat.or(members)
            };
            after.touched.insert(node, lit);
        }
        for &rule in &self.rules {
            let body = after.values(theory.body(rule));
            let heads = after.values(theory.heads(rule));
            breaks.push(after.encoding.sat.and(body.into_iter().chain(heads.into_iter().map(|head| !head))));
        }
        if self.is_single {
            return breaks;
        }
        for &(group, class) in &self.classes {
            let rivals = after.values(theory.classes(group).iter().filter(|&&other| other != class));
            breaks.push(after.encoding.sat.or(rivals));
        }
        vec![after.encoding.sat.or(breaks)]
    }
}

/// The values of nodes after some changes are undone, as literals over the model before.
struct After<'a> {
    theory: &'a Theory,
    encoding: &'a mut Encoding,
    /// The facts below this rank go too, where they can go freely.
    above: Option<(Rank, &'a mut Ladders)>,
    touched: BTreeMap<Node, Lit>,
}

impl After<'_> {
    fn values<'n>(&mut self, nodes: impl IntoIterator<Item = &'n Node>) -> Vec<Lit> {
        let value = |node: &Node| match self.touched.get(node) {
            Some(&lit) => lit,
            None => self.untouched(FactSet::Node(*node)),
        };
        nodes.into_iter().map(value).collect()
    }

    /// The literal that says a set, which the undoing does not touch, still has a fact.
    fn untouched(&mut self, set: FactSet) -> Lit {
        match (&mut self.above, set) {
            (Some((rank, ladders)), _) => ladders.withstands(self.theory, self.encoding, set, *rank),
            (None, FactSet::Node(node)) => self.encoding.nodes[node.at()],
            (None, FactSet::Group(group)) => self.encoding.occupied[group as usize],
        }
    }
}
