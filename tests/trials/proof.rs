//! The proof that the random cases reach every knob, so that moving a knob tests something.
//!
//! A knob is proved by one case that passes twice: once reaching the knob as it is, and once reaching it while
//! it is moved. The search draws cases until each knob has one, so no seed has to be a lucky one.

use std::collections::BTreeSet;

use super::knobs::{Knob, Prover, guards};
use super::{Run, Trial, catch_message, how_to_repeat, seed_of_case};

/// The search gives up after this many cases of each property. The rarest knobs take a few dozen.
const MOST_CASES: usize = 600;

/// A check of one random case against an oracle.
type Property = fn(&Trial);

/// Fails unless each knob of `prover` is reached by some case of one of the `properties`.
#[track_caller]
pub fn assert_each_knob_is_reached(prover: Prover, properties: &[Property]) {
    let mut missed = prover.knobs();
    for number in 0..MOST_CASES {
        for &property in properties {
            let proved = knobs_proved(property, number, &missed);
            missed.retain(|knob| !proved.contains(knob));
        }
        if missed.is_empty() {
            return;
        }
    }
    panic!(
        "no random case reaches {missed:?}. For each of these knobs, do one of the following.\n\
         - If nothing reads it any more, delete it from src/tuning.rs.\n\
         - If other knobs must be moved before a small case gets to it, list them in GUARDS in \
         tests/trials/knobs.rs.\n\
         - If only SQL or only an engine gets to it, list it in OF_SQL or OF_ENGINES there.\n\
         - Otherwise write a property whose cases get to it, and add that to the list of this test.\n{}",
        how_to_repeat()
    );
}

/// The knobs among `wanted` that one case proves.
fn knobs_proved(property: Property, number: usize, wanted: &[Knob]) -> Vec<Knob> {
    let mut proved = Vec::new();
    let sets_of_guards: BTreeSet<&[Knob]> = wanted.iter().map(|knob| guards(knob)).collect();
    for moved in sets_of_guards {
        let reached = knobs_reached(property, number, moved);
        for &knob in wanted.iter().filter(|&knob| guards(knob) == moved && reached.contains(knob)) {
            if knobs_reached(property, number, &[moved, &[knob]].concat()).contains(knob) {
                proved.push(knob);
            }
        }
    }
    proved
}

/// Checks one case with some knobs moved, and gives all the knobs that it reaches.
fn knobs_reached(property: Property, number: usize, moved: &[Knob]) -> BTreeSet<Knob> {
    let trial = Trial { number, seed: seed_of_case(number), runs: vec![Run::moving(moved)] };
    if let Err(message) = catch_message(|| property(&trial)) {
        panic!("case {number}\n{message}\n{}", how_to_repeat());
    }
    trial.runs[0].reached()
}
