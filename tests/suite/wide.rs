//! `query` reads only the named columns of a large file. The REPL reads them all, and must agree.

use crate::run::Folder;

const PROGRAM: &str = r#"relation T from "t.csv". key T(id). fd T: zip -> city.
    T(id: a, zip: z), T(id: b, zip: z), a + 40 < b -> false."#;

/// Sixty keys, with rows that differ only in the long column that nothing names.
fn folder() -> Folder {
    let mut rng = fastrand::Rng::with_seed(5);
    let row = |number: usize| {
        let id = if number < 60 { number } else { rng.usize(..60) };
        let (zip, city) =
            (id / 2 + 30 * usize::from(rng.u8(..20) == 0), id / 2 + usize::from(rng.u8(..20) == 0));
        format!("{id},{zip},{city},{}{number}\n", "x".repeat(50_000))
    };
    Folder::with_program(PROGRAM)
        .with("t.csv", "id,zip,city,note\n".to_owned() + &(0..100).map(row).collect::<String>())
}

#[test]
fn columns_that_nothing_names_change_no_answer() {
    let folder = folder();
    let queries =
        ["?- T(id: i, city: c).", "?- T(zip: z), not T(city: z).", "query n(c, count(*)) :- T(city: c)."];
    for query in queries {
        std::fs::write(folder.path().join("q.cqa"), query).unwrap();
        for semantics in ["symmetric", "cardinality"] {
            let options = format!("main.cqa --format json --semantics {semantics}");
            let whole = folder.feed(&format!("repl {options}"), &format!(".possible on\n{query}")).ends(0);
            assert!(whole.contains("\"rows\": [["), "{whole}");
            assert_eq!(folder.run(&format!("query q.cqa {options} --possible")).ends(0), whole, "{query}");
        }
    }
}

#[test]
fn a_narrow_load_merges_rows_and_still_reports_a_wrong_column() {
    let folder = folder().with("q.cqa", "?- T(id: i).").with("wrong.cqa", "?- T(nite: n).");
    let facts = |line: &str| {
        let stats = folder.run(line).err;
        stats.lines().find_map(|line| line.trim().strip_suffix("  facts")?.parse::<usize>().ok()).unwrap()
    };
    assert_eq!(facts("check main.cqa --stats --format csv"), 100);
    assert!(facts("query main.cqa q.cqa --stats") < 100);
    folder.run("query main.cqa wrong.cqa").refuses(2, "did you mean `note`?");
}
