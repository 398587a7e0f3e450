//! The columns of a relation fall into *blocks*, which no dependency ties together. Each is repaired by itself.
//!
//! A key would tie all the columns together. But if it is the only key, and no FD leads to its columns, then no
//! cheapest repair changes them, since emptying all the other cells costs less. Such columns are *fixed*, and
//! belong to no block.

use super::dependencies::Dependencies;
use crate::table::{Connections, strong_components};
use crate::tuning::Shortcut;

pub struct Block {
    /// In the order of their layers.
    pub terms: Vec<usize>,
    pub dependencies: Vec<usize>,
}

/// How the terms of a relation bear on each other. Each list has an entry for each term.
pub struct Links {
    /// The dependencies that have the term on their right.
    pub into: Vec<Vec<usize>>,
    /// The dependencies that have it on either side.
    pub around: Vec<Vec<usize>>,
    /// The stored columns that it is computed from.
    pub reads: Vec<Vec<usize>>,
    /// The terms that are computed from it.
    pub read_by: Vec<Vec<usize>>,
    pub is_fixed: Vec<bool>,
    /// Terms that lead to each other share a *layer*. Otherwise a term leads only to those of a higher one.
    pub layers: Vec<usize>,
}

impl Links {
    pub fn of(dependencies: &Dependencies) -> Links {
        let count = dependencies.term_count();
        let reads: Vec<Vec<usize>> = (0..count).map(|term| dependencies.reads(term)).collect();
        let mut into = vec![Vec::new(); count];
        let mut around = vec![Vec::new(); count];
        let mut read_by = vec![Vec::new(); count];
        for (number, dependency) in dependencies.all.iter().enumerate() {
            for &column in &dependency.right {
                into[column].push(number);
            }
            for &term in dependencies.left_of(number).iter().chain(&dependency.right) {
                around[term].push(number);
            }
        }
        for (term, columns) in reads.iter().enumerate() {
            for &column in columns {
                read_by[column].push(term);
            }
        }
        // A second key, or a computed one, has a dependency into the columns of a key.
        let is_in_key = |term: usize| dependencies.is_in_key.get(term) == Some(&true);
        let has_fixed_key = (0..count).all(|term| !is_in_key(term) || into[term].is_empty());
        let is_fixed = (0..count).map(|term| has_fixed_key && is_in_key(term) && read_by[term].is_empty());
        let components = strong_components(count, edges(dependencies));
        let layers = components.into_iter().map(|component| count - component).collect();
        Links { is_fixed: is_fixed.collect(), layers, into, around, reads, read_by }
    }
}

/// Each pair of terms of which the first leads to the second: through a dependency, or by being computed into it.
fn edges(dependencies: &Dependencies) -> Vec<(usize, usize)> {
    let mut edges = Vec::new();
    for (number, dependency) in dependencies.all.iter().enumerate() {
        for &term in dependencies.left_of(number) {
            edges.extend(dependency.right.iter().map(|&column| (term, column)));
        }
    }
    for term in 0..dependencies.term_count() {
        edges.extend(dependencies.reads(term).into_iter().map(|column| (column, term)));
    }
    edges
}

impl Block {
    pub fn all(dependencies: &Dependencies, links: &Links) -> Vec<Block> {
        let mut connections = Connections::new(dependencies.term_count());
        for (from, to) in edges(dependencies).into_iter().filter(|&(from, _)| !links.is_fixed[from]) {
            connections.connect([from, to]);
        }
        for dependency in &dependencies.all {
            connections.connect(dependency.right.iter().copied());
        }
        let grouping = connections.into_grouping();

        let mut blocks = Vec::new();
        for members in grouping.members().iter() {
            let mut terms: Vec<usize> = members.iter().map(|&term| term as usize).collect();
            terms.sort_by_key(|&term| links.layers[term]);
            blocks.push(Block { terms, dependencies: Vec::new() });
        }
        for (number, dependency) in dependencies.all.iter().enumerate() {
            blocks[grouping.ids[dependency.right[0]] as usize].dependencies.push(number);
        }
        blocks.retain(|block| !block.dependencies.is_empty());
        blocks
    }

    /// Whether each vote of the block is *lone*: the rows that take part in it stay, and each of them takes the
    /// same winner, at the same cost for any winner. That is so if the block has one left side, which is stored,
    /// and each right side is one column.
    pub fn has_lone_votes(&self, dependencies: &Dependencies) -> bool {
        let first = self.dependencies[0];
        let is_simple = |&number: &usize| {
            let dependency = &dependencies.all[number];
            dependency.left == dependencies.all[first].left && dependency.right.len() == 1
        };
        self.dependencies.iter().all(is_simple)
            && dependencies.left_of(first).iter().all(|&term| dependencies.computed(term).is_none())
            && Shortcut::LoneVotes.is_on()
    }
}

/// For each dependency, whether its votes are [lone](Block::has_lone_votes).
pub fn lone_dependencies(dependencies: &Dependencies) -> Vec<bool> {
    let mut is_lone = vec![false; dependencies.all.len()];
    for block in Block::all(dependencies, &Links::of(dependencies)) {
        if block.has_lone_votes(dependencies) {
            for number in block.dependencies {
                is_lone[number] = true;
            }
        }
    }
    is_lone
}
