//! Randomly damaged files and programs never cause a panic.
//!
//! `CERTALOG_FUZZ=0..1000000 cargo test --release --test fuzz -- --nocapture` makes those runs of each reader
//! and of the parser. A run is its own seed, so a failure can be repeated alone.

mod files;
mod programs;

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

/// `attempt` says whether its input was accepted.
fn each_run(what: &str, usual: usize, mut attempt: impl FnMut(usize, &mut Rng) -> bool) {
    let asked = std::env::var("CERTALOG_FUZZ").ok().map(|runs| {
        let (first, end) = runs.split_once("..").expect("CERTALOG_FUZZ is a range");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let runs = asked.unwrap_or(0..usual);
    let mut accepted = 0;
    let mut failed = Vec::new();
    for run in runs.clone() {
        match catch_unwind(AssertUnwindSafe(|| attempt(run, &mut Rng::with_seed(run as u64)))) {
            Ok(is_accepted) => accepted += usize::from(is_accepted),
            Err(_) => failed.push(run),
        }
        assert!(failed.len() < 10, "{what}: the runs {failed:?} failed");
    }
    #[allow(clippy::print_stdout, reason = "the counts are the report")]
    {
        println!("{what}: {} runs, {accepted} accepted, {} failed", runs.len(), failed.len());
    }
    assert!(failed.is_empty(), "{what}: the runs {failed:?} failed");
    assert!(runs.len() < usual || (1..runs.len()).contains(&accepted), "{what}: all runs ended alike");
}

/// `bytes` after a few random edits.
fn damage(bytes: &[u8], rng: &mut Rng) -> Vec<u8> {
    const TELLING: &[u8] = b"\"\"',;\t|\r\n .-/0e9{}[]():%$\\\0\xFF\xC3";
    const NUMBERS: [&str; 6] = ["0", "-1", "65536", "1048576", "4294967295", "1e400"];
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..5) {
        let at = rng.usize(..=bytes.len());
        let end = (at + rng.usize(..4)).min(bytes.len());
        match rng.u8(..16) {
            0 => bytes.truncate(at),
            1 => bytes.extend_from_within(..at),
            2 => drop(bytes.splice(at..at, bytes[rng.usize(..=at)..at].to_vec())),
            3..5 if let Some(digit) = (at..bytes.len()).find(|&at| bytes[at].is_ascii_digit()) => {
                drop(bytes.splice(digit..=digit, NUMBERS[rng.usize(..NUMBERS.len())].bytes()))
            }
            3..11 => bytes[at..end].fill(rng.u8(..)),
            _ => drop(bytes.splice(at..end, [TELLING[rng.usize(..TELLING.len())]])),
        }
    }
    bytes
}
