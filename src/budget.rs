//! What a run may spend: time, and the sizes that guard against runaway input.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, ErrorKind, Problem, Result};
use crate::hint::{Hint, Limit};

/// Sizes past which work is refused rather than begun.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Rows in one derived table or one join.
    pub derived_rows: usize,
    /// Bytes in one cell of a data file.
    pub cell_bytes: usize,
    /// Bytes in one compressed file, once it is unpacked.
    pub unpacked_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { derived_rows: 30_000_000, cell_bytes: 16 << 20, unpacked_bytes: 8 << 30 }
    }
}

/// The allowance of one run. Long loops poll [`Budget::check`] every few milliseconds.
#[derive(Clone, Debug, Default)]
pub struct Budget {
    pub limits: Limits,
    pub deadline: Option<Instant>,
    pub interrupted: Arc<AtomicBool>,
}

impl Budget {
    /// Fails once the time is up or the user has asked to stop.
    pub fn check(&self) -> Result<()> {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || self.interrupted.load(Ordering::Relaxed) { Err(self.stop()) } else { Ok(()) }
    }

    /// The budget for work that only makes a note on what was done since `start`. It gets a quarter of that
    /// time, and at least a time that is too short to notice.
    pub fn for_note(&self, start: Instant) -> Budget {
        self.within((start.elapsed() / 4).max(Duration::from_millis(100)))
    }

    /// The same budget, for work that may take only so long from now.
    pub fn within(&self, time: Duration) -> Budget {
        let end = Instant::now() + time;
        Budget { deadline: Some(self.deadline.map_or(end, |deadline| deadline.min(end))), ..self.clone() }
    }

    /// A way to stop a loop over rows that cannot be left early.
    pub fn poll(&self) -> Poll<'_> {
        Poll { budget: self, has_stopped: AtomicBool::new(false) }
    }

    /// The error for work that was cut short.
    pub fn stop(&self) -> Error {
        let cause = if self.interrupted.load(Ordering::Relaxed) { "interrupted" } else { "the time ran out" };
        Error::new(ErrorKind::Stopped, Problem::new("stopped", cause))
    }

    /// Fails if `what` would hold more rows than allowed. Call it before building them.
    pub fn admit(&self, rows: usize, what: &str) -> Result<()> {
        self.admit_times(1, rows, what)
    }

    /// Fails if `what` would look at more than `factor` times the rows that a table may hold.
    pub fn admit_times(&self, factor: usize, rows: usize, what: &str) -> Result<()> {
        // Rows are numbered in 32 bits, and literals spend two of them.
        let most = self.limits.derived_rows.min(1 << 30) * factor;
        if rows <= most {
            return self.check();
        }
        let problem =
            Problem::new("limit", format!("{what} would have {rows} rows, over the limit of {most}"));
        let first = "check that its atoms share the variables you meant";
        Err(Error::new(ErrorKind::Limit, problem.help(Hint::RaiseLimit { limit: Limit::Rows, first })))
    }
}

/// Lets a loop skip the rest of its work once it must stop. The loop's result counts only if [`Poll::finish`]
/// succeeds.
pub struct Poll<'a> {
    budget: &'a Budget,
    has_stopped: AtomicBool,
}

impl Poll<'_> {
    /// Whether the loop should do this turn. The clock is read on some turns only.
    #[inline]
    pub fn goes_on(&self, turn: usize) -> bool {
        if turn.is_multiple_of(61) && self.budget.check().is_err() {
            self.has_stopped.store(true, Ordering::Relaxed);
        }
        !self.has_stopped.load(Ordering::Relaxed)
    }

    /// Fails if any turn was skipped.
    pub fn finish(&self) -> Result<()> {
        if self.has_stopped.load(Ordering::Relaxed) { Err(self.budget.stop()) } else { Ok(()) }
    }
}
