//! Single facts under recursive TGDs, all in one walk.
//!
//! Along a chain of rules, the block of each fact is that of its neighbour and one step more, and so is
//! each support. Searching for them one by one is quadratic. This walk runs the definition backwards
//! from the violations and takes each step once, holding the facts that it needs on the way. What it
//! finds is so, but it may miss some. The theory must have no rule with a choice of heads.

use crate::conflict::{Mark, Node, Propagator, RuleId, Status, Theory};
use crate::tuning::Threshold;

enum Step<'t> {
    Undo(Mark),
    /// Keep all of a body but one node. If the head stays out, that node is blocked.
    Block(Node, &'t [Node], Option<Node>),
    /// Keep all of a rule's body, which inserts its head.
    Fire(RuleId),
}

pub struct Walk<'t> {
    theory: &'t Theory,
    state: Propagator<'t>,
    steps: Vec<Step<'t>>,
    /// For each node, whether a repair has been found that lacks it, and one that has it.
    found: Vec<[bool; 2]>,
}

impl<'t> Walk<'t> {
    pub fn of(theory: &'t Theory) -> Walk<'t> {
        let found = vec![[false; 2]; theory.node_count()];
        let mut walk = Walk { theory, state: Propagator::new(theory), steps: Vec::new(), found };
        for pair in theory.clauses.groups.iter().flat_map(|classes| classes.windows(2)) {
            walk.plan_blocks(pair, None);
            walk.run();
        }
        for rule in theory.rules() {
            walk.plan(rule);
            walk.run();
        }
        walk
    }

    /// Whether it has found a repair where the fact is so.
    pub fn has_found(&self, fact: Node, is_present: bool) -> bool {
        self.found[fact.at()][usize::from(is_present)]
    }

    /// A rule where a chain can end: it has no head, or one that is not given.
    fn plan(&mut self, rule: RuleId) {
        let head = self.theory.heads(rule).first().copied();
        if head.is_none_or(|head| !self.theory.is_given(head)) {
            self.steps.extend(head.map(|_| Step::Fire(rule)));
            self.plan_blocks(self.theory.body(rule), head);
        }
    }

    fn plan_blocks(&mut self, body: &'t [Node], head: Option<Node>) {
        self.steps.extend(body.iter().map(|&node| Step::Block(node, body, head)));
    }

    fn run(&mut self) {
        while let Some(step) = self.steps.pop() {
            match step {
                Step::Undo(mark) => self.state.undo(mark),
                _ if self.state.work > Threshold::WalkSteps.get() * self.found.len() => {}
                Step::Block(node, body, head) if !self.has_found(node, false) => self.block(node, body, head),
                Step::Fire(rule) if !self.has_found(self.theory.heads(rule)[0], true) => self.fire(rule),
                _ => {}
            }
        }
    }

    fn block(&mut self, node: Node, body: &'t [Node], head: Option<Node>) {
        self.steps.push(Step::Undo(self.state.mark()));
        let is_out = head.is_none_or(|head| self.state.exclude(head, Status::Absent, 0).is_ok());
        if !is_out || !body.iter().all(|&other| other == node || self.keep(other)) {
            return;
        }
        let mut blocked = vec![node];
        while let Some(node) = blocked.pop() {
            if self.has_found(node, false) || self.state.exclude(node, Status::Absent, 0).is_err() {
                continue;
            }
            self.found[node.at()][0] = true;
            if !self.theory.is_fact(node) {
                blocked.extend(self.theory.members(node));
            } else if self.theory.is_given(node) {
                let makers = self.theory.makers(node);
                makers.iter().for_each(|&rule| self.plan_blocks(self.theory.body(rule), Some(node)));
            }
        }
    }

    fn fire(&mut self, rule: RuleId) {
        let (theory, mark) = (self.theory, self.state.mark());
        self.steps.push(Step::Undo(mark));
        if !theory.body(rule).iter().all(|&node| self.keep(node)) {
            return;
        }
        for node in Vec::from_iter(self.state.since(mark)) {
            if !std::mem::replace(&mut self.found[node.at()][1], true) && !theory.is_given(node) {
                theory.readers(node).for_each(|rule| self.plan(rule));
            }
        }
    }

    /// Makes a node present by keeping one given fact, if that works.
    fn keep(&mut self, node: Node) -> bool {
        let given = self.theory.spread(&node).iter().find(|&&fact| self.theory.is_given(fact));
        self.state.is_present(node) || given.is_some_and(|&fact| self.state.add(fact, 0).is_ok())
    }
}
