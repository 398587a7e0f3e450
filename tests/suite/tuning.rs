//! The properties hold with each shortcut off and with each threshold at zero, and they reach them all.

use certalog::tuning::{SHORTCUTS, THRESHOLDS};

use crate::random::scale;
use crate::tuned::{OF_SQL, rerun};

/// Runs the properties on a share of their usual programs. Each setting draws programs of its own.
fn missed(knobs: &[&'static str], share: f64) -> Vec<&'static str> {
    rerun(
        &["properties::", "--skip", "without_a_seed", "--skip", "the_naive_search"],
        knobs,
        &(share * scale()).to_string(),
    )
}

fn thresholds() -> Vec<&'static str> {
    THRESHOLDS.iter().copied().filter(|name| !OF_SQL.contains(name)).collect()
}

/// A knob, after those that keep small programs from reaching it.
fn with_its_guards(knob: &'static str) -> Vec<&'static str> {
    match knob {
        "harmless-growth" => vec!["sampled-rows", knob],
        "weighed-joins" => vec!["sampled-rows", "harmless-growth", knob],
        "defences" | "defence-size" | "group-bounds" => vec!["listing", knob],
        _ => vec![knob],
    }
}

/// A few programs reach most knobs, and the others get more.
#[track_caller]
fn one_at_a_time(knobs: &[&'static str]) {
    let is_missed = |knob: &&'static str| {
        [0.025, 0.2, 1.0].into_iter().all(|share| missed(&with_its_guards(knob), share).contains(knob))
    };
    assert_eq!(Vec::from_iter(knobs.iter().copied().filter(is_missed)), [""; 0], "no property reaches these");
}

#[test]
fn each_shortcut_off() {
    // The tests against PostgreSQL turn these off.
    let of_engines = ["rewriting", "neighbours"];
    one_at_a_time(&Vec::from_iter(SHORTCUTS.iter().copied().filter(|name| !of_engines.contains(name))));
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
        let of_tangles = ["properties::preferences::tangles"];
        assert_eq!(rerun(&of_tangles, knobs, &scale().to_string()), [""; 0]);
    }
}

/// Some knobs hide others, so not all are reached.
#[test]
fn all_at_once() {
    for knobs in [SHORTCUTS, &thresholds()] {
        assert!(missed(knobs, 0.25).len() < knobs.len() / 2);
    }
}
