//! The paper's T_F*, in Ascent: all that the ground full TGDs derive from some facts, and whether the result
//! is consistent.
//!
//! T_F(I) is I with the head of each rule whose body is in I, and T_F* is its least fixpoint. A body has
//! any length, so it is checked a node at a time. Each join then has two sides, and starts from the newer.

use ascent::ascent;

use super::{Instance, Node, RuleId, Theory};
use crate::stats::CrateWork;

ascent! {
    struct ClosureRules;

    /// A rule has this node in this place of its body, which is not the first.
    relation body(RuleId, usize, Node);
    /// A rule whose body has this length has this head.
    relation head(RuleId, usize, Node);
    /// A rule whose body has this length has no head.
    relation denial(RuleId, usize);
    /// A node is a member of a gate.
    relation member(Node, Node);
    /// A node is a class of a group.
    relation class(Node, u32);

    /// The body of a rule holds up to this place. An empty body is given as holding.
    relation holds_until(RuleId, usize);
    /// The body of a rule holds up to this place, where it has this node. The first place is given.
    relation awaits(Node, RuleId, usize);
    /// The facts to start from, and in the end the closure.
    relation holds(Node);

    holds(fact) <-- holds_until(rule, length), head(rule, length, fact);
    holds(gate) <-- holds(node), member(node, gate);

    awaits(node, rule, place) <-- holds_until(rule, place), body(rule, place, node);
    holds_until(rule, place + 1) <-- awaits(node, rule, place), holds(node);

    relation broken_rule(RuleId);
    broken_rule(rule) <-- denial(rule, length), holds_until(rule, length);

    relation occupies(u32, Node);
    relation broken_group(u32);
    occupies(group, node) <-- class(node, group), holds(node);
    broken_group(group) <-- occupies(group, one), occupies(group, other), if one != other;
}

/// For each fact, whether it is in the closure of the facts of `instance`.
pub fn closure(theory: &Theory, instance: Instance) -> Instance {
    Closure::under(theory, theory.rules(), instance).compute()
}

/// A closure that is ready to be computed.
pub struct Closure<'t> {
    theory: &'t Theory,
    rules: ClosureRules,
    /// The facts to start from.
    instance: Instance,
    /// For each node, whether something that Ascent has been given reads it.
    is_read: Vec<bool>,
}

