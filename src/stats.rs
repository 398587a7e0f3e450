//! What `--stats` and the progress bar show: the time of each phase, counts of the work done, and the phase
//! that is running.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The work of the two Datalog crates.
///
/// They run deep inside every task and on any thread, so their counts are kept for the whole process and not
/// for a session. Only the command line shows them, and it runs one command at a time.
#[derive(Clone, Copy)]
pub enum CrateWork {
    DatafrogRounds,
    DatafrogTuples,
    AscentClosures,
    AscentFacts,
}

static CRATE_WORK: [AtomicUsize; CrateWork::ALL.len()] = [const { AtomicUsize::new(0) }; _];

impl CrateWork {
    const ALL: [CrateWork; 4] = [
        CrateWork::DatafrogRounds,
        CrateWork::DatafrogTuples,
        CrateWork::AscentClosures,
        CrateWork::AscentFacts,
    ];

    pub fn add(self, amount: usize) {
        CRATE_WORK[self as usize].fetch_add(amount, Ordering::Relaxed);
    }

    fn take(self) -> usize {
        CRATE_WORK[self as usize].swap(0, Ordering::Relaxed)
    }

    fn label(self) -> &'static str {
        match self {
            CrateWork::DatafrogRounds => "rounds run by datafrog",
            CrateWork::DatafrogTuples => "tuples joined by datafrog",
            CrateWork::AscentClosures => "closures computed by Ascent",
            CrateWork::AscentFacts => "facts derived by Ascent",
        }
    }
}

#[derive(Default)]
pub struct Stats(Mutex<Measurements>);

#[derive(Default)]
pub struct Measurements {
    running: Option<&'static str>,
    progress: Progress,
    times: Vec<(&'static str, Duration)>,
    counts: Vec<(&'static str, usize)>,
}

/// How far the running phase has come. Both numbers are zero if it does not know.
#[derive(Default)]
struct Progress {
    done: usize,
    planned: usize,
}

/// Adds to the entry with this name. Entries stay in the order in which they were first added to.
fn add<T: std::ops::AddAssign>(entries: &mut Vec<(&'static str, T)>, name: &'static str, amount: T) {
    match entries.iter_mut().find(|(other, _)| *other == name) {
        Some((_, total)) => *total += amount,
        None => entries.push((name, amount)),
    }
}

impl Stats {
    fn measurements(&self) -> MutexGuard<'_, Measurements> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does the work as a phase, and adds its time to that of the phase.
    pub fn time<T>(&self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        let outer_phase = self.measurements().running.replace(phase);
        let start = Instant::now();
        let result = work();
        let mut measurements = self.measurements();
        measurements.running = outer_phase;
        measurements.progress = Progress::default();
        add(&mut measurements.times, phase, start.elapsed());
        result
    }

    pub fn count(&self, what: &'static str, amount: usize) {
        add(&mut self.measurements().counts, what, amount);
    }

    /// Says how many steps the running phase will take from now on.
    pub fn plan(&self, steps: usize) {
        self.measurements().progress = Progress { done: 0, planned: steps };
    }

    pub fn advance(&self, steps: usize) {
        self.measurements().progress.done += steps;
    }

    /// The running phase, the steps that it has done and the steps that it planned.
    pub fn progress(&self) -> (&'static str, usize, usize) {
        let measurements = self.measurements();
        (measurements.running.unwrap_or("working"), measurements.progress.done, measurements.progress.planned)
    }

    /// All that has been recorded since the last call.
    pub fn take(&self) -> Measurements {
        let mut measurements = std::mem::take(&mut *self.measurements());
        for work in CrateWork::ALL {
            let amount = work.take();
            if amount > 0 {
                measurements.counts.push((work.label(), amount));
            }
        }
        measurements
    }
}

impl fmt::Display for Measurements {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (phase, time) in &self.times {
            writeln!(f, "{:>10.1} ms  {phase}", time.as_secs_f64() * 1e3)?;
        }
        for (what, count) in &self.counts {
            writeln!(f, "{count:>13}  {what}")?;
        }
        Ok(())
    }
}
