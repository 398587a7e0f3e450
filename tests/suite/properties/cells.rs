//! A cell that becomes its code as it is read must mean, and be reported as, what its word would.

use fastrand::Rng;

use crate::naive::list;
use crate::run::Folder;
use crate::trials::{Knob, Trial, assert_more_than, for_trials, with_context};

const KINDS: [&[&str]; 3] = [
    &[
        "1.5",
        "1.50",
        "17",
        "17.00",
        "17.0",
        "-0.25",
        "0.00",
        "-0.0",
        "1.500",
        "01.50",
        "99999999.99",
        "+1.5",
        "NA",
    ],
    &[
        "2024-02-29",
        "2024-03-01",
        "0001-01-01",
        "2024-03-01 00:00:00",
        "2024-03-01T10:00",
        "01/02/2024",
        "N/A",
    ],
    &["", "x", "1,5", "2023-02-29", "7", "1.25", "2024-03-01", "true", "1 234"],
];
pub const COLUMNS: [&str; 7] = ["", "", "", "(a: number, ...)", "(a: date, ...)", "(a: text, ...)", "(a, b)"];
pub const OPTIONS: [&str; 8] = [
    "",
    "",
    "",
    "",
    r#" with (decimal = ",")"#,
    r#" with (null = ["1.50"])"#,
    r#" with (null = ["17", "2024-03-01"])"#,
    r#" with (date_format = "%Y-%d-%m")"#,
];

/// Compares the facts of `T`, its types and the notes on its keys with what they are without `shortcut`.
/// Returns whether the file could be loaded.
///
/// Both sides run under each tuning, since notes and the grouping of violations may depend on it.
pub fn compare_without(shortcut: Knob, trial: &Trial, folder: &Folder) -> bool {
    let line = "repl main.cqa --format json --stats";
    let script = ".schema\n.show closure\n.check\n?- T(a: x, b: x).";
    let mut is_loaded = false;
    trial.each_run(|run| {
        let expected = folder.tuned(&format!("{}{shortcut}=0", run.entries), line, script).without_stats();
        let outcome = folder.tuned(&run.entries, line, script);
        run.record_reached(&outcome.err);
        assert_eq!(outcome.without_stats(), expected);
        is_loaded = !expected.out.is_empty();
    });
    is_loaded
}

/// Six cells of one kind. Half of the time, one of them is of another kind.
fn column(rng: &mut Rng) -> Vec<&'static str> {
    let kind = KINDS[rng.usize(..2)];
    let odd_row = rng.usize(..12);
    let usual = rng.usize(2..=kind.len());
    (0..6)
        .map(|row| if row == odd_row { KINDS[2][rng.usize(..9)] } else { kind[rng.usize(..usual)] })
        .collect()
}

/// Checks one random CSV file, and returns whether it could be loaded.
pub(super) fn check_own_codes(trial: &Trial) -> bool {
    let mut rng = Rng::with_seed(trial.seed);
    let cells = [column(&mut rng), column(&mut rng)];
    let rows = list((0..6).map(|row| format!("{};{}\n", cells[0][row], cells[1][row])), "");
    let columns = rng.choice(COLUMNS).unwrap();
    let options = rng.choice(OPTIONS).unwrap();
    let program = format!("relation T{columns} from \"t.csv\"{options}. key T(a). key T(b).");
    let folder = Folder::with_program(&program).with("t.csv", format!("a;b\n{rows}"));
    with_context(|| format!("{program}\n{rows}"), || compare_without("own-codes", trial, &folder))
}

#[test]
fn own_codes_mean_what_their_words_do() {
    let mut loaded = 0;
    for_trials(100, |trial| loaded += usize::from(check_own_codes(trial)));
    assert_more_than(33, loaded, "files load");
}
