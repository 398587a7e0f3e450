//! The order of elimination: the variable with the smallest message goes next.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::tables::{Tables, cells};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Lists;

/// For each turn, the variable that goes and the scope of its message.
#[derive(Default)]
pub struct EliminationOrder {
    pub variables: Vec<usize>,
    pub scopes: Lists<usize>,
}

/// A variable that could go next. The one with the smallest message is the least.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    message_cells: usize,
    variable: usize,
}

/// Two variables are neighbours if some table or message has both.
struct Graph<'a> {
    neighbours: Vec<BTreeSet<usize>>,
    sizes: &'a [usize],
    most_cells: usize,
}

impl EliminationOrder {
    /// `None` if a message would have more than `most_cells`, or all the work more than the tables have room for.
    pub fn of(
        tables: &Tables,
        sizes: &[usize],
        most_cells: usize,
        budget: &Budget,
    ) -> Result<Option<EliminationOrder>> {
        let mut graph = Graph { neighbours: vec![BTreeSet::new(); sizes.len()], sizes, most_cells };
        for scope in tables.scopes.iter() {
            graph.connect(scope);
        }
        let mut queue: BinaryHeap<_> =
            (0..sizes.len()).filter_map(|variable| graph.candidate(variable)).map(Reverse).collect();
        let mut order = EliminationOrder::default();
        let mut is_gone = vec![false; sizes.len()];
        let mut room = tables.room();
        while let Some(Reverse(next)) = queue.pop() {
            let variable = next.variable;
            let is_outdated = is_gone[variable] || graph.candidate(variable).as_ref() != Some(&next);
            if is_outdated {
                continue;
            }
            let work = next.message_cells * sizes[variable];
            if work > room {
                return Ok(None);
            }
            room -= work;
            is_gone[variable] = true;
            order.variables.push(variable);
            let turn = order.scopes.push(graph.remove(variable));
            let scope = &order.scopes[turn];
            graph.connect(scope);
            queue.extend(scope.iter().filter_map(|&other| graph.candidate(other)).map(Reverse));
            if turn % 1024 == 1023 {
                budget.check()?;
            }
        }
        Ok((order.variables.len() == sizes.len()).then_some(order))
    }
}

impl Graph<'_> {
    fn connect(&mut self, scope: &[usize]) {
        for &one in scope {
            self.neighbours[one].extend(scope.iter().filter(|&&other| other != one));
        }
    }

    /// Takes the variable out, and gives the neighbours that it had.
    fn remove(&mut self, variable: usize) -> BTreeSet<usize> {
        let neighbours = std::mem::take(&mut self.neighbours[variable]);
        for &other in &neighbours {
            self.neighbours[other].remove(&variable);
        }
        neighbours
    }

    /// `None` if its message would be too large.
    fn candidate(&self, variable: usize) -> Option<Candidate> {
        let message_cells = cells(&self.neighbours[variable], self.sizes, self.most_cells)?;
        Some(Candidate { message_cells, variable })
    }
}
