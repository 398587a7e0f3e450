//! The repairs of a theory without insertions or cycles, as the solutions of some formulas.
//!
//! There a consistent instance is a repair exactly if no single fact can come back: of any set that can,
//! one that needs none of the others can by itself. So a fact is present exactly if it *fits*: no rival class
//! is occupied, and with it no rule is broken.
//!
//! Each group is a variable, whose value is the class that is occupied. Most facts are then just formulas
//! over those, so that the children of a foreign key cost nothing, and do not tie their parents together.

use super::formulas::Connective::{And, Equals, Implies, Or};
use super::formulas::{FormulaId, Formulas};
use crate::budget::Poll;
use crate::conflict::{Node, RuleId, Theory};
use crate::repair::undo::Undone;
use crate::table::strong_components;
use crate::tuning::Threshold;

/// The variable of a group has its number. Its values are the places of its classes, and then, unless some
/// fact would always fit, one for none.
struct Encoder<'t> {
    theory: &'t Theory,
    formulas: Formulas,
    /// For each node, the formula that says it is true, once that is known.
    nodes: Vec<Option<FormulaId>>,
    /// For each rule, the formula that says one of its heads is present.
    heads: Vec<Option<FormulaId>>,
}

/// The formulas, and for each fact the one that says it is present. `None` if the theory is not of that kind,
/// or too dense.
pub fn encode(theory: &Theory, poll: &Poll) -> Option<(Formulas, Vec<FormulaId>)> {
    if !theory.facts().all(|fact| theory.is_given(fact)) {
        return None;
    }
    let order = heads_first(theory)?;
    let mut encoder = Encoder {
        theory,
        formulas: Formulas::new(),
        nodes: vec![None; theory.node_count()],
        heads: vec![None; theory.clauses.origins.len()],
    };
    encoder.choose_classes()?;
    encoder.choose_joint_bodies()?;
    for (turn, &fact) in order.iter().enumerate() {
        if !poll.goes_on(turn + 1) {
            return None;
        }
        encoder.keep_if_it_fits(fact)?;
    }
    encoder.occupy_classes()?;
    for rule in theory.rules().filter(|&rule| theory.body(rule).is_empty()) {
        let head = encoder.any_head(rule)?;
        encoder.formulas.require(FormulaId::TRUE, Implies, head)?;
    }
    let facts = encoder.nodes[..theory.fact_count()].iter().copied().collect::<Option<_>>()?;
    Some((encoder.formulas, facts))
}

/// The facts, each after the heads of the rules that it is in the body of, unless there is a cycle.
fn heads_first(theory: &Theory) -> Option<Vec<Node>> {
    let mut facts = Vec::from_iter(theory.facts());
    if !theory.has_heads() {
        return Some(facts);
    }
    let count = theory.node_count() + theory.clauses.origins.len();
    let of_gates = theory
        .gates()
        .flat_map(|gate| theory.members(gate).iter().map(move |member| (member.at(), gate.at())));
    let of_rules = theory.rules().zip(theory.node_count()..).flat_map(|(rule, at)| {
        let heads = theory.heads(rule).iter().map(move |head| (at, head.at()));
        theory.body(rule).iter().map(move |node| (node.at(), at)).chain(heads)
    });
    let places = strong_components(count, of_gates.chain(of_rules));
    facts.sort_unstable_by_key(|fact| places[fact.at()]);
    // Without a cycle, each vertex is a component by itself.
    let is_acyclic = places.contains(&(count - 1));
    is_acyclic.then_some(facts)
}

