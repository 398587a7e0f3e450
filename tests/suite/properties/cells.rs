//! A cell that becomes its code as it is read must mean, and be reported as, what its word would.

use fastrand::Rng;

use super::salt;
use crate::naive::list;
use crate::random::seeds;
use crate::run::{Folder, Outcome};
use crate::tuned;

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

/// The facts of `T`, its types, and the notes on its keys, as they are with the knob and without it.
pub fn with_and_without(knob: &str, folder: &Folder) -> [Outcome; 2] {
    tuned::report(&folder.run("check main.cqa --stats").err);
    ["".to_owned(), format!("{knob}=0,")].map(|setting| {
        folder.tuned(
            &setting,
            "repl main.cqa --format json",
            ".schema\n.show closure\n.check\n?- T(a: x, b: x).",
        )
    })
}

#[test]
fn own_codes_mean_what_their_words_do() {
    let mut loaded = 0;
    for seed in seeds(250) {
        let mut rng = Rng::with_seed(seed * 10_000 + salt());
        let columns = [(); 2].map(|()| {
            let (kind, odd) = (KINDS[rng.usize(..2)], rng.usize(..12));
            let usual = rng.usize(2..=kind.len());
            Vec::from_iter(
                (0..6)
                    .map(|row| if row == odd { KINDS[2][rng.usize(..9)] } else { kind[rng.usize(..usual)] }),
            )
        });
        let rows = list((0..6).map(|row| format!("{};{}\n", columns[0][row], columns[1][row])), "");
        let (columns, options) = (COLUMNS[rng.usize(..COLUMNS.len())], OPTIONS[rng.usize(..OPTIONS.len())]);
        let program = format!("relation T{columns} from \"t.csv\"{options}. key T(a). key T(b).");
        let [fast, plain] = with_and_without(
            "own-codes",
            &Folder::with_program(&program).with("t.csv", format!("a;b\n{rows}")),
        );
        assert_eq!(fast, plain, "{program}\n{rows}");
        loaded += u64::from(!fast.out.is_empty());
    }
    assert!(seeds(250).end < 30 || loaded > seeds(250).end / 3, "only {loaded} files load");
}
