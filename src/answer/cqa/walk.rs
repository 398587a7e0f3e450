//! Settles the single facts under recursive TGDs, all in one walk.
//!
//! Along a chain of rules, the block of each fact is that of its neighbour and one step more, and so is
//! each support. Searching for them one by one is quadratic. This walk runs the definition backwards
//! from the violations and takes each step once, holding the facts that it needs on the way. Every repair
//! that it reports exists, but it may miss some. The theory must have no rule with a choice of heads.

use crate::conflict::{Mark, Node, NodeStatus, Propagator, RuleId, Theory};
use crate::tuning::Threshold;

enum Move<'t> {
    Undo(Mark),
    /// Keep all of a body but `node`. If the head stays out, `node` is then blocked.
    BlockNode {
        node: Node,
        body: &'t [Node],
        head: Option<Node>,
    },
    /// Keep all of a rule's body, which inserts its head.
    Fire(RuleId),
}

/// Which repairs have been found for one node.
#[derive(Clone, Copy, Default)]
struct Witnessed {
    present: bool,
    absent: bool,
}

pub struct Walk<'t> {
    theory: &'t Theory,
    state: Propagator<'t>,
    /// The stack of moves that are still to be made.
    moves: Vec<Move<'t>>,
    witnessed: Vec<Witnessed>,
}

impl<'t> Walk<'t> {
    pub fn of(theory: &'t Theory) -> Walk<'t> {
        let witnessed = vec![Witnessed::default(); theory.node_count()];
        let mut walk = Walk { theory, state: Propagator::new(theory), moves: Vec::new(), witnessed };
        for pair in theory.clauses.groups.iter().flat_map(|classes| classes.windows(2)) {
            walk.plan_blocks(pair, None);
            walk.run();
        }
        for rule in theory.rules() {
            walk.plan_from_end_of_chain(rule);
            walk.run();
        }
        walk
    }

    /// Whether the walk has found a repair in which the fact is present, or one in which it is absent.
    pub fn has_found(&self, fact: Node, is_present: bool) -> bool {
        let witnessed = self.witnessed[fact.at()];
        if is_present { witnessed.present } else { witnessed.absent }
    }

    /// A chain ends at a rule without a head, or with one that is not given. Other rules are left alone.
    fn plan_from_end_of_chain(&mut self, rule: RuleId) {
        let head = self.theory.heads(rule).first().copied();
        if let Some(head) = head {
            if self.theory.is_given(head) {
                return;
            }
            self.moves.push(Move::Fire(rule));
        }
        self.plan_blocks(self.theory.body(rule), head);
    }

    fn plan_blocks(&mut self, body: &'t [Node], head: Option<Node>) {
        self.moves.extend(body.iter().map(|&node| Move::BlockNode { node, body, head }));
    }

    fn run(&mut self) {
        while let Some(next) = self.moves.pop() {
            match next {
                Move::Undo(mark) => self.state.undo(mark),
                _ if self.state.work > Threshold::WalkSteps.get() * self.witnessed.len() => {}
                Move::BlockNode { node, body, head } => self.block(node, body, head),
                Move::Fire(rule) => self.fire(rule),
            }
        }
    }

    fn block(&mut self, node: Node, body: &'t [Node], head: Option<Node>) {
        if self.witnessed[node.at()].absent {
            return;
        }
        self.moves.push(Move::Undo(self.state.mark()));
        if let Some(head) = head
            && self.state.exclude(head, NodeStatus::Absent, 0).is_err()
        {
            return;
        }
        for &other in body {
            if other != node && !self.keep(other) {
                return;
            }
        }
        let theory = self.theory;
        let mut blocked = vec![node];
        while let Some(node) = blocked.pop() {
            if self.witnessed[node.at()].absent || self.state.exclude(node, NodeStatus::Absent, 0).is_err() {
                continue;
            }
            self.witnessed[node.at()].absent = true;
            if !theory.is_fact(node) {
                blocked.extend(theory.members(node));
            } else if theory.is_given(node) {
                for &rule in theory.rules_with_head(node) {
                    self.plan_blocks(theory.body(rule), Some(node));
                }
            }
        }
    }

    fn fire(&mut self, rule: RuleId) {
        let theory = self.theory;
        if self.witnessed[theory.heads(rule)[0].at()].present {
            return;
        }
        let mark = self.state.mark();
        self.moves.push(Move::Undo(mark));
        for &node in theory.body(rule) {
            if !self.keep(node) {
                return;
            }
        }
        let added: Vec<Node> = self.state.since(mark).collect();
        for node in added {
            let was_witnessed = std::mem::replace(&mut self.witnessed[node.at()].present, true);
            if !was_witnessed && !theory.is_given(node) {
                for reader in theory.rules_with_body(node) {
                    self.plan_from_end_of_chain(reader);
                }
            }
        }
    }

    /// Tries to make a node present by keeping one given fact, and says whether that worked.
    fn keep(&mut self, node: Node) -> bool {
        if self.state.is_present(node) {
            return true;
        }
        match self.theory.members_or_self(&node).iter().find(|&&fact| self.theory.is_given(fact)) {
            Some(&fact) => self.state.add(fact, 0).is_ok(),
            None => false,
        }
    }
}
