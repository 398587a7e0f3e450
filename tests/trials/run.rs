//! One tuning of one case, for a session or for the binary. Only this file hands a [`Tuning`] to the library.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};
use std::sync::Mutex;

use certalog::Session;
use certalog::tuning::{Tuning, VARIABLE};

use super::knobs::{self, Knob};
use super::with_context;

/// The knobs that one run of a case moves, and a record of the knobs that it reaches.
pub struct Run {
    /// The moved knobs, as the environment variable has them. Each entry ends in a comma.
    pub entries: String,
    /// The default run has none, so that it works just as a user's session does.
    tuning: Option<Tuning>,
    reached_by_binary: Mutex<BTreeSet<Knob>>,
}

impl Run {
    pub(super) fn by_default() -> Run {
        Run { entries: String::new(), tuning: None, reached_by_binary: Mutex::default() }
    }

    pub(super) fn moving(knobs: &[Knob]) -> Run {
        let entries: String = knobs.iter().map(|knob| format!("{knob}=0,")).collect();
        let tuning = Tuning::new(&entries).unwrap_or_else(|entry| {
            panic!(
                "src/tuning.rs has no knob for `{entry}`; remove it from this test or tests/trials/knobs.rs"
            )
        });
        Run { entries, tuning: Some(tuning), reached_by_binary: Mutex::default() }
    }

    /// Records the knobs that `certalog --stats` has named on its standard error. Call it only for a
    /// command whose result is checked.
    pub fn record_reached(&self, stats: &str) {
        let named: Vec<&str> = stats.lines().filter_map(|line| line.strip_prefix("reached ")).collect();
        self.reached_by_binary.lock().unwrap().extend(knobs::all().filter(|knob| named.contains(knob)));
    }

    pub(super) fn reached(&self) -> BTreeSet<Knob> {
        let mut reached = self.reached_by_binary.lock().unwrap().clone();
        reached.extend(self.tuning.iter().flat_map(Tuning::reached));
        reached
    }

    fn new_session(&self) -> Session {
        let mut session = Session::new();
        if let Some(tuning) = &self.tuning {
            session.set_tuning(tuning.clone());
        }
        session
    }
}

impl Display for Run {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.entries.is_empty() {
            write!(f, "with the default tuning")
        } else {
            write!(f, "with {VARIABLE}={}", self.entries)
        }
    }
}

/// Sessions that differ only in their tuning.
pub struct Sessions<'t>(Vec<(&'t Run, Session)>);

impl<'t> Sessions<'t> {
    pub(super) fn new(runs: &'t [Run]) -> Sessions<'t> {
        Sessions(runs.iter().map(|run| (run, run.new_session())).collect())
    }

    /// Calls `check` with each session. Ask the oracle before this, so that it works only once.
    pub fn each(&self, mut check: impl FnMut(&Session)) {
        for (run, session) in &self.0 {
            with_context(|| run.to_string(), || check(session));
        }
    }

    /// Makes the same change to each session.
    pub fn each_mut(&mut self, mut change: impl FnMut(&mut Session)) {
        for (run, session) in &mut self.0 {
            with_context(|| run.to_string(), || change(session));
        }
    }
}
