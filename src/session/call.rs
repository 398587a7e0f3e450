//! Where a call starts. This is the only place in which work gets its deadline and its tuning.

use std::time::{Duration, Instant};

use crate::budget::Budget;
use crate::tuning::Tuning;

/// The conditions under which each call of a session runs.
#[derive(Clone, Default)]
pub struct CallSettings {
    /// The limits, the interrupt flag, and any deadline that holds for all calls together.
    pub budget: Budget,
    /// The time that one call may take, if the budget has no deadline.
    pub timeout: Option<Duration>,
    pub tuning: Option<Tuning>,
}

/// A call that has started. A lazy iterator keeps its call, and runs each step in it.
pub struct SessionCall {
    budget: Budget,
    tuning: Option<Tuning>,
}

impl CallSettings {
    pub fn start(&self) -> SessionCall {
        let own_deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let budget = Budget { deadline: self.budget.deadline.or(own_deadline), ..self.budget.clone() };
        SessionCall { budget, tuning: self.tuning.clone() }
    }

    /// Starts a call, and does all of its work.
    pub fn call<T: Send>(&self, work: impl FnOnce(&Budget) -> T + Send) -> T {
        self.start().run(work)
    }
}

impl SessionCall {
    pub fn run<T: Send>(&self, work: impl FnOnce(&Budget) -> T + Send) -> T {
        match &self.tuning {
            Some(tuning) => run_tuned(tuning, Box::new(|| work(&self.budget))),
            None => work(&self.budget),
        }
    }
}

/// The work is boxed so that rayon's code is compiled once for each type of result, and not for each caller.
fn run_tuned<T: Send>(tuning: &Tuning, work: Box<dyn FnOnce() -> T + Send + '_>) -> T {
    tuning.run(work)
}
