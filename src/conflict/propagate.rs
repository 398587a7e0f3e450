//! The incremental form of T_F*, a fact at a time and with undo. It is the inner loop of building a repair
//! and of searching for one, and is tested against the closure that Ascent computes.

use super::{Instance, Node, RuleId, Theory, Use};

/// The choices of a search that a status or a failure rests on, one bit for each. A caller that makes no
/// choices passes zero.
pub type ConflictSet = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeStatus {
    Open,
    Present,
    /// The node must stay absent, and the search has still to find a block for it.
    Banned,
    /// The node must stay absent, and needs no further block.
    Absent,
}

/// A state to go back to.
#[derive(Clone, Copy)]
pub struct Mark {
    trail: usize,
    choices: usize,
}

/// After each successful [`Propagator::add`], the present nodes are closed under the gates and the
/// rules with one head, and break no denial rule and no group.
pub struct Propagator<'t> {
    theory: &'t Theory,
    status: Vec<NodeStatus>,
    /// For each node that is not open, the choices that its status rests on.
    why: Vec<ConflictSet>,
    /// For each group, its class that is present.
    chosen: Vec<Option<Node>>,
    /// Each node whose status has changed, with its status before the change.
    trail: Vec<(Node, NodeStatus)>,
    /// The rules with several heads whose bodies are present, in the order in which they fired.
    pub choices: Vec<RuleId>,
    /// How many uses of nodes have been followed.
    pub work: usize,
}

impl<'t> Propagator<'t> {
    /// Starts from what the trusted facts force. The theory must have a repair.
    pub fn new(theory: &'t Theory) -> Propagator<'t> {
        let mut propagator = Propagator {
            theory,
            status: vec![NodeStatus::Open; theory.node_count()],
            why: vec![0; theory.node_count()],
            chosen: vec![None; theory.clauses.groups.len()],
            trail: Vec::new(),
            choices: Vec::new(),
            work: 0,
        };
        for rule in theory.rules().filter(|&rule| theory.body(rule).is_empty()) {
            match theory.heads(rule) {
                [head] => propagator.add(*head, 0).expect("the theory has a repair"),
                _ => propagator.choices.push(rule),
            }
        }
        propagator
    }

    /// Makes the facts of a closed instance present for good, without following their rules again.
    /// None of those that are not present yet may lead to a denial rule or a group.
    pub fn assume_closed(&mut self, closed: &Instance) {
        for fact in self.theory.facts().filter(|fact| closed[fact.at()]) {
            self.status[fact.at()] = NodeStatus::Present;
        }
        for gate in self.theory.gates() {
            if self.theory.members(gate).iter().any(|&member| self.is_present(member)) {
                self.status[gate.at()] = NodeStatus::Present;
            }
        }
    }

    #[inline]
    pub fn status(&self, node: Node) -> NodeStatus {
        self.status[node.at()]
    }

    #[inline]
    pub fn is_present(&self, node: Node) -> bool {
        self.status(node) == NodeStatus::Present
    }

    #[inline]
    pub fn why(&self, node: Node) -> ConflictSet {
        self.why[node.at()]
    }

    pub fn why_all(&self, nodes: &[Node]) -> ConflictSet {
        nodes.iter().fold(0, |why, &node| why | self.why(node))
    }

    /// The class of `group` that is present, if it is not `class`.
    #[inline]
    pub fn rival(&self, group: u32, class: Node) -> Option<Node> {
        self.chosen[group as usize].filter(|&chosen| chosen != class)
    }

    pub fn mark(&self) -> Mark {
        Mark { trail: self.trail.len(), choices: self.choices.len() }
    }

    /// The nodes whose status has changed since `mark`, in order.
    pub fn since(&self, mark: Mark) -> impl DoubleEndedIterator<Item = Node> + '_ {
        self.trail[mark.trail..].iter().map(|&(node, _)| node)
    }

