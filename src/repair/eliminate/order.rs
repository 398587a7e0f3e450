//! The order of elimination: the variable with the smallest message goes next.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::tables::{Tables, cells};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Lists;

/// For each turn, the variable that goes and the scope of its message.
#[derive(Default)]
pub struct Order {
    pub variables: Vec<usize>,
    pub scopes: Lists<usize>,
}

impl Order {
    /// `None` if a message would have more than `most` cells, or all the work more than the tables have room for.
    pub fn of(tables: &Tables, sizes: &[usize], most: usize, budget: &Budget) -> Result<Option<Order>> {
        let mut neighbours = vec![BTreeSet::new(); sizes.len()];
        let connect = |neighbours: &mut [BTreeSet<usize>], scope: &[usize]| {
            scope.iter().for_each(|&one| neighbours[one].extend(scope.iter().filter(|&&other| other != one)));
        };
        tables.scopes.iter().for_each(|scope| connect(&mut neighbours, scope));
        let entry = |neighbours: &[BTreeSet<usize>], variable: usize| {
            Some(Reverse((cells(&neighbours[variable], sizes, most)?, variable)))
        };
        let mut queue =
            BinaryHeap::from_iter((0..sizes.len()).filter_map(|variable| entry(&neighbours, variable)));
        let (mut order, mut is_gone, mut room) = (Order::default(), vec![false; sizes.len()], tables.room());
        while let Some(next @ Reverse((len, variable))) = queue.pop() {
            if is_gone[variable] || entry(&neighbours, variable) != Some(next) {
                continue;
            }
            let Some(left) = room.checked_sub(len * sizes[variable]) else { return Ok(None) };
            (room, is_gone[variable]) = (left, true);
            order.variables.push(variable);
            let turn = order.scopes.push(std::mem::take(&mut neighbours[variable]));
            let scope = &order.scopes[turn];
            scope.iter().for_each(|&other| _ = neighbours[other].remove(&variable));
            connect(&mut neighbours, scope);
            queue.extend(scope.iter().filter_map(|&other| entry(&neighbours, other)));
            if turn % 1024 == 1023 {
                budget.check()?;
            }
        }
        Ok((order.variables.len() == sizes.len()).then_some(order))
    }
}
