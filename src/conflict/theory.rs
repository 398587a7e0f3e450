//! Ground rules in compact form.
//!
//! Nodes are facts, then *gates*. A gate is true if any of its members is, and comes after them. It stands
//! for a projection, a class of an FD or a step of a staircase, so one rule on gates stands for many on facts.

use std::sync::OnceLock;

use super::{Rank, Ranks};
use crate::program::Shape;
use crate::table::{Lists, NONE};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

impl Node {
    #[inline]
    pub fn at(self) -> usize {
        self.0 as usize
    }
}

/// For each fact of a theory, whether it is present.
pub type Instance = Vec<bool>;

/// The form that a rule or a group comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub constraint: u32,
    /// The number of the form, among the forms of all constraints.
    pub form: u32,
    pub shape: Shape,
    /// Whether a head depends on itself through this form.
    pub recursive: bool,
}

impl Origin {
    /// The origin of a rule or a group that winnowing makes, and no constraint states.
    pub const WINNOWED: Origin =
        Origin { constraint: NONE, form: NONE - 1, shape: Shape::Plain, recursive: false };
}

/// Something that a node's being true bears on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Group(u32),
    Gate(Node),
    Body(RuleId),
}

/// The facts, gates, rules and groups of a theory, as plain lists.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Clauses {
    /// For each fact, whether the user gave it. If not, it may be inserted.
    pub given: Vec<bool>,
    /// For each fact, whether inserting it is no change. Empty if that is so for none.
    pub derived: Vec<bool>,
    pub gates: Lists<Node>,
    /// A rule asks for one of its heads, all facts, if all of its body is true.
    pub bodies: Lists<Node>,
    pub heads: Lists<Node>,
    pub origins: Vec<Origin>,
    /// At most one class of a group is true.
    pub groups: Lists<Node>,
    pub group_origins: Vec<Origin>,
    pub ranks: Ranks,
    /// For each fact, what changing it costs. Empty if each costs one.
    pub costs: Vec<u32>,
}

/// Ground rules, with an index from each node to where it is used.
#[derive(Default)]
pub struct Theory {
    pub clauses: Clauses,
    links: OnceLock<Links>,
}

struct Links {
    uses: Lists<Use>,
    rules_by_head: Lists<RuleId>,
}

impl Clauses {
    /// A node that is true if any of `members` is.
    pub fn gate(&mut self, mut members: impl ExactSizeIterator<Item = Node>) -> Node {
        if members.len() == 1
            && let Some(only) = members.next()
        {
            return only;
        }
        Node((self.given.len() + self.gates.push(members)) as u32)
    }

    pub fn rule(&mut self, body: &[Node], heads: &[Node], origin: Origin) {
        self.bodies.push(body.iter().copied());
        self.heads.push(heads.iter().copied());
        self.origins.push(origin);
    }

    pub fn group(&mut self, classes: &[Node], origin: Origin) {
        self.groups.push(classes.iter().copied());
        self.group_origins.push(origin);
    }
}

impl From<Clauses> for Theory {
    fn from(clauses: Clauses) -> Theory {
        Theory { clauses, ..Theory::default() }
    }
}

impl Theory {
    #[inline]
    pub fn fact_count(&self) -> usize {
        self.clauses.given.len()
    }

    pub fn node_count(&self) -> usize {
        self.fact_count() + self.clauses.gates.len()
    }

    pub fn facts(&self) -> impl ExactSizeIterator<Item = Node> + Clone + use<> {
        (0..self.fact_count() as u32).map(Node)
    }

    pub fn gates(&self) -> impl DoubleEndedIterator<Item = Node> + Clone + use<> {
        (self.fact_count() as u32..self.node_count() as u32).map(Node)
    }

    pub fn rules(&self) -> impl Iterator<Item = RuleId> + Clone + use<> {
        (0..self.clauses.origins.len() as u32).map(RuleId)
    }

