//! A maximum flow from nodes with a surplus to nodes with room, along edges without limits.
//!
//! petgraph's takes time in the size of the graph for each path, and here nearly all paths have two edges.

use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Lists, NONE};

pub struct Network {
    /// A surplus is positive, and room is negative.
    balances: Vec<i64>,
    edges: Vec<[u32; 2]>,
    flows: Vec<i64>,
    /// For each node, the ways out of it. Way `2e` runs along edge `e`, and `2e + 1` back against its flow.
    ways: Lists<u32>,
}

impl Network {
    pub fn new(balances: Vec<i64>, edges: Vec<[u32; 2]>) -> Network {
        let ends = edges.as_flattened().iter().map(|&node| node as usize);
        Network {
            ways: Lists::deal(balances.len(), ends.zip(0..)),
            flows: vec![0; edges.len()],
            balances,
            edges,
        }
    }

    /// For each node, whether a surplus that finds no room reaches it. This is Dinic's algorithm.
    pub fn overloaded(mut self, budget: &Budget) -> Result<Vec<bool>> {
        loop {
            budget.check()?;
            let depths = self.depths();
            if !depths.iter().zip(&self.balances).any(|(&depth, &balance)| depth != NONE && balance < 0) {
                return Ok(depths.into_iter().map(|depth| depth != NONE).collect());
            }
            let mut tried = vec![0; depths.len()];
            (0..depths.len()).for_each(|source| self.drain(source, &depths, &mut tried));
        }
    }

    fn target(&self, way: u32) -> usize {
        self.edges.as_flattened()[way as usize ^ 1] as usize
    }

    fn capacity(&self, way: u32) -> i64 {
        if way & 1 == 0 { i64::MAX } else { self.flows[way as usize / 2] }
    }

    /// How many steps each node is from a surplus.
    fn depths(&self) -> Vec<u32> {
        let mut depths =
            Vec::from_iter(self.balances.iter().map(|&balance| if balance > 0 { 0 } else { NONE }));
        let mut queue =
            std::collections::VecDeque::from_iter((0..depths.len()).filter(|&node| depths[node] == 0));
        while let Some(node) = queue.pop_front() {
            for &way in self.ways[node].iter().filter(|&&way| self.capacity(way) > 0) {
                if depths[self.target(way)] == NONE {
                    depths[self.target(way)] = depths[node] + 1;
                    queue.push_back(self.target(way));
                }
            }
        }
        depths
    }

    /// Moves a node's surplus down the depths. `tried` counts each node's ways that lead nowhere.
    fn drain(&mut self, source: usize, depths: &[u32], tried: &mut [usize]) {
        let mut path: Vec<u32> = Vec::new();
        while self.balances[source] > 0 {
            let node = path.last().map_or(source, |&way| self.target(way));
            if self.balances[node] < 0 {
                let most = self.balances[source].min(-self.balances[node]);
                let amount = path.iter().map(|&way| self.capacity(way)).fold(most, i64::min);
                path.drain(..).for_each(|way| {
                    self.flows[way as usize / 2] += if way & 1 == 0 { amount } else { -amount }
                });
                self.balances[source] -= amount;
                self.balances[node] += amount;
                continue;
            }
            match self.ways[node].get(tried[node]) {
                Some(&way) if self.capacity(way) > 0 && depths[self.target(way)] == depths[node] + 1 => {
                    path.push(way)
                }
                Some(_) => tried[node] += 1,
                None => match path.pop() {
                    Some(way) => tried[self.target(way ^ 1)] += 1,
                    None => return,
                },
            }
        }
    }
}
