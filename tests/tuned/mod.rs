//! Runs tests of this binary again, with shortcuts turned off and thresholds set to zero.

use std::collections::BTreeSet;
use std::io::Write;
use std::process::Command;

use certalog::tuning;

/// The knobs that only SQL reaches.
pub const OF_SQL: [&str; 11] = [
    "leading-rows",
    "deferred-arguments",
    "implied-filters",
    "compared-constants",
    "computed-joins",
    "inlined-aggregates",
    "settled-bounds",
    "best-sums",
    "unary-sum",
    "own-thresholds",
    "loose-values",
];

/// Tells the run that started this one which knobs it has reached, here or in a run of `certalog --stats`.
pub fn report(stats: &str) {
    let theirs = stats.lines().filter_map(|line| line.strip_prefix("reached "));
    for knob in theirs {
        // The harness does not capture what is written directly.
        std::io::stderr().write_all(format!("reached {knob}\n").as_bytes()).unwrap();
    }
}

/// The tests that `arguments` choose must pass with these knobs at zero. It gives those that they missed.
#[must_use]
pub fn rerun(arguments: &[&str], knobs: &[&'static str], seeds: &str) -> Vec<&'static str> {
    let setting: String = knobs.iter().map(|knob| format!("{knob}=0,")).collect();
    let mut command = Command::new(std::env::current_exe().unwrap());
    let run = command.args(arguments).env(tuning::VARIABLE, &setting).env("CERTALOG_SEEDS", seeds).output();
    let run = run.unwrap();
    let [out, err] = [run.stdout, run.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(run.status.success(), "with {}={setting} CERTALOG_SEEDS={seeds}\n{out}", tuning::VARIABLE);
    let reached: BTreeSet<_> = err.lines().filter_map(|line| line.strip_prefix("reached ")).collect();
    knobs.iter().copied().filter(|knob| !reached.contains(knob)).collect()
}