    pub fn groups(&self) -> impl Iterator<Item = u32> + Clone + use<> {
        0..self.clauses.groups.len() as u32
    }

    #[inline]
    pub fn is_fact(&self, node: Node) -> bool {
        node.at() < self.fact_count()
    }

    #[inline]
    pub fn is_given(&self, node: Node) -> bool {
        self.clauses.given.get(node.at()) == Some(&true)
    }

    /// Whether the node is a fact that was not given.
    #[inline]
    pub fn is_insertable(&self, node: Node) -> bool {
        self.clauses.given.get(node.at()) == Some(&false)
    }

    /// Whether the node is a fact that was not given, and whose insertion is no change.
    #[inline]
    pub fn is_derived(&self, node: Node) -> bool {
        self.clauses.derived.get(node.at()) == Some(&true)
    }

    pub fn has_derived(&self) -> bool {
        self.clauses.derived.contains(&true)
    }

    /// The fact that a rule derives, if its only head is a derived fact.
    #[inline]
    pub fn conclusion(&self, rule: RuleId) -> Option<Node> {
        match *self.heads(rule) {
            [head] if self.is_derived(head) => Some(head),
            _ => None,
        }
    }

    #[inline]
    pub fn rank(&self, fact: Node) -> Rank {
        self.clauses.ranks.of_fact.get(fact.at()).copied().unwrap_or(Rank::NONE)
    }

    pub fn has_ranks(&self) -> bool {
        self.clauses.ranks.of_fact.iter().any(|&rank| rank != Rank::NONE)
    }

    #[inline]
    pub fn cost(&self, fact: Node) -> u64 {
        if self.is_derived(fact) {
            return 0;
        }
        self.clauses.costs.get(fact.at()).map_or(1, |&cost| cost.into())
    }

    /// What it costs to delete a class.
    pub fn weight(&self, class: Node) -> u64 {
        self.members_or_self(&class).iter().map(|&fact| self.cost(fact)).sum()
    }

    #[inline]
    pub fn members(&self, gate: Node) -> &[Node] {
        &self.clauses.gates[gate.at() - self.fact_count()]
    }

    /// The members of a gate, or a fact by itself.
    #[inline]
    pub fn members_or_self<'a>(&'a self, node: &'a Node) -> &'a [Node] {
        if self.is_fact(*node) { std::slice::from_ref(node) } else { self.members(*node) }
    }

    #[inline]
    pub fn body(&self, rule: RuleId) -> &[Node] {
        &self.clauses.bodies[rule.0 as usize]
    }

    #[inline]
    pub fn heads(&self, rule: RuleId) -> &[Node] {
        &self.clauses.heads[rule.0 as usize]
    }

    #[inline]
    pub fn origin(&self, rule: RuleId) -> Origin {
        self.clauses.origins[rule.0 as usize]
    }

    #[inline]
    pub fn classes(&self, group: u32) -> &[Node] {
        &self.clauses.groups[group as usize]
    }

