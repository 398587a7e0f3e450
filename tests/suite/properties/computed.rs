//! A constraint over an expression means what it does over a column that holds the expression's value.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::Value;

use crate::naive::list;
use crate::run::Folder;
use crate::trials::{assert_more_than, for_trials};

/// Each constraint is written over expressions, and again over the columns `low = lower(m)`, `odd = nullif(mod(n, 2), 0)` and `up = upper(c)`.
const CONSTRAINTS: [[&str; 2]; 10] = [
    ["key T(lower(m)).", "key T(low)."],
    ["key T(c, lower(m)).", "key T(c, low)."],
    ["key T(nullif(mod(n, 2), 0)).", "key T(odd)."],
    ["fd T: lower(m) -> upper(c), n.", "fd T: low -> up, n."],
    ["fd T: m -> upper(c).", "fd T: m -> up."],
    ["fd T: lower(m), upper(c) -> m.", "fd T: low, up -> m."],
    ["fd T: upper(c) -> nullif(mod(n, 2), 0).", "fd T: up -> odd."],
    ["T(m: x, n: 1), U(m: y), lower(x) = lower(y) -> false.", "T(low: x, n: 1), U(low: x) -> false."],
    [
        "T(m: x), U(c: y), V(z), lower(x) = z, upper(y) = \"P\" -> false.",
        "T(low: z), U(up: \"P\"), V(z) -> false.",
    ],
    ["T(m: x), U(m: y), lower(x) = lower(y) -> V(y).", "T(low: x), U(low: x, m: y) -> V(y)."],
];
const OTHERS: [[&str; 2]; 4] = [
    ["prefer T by lower(m) in (\"b\"), n desc.", "prefer T by low in (\"b\"), n desc."],
    ["prefer T over U.", "prefer T over U."],
    ["trusted U.", "trusted U."],
    // A null exempts a row from a TGD, so this one takes only rows whose `odd` has none.
    ["U(m, c, 1) -> T(m, c, 1).", "U(m, c, 1, l, 1, u) -> T(m, c, 1, l, 1, u)."],
];

/// The same facts, without the computed columns and with them.
fn facts(rng: &mut Rng) -> [String; 2] {
    let mut both = [String::new(), String::new()];
    for relation in ["T", "T", "T", "T", "T", "T", "U", "U"] {
        let m = ["\"a\"", "\"A\"", "\"b\"", "\"B\"", "null"][rng.usize(..5)];
        let c = ["\"p\"", "\"P\"", "\"q\"", "null"][rng.usize(..4)];
        let n = rng.u8(1..4);
        let low = m.to_lowercase();
        let odd = if n == 2 { "null" } else { "1" };
        let up = c.to_uppercase().replace("NULL", "null");
        for _ in 0..1 + usize::from(rng.u8(..5) == 0) {
            both[0] += &format!("{relation}({m}, {c}, {n}).\n");
            both[1] += &format!("{relation}({m}, {c}, {n}, {low}, {odd}, {up}).\n");
        }
    }
    both
}

/// Each repair as its changes, without the computed columns.
fn repairs(lines: &str) -> BTreeSet<BTreeSet<String>> {
    let changes = |line: &str| {
        let repair: Value = serde_json::from_str(line).unwrap();
        let facts = ["delete", "insert"].into_iter().flat_map(|kind| repair[kind].as_array().unwrap());
        facts.map(|fact| list(fact.as_array().unwrap().iter().take(4), ", ")).collect()
    };
    lines.lines().map(changes).collect()
}

/// What the commands say of a program, as far as it does not depend on the computed columns.
#[derive(Debug, PartialEq)]
struct Results {
    figures: [Value; 4],
    repairs: BTreeSet<BTreeSet<String>>,
    answers: String,
}

impl Results {
    /// `entries` moves knobs.
    fn of(program: &str, entries: &str) -> Results {
        let folder = Folder::with_program(program);
        let run = |line: &str| {
            let outcome = folder.tuned(entries, &format!("{line} main.cqa --format json"), "");
            assert!(outcome.status <= 1, "{program}{outcome:?}");
            outcome.out
        };
        let checked: Value = serde_json::from_str(&run("check")).unwrap();
        let total = if cfg!(feature = "sql") { "--sql 'select count(*), sum(n) from T'" } else { "" };
        Results {
            figures: ["consistent", "rows", "repeats", "null_keys"].map(|key| checked[key].clone()),
            repairs: repairs(&run("repairs --all")),
            answers: run(&format!("query --possible -q 'T(m: m, c: c)' -q 'T(n: n), not U(n: n)' {total}")),
        }
    }
}

#[test]
fn an_expression_is_as_good_as_a_column_of_its_values() {
    let mut with_choice = 0;
    for_trials(30, |trial| {
        let mut rng = Rng::with_seed(trial.seed);
        let mut statements =
            Vec::from_iter((0..rng.usize(1..=2)).map(|_| CONSTRAINTS[rng.usize(..CONSTRAINTS.len())]));
        statements.extend(OTHERS.into_iter().filter(|_| rng.u8(..3) == 0));
        let facts = facts(&mut rng);
        let semantics = ["symmetric", "subset", "cardinality", "majority"][rng.usize(..4)];
        let programs = [0, 1].map(|side| {
            let columns =
                ["m: text, c: text, n: number", ", low: text, odd: number, up: text"][..=side].concat();
            let statements = list(statements.iter().map(|pair| pair[side]), "\n");
            let relations = format!("relation T({columns}). relation U({columns}). V(\"a\").");
            format!("{relations} semantics {semantics}.\n{statements}\n{}", facts[side])
        });
        let [computed, stored] = &programs;
        // Both programs run under each tuning, since the figure `rows` of `check` depends on it.
        let mut has_choice = false;
        trial.each_run(|run| {
            let expected = Results::of(stored, &run.entries);
            assert_eq!(Results::of(computed, &run.entries), expected, "{computed}");
            has_choice = expected.repairs.len() > 1;
        });
        with_choice += usize::from(has_choice);
    });
    assert_more_than(10, with_choice, "programs leave a choice");
}
