//! What format version 1 wrote, in `tests/version-1`, opens whole in every later release.

use std::path::Path;

use crate::run::{command, finish};

fn run(line: &str) -> String {
    finish(&mut command(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/version-1"), line)).ends(0)
}

#[test]
fn a_saved_session_has_the_same_facts_and_answers() {
    let recorded = |name: &str| std::fs::read_to_string(format!("tests/version-1/{name}")).unwrap();
    assert_eq!(run("show hull saved.cqa --format json"), recorded("saved.hull.json"));
    assert_eq!(run("query saved.cqa --possible --format json"), recorded("saved.answers.json"));
}

#[test]
fn a_folder_of_a_repair_is_still_one() {
    assert_eq!(run("is-repair program.cqa --candidate repaired"), "It is a repair.\n");
}

/// These have several files as one relation, a computed key, a preference and mended cells.
#[test]
fn what_the_release_e7cca96_wrote_opens_whole() {
    let answers = std::fs::read_to_string("tests/version-1/e7cca96/saved.answers.json").unwrap();
    assert_eq!(run("query e7cca96/saved.cqa --format json"), answers);
    for folder in ["repaired", "mended"] {
        assert_eq!(
            run(&format!("is-repair e7cca96/program.cqa --candidate e7cca96/{folder}")),
            "It is a repair.\n"
        );
    }
}
