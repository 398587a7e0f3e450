//! A maximum flow from nodes with a surplus to nodes with room, along edges without limits.
//!
//! petgraph's takes time in the size of the graph for each path, and here nearly all paths have two edges.

use std::collections::VecDeque;

use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Lists, NONE};

pub struct Edge {
    pub from: u32,
    pub to: u32,
}

/// An arc of the residual graph. Arc `2e` runs along edge `e`, and `2e + 1` back against its flow.
#[derive(Clone, Copy)]
struct ResidualArc(u32);

impl ResidualArc {
    fn edge(self) -> usize {
        self.0 as usize / 2
    }

    fn is_forward(self) -> bool {
        self.0 & 1 == 0
    }

    fn reversed(self) -> ResidualArc {
        ResidualArc(self.0 ^ 1)
    }
}

pub struct Flow {
    /// For each node. A surplus is positive, and room is negative.
    balances: Vec<i64>,
    edges: Vec<Edge>,
    /// How much flows along each edge.
    amounts: Vec<i64>,
    /// For each node, the arcs out of it.
    arcs: Lists<ResidualArc>,
}

impl Flow {
    pub fn new(balances: Vec<i64>, edges: Vec<Edge>) -> Flow {
        let sources = edges.iter().flat_map(|edge| [edge.from as usize, edge.to as usize]);
        let arcs = Lists::from_pairs(balances.len(), sources.zip((0..).map(ResidualArc)));
        Flow { balances, amounts: vec![0; edges.len()], edges, arcs }
    }

    /// For each node, whether a surplus that finds no room reaches it. This is Dinic's algorithm.
    pub fn overloaded(mut self, budget: &Budget) -> Result<Vec<bool>> {
        loop {
            budget.check()?;
            let depths = self.depths();
            let reaches_room =
                depths.iter().zip(&self.balances).any(|(&depth, &balance)| depth != NONE && balance < 0);
            if !reaches_room {
                return Ok(depths.into_iter().map(|depth| depth != NONE).collect());
            }
            let mut dead_ends = vec![0; depths.len()];
            for source in 0..depths.len() {
                self.drain(source, &depths, &mut dead_ends);
            }
        }
    }

    fn target(&self, arc: ResidualArc) -> usize {
        let edge = &self.edges[arc.edge()];
        (if arc.is_forward() { edge.to } else { edge.from }) as usize
    }

    fn capacity(&self, arc: ResidualArc) -> i64 {
        if arc.is_forward() { i64::MAX } else { self.amounts[arc.edge()] }
    }

    /// How many steps each node is from a surplus.
    fn depths(&self) -> Vec<u32> {
        let mut depths: Vec<u32> =
            self.balances.iter().map(|&balance| if balance > 0 { 0 } else { NONE }).collect();
        let mut queue: VecDeque<usize> = (0..depths.len()).filter(|&node| depths[node] == 0).collect();
        while let Some(node) = queue.pop_front() {
            for &arc in &self.arcs[node] {
                let target = self.target(arc);
                if self.capacity(arc) > 0 && depths[target] == NONE {
                    depths[target] = depths[node] + 1;
                    queue.push_back(target);
                }
            }
        }
        depths
    }

    /// Moves a node's surplus down the depths. `dead_ends` counts each node's first arcs that lead nowhere.
    fn drain(&mut self, source: usize, depths: &[u32], dead_ends: &mut [usize]) {
        let mut path: Vec<ResidualArc> = Vec::new();
        while self.balances[source] > 0 {
            let node = path.last().map_or(source, |&arc| self.target(arc));
            if self.balances[node] < 0 {
                self.augment(source, &path, node);
                path.clear();
            } else if let Some(&arc) = self.arcs[node].get(dead_ends[node]) {
                if self.capacity(arc) > 0 && depths[self.target(arc)] == depths[node] + 1 {
                    path.push(arc);
                } else {
                    dead_ends[node] += 1;
                }
            } else if let Some(arc) = path.pop() {
                dead_ends[self.target(arc.reversed())] += 1;
            } else {
                return;
            }
        }
    }

    /// Sends as much as fits along a path, from a node with a surplus to one with room.
    fn augment(&mut self, source: usize, path: &[ResidualArc], sink: usize) {
        let most = self.balances[source].min(-self.balances[sink]);
        let amount = path.iter().map(|&arc| self.capacity(arc)).fold(most, i64::min);
        for arc in path {
            self.amounts[arc.edge()] += if arc.is_forward() { amount } else { -amount };
        }
        self.balances[source] -= amount;
        self.balances[sink] += amount;
    }
}
