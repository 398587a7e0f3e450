//! The connected parts of a theory. Its repairs are the product of theirs.

use super::theory::Clauses;
use super::{Node, RuleId, Theory};
use crate::table::Lists;

pub struct UnionFind(Vec<u32>);

impl UnionFind {
    pub fn new(size: usize) -> UnionFind {
        UnionFind((0..size as u32).collect())
    }

    /// The least element of the set that holds `item`.
    pub fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    pub fn union(&mut self, items: impl IntoIterator<Item = usize>) {
        items.into_iter().reduce(|a, b| {
            let (a, b) = (self.find(a), self.find(b));
            self.0[a.max(b)] = a.min(b) as u32;
            a.min(b)
        });
    }

    /// The set of each element, numbered in the order of their least elements, and how many sets there are.
    pub fn into_sets(mut self) -> (Vec<u32>, usize) {
        let mut count = 0;
        for item in 0..self.0.len() {
            // A parent is less than its child, and so has its number by now.
            let parent = self.0[item] as usize;
            self.0[item] = if parent == item { count } else { self.0[parent] };
            count += u32::from(parent == item);
        }
        (self.0, count as usize)
    }
}

pub struct Components {
    of_node: Vec<u32>,
    /// In ascending order, so facts first.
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
    pub fn local(&self, node: Node) -> Node {
        local(&self.nodes, node)
    }

    /// The same facts of the whole theory.
    pub fn global(&self, facts: impl IntoIterator<Item = Node>) -> Vec<Node> {
        facts.into_iter().map(|fact| self.nodes[fact.at()]).collect()
    }
}

fn local(nodes: &[Node], node: Node) -> Node {
    Node(nodes.binary_search(&node).expect("a part holds all the nodes of its components") as u32)
}

impl Components {
    /// A rule without any node belongs to no component.
    pub fn of(theory: &Theory) -> Components {
        let mut sets = UnionFind::new(theory.node_count());
        let nodes_of = |rule| theory.body(rule).iter().chain(theory.heads(rule)).map(|node| node.at());
        theory
            .gates()
            .for_each(|gate| sets.union(theory.members(gate).iter().chain([&gate]).map(|node| node.at())));
        theory.rules().for_each(|rule| sets.union(nodes_of(rule)));
        theory.clauses.groups.iter().for_each(|classes| sets.union(classes.iter().map(|node| node.at())));
        let (of_node, count) = sets.into_sets();
        let of = |node: usize| of_node[node] as usize;
        Components {
            nodes: Lists::deal(count, (0..of_node.len()).map(|node| (of(node), Node(node as u32)))),
            rules: Lists::deal(
                count,
                theory.rules().filter_map(|rule| Some((of(nodes_of(rule).next()?), rule))),
            ),
            groups: Lists::deal(
                count,
                theory.clauses.groups.iter().zip(0..).map(|(classes, group)| (of(classes[0].at()), group)),
            ),
            of_node,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn holding(&self, node: Node) -> usize {
        self.of_node[node.at()] as usize
    }

    pub fn nodes(&self, component: usize) -> &[Node] {
        &self.nodes[component]
    }

    pub fn rules(&self, component: usize) -> &[RuleId] {
        &self.rules[component]
    }

    /// The group that is all there is to a component.
    pub fn lone_group(&self, theory: &Theory, component: usize) -> Option<u32> {
        self.groups[component].first().copied().filter(|&group| theory.is_lone(group))
    }

    /// Whether a component is a lone group, or only forbids facts outright. Its repairs that are
    /// minimal under inclusion then all make as many changes.
    pub fn is_plain(&self, theory: &Theory, component: usize) -> bool {
        let forbids = |&rule: &RuleId| theory.body(rule).len() == 1 && theory.heads(rule).is_empty();
        self.lone_group(theory, component).is_some()
            || (self.groups[component].is_empty() && self.rules(component).iter().all(forbids))
    }

    /// The components must be distinct.
    pub fn part(&self, theory: &Theory, components: &[usize]) -> Part {
        let mut nodes: Vec<Node> =
            components.iter().flat_map(|&component| self.nodes(component)).copied().collect();
        nodes.sort_unstable();
        let (facts, gates) = nodes.split_at(nodes.partition_point(|&node| theory.is_fact(node)));
        let mut clauses = Clauses {
            given: facts.iter().map(|&fact| theory.is_given(fact)).collect(),
            ..Clauses::default()
        };
        let rename = |node: &Node| local(&nodes, *node);
        gates.iter().for_each(|&gate| _ = clauses.gates.push(theory.members(gate).iter().map(rename)));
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