    pub fn undo(&mut self, mark: Mark) {
        for (node, before) in self.trail.drain(mark.trail..).rev() {
            self.status[node.at()] = before;
            // The groups of a node come first among its uses.
            for &used in self.theory.uses(node) {
                let Use::Group(group) = used else { break };
                if self.chosen[group as usize] == Some(node) {
                    self.chosen[group as usize] = None;
                }
            }
        }
        self.choices.truncate(mark.choices);
    }

    /// Keeps `node` out, as `Banned` or `Absent`. It fails if the node is present.
    #[inline]
    pub fn exclude(&mut self, node: Node, status: NodeStatus, why: ConflictSet) -> Result<(), ConflictSet> {
        match self.status(node) {
            NodeStatus::Present => return Err(why | self.why(node)),
            NodeStatus::Absent => return Ok(()),
            NodeStatus::Open => self.why[node.at()] = why,
            NodeStatus::Banned => {}
        }
        self.trail.push((node, self.status(node)));
        self.status[node.at()] = status;
        Ok(())
    }

    /// Makes `node` and its consequences present. After a failure the caller must undo.
    pub fn add(&mut self, node: Node, why: ConflictSet) -> Result<(), ConflictSet> {
        let theory = self.theory;
        // The end of the trail is the queue of nodes whose uses have still to be followed.
        let mut next = self.trail.len();
        self.make_present(node, why)?;
        while let Some(&(node, _)) = self.trail.get(next) {
            next += 1;
            let uses = theory.uses(node);
            let why = self.why(node);
            self.work += uses.len();
            for &used in uses {
                match used {
                    Use::Gate(gate) => self.make_present(gate, why)?,
                    Use::Group(group) => match self.rival(group, node) {
                        Some(rival) => return Err(why | self.why(rival)),
                        None => self.chosen[group as usize] = Some(node),
                    },
                    Use::Body(rule) if theory.body(rule).iter().all(|&node| self.is_present(node)) => {
                        let why = self.why_all(theory.body(rule));
                        match theory.heads(rule) {
                            [] => return Err(why),
                            [head] => self.make_present(*head, why)?,
                            _ => self.choices.push(rule),
                        }
                    }
                    Use::Body(_) => {}
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn make_present(&mut self, node: Node, why: ConflictSet) -> Result<(), ConflictSet> {
        match self.status(node) {
            NodeStatus::Present => {}
            NodeStatus::Open => {
                self.trail.push((node, NodeStatus::Open));
                self.status[node.at()] = NodeStatus::Present;
                self.why[node.at()] = why;
            }
            NodeStatus::Banned | NodeStatus::Absent => return Err(why | self.why(node)),
        }
        Ok(())
    }

    /// Adds `fact` if that breaks nothing, and says whether it did. The caller must never take back an
    /// addition from before a failure.
    ///
    /// A failure excludes for good each node on the way that fails by itself, so that no long
    /// derivation is followed twice to the same dead end.
    pub fn try_add(&mut self, fact: Node) -> bool {
        let mark = self.mark();
        if self.add(fact, 0).is_ok() {
            return true;
        }
        let reached: Vec<Node> = self.since(mark).rev().collect();
        self.undo(mark);
        for node in reached {
            if self.fails_at_once(node) {
                self.status[node.at()] = NodeStatus::Absent;
            }
        }
        false
    }

    /// Whether the fact could be added. The state stays as it was.
    pub fn can_add(&mut self, fact: Node) -> bool {
        let mark = self.mark();
        let fits = self.try_add(fact);
        self.undo(mark);
        fits
    }

    /// Whether `node`, with what is present, leads in one step to a violation or to an excluded node.
    fn fails_at_once(&self, node: Node) -> bool {
        let is_excluded = |node: Node| matches!(self.status(node), NodeStatus::Banned | NodeStatus::Absent);
        self.theory.uses(node).iter().any(|&used| match used {
            Use::Gate(gate) => is_excluded(gate),
            Use::Group(group) => self.rival(group, node).is_some(),
            Use::Body(rule) => {
                self.theory.body(rule).iter().all(|&other| other == node || self.is_present(other))
                    && self.theory.heads(rule).iter().all(|&head| is_excluded(head))
            }
        })
    }
}
