//! Runs each random case under several tunings, which must all agree with one result of the oracle.
//!
//! The suite and the tests of SQL share this module. `CERTALOG_SEEDS=50` runs fifty times as many cases, and
//! `CERTALOG_BASE_SEED=7` runs other ones. A case and its tunings depend only on the name of its test, its
//! number and the base seed.

mod knobs;
mod proof;
mod run;

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use certalog::Session;
use fastrand::Rng;
pub use knobs::{Knob, Prover};
pub use proof::assert_each_knob_is_reached;
pub use run::{Run, Sessions};

/// A test stops after this many failures, and shows the shortest.
const MOST_FAILURES: usize = 5;

/// One random case, and the tunings that it runs under.
pub struct Trial {
    /// The cases of a test are numbered from zero.
    #[allow(dead_code, reason = "only the suite has families of cases to take turns")]
    pub number: usize,
    /// All the choices of the case must come from this.
    pub seed: u64,
    runs: Vec<Run>,
}

impl Trial {
    /// Calls `check` for each tuning. It is for cases that run the binary.
    pub fn each_run(&self, mut check: impl FnMut(&Run)) {
        for run in &self.runs {
            with_context(|| run.to_string(), || check(run));
        }
    }

    /// A session for each tuning, which `prepare` has filled.
    pub fn sessions(&self, prepare: impl FnMut(&mut Session)) -> Sessions<'_> {
        let mut sessions = Sessions::new(&self.runs);
        sessions.each_mut(prepare);
        sessions
    }

    /// A session for each tuning, which has loaded `program`.
    pub fn load(&self, program: &str) -> Sessions<'_> {
        self.sessions(|session| session.load(program).unwrap_or_else(|error| panic!("{program}\n{error}")))
    }
}

/// Checks `usual` cases, each with the default tuning and again with a random tenth of the knobs moved.
pub fn for_trials(usual: usize, check: impl FnMut(&Trial)) {
    for_trials_also_moving(&[], usual, check);
}

/// Checks cases as [`for_trials`] does, and each case once more with one of the `combinations` of knobs moved.
/// A combination is for code that small cases get to only if several knobs are moved together. Each
/// combination must have all its knobs reached by some case.
pub fn for_trials_also_moving(combinations: &[&[Knob]], usual: usize, mut check: impl FnMut(&Trial)) {
    let mut missed: Vec<BTreeSet<Knob>> =
        combinations.iter().map(|knobs| knobs.iter().copied().collect()).collect();
    let mut failures = Vec::new();
    for number in 0..scaled(usual) {
        let seed = seed_of_case(number);
        let mut rng = Rng::with_seed(!seed);
        let combination = rng.choice(0..combinations.len());
        let mut runs = vec![Run::by_default()];
        runs.extend(combination.map(|combination| Run::moving(combinations[combination])));
        runs.extend(knobs::draw(&mut rng).iter().map(|knobs| Run::moving(knobs)));
        let trial = Trial { number, seed, runs };

        if let Err(message) = catch_message(|| check(&trial)) {
            failures.push(format!("case {number}\n{message}"));
        }
        if failures.len() == MOST_FAILURES {
            break;
        }
        if let Some(combination) = combination {
            missed[combination] = &missed[combination] - &trial.runs[1].reached();
        }
    }
    if let Some(shortest) = failures.iter().min_by_key(|message| message.len()) {
        panic!("the shortest failure is {shortest}\n{}", how_to_repeat());
    }
    assert!(
        !has_usual_cases() || missed.iter().all(BTreeSet::is_empty),
        "no case reaches {missed:?} under {combinations:?}; change the combinations of this test, or its cases\n{}",
        how_to_repeat()
    );
}

/// Fails unless more than `floor` of a test's cases were of the kind that `what` names, so that the test is known
/// to check something. It proves the generator, and so applies to the usual cases: chance may give others fewer.
#[track_caller]
pub fn assert_more_than(floor: usize, count: usize, what: &str) {
    assert!(!has_usual_cases() || count > floor, "only {count} {what}");
}

/// Whether these are the cases of a plain `cargo test`.
fn has_usual_cases() -> bool {
    scale() == 1.0 && base_seed() == 0
}

/// Does the work. If it panics, the message gets `context` before it.
pub fn with_context<T>(context: impl FnOnce() -> String, work: impl FnOnce() -> T) -> T {
    catch_message(work).unwrap_or_else(|message| resume_unwind(Box::new(format!("{}\n{message}", context()))))
}

/// Turns a panic into its message.
fn catch_message<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().copied().unwrap_or_default().to_owned(),
    })
}

/// How many cases a test runs that has `usual` cases by default.
pub fn scaled(usual: usize) -> usize {
    (usual as f64 * scale()).ceil() as usize
}

fn scale() -> f64 {
    std::env::var("CERTALOG_SEEDS").map_or(1.0, |text| text.parse().expect("CERTALOG_SEEDS is a number"))
}

fn base_seed() -> u64 {
    std::env::var("CERTALOG_BASE_SEED")
        .map_or(0, |text| text.parse().expect("CERTALOG_BASE_SEED is an integer"))
}

/// The harness names each test's thread after the test.
fn test_name() -> String {
    std::thread::current().name().unwrap_or_default().to_owned()
}

/// The standard hashers may change between releases of Rust, so this mixes its inputs with the generator.
fn seed_of_case(number: usize) -> u64 {
    let mut seed = Rng::with_seed(base_seed()).u64(..);
    for input in test_name().bytes().map(u64::from).chain([number as u64]) {
        seed = Rng::with_seed(seed ^ input).u64(..);
    }
    seed
}

fn how_to_repeat() -> String {
    format!(
        "To repeat it: CERTALOG_BASE_SEED={} CERTALOG_SEEDS={} cargo test --test {} -- --exact {}",
        base_seed(),
        scale(),
        env!("CARGO_CRATE_NAME"),
        test_name(),
    )
}
