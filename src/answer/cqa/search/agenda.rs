//! What is still to be shown. Nothing in the list changes, so a choice can return to any part of it.

use super::defence::Attack;
use super::definition::{Claim, Path};
use crate::conflict::ConflictSet;
use crate::datalog::Event;
use crate::table::NONE;

#[derive(Clone, Copy)]
pub enum Goal {
    Show(Claim),
    /// One part of a disjunction happens.
    Choose(Event),
    /// The disjunctive rules that have fired, from this one on, can be satisfied.
    Satisfy(usize),
    /// The facts that are kept defend themselves.
    Defend,
    HoldOff(Attack),
}

#[derive(Clone, Copy)]
pub struct Task {
    pub goal: Goal,
    pub why: ConflictSet,
    pub path: Path,
}

pub struct Agenda {
    /// Each with the one after it.
    tasks: Vec<(Task, u32)>,
    next: u32,
    /// The formulas that have been taken on, by their number and sign.
    taken: Vec<usize>,
    is_taken: Vec<bool>,
}

#[derive(Clone, Copy)]
pub struct Mark {
    tasks: usize,
    next: u32,
    taken: usize,
}

impl Agenda {
    pub fn new(formulas: usize) -> Agenda {
        Agenda { tasks: Vec::new(), next: NONE, taken: Vec::new(), is_taken: vec![false; 2 * formulas] }
    }

    pub fn push(&mut self, task: Task) {
        self.tasks.push((task, self.next));
        self.next = self.tasks.len() as u32 - 1;
    }

    pub fn pop(&mut self) -> Option<Task> {
        let task;
        (task, self.next) = *self.tasks.get(self.next as usize)?;
        Some(task)
    }

    pub fn take_on(&mut self, formula: usize, is_negated: bool) {
        self.is_taken[*self.taken.push_mut(2 * formula + usize::from(is_negated))] = true;
    }

    pub fn has_taken_on(&self, formula: usize, is_negated: bool) -> bool {
        self.is_taken[2 * formula + usize::from(is_negated)]
    }

    pub fn mark(&self) -> Mark {
        Mark { tasks: self.tasks.len(), next: self.next, taken: self.taken.len() }
    }

    pub fn undo(&mut self, mark: Mark) {
        self.tasks.truncate(mark.tasks);
        self.next = mark.next;
        self.taken.drain(mark.taken..).for_each(|at| self.is_taken[at] = false);
    }
}