impl Encoder<'_> {
    /// Adds a variable for each group. A fact that is a class by itself is present exactly if that is chosen.
    fn choose_classes(&mut self) -> Option<()> {
        let theory = self.theory;
        let is_private = |&fact: &Node| theory.uses(fact).len() == 1 && theory.memberships(fact).count() == 1;
        for classes in theory.clauses.groups.iter() {
            let is_occupied =
                classes.iter().any(|class| theory.members_or_self(class).iter().any(is_private));
            let variable = self.formulas.variable(classes.len() + usize::from(!is_occupied));
            for (place, &class) in classes.iter().enumerate() {
                if theory.is_fact(class) && self.nodes[class.at()].is_none() {
                    self.nodes[class.at()] = Some(self.formulas.test(variable, |value| value == place)?);
                }
            }
        }
        Some(())
    }

    /// Whether the nodes of one body fit depends on each other, so the facts under them need variables.
    fn choose_joint_bodies(&mut self) -> Option<()> {
        let theory = self.theory;
        let mut is_joint = vec![false; theory.node_count()];
        let joint = theory.clauses.bodies.iter().filter(|body| body.len() > 1);
        for node in joint.flatten() {
            is_joint[node.at()] = true;
        }
        for gate in theory.gates().rev() {
            for member in theory.members(gate) {
                is_joint[member.at()] |= is_joint[gate.at()];
            }
        }
        for node in theory.facts().chain(theory.gates()).filter(|node| is_joint[node.at()]) {
            self.nodes[node.at()] = Some(match self.nodes[node.at()] {
                Some(known) => known,
                None if theory.is_fact(node) => self.formulas.boolean()?,
                None => self.any(theory.members(node))?,
            });
        }
        Some(())
    }

    /// Requires the fact to be present exactly if it fits, and then its classes to be chosen.
    fn keep_if_it_fits(&mut self, fact: Node) -> Option<()> {
        let theory = self.theory;
        let raised = Undone::of(theory, [(fact, true)], Threshold::NetworkLinks.get())?;
        let mut fits = FormulaId::TRUE;
        for &rule in &raised.rules {
            let mut holds = self.any_head(rule)?;
            for other in theory.body(rule).iter().filter(|node| !raised.nodes.contains_key(node)) {
                holds = self.formulas.join(self.nodes[other.at()]?, Implies, holds)?;
            }
            fits = self.formulas.join(fits, And, holds)?;
        }
        let mut chosen = Vec::new();
        for &(group, class) in &raised.classes {
            let classes = theory.classes(group);
            let place = classes.iter().position(|&other| other == class)?;
            let is_open =
                self.formulas.test(group as usize, |value| [place, classes.len()].contains(&value))?;
            fits = self.formulas.join(fits, And, is_open)?;
            chosen.push(self.formulas.test(group as usize, |value| value == place)?);
        }
        let present = *self.nodes[fact.at()].get_or_insert(fits);
        if present != fits {
            self.formulas.require(present, Equals, fits)?;
        }
        for class in chosen {
            self.formulas.require(present, Implies, class)?;
        }
        Some(())
    }

    /// A class is chosen only if it has a fact, so that each repair is just one solution.
    fn occupy_classes(&mut self) -> Option<()> {
        let theory = self.theory;
        for (group, classes) in theory.clauses.groups.iter().enumerate() {
            for (place, class) in classes.iter().enumerate() {
                let mut parts = self.known(theory.members_or_self(class))?;
                parts.push(self.formulas.test(group, |value| value != place)?);
                let is_met = self.formulas.any(parts)?;
                self.formulas.require(FormulaId::FALSE, Or, is_met)?;
            }
        }
        Some(())
    }

    fn any_head(&mut self, rule: RuleId) -> Option<FormulaId> {
        if self.heads[rule.0 as usize].is_none() {
            self.heads[rule.0 as usize] = self.any(self.theory.heads(rule));
        }
        self.heads[rule.0 as usize]
    }

    fn any(&mut self, nodes: &[Node]) -> Option<FormulaId> {
        self.formulas.any(self.known(nodes)?)
    }

    /// The formulas of some nodes, if all have one yet.
    fn known(&self, nodes: &[Node]) -> Option<Vec<FormulaId>> {
        nodes.iter().map(|node| self.nodes[node.at()]).collect()
    }
}
