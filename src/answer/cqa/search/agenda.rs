//! The stack of tasks that the search has still to do.
//!
//! It is a linked list whose entries never change, so a choice can return to any earlier state of it.

use super::defence::Attack;
use crate::answer::cqa::definition::{Claim, Path};
use crate::conflict::ConflictSet;
use crate::datalog::Event;
use crate::table::NONE;

#[derive(Clone, Copy)]
pub enum SearchGoal {
    Show(Claim),
    /// Make one part of this disjunction happen.
    ChoosePart(Event),
    /// Satisfy each disjunctive rule that has fired, from this place in their list on.
    ChooseHeads {
        from: usize,
    },
    /// Make the kept facts defend themselves.
    Defend,
    /// Keep a fact that holds off this attack.
    HoldOff(Attack),
}

#[derive(Clone, Copy)]
pub struct SearchTask {
    pub goal: SearchGoal,
    /// The choices that led to the goal.
    pub why: ConflictSet,
    pub path: Path,
}

impl SearchTask {
    /// A task that is not part of the derivation of a support or a block.
    pub fn new(goal: SearchGoal, why: ConflictSet) -> SearchTask {
        SearchTask { goal, why, path: Path::START }
    }
}

struct AgendaItem {
    task: SearchTask,
    /// The place of the entry under it, or `NONE`.
    below: u32,
}

pub struct Agenda {
    entries: Vec<AgendaItem>,
    top: u32,
    /// The slots of the formulas that have been required, in order. See [`slot`].
    required: Vec<usize>,
    is_required: Vec<bool>,
}

/// A state of the agenda to go back to.
#[derive(Clone, Copy)]
pub struct AgendaMark {
    entries: usize,
    top: u32,
    required: usize,
}

/// A formula and its negation have a slot each.
fn slot(formula: usize, is_negated: bool) -> usize {
    2 * formula + usize::from(is_negated)
}

impl Agenda {
    pub fn new(formulas: usize) -> Agenda {
        Agenda {
            entries: Vec::new(),
            top: NONE,
            required: Vec::new(),
            is_required: vec![false; 2 * formulas],
        }
    }

    pub fn push(&mut self, task: SearchTask) {
        self.entries.push(AgendaItem { task, below: self.top });
        self.top = self.entries.len() as u32 - 1;
    }

    pub fn pop(&mut self) -> Option<SearchTask> {
        let entry = self.entries.get(self.top as usize)?;
        self.top = entry.below;
        Some(entry.task)
    }

    pub fn note_required(&mut self, formula: usize, is_negated: bool) {
        self.required.push(slot(formula, is_negated));
        self.is_required[slot(formula, is_negated)] = true;
    }

    pub fn is_required(&self, formula: usize, is_negated: bool) -> bool {
        self.is_required[slot(formula, is_negated)]
    }

    pub fn mark(&self) -> AgendaMark {
        AgendaMark { entries: self.entries.len(), top: self.top, required: self.required.len() }
    }

    pub fn undo(&mut self, mark: AgendaMark) {
        self.entries.truncate(mark.entries);
        self.top = mark.top;
        for slot in self.required.drain(mark.required..) {
            self.is_required[slot] = false;
        }
    }
}
