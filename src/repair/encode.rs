//! The consistent instances of a theory as a SAT problem.

use super::sat::{Lit, Sat};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Theory};

/// The solver decides only facts, and always for leaving them as they are. Every change in a model
/// is then forced by facts left alone, so the model is minimal: a repair. That holds as long as
/// whatever is added to the problem asks only for facts to be left alone.
pub struct Encoding {
    pub sat: Sat,
    /// For each node, that it is true.
    pub nodes: Vec<Lit>,
    /// For each fact, that it is as given.
    pub unchanged: Vec<Lit>,
    /// For each group, that one of its classes is true.
    pub occupied: Vec<Lit>,
}

impl Encoding {
    pub fn new(theory: &Theory, budget: &Budget) -> Encoding {
        Encoding::near(theory, |fact| theory.is_given(fact), budget)
    }

    /// One whose solver decides for another instance than the given one. Its models need not be minimal.
    pub fn near(theory: &Theory, has: impl Fn(Node) -> bool, budget: &Budget) -> Encoding {
        let mut sat = Sat::new(budget);
        let unchanged =
            |fact| if has(fact) == theory.is_given(fact) { sat.preferred() } else { !sat.preferred() };
        let unchanged: Vec<Lit> = theory.facts().map(unchanged).collect();
        let present =
            |fact: Node| if theory.is_given(fact) { unchanged[fact.at()] } else { !unchanged[fact.at()] };
        let mut nodes: Vec<Lit> = theory.facts().map(present).collect();
        for gate in theory.gates() {
            nodes.push(sat.or(theory.members(gate).iter().map(|member| nodes[member.at()])));
        }
        for rule in theory.rules() {
            let body = theory.body(rule).iter().map(|node| !nodes[node.at()]);
            sat.require(body.chain(theory.heads(rule).iter().map(|head| nodes[head.at()])));
        }
        // A ladder: each class excludes the disjunction of those before it.
        let ladder = |classes: &[Node]| {
            classes.iter().fold(sat.constant(false), |earlier, class| {
                sat.require([!earlier, !nodes[class.at()]]);
                sat.or([earlier, nodes[class.at()]])
            })
        };
        let occupied = theory.clauses.groups.iter().map(ladder).collect();
        Encoding { sat, nodes, unchanged, occupied }
    }

    /// The instance in the last model.
    pub fn instance(&self) -> Instance {
        self.nodes[..self.unchanged.len()].iter().map(|&lit| self.sat.value(lit)).collect()
    }

    /// The facts that the last model changes.
    pub fn changes(&self) -> Vec<Node> {
        let facts = (0..self.unchanged.len() as u32).map(Node);
        facts.filter(|fact| !self.sat.value(self.unchanged[fact.at()])).collect()
    }
}
