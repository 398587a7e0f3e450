//! The connected parts of a theory. Its repairs are the product of theirs.

use super::{Clauses, Instance, Node, Ranks, RuleId, Theory};
use crate::table::{Connections, Lists};

pub struct Components {
    /// The component of each node.
    of_node: Vec<u32>,
    /// The nodes of each component in ascending order, and so its facts first.
    nodes: Lists<Node>,
    rules: Lists<RuleId>,
    groups: Lists<u32>,
}

/// Some components, as a theory of their own.
pub struct Part {
    pub theory: Theory,
    /// The node of the whole theory that each of its nodes is, in ascending order.
    pub nodes: Vec<Node>,
}

impl Part {
    /// What this part calls a node of the whole theory.
    pub fn local(&self, node: Node) -> Node {
        local(&self.nodes, node)
    }

    /// What an instance of the whole theory has of this part's facts.
    pub fn restrict(&self, instance: &Instance) -> Instance {
        self.theory.facts().map(|fact| instance[self.nodes[fact.at()].at()]).collect()
    }

    /// What the whole theory calls these facts of the part.
    pub fn global(&self, facts: impl IntoIterator<Item = Node>) -> Vec<Node> {
        facts.into_iter().map(|fact| self.nodes[fact.at()]).collect()
    }
}

fn local(nodes: &[Node], node: Node) -> Node {
    Node(nodes.binary_search(&node).expect("a part holds all the nodes of its components") as u32)
}

/// The items of `facts` in a list that has one for each fact. An empty list stays empty.
fn gather<T: Copy>(of_fact: &[T], facts: &[Node]) -> Vec<T> {
    facts.iter().filter_map(|fact| of_fact.get(fact.at()).copied()).collect()
}

impl Components {
    /// A rule without any node belongs to no component.
    pub fn of(theory: &Theory) -> Components {
        let nodes_of_rule = |rule| theory.body(rule).iter().chain(theory.heads(rule)).map(|node| node.at());
        let mut connections = Connections::new(theory.node_count());
        for gate in theory.gates() {
            connections.connect(theory.members(gate).iter().chain([&gate]).map(|node| node.at()));
        }
        for rule in theory.rules() {
            connections.connect(nodes_of_rule(rule));
        }
        for classes in theory.clauses.groups.iter() {
            connections.connect(classes.iter().map(|node| node.at()));
        }
        let grouping = connections.into_grouping();
        let count = grouping.len();
        let of_node = grouping.ids;

        let component = |node: usize| of_node[node] as usize;
        let nodes = (0..of_node.len()).map(|node| (component(node), Node(node as u32)));
        let rules = theory.rules().filter_map(|rule| Some((component(nodes_of_rule(rule).next()?), rule)));
        let groups = theory.groups().map(|group| (component(theory.classes(group)[0].at()), group));
        Components {
            nodes: Lists::from_pairs(count, nodes),
            rules: Lists::from_pairs(count, rules),
            groups: Lists::from_pairs(count, groups),
            of_node,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn holding(&self, node: Node) -> usize {
        self.of_node[node.at()] as usize
    }

    /// The components that hold these facts, in ascending order.
    pub fn holding_any(&self, facts: impl IntoIterator<Item = Node>) -> Vec<usize> {
        let mut found: Vec<usize> = facts.into_iter().map(|fact| self.holding(fact)).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Whether no rule of a component offers a choice of heads.
    pub fn is_horn(&self, theory: &Theory, component: usize) -> bool {
        self.rules(component).iter().all(|&rule| theory.heads(rule).len() <= 1)
    }

    /// Whether a component has only given facts, and only keys and FDs on them. They are then of one relation.
    pub fn has_only_groups(&self, theory: &Theory, component: usize) -> bool {
        self.rules(component).is_empty()
            && self.facts(theory, component).iter().all(|&fact| theory.is_given(fact))
    }

    pub fn nodes(&self, component: usize) -> &[Node] {
        &self.nodes[component]
    }

    pub fn facts(&self, theory: &Theory, component: usize) -> &[Node] {
        let nodes = self.nodes(component);
        &nodes[..nodes.partition_point(|&node| theory.is_fact(node))]
    }

    pub fn rules(&self, component: usize) -> &[RuleId] {
        &self.rules[component]
    }

    pub fn groups(&self, component: usize) -> &[u32] {
        &self.groups[component]
    }

    /// The theory of some components, which must be distinct.
    pub fn part(&self, theory: &Theory, components: &[usize]) -> Part {
        let mut nodes: Vec<Node> =
            components.iter().flat_map(|&component| self.nodes(component)).copied().collect();
        nodes.sort_unstable();
        let (facts, gates) = nodes.split_at(nodes.partition_point(|&node| theory.is_fact(node)));
        let Clauses { given, derived, ranks, costs, .. } = &theory.clauses;
        let ranks = Ranks { of_fact: gather(&ranks.of_fact, facts), below: ranks.below.clone() };
        let mut clauses = Clauses {
            given: gather(given, facts),
            derived: gather(derived, facts),
            ranks,
            costs: gather(costs, facts),
            ..Clauses::default()
        };
        let rename = |node: &Node| local(&nodes, *node);
        for &gate in gates {
            clauses.gates.push(theory.members(gate).iter().map(rename));
        }
        for &component in components {
            for &rule in self.rules(component) {
                clauses.bodies.push(theory.body(rule).iter().map(rename));
                clauses.heads.push(theory.heads(rule).iter().map(rename));
                clauses.origins.push(theory.origin(rule));
            }
            for &group in &self.groups[component] {
                clauses.groups.push(theory.classes(group).iter().map(rename));
                clauses.group_origins.push(theory.clauses.group_origins[group as usize]);
            }
        }
        Part { theory: clauses.into(), nodes }
    }
}
