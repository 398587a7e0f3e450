//! How long the search goes on before it leaves an event to the solver.
//!
//! It counts steps and not time, so that the same events are settled in every run.

use crate::budget::Budget;
use crate::tuning::Threshold;

/// How many steps one event may take.
#[derive(Clone, Copy)]
pub enum Patience {
    /// A large allowance of its own, for an event on which the search takes polynomial time.
    Long,
    /// Half of what the events of its batch have left.
    Short,
}

pub struct Steps<'a> {
    budget: &'a Budget,
    /// How often steps have been spent. The clock is read on some of those turns only.
    turns: usize,
    /// The steps that the events of the current batch have left between them.
    shared: usize,
    /// The steps that the current event started with.
    granted: usize,
    /// The steps that the current event has left.
    left: usize,
    /// The steps that each part of a formula adds, when the search for an event first comes to the formula.
    per_part: usize,
    /// For each formula, the number of the last event that it added steps to.
    credited: Vec<u32>,
    /// The number of the current event.
    event: u32,
}

impl<'a> Steps<'a> {
    pub fn new(formulas: usize, budget: &'a Budget) -> Steps<'a> {
        let credited = vec![0; formulas];
        Steps { budget, turns: 0, shared: 0, granted: 0, left: 0, per_part: 0, credited, event: 0 }
    }

    pub fn start_batch(&mut self) {
        self.shared = Threshold::SharedSteps.get();
        self.per_part = Threshold::StepsPerPart.get();
    }

    pub fn start_event(&mut self, patience: Patience) {
        self.shared += Threshold::StepsPerEvent.get();
        self.granted = match patience {
            Patience::Long => Threshold::PatientSteps.get(),
            Patience::Short => self.shared / 2,
        };
        self.left = self.granted;
        self.event += 1;
    }

    /// `verdict` is `None` if the search gave up. The next event then gets fewer steps for its parts.
    pub fn end_event(&mut self, verdict: Option<bool>) {
        self.shared = self.shared.saturating_sub(self.granted.saturating_sub(self.left));
        self.per_part = if verdict.is_some() { Threshold::StepsPerPart.get() } else { self.per_part / 2 };
    }

    /// Adds steps for the parts of a formula, once for each event, so that a large lineage gets more.
    pub fn credit(&mut self, formula: usize, parts: usize) {
        if self.credited[formula] != self.event {
            self.credited[formula] = self.event;
            self.left += self.per_part * parts;
        }
    }

    /// Spends some steps, and says whether the search may go on.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.left = self.left.saturating_sub(steps);
        self.turns += 1;
        self.left > 0 && (!self.turns.is_multiple_of(4096) || self.budget.check().is_ok())
    }
}
