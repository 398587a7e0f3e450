//! The properties hold with each shortcut off and with each threshold at zero, and they reach them all.

use certalog::tuning::{SHORTCUTS, THRESHOLDS};

use crate::random::scale;
use crate::tuned::{OF_SQL, rerun};

/// Runs the properties on a share of their usual programs. Each setting draws programs of its own.
fn missed(knobs: &[&'static str], share: f64) -> Vec<&'static str> {
    rerun(&["properties::"], knobs, &(share * scale()).to_string())
}

fn thresholds() -> Vec<&'static str> {
    THRESHOLDS.iter().copied().filter(|name| !OF_SQL.contains(name)).collect()
}

#[track_caller]
fn one_at_a_time(knobs: &[&'static str]) {
    let is_missed =
        |&knob: &&'static str| [0.05, 1.0].into_iter().all(|share| missed(&[knob], share) == [knob]);
    assert_eq!(
        knobs.iter().copied().filter(is_missed).collect::<Vec<_>>(),
        [""; 0],
        "no property reaches these"
    );
}

#[test]
fn each_shortcut_off() {
    one_at_a_time(SHORTCUTS);
}

#[test]
fn each_threshold_at_zero() {
    one_at_a_time(&thresholds());
}

/// Some knobs hide others, so not all are reached.
#[test]
fn all_at_once() {
    for knobs in [SHORTCUTS, &thresholds()] {
        assert!(missed(knobs, 0.5).len() < knobs.len() / 2);
    }
}
