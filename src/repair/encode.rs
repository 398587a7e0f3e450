//! The consistent instances of a theory as a SAT problem.

use super::sat::{Lit, Sat};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Theory};

/// The solver decides only facts, and always for leaving them as they are. Every change in a model
/// is then forced by facts left alone, so the model is minimal: a repair. That holds as long as
/// whatever is added to the problem asks only for facts to be left alone.
pub struct Encoding {
    pub sat: Sat,
    /// For each node, the literal that says it is true.
    pub nodes: Vec<Lit>,
    /// For each fact, the literal that says it is as given.
    pub unchanged: Vec<Lit>,
    /// For each group, the literal that says one of its classes is true.
    pub occupied: Vec<Lit>,
}

impl Encoding {
    pub fn new(theory: &Theory, budget: &Budget) -> Encoding {
        Encoding::near(theory, |fact| theory.is_given(fact), budget)
    }

    /// An encoding whose solver decides for the instance that `has` describes, and not for the given one.
    /// Its models need not be minimal.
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
        let mut occupied = Vec::new();
        for classes in theory.clauses.groups.iter() {
            // A ladder: each class excludes the disjunction of those before it.
            let mut any_so_far = sat.constant(false);
            for class in classes {
                sat.require([!any_so_far, !nodes[class.at()]]);
                any_so_far = sat.or([any_so_far, nodes[class.at()]]);
            }
            occupied.push(any_so_far);
        }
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
