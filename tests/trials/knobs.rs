//! What the tests know about single knobs, and which knobs a random case moves.
//!
//! To *move* a knob is to set it to zero, which turns a shortcut off. A new knob needs no entry here if the
//! suite's cases reach it as they are.

use certalog::tuning::{SHORTCUTS, THRESHOLDS};
use fastrand::Rng;

/// The name of a shortcut or of a threshold.
pub type Knob = &'static str;

/// The knobs that only SQL reaches.
const OF_SQL: &[Knob] = &[
    "best-sums",
    "compared-constants",
    "computed-joins",
    "deferred-arguments",
    "implied-filters",
    "inlined-aggregates",
    "leading-rows",
    "loose-values",
    "own-thresholds",
    "settled-bounds",
    "unary-sum",
];

/// The knobs that only an engine reaches. The tests against PostgreSQL move them by name.
const OF_ENGINES: &[Knob] = &["fetched-bytes", "neighbours", "rewriting", "tiny-table"];

/// Knobs that small cases reach only while other knobs, their *guards*, are moved.
const GUARDS: &[(Knob, &[Knob])] = &[
    ("harmless-growth", &["sampled-rows"]),
    ("weighed-joins", &["sampled-rows", "harmless-growth"]),
    ("rejoin", &["eager-links", "search"]),
    ("best-sums", &["settled-bounds"]),
    ("unary-sum", &["settled-bounds", "best-sums", "elimination"]),
];

/// The test binary that must show that its cases reach a knob.
#[derive(Clone, Copy)]
#[allow(dead_code, reason = "each binary names only itself")]
pub enum Prover {
    Suite,
    Sql,
}

impl Prover {
    pub(super) fn knobs(self) -> Vec<Knob> {
        match self {
            Prover::Suite => {
                all().filter(|knob| !OF_SQL.contains(knob) && !OF_ENGINES.contains(knob)).collect()
            }
            Prover::Sql => OF_SQL.to_vec(),
        }
    }
}

pub(super) fn all() -> impl Iterator<Item = Knob> {
    SHORTCUTS.iter().chain(THRESHOLDS).copied()
}

pub(super) fn guards(knob: Knob) -> &'static [Knob] {
    GUARDS.iter().find(|(guarded, _)| *guarded == knob).map_or(&[], |(_, guards)| guards)
}

/// The sets of knobs that one case moves. The first is a random tenth of the knobs, with their guards. Now and
/// then a second has all the shortcuts or all the thresholds, which chance would never put together.
pub(super) fn draw(rng: &mut Rng) -> Vec<Vec<Knob>> {
    let mut tenth = Vec::new();
    for knob in all() {
        if rng.u8(..10) == 0 {
            tenth.push(knob);
            tenth.extend(guards(knob));
        }
    }
    match rng.u8(..16) {
        0 => vec![tenth, SHORTCUTS.to_vec()],
        1 => vec![tenth, THRESHOLDS.to_vec()],
        _ => vec![tenth],
    }
}

#[test]
fn each_knob_that_is_named_here_exists() {
    let guarded = GUARDS.iter().flat_map(|(knob, guards)| guards.iter().chain([knob]));
    let named = OF_SQL.iter().chain(OF_ENGINES).chain(guarded);
    let gone: Vec<_> = named.filter(|&&name| all().all(|knob| knob != name)).collect();
    assert!(gone.is_empty(), "src/tuning.rs no longer has {gone:?}; remove them from tests/trials/knobs.rs");
}
