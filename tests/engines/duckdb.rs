//! What `show sql --dialect duckdb` prints, run in DuckDB through its Python package.

use std::process::Command;

use serde_json::json;

use crate::random::{self, Class};
use crate::run::{Ran, Rows, plain, rewritings};
use crate::tables::{Case, Table, identifier};
use crate::{functions, hostile};

/// Prints the rows of each statement as a line of JSON.
const RUNNER: &str = r#"
import duckdb, json
job, database = json.load(open("job.json", encoding="utf-8")), duckdb.connect()
database.execute("SET TimeZone = 'UTC'")
for create, insert, rows in job["tables"]:
    database.execute(create)
    for row in rows:
        database.execute(insert, row)
for sql in job["statements"]:
    print(json.dumps([[None if c is None else str(c) for c in row] for row in database.execute(sql).fetchall()]))
"#;

#[test]
#[ignore = "needs Python's duckdb"]
fn rewritings_give_the_local_answers() {
    let mut cases: Vec<Case> = (0..60).map(|seed| random::case(seed, Class::Keys)).collect();
    cases.extend([hostile::names_and_values(), hostile::exact_values()]);
    let compared = compare(&cases);
    assert!(compared > 150, "{compared}");
}

#[test]
#[ignore = "needs Python's duckdb"]
fn functions_give_the_local_values() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [functions::as_conditions("duckdb", folder.path()), functions::under_keys()];
    assert_eq!(compare(&cases), cases.iter().map(|case| case.queries.len()).sum::<usize>());
}

/// Gives how many of the queries have a rewriting.
fn compare(cases: &[Case]) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let of_case = |case: &Case| rewritings(folder, &case.in_files(folder), &case.queries, "duckdb");
    let (statements, wanted): (Vec<String>, Vec<Rows>) = cases.iter().flat_map(of_case).unzip();

    let load = |table: &Table| {
        let marks = vec!["?"; table.columns.len()].join(", ");
        let insert = format!("INSERT INTO {} VALUES ({marks})", identifier(&table.name));
        json!([
            table.create(["decimal(30, 8)", "text COLLATE NOCASE", "timestamptz"]),
            insert,
            table.typed_rows()
        ])
    };
    let tables: Vec<_> = cases.iter().flat_map(|case| &case.tables).map(load).collect();
    std::fs::write(folder.join("job.json"), json!({"tables": tables, "statements": statements}).to_string())
        .unwrap();
    let ran = Ran::from(Command::new("python3").current_dir(folder).args(["-c", RUNNER]).output().unwrap());
    let found: Vec<Rows> =
        ran.success().lines().map(|line| plain(serde_json::from_str(line).unwrap())).collect();
    assert_eq!(found.len(), wanted.len());
    for ((sql, found), wanted) in statements.iter().zip(found).zip(wanted) {
        assert_eq!(found, wanted, "{sql}");
    }
    statements.len()
}
