//! Variable elimination: the least sum of small tables, in time linear in their number while they stay small.
//!
//! A variable is replaced by a table over its neighbours, of the least that its own tables can add up to.
//! The order is chosen once, the smallest new table first, and serves for any weights.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::tables::{Table, Variables, assign, cells};
use crate::answer::Context;
use crate::answer::lineage::Lineage;
use crate::budget::Budget;
use crate::datalog::Event;
use crate::error::Result;
use crate::table::Number;
use crate::tuning::{Shortcut, Threshold};

/// All the tables together may have as many cells as this many of the largest.
const MOST_TABLES: usize = 1024;

pub struct Elimination {
    sizes: Vec<usize>,
    /// One for each event.
    tables: Vec<Table<bool>>,
    steps: Vec<Step>,
    /// The events that depend on no variable.
    constants: Vec<usize>,
}

struct Step {
    variable: usize,
    neighbours: Vec<usize>,
    /// The events, and the earlier steps, whose tables lose their first variable here.
    events: Vec<usize>,
    earlier: Vec<usize>,
}

/// The least cost, and the value that gives it. There is none where a required event fails.
type Best = Option<(Number, usize)>;

impl Elimination {
    /// `None` if the events are too tangled.
    pub fn of(events: &[Event], lineage: &Lineage, context: Context) -> Result<Option<Elimination>> {
        let Some(variables) = Variables::of(events.iter().copied(), lineage, context)? else {
            return Ok(None);
        };
        let (sizes, mut tables) = (variables.sizes(), Vec::new());
        let (mut scratch, mut room) = (vec![0; sizes.len()], MOST_TABLES * Threshold::TableCells.get());
        for &event in events {
            let table = variables.table(event, lineage, &sizes, &mut scratch);
            let Some(table) = table.filter(|table| table.cells.len() <= room) else { return Ok(None) };
            room -= tables.push_mut(table).cells.len();
            if tables.len() % 64 == 0 {
                context.budget.check()?;
            }
        }
        let Some(mut steps) = order(&tables, &sizes, room).filter(|_| Shortcut::Elimination.is_on()) else {
            return Ok(None);
        };
        let (mut turns, mut constants) = (vec![0; sizes.len()], Vec::new());
        steps.iter().enumerate().for_each(|(turn, step)| turns[step.variable] = turn);
        let first = |scope: &[usize]| scope.iter().map(|&variable| turns[variable]).min();
        for (at, table) in tables.iter().enumerate() {
            first(&table.scope).map_or(&mut constants, |turn| &mut steps[turn].events).push(at);
        }
        for at in 0..steps.len() {
            first(&steps[at].neighbours).into_iter().for_each(|turn| steps[turn].earlier.push(at));
        }
        Ok(Some(Elimination { sizes, tables, steps, constants }))
    }

    /// Which events happen where their weights add up to the least, if the required ones can all happen.
    pub fn solve<'w>(
        &self,
        weight: impl Fn(usize) -> &'w Number,
        is_required: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<Vec<bool>>> {
        let (sizes, mut values) = (&self.sizes, vec![0; self.sizes.len()]);
        let (mut bests, poll) = (Vec::<Table<Best>>::new(), budget.poll());
        for (turn, step) in self.steps.iter().enumerate() {
            let mut cost = |cell: usize, value: usize| {
                assign(&step.neighbours, cell, sizes, &mut values);
                values[step.variable] = value;
                let mut sum = Number::from(0);
                for &event in &step.events {
                    match self.tables[event].get(&values, sizes) {
                        true => sum = sum.add(weight(event)),
                        false if is_required(event) => return None,
                        false => {}
                    }
                }
                let earlier = step.earlier.iter().map(|&earlier| bests[earlier].get(&values, sizes).as_ref());
                earlier.into_iter().try_fold(sum, |sum, best| Some(sum.add(&best?.0)))
            };
            let best =
                |cell| (0..sizes[step.variable]).filter_map(|value| Some((cost(cell, value)?, value))).min();
            let len = step.neighbours.iter().map(|&variable| sizes[variable]).product();
            let cells = (0..len).take_while(|cell| poll.goes_on(turn + cell + 1)).map(best).collect();
            poll.finish()?;
            bests.push(Table { scope: step.neighbours.clone(), cells });
        }
        for (step, best) in self.steps.iter().zip(&bests).rev() {
            let Some((_, value)) = best.get(&values, sizes) else { return Ok(None) };
            values[step.variable] = *value;
        }
        let happens = Vec::from_iter(self.tables.iter().map(|table| *table.get(&values, sizes)));
        Ok(self.constants.iter().all(|&event| happens[event] || !is_required(event)).then_some(happens))
    }
}

/// The steps without their tables, unless those would be too large.
fn order(tables: &[Table<bool>], sizes: &[usize], mut room: usize) -> Option<Vec<Step>> {
    let mut neighbours = vec![BTreeSet::new(); sizes.len()];
    let connect = |neighbours: &mut [BTreeSet<usize>], scope: &[usize]| {
        scope.iter().for_each(|&one| neighbours[one].extend(scope.iter().filter(|&&other| other != one)));
    };
    tables.iter().for_each(|table| connect(&mut neighbours, &table.scope));
    let entry = |neighbours: &[BTreeSet<usize>], variable: usize| {
        Some(Reverse((cells(&neighbours[variable], sizes)?, variable)))
    };
    let mut queue =
        BinaryHeap::from_iter((0..sizes.len()).filter_map(|variable| entry(&neighbours, variable)));
    let (mut steps, mut is_gone) = (Vec::new(), vec![false; sizes.len()]);
    while let Some(next @ Reverse((len, variable))) = queue.pop() {
        if is_gone[variable] || entry(&neighbours, variable) != Some(next) {
            continue;
        }
        (room, is_gone[variable]) = (room.checked_sub(len * sizes[variable])?, true);
        let scope = Vec::from_iter(std::mem::take(&mut neighbours[variable]));
        scope.iter().for_each(|&other| _ = neighbours[other].remove(&variable));
        connect(&mut neighbours, &scope);
        queue.extend(scope.iter().filter_map(|&other| entry(&neighbours, other)));
        steps.push(Step { variable, neighbours: scope, events: Vec::new(), earlier: Vec::new() });
    }
    (steps.len() == sizes.len()).then_some(steps)
}
