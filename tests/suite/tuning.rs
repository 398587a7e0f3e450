//! The properties hold with each shortcut off and with each threshold at zero, and they reach them all.

use certalog::tuning::{SHORTCUTS, THRESHOLDS};

use crate::random::scale;
use crate::tuned::{OF_SQL, rerun};

const ALL: &[&str] = &["properties::", "--skip", "without_a_seed", "--skip", "the_naive_search"];
const TANGLES: &[&str] = &["properties::preferences::tangles"];
/// The tests against PostgreSQL move these.
const OF_ENGINES: [&str; 4] = ["rewriting", "neighbours", "tiny-table", "fetched-bytes"];

/// Runs properties on a share of their usual programs. Each setting draws programs of its own.
fn missed(tests: &[&str], knobs: &[&'static str], share: f64) -> Vec<&'static str> {
    rerun(tests, knobs, &(share * scale()).to_string())
}

fn thresholds() -> Vec<&'static str> {
    THRESHOLDS.iter().copied().filter(|name| !OF_ENGINES.contains(name) && !OF_SQL.contains(name)).collect()
}

/// A knob, after those that keep small programs from reaching it.
fn with_its_guards(knob: &'static str) -> Vec<&'static str> {
    match knob {
        "harmless-growth" => vec!["sampled-rows", knob],
        "weighed-joins" => vec!["sampled-rows", "harmless-growth", knob],
        "defences" | "group-bounds" => vec!["listing", knob],
        _ => vec![knob],
    }
}

/// A few programs reach most knobs. The others get more, and first the tangles, which are quick.
#[track_caller]
fn one_at_a_time(knobs: &[&'static str]) {
    let is_missed = |knob: &&'static str| {
        let tries = [(ALL, 0.025), (TANGLES, 1.0), (ALL, 0.2), (ALL, 1.0)];
        tries.into_iter().all(|(tests, share)| missed(tests, &with_its_guards(knob), share).contains(knob))
    };
    assert_eq!(Vec::from_iter(knobs.iter().copied().filter(is_missed)), [""; 0], "no property reaches these");
}

#[test]
fn each_shortcut_off() {
    one_at_a_time(&Vec::from_iter(
        SHORTCUTS.iter().copied().filter(|name| !OF_ENGINES.contains(name) && !OF_SQL.contains(name)),
    ));
}

#[test]
fn each_threshold_at_zero() {
    one_at_a_time(&thresholds());
}

/// Small programs are nearly all settled by the first steps of winnowing, and large ones are not.
#[test]
fn what_winnowing_leaves_on_large_tangles() {
    for knobs in [&["listing"][..], &["winnow-rounds", "listing"], &["winnow-rounds", "listing", "defences"]]
    {
        assert_eq!(missed(TANGLES, knobs, 1.0), [""; 0]);
    }
}

/// With no component listed, every sum goes by networks, with and without variables for their parts.
#[test]
fn sums_over_networks() {
    let sums = ["properties::answers::aggregates", "properties::foreign_keys::repairs_and_sums"];
    for knobs in [&["component-repairs"][..], &["component-repairs", "formula-cells", "safe-parents"]] {
        assert_eq!(missed(&sums, knobs, 1.0), [""; 0]);
    }
}

/// Some knobs hide others, so not all are reached.
#[test]
fn all_at_once() {
    for knobs in [SHORTCUTS, &thresholds()] {
        assert!(missed(ALL, knobs, 0.25).len() < knobs.len() / 2);
    }
}
