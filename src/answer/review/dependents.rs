//! Counting the answers that depend on each conflict.

use foldhash::HashMap;

use super::moves::Moves;
use super::open::OpenConflicts;
use crate::answer::Context;
use crate::table::{Lists, Number};

pub struct Dependents<'a> {
    context: Context<'a>,
    /// For each fact in a tangle, the conflicts that have it.
    conflicts_of: Lists<usize>,
    /// For each conflict, the answers that depend on its own facts.
    pub direct: Vec<usize>,
    /// For each tangle, those that depend on any of its facts.
    pub of_tangles: HashMap<usize, usize>,
    /// For each conflict, how far it moves the sums behind the ranges that have no swing, such as an average.
    pub stakes: Vec<Number>,
}

impl<'a> Dependents<'a> {
    pub fn new(open: &OpenConflicts, context: Context<'a>) -> Dependents<'a> {
        let in_tangles = open.conflicts.iter().enumerate().filter(|(_, conflict)| !conflict.is_whole);
        let pairs =
            in_tangles.flat_map(|(number, own)| own.facts.iter().map(move |fact| (fact.at(), number)));
        Dependents {
            context,
            conflicts_of: Lists::from_pairs(context.space.theory.fact_count(), pairs),
            direct: vec![0; open.conflicts.len()],
            of_tangles: HashMap::default(),
            stakes: vec![0.into(); open.conflicts.len()],
        }
    }

    /// Adds the sums of one range that has no swing.
    pub fn add_stakes(&mut self, sums: &[Moves]) {
        for moved in sums.iter().flat_map(|own| &own.moves) {
            self.stakes[moved.conflict] = self.stakes[moved.conflict].add(&moved.swing());
        }
        for (fact, size) in sums.iter().flat_map(|own| &own.tangled) {
            for &conflict in &self.conflicts_of[fact.at()] {
                self.stakes[conflict] = self.stakes[conflict].add(size);
            }
        }
    }

    /// Counts some answers that are made of the same sums.
    pub fn add(&mut self, sums: &[Moves], count: usize) {
        let tangled = || sums.iter().flat_map(|own| &own.tangled).map(|(fact, _)| *fact);
        let mut conflicts: Vec<usize> =
            sums.iter().flat_map(|own| &own.moves).map(|moved| moved.conflict).collect();
        conflicts.extend(tangled().flat_map(|fact| &self.conflicts_of[fact.at()]));
        conflicts.sort_unstable();
        conflicts.dedup();
        for conflict in conflicts {
            self.direct[conflict] += count;
        }
        for tangle in self.context.space.components().holding_any(tangled()) {
            *self.of_tangles.entry(tangle).or_default() += count;
        }
    }
}
