//! Time and sizes by phase, and the phase now running.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

#[derive(Default)]
pub struct Stats(Mutex<Tally>);

#[derive(Default)]
pub struct Tally {
    running: Option<&'static str>,
    /// How much of the running phase is done, and how much there is, if it knows.
    progress: (usize, usize),
    times: Vec<(&'static str, Duration)>,
    counts: Vec<(&'static str, usize)>,
}

fn add<T: std::ops::AddAssign>(entries: &mut Vec<(&'static str, T)>, name: &'static str, amount: T) {
    match entries.iter_mut().find(|(other, _)| *other == name) {
        Some((_, total)) => *total += amount,
        None => entries.push((name, amount)),
    }
}

impl Stats {
    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn time<T>(&self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        let (outer, start) = (self.tally().running.replace(phase), Instant::now());
        let result = work();
        let mut tally = self.tally();
        (tally.running, tally.progress) = (outer, (0, 0));
        add(&mut tally.times, phase, start.elapsed());
        result
    }

    pub fn count(&self, what: &'static str, amount: usize) {
        add(&mut self.tally().counts, what, amount);
    }

    pub fn plan(&self, steps: usize) {
        self.tally().progress = (0, steps);
    }

    pub fn advance(&self, steps: usize) {
        self.tally().progress.0 += steps;
    }

    /// The running phase, the steps it has done and those it planned.
    pub fn progress(&self) -> (&'static str, usize, usize) {
        let tally = self.tally();
        (tally.running.unwrap_or("working"), tally.progress.0, tally.progress.1)
    }

    /// What has been recorded since the last call.
    pub fn take(&self) -> Tally {
        std::mem::take(&mut self.tally())
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (phase, time) in &self.times {
            writeln!(f, "{:>10.1} ms  {phase}", time.as_secs_f64() * 1e3)?;
        }
        self.counts.iter().try_for_each(|(what, count)| writeln!(f, "{count:>13}  {what}"))
    }
}