impl<'t> Closure<'t> {
    /// The closure of an instance under those of `rules` that have one head.
    pub fn under(theory: &'t Theory, rules: impl Iterator<Item = RuleId>, instance: Instance) -> Closure<'t> {
        let mut closure = Closure::of_tgds(theory, rules, instance);
        closure.add_gates_and_facts();
        closure
    }

    /// T_F* of some facts, if it breaks no denial rule and no group. No rule may have a choice of heads.
    pub fn if_consistent(theory: &Theory, facts: impl Iterator<Item = Node>) -> Option<Instance> {
        let mut instance = vec![false; theory.fact_count()];
        for fact in facts {
            instance[fact.at()] = true;
        }
        let mut closure = Closure::of_tgds(theory, theory.rules(), instance);
        closure.add_denials_and_groups();
        closure.add_gates_and_facts();
        closure.run();
        let is_consistent = closure.rules.broken_rule.is_empty() && closure.rules.broken_group.is_empty();
        is_consistent.then_some(closure.instance)
    }

    /// How many tuples Ascent is given at most, for any closure in this theory.
    pub fn most_tuples(theory: &Theory) -> usize {
        let clauses = &theory.clauses;
        let links = clauses.bodies.items().len() + clauses.gates.items().len() + clauses.groups.items().len();
        theory.fact_count() + clauses.origins.len() + links
    }

    /// An estimate of the time that Ascent will take, in tuples of rules. Those for gates and starting facts
    /// are much quicker, and count as a quarter each.
    pub fn cost(&self) -> usize {
        let ClosureRules { head, awaits, body, member, holds, .. } = &self.rules;
        head.len() + awaits.len() + body.len() + (member.len() + holds.len()) / 4
    }

    /// For each fact, whether it is in the closure.
    pub fn compute(mut self) -> Instance {
        self.run();
        self.instance
    }

    fn of_tgds(theory: &'t Theory, rules: impl Iterator<Item = RuleId>, instance: Instance) -> Closure<'t> {
        let is_read = vec![false; theory.node_count()];
        let mut closure = Closure { theory, rules: ClosureRules::default(), instance, is_read };
        for rule in rules {
            if let [head] = *theory.heads(rule)
                && !closure.starts_with(head)
            {
                let length = closure.add_body(rule);
                closure.rules.head.push((rule, length, head));
            }
        }
        closure
    }

    fn add_denials_and_groups(&mut self) {
        let theory = self.theory;
        for rule in theory.rules().filter(|&rule| theory.heads(rule).is_empty()) {
            let length = self.add_body(rule);
            self.rules.denial.push((rule, length));
        }
        for (classes, group) in theory.clauses.groups.iter().zip(0..) {
            for &class in classes {
                self.rules.class.push((class, group));
                self.is_read[class.at()] = true;
            }
        }
    }

    /// Adds the body of a rule, and gives its length. The facts to start from are left out of it, since each
    /// of Ascent's rounds costs as much as its widest one.
    fn add_body(&mut self, rule: RuleId) -> usize {
        let mut length = 0;
        for &node in self.theory.body(rule) {
            if self.starts_with(node) {
                continue;
            }
            if length == 0 {
                self.rules.awaits.push((node, rule, 0));
            } else {
                self.rules.body.push((rule, length, node));
            }
            self.is_read[node.at()] = true;
            length += 1;
        }
        if length == 0 {
            self.rules.holds_until.push((rule, 0));
        }
        length
    }

    /// Adds the gates and the starting facts that are read. Call it after all the rules have been added.
    fn add_gates_and_facts(&mut self) {
        // A gate comes after its members, so in reverse order each is marked before it is looked at.
        for gate in self.theory.gates().rev() {
            if self.is_read[gate.at()] {
                for &member in self.theory.members(gate) {
                    self.rules.member.push((member, gate));
                    self.is_read[member.at()] = true;
                }
            }
        }
        for fact in self.theory.facts() {
            if self.instance[fact.at()] && self.is_read[fact.at()] {
                self.rules.holds.push((fact,));
            }
        }
    }

    fn starts_with(&self, node: Node) -> bool {
        self.instance.get(node.at()) == Some(&true)
    }

    /// Runs Ascent, and adds the facts that it derives to the instance.
    fn run(&mut self) {
        self.rules.run();
        let mut derived = 0;
        for &(node,) in &self.rules.holds {
            if self.theory.is_fact(node) && !self.instance[node.at()] {
                self.instance[node.at()] = true;
                derived += 1;
            }
        }
        CrateWork::AscentClosures.add(1);
        CrateWork::AscentFacts.add(derived);
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::conflict::{Clauses, Origin, Propagator};
    use crate::program::Shape;

    const ORIGIN: Origin = Origin { constraint: 0, form: 0, shape: Shape::Plain, recursive: true };

    /// Twelve facts, four gates and ten rules. One rule in eight has `most_heads`, and the others have one.
    fn random_clauses(rng: &mut Rng, most_heads: usize) -> Clauses {
        let mut clauses = Clauses { given: vec![true; 12], ..Clauses::default() };
        for gate in 12..16 {
            clauses.gate([0; 2].map(|_| Node(rng.u32(..gate))).into_iter());
        }
        for _ in 0..10 {
            let body: Vec<Node> = (0..rng.usize(..4)).map(|_| Node(rng.u32(..16))).collect();
            let heads = [Node(rng.u32(..12)), Node(rng.u32(..12))];
            let head_count = if rng.u8(..8) == 0 { most_heads } else { 1 };
            clauses.rule(&body, &heads[..head_count], ORIGIN);
        }
        clauses
    }

    fn present_facts(theory: &Theory, propagator: &Propagator) -> Instance {
        theory.facts().map(|fact| propagator.is_present(fact)).collect()
    }

    #[test]
    fn the_propagator_holds_the_closure_after_any_additions_and_undoing() {
        let mut rng = Rng::with_seed(12);
        let mut derived = 0;
        for _ in 0..300 {
            let theory = Theory::from(random_clauses(&mut rng, 2));
            let mut propagator = Propagator::new(&theory);
            let mut start = vec![false; theory.fact_count()];
            for fact in [(); 8].map(|()| Node(rng.u32(..12))) {
                let mark = propagator.mark();
                propagator.add(fact, 0).unwrap();
                if rng.bool() {
                    propagator.undo(mark);
                } else {
                    start[fact.at()] = true;
                }
                let held = present_facts(&theory, &propagator);
                derived += usize::from(held != start);
                assert_eq!(closure(&theory, start.clone()), held);
            }
        }
        assert!(derived > 1000);
    }

    #[test]
    fn the_propagator_fails_exactly_where_the_closure_is_inconsistent() {
        let mut rng = Rng::with_seed(13);
        let mut consistent = 0;
        let mut inconsistent = 0;
        for _ in 0..1000 {
            let mut clauses = random_clauses(&mut rng, 1);
            clauses.rule(&[Node(rng.u32(..8)), Node(rng.u32(8..16))], &[], ORIGIN);
            clauses.group(&[Node(rng.u32(..6)), Node(rng.u32(6..12)), Node(rng.u32(12..16))], ORIGIN);
            let theory = Theory::from(clauses);
            // A propagator needs a theory with a repair, and the rules without a body may leave none.
            if Closure::if_consistent(&theory, [].into_iter()).is_none() {
                continue;
            }
            let facts = [(); 3].map(|()| Node(rng.u32(..12)));
            let mut propagator = Propagator::new(&theory);
            let found = Closure::if_consistent(&theory, facts.into_iter());
            if facts.iter().any(|&fact| propagator.add(fact, 0).is_err()) {
                assert_eq!(found, None);
                inconsistent += 1;
            } else {
                assert_eq!(found, Some(present_facts(&theory, &propagator)));
                consistent += 1;
            }
        }
        assert!(consistent > 100 && inconsistent > 100, "{consistent} and {inconsistent}");
    }
}