    /// The facts of all the classes of a group.
    pub fn group_facts(&self, group: u32) -> impl Iterator<Item = Node> + '_ {
        self.classes(group).iter().flat_map(|class| self.members_or_self(class)).copied()
    }

    /// What a node bears on: groups first, then gates, then the rules without a given head, at which a
    /// block ends, then the other rules.
    #[inline]
    pub fn uses(&self, node: Node) -> &[Use] {
        &self.links().uses[node.at()]
    }

    /// The groups that a fact is in, each with its class there.
    pub fn memberships(&self, fact: Node) -> impl Iterator<Item = (u32, Node)> + '_ {
        self.uses(fact).iter().filter_map(move |&used| match used {
            Use::Group(group) => Some((group, fact)),
            Use::Gate(gate) if let [Use::Group(group)] = *self.uses(gate) => Some((group, gate)),
            _ => None,
        })
    }

    /// The rules with this node in their body.
    pub fn rules_with_body(&self, node: Node) -> impl Iterator<Item = RuleId> + '_ {
        self.uses(node).iter().filter_map(|used| if let Use::Body(rule) = used { Some(*rule) } else { None })
    }

    /// The rules with this fact among their heads.
    #[inline]
    pub fn rules_with_head(&self, fact: Node) -> &[RuleId] {
        &self.links().rules_by_head[fact.at()]
    }

    #[inline]
    fn links(&self) -> &Links {
        self.links.get_or_init(|| {
            let Clauses { gates, heads, groups, .. } = &self.clauses;
            let first_gate = self.fact_count() as u32;
            let has_given_head = |rule: RuleId| self.heads(rule).iter().any(|&head| self.is_given(head));
            let in_bodies = |with_given_head: bool| {
                let rules = self.rules().filter(move |&rule| has_given_head(rule) == with_given_head);
                rules.flat_map(|rule| self.body(rule).iter().map(move |node| (node.at(), Use::Body(rule))))
            };
            let in_groups = owners(groups, Use::Group);
            let in_gates = owners(gates, move |gate| Use::Gate(Node(first_gate + gate)));
            let uses = in_groups.chain(in_gates).chain(in_bodies(false)).chain(in_bodies(true));
            let rules_by_head = Lists::from_pairs(self.fact_count(), owners(heads, RuleId));
            Links { uses: Lists::from_pairs(self.node_count(), uses), rules_by_head }
        })
    }

    /// Whether some rule has a head, and so is no denial.
    pub fn has_heads(&self) -> bool {
        !self.clauses.heads.items().is_empty()
    }

    /// Whether no rule offers a choice of heads.
    pub fn is_horn(&self) -> bool {
        self.clauses.heads.iter().all(|heads| heads.len() <= 1)
    }

    /// Whether nothing but this group bears on its facts. A repair then keeps exactly one class, whole.
    pub fn is_lone(&self, group: u32) -> bool {
        let is_private = |fact: Node| {
            self.is_given(fact) && self.uses(fact).len() == 1 && self.rules_with_head(fact).is_empty()
        };
        self.group_facts(group).all(is_private)
    }

    /// For each node, whether it is *harmful*: it is one of `harmful_facts`, a class of a group, a member of a
    /// harmful gate, or in the body of a rule whose heads, if it has any, are all harmful.
    pub fn harmful_nodes(&self, harmful_facts: impl IntoIterator<Item = Node>) -> Vec<bool> {
        let mut is_harmful = vec![false; self.node_count()];
        let mut pending = Vec::from_iter(harmful_facts);
        pending.extend(self.clauses.groups.items());
        for rule in self.rules().filter(|&rule| self.heads(rule).is_empty()) {
            pending.extend(self.body(rule));
        }
        while let Some(node) = pending.pop() {
            if is_harmful[node.at()] {
                continue;
            }
            is_harmful[node.at()] = true;
            if !self.is_fact(node) {
                pending.extend(self.members(node));
                continue;
            }
            for &rule in self.rules_with_head(node) {
                if self.heads(rule).iter().all(|head| is_harmful[head.at()]) {
                    pending.extend(self.body(rule));
                }
            }
        }
        is_harmful
    }

    /// The facts on which `instance` differs from what was given, the derived ones among them.
    pub fn changes<'a>(&'a self, instance: &'a [bool]) -> impl Iterator<Item = Node> + 'a {
        self.facts().filter(|&fact| instance[fact.at()] != self.is_given(fact))
    }
}

/// Each node of each list, with the `name` of that list's number.
fn owners<T>(
    lists: &Lists<Node>,
    name: impl Fn(u32) -> T + Copy,
) -> impl Iterator<Item = (usize, T)> + Clone {
    let numbered = lists.iter().zip(0..);
    numbered.flat_map(move |(nodes, list)| nodes.iter().map(move |node| (node.at(), name(list))))
}
