//! Why the derived facts of an instance hold: one shortest derivation of each.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::{Node, Theory, Use};

pub struct Derivations<'t> {
    theory: &'t Theory,
    /// For each node that holds, the nodes that made it hold first. Those of a fact that is not derived are none.
    premises: Vec<Option<&'t [Node]>>,
}

impl<'t> Derivations<'t> {
    /// What follows from the facts that `is_present` accepts. A derived one among them is taken as it is.
    pub fn from(theory: &'t Theory, is_present: impl Fn(Node) -> bool) -> Derivations<'t> {
        let mut found = Derivations { theory, premises: vec![None; theory.node_count()] };
        let mut queue = VecDeque::new();
        let unconditional = theory.rules().filter(|&rule| theory.body(rule).is_empty());
        let start = unconditional.filter_map(|rule| theory.conclusion(rule));
        for fact in start.chain(theory.facts().filter(|&fact| is_present(fact))) {
            found.add(fact, &[], &mut queue);
        }
        while let Some(node) = queue.pop_front() {
            for &used in theory.uses(node) {
                match used {
                    Use::Gate(gate) if !found.holds(gate) => {
                        let members = theory.members(gate);
                        let at = members.iter().position(|&member| member == node).expect("it is a member");
                        found.add(gate, &members[at..=at], &mut queue);
                    }
                    Use::Body(rule) => {
                        if let Some(head) = theory.conclusion(rule)
                            && theory.body(rule).iter().all(|&node| found.holds(node))
                        {
                            found.add(head, theory.body(rule), &mut queue);
                        }
                    }
                    _ => {}
                }
            }
        }
        found
    }

    fn add(&mut self, node: Node, premises: &'t [Node], queue: &mut VecDeque<Node>) {
        if !self.holds(node) {
            self.premises[node.at()] = Some(premises);
            queue.push_back(node);
        }
    }

    pub fn holds(&self, node: Node) -> bool {
        self.premises[node.at()].is_some()
    }

    /// These facts and all those in their derivations, each once and after those that it follows from.
    pub fn leading_to(&self, facts: impl DoubleEndedIterator<Item = Node>) -> Vec<Node> {
        let mut order = Vec::new();
        let mut seen = HashSet::default();
        // A node is on the stack first to have its premises added, and then to be listed.
        let mut stack: Vec<(Node, bool)> = facts.rev().map(|fact| (fact, false)).collect();
        while let Some((node, has_premises_listed)) = stack.pop() {
            if has_premises_listed {
                order.extend(self.theory.is_fact(node).then_some(node));
            } else if seen.insert(node) {
                stack.push((node, true));
                let premises = self.premises[node.at()].unwrap_or_default();
                stack.extend(premises.iter().rev().map(|&premise| (premise, false)));
            }
        }
        order
    }
}
