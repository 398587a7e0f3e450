//! The step budget: how long the search goes on before it leaves an event to the solver.

use crate::budget::Budget;
use crate::tuning::Threshold;

pub struct Steps<'a> {
    budget: &'a Budget,
    turns: usize,
    /// What the events of the batch in hand have left between them.
    shared: usize,
    /// What the event in hand was given of that, and what it has left.
    granted: usize,
    left: usize,
    /// What each part of a formula adds, when the search for an event first comes to it.
    per_part: usize,
    /// For each formula, the last event that it added to.
    credited: Vec<u32>,
    events: u32,
}

impl<'a> Steps<'a> {
    pub fn new(formulas: usize, budget: &'a Budget) -> Steps<'a> {
        let (turns, shared, granted, left, per_part, events) = Default::default();
        Steps { budget, turns, shared, granted, left, per_part, credited: vec![0; formulas], events }
    }

    pub fn start_batch(&mut self) {
        (self.shared, self.per_part) = (Threshold::SharedSteps.get(), Threshold::StepsPerPart.get());
    }

    pub fn start_event(&mut self, is_patient: bool) {
        self.shared += Threshold::StepsPerEvent.get();
        self.granted = if is_patient { Threshold::PatientSteps.get() } else { self.shared / 2 };
        (self.left, self.events) = (self.granted, self.events + 1);
    }

    pub fn end_event(&mut self, is_settled: bool) {
        self.shared = self.shared.saturating_sub(self.granted.saturating_sub(self.left));
        self.per_part = if is_settled { Threshold::StepsPerPart.get() } else { self.per_part / 2 };
    }

    pub fn credit(&mut self, formula: usize, parts: usize) {
        if std::mem::replace(&mut self.credited[formula], self.events) != self.events {
            self.left += self.per_part * parts;
        }
    }

    /// Whether the search may go on after so many more.
    pub fn spend(&mut self, steps: usize) -> bool {
        (self.left, self.turns) = (self.left.saturating_sub(steps), self.turns + 1);
        self.left > 0 && (!self.turns.is_multiple_of(4096) || self.budget.check().is_ok())
    }
}
