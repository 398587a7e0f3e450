//! The components of a graph whose nodes are numbered from zero.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;

use super::{Column, Grouping, Table, Value};

/// The number of each node's strongly connected component. No edge leads to a component with a higher number.
pub fn strong_components(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, 0);
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (from as u32, to as u32)));
    let mut components = vec![0; nodes];
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        for member in members {
            components[member.index()] = number;
        }
    }
    components
}

/// The connected components of a graph that grows edge by edge.
pub struct Connections(UnionFind<u32>);

impl Connections {
    pub fn new(nodes: usize) -> Connections {
        Connections(UnionFind::new(nodes))
    }

    /// Puts all of `nodes` in one component.
    pub fn connect(&mut self, nodes: impl IntoIterator<Item = usize>) {
        let mut nodes = nodes.into_iter();
        if let Some(first) = nodes.next() {
            for other in nodes {
                self.0.union(first as u32, other as u32);
            }
        }
    }

    /// The representative of the component of `node`.
    pub fn root(&mut self, node: usize) -> usize {
        self.0.find_mut(node as u32) as usize
    }

    /// One item for each node, in a list for each component. All keep their order.
    pub fn split<T>(mut self, items: Vec<T>) -> Vec<Vec<T>> {
        let mut places = vec![None; items.len()];
        let mut components: Vec<Vec<T>> = Vec::new();
        for (node, item) in items.into_iter().enumerate() {
            let place = *places[self.root(node)].get_or_insert(components.len());
            if place == components.len() {
                components.push(Vec::with_capacity(1));
            }
            components[place].push(item);
        }
        components
    }

    /// The nodes, grouped by their components.
    pub fn into_grouping(self) -> Grouping {
        let roots: Vec<Value> = self.0.into_labeling().into_iter().map(Value).collect();
        Grouping::of(&Table::of_column(Column::new(roots)))
    }
}
