//! What `show sql --dialect duckdb` prints, run in DuckDB through its Python package.

use std::process::Command;

use serde_json::json;

use crate::random::{self, Class};
use crate::run::{Ran, Rows, plain, rewritings, run};
use crate::tables::{Case, Kind, Table, identifier};
use crate::{functions, hostile};

const DECIMAL: &str = "decimal(30, 8)";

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
    let compared = compare(&cases, DECIMAL);
    assert!(compared > 150, "{compared}");
}

#[test]
#[ignore = "needs Python's duckdb"]
fn functions_give_the_local_values() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [functions::as_conditions("duckdb", folder.path()), functions::under_keys()];
    assert_eq!(compare(&cases, DECIMAL), cases.iter().map(|case| case.queries.len()).sum::<usize>());
}

fn numbers(cells: &[&str], condition: &str) -> Case {
    let rows = Vec::from_iter(cells.iter().map(std::slice::from_ref));
    let tables = vec![Table::new("R", &[("x", Kind::Number)], &rows)];
    Case { tables, queries: vec![format!("R(x), {condition}")], ..Case::default() }
}

#[test]
#[ignore = "needs Python's duckdb"]
fn a_double_is_its_shortest_decimal() {
    let cells = ["0.1", "0.3", "107496143374.225", "NaN"];
    for condition in ["x > 0.1", "x is null", "x + 0.2 = 0.3", "x - 107496143374 = 0.225"] {
        assert_eq!(compare(&[numbers(&cells, condition)], "double"), 1);
    }
}

#[test]
#[ignore = "needs Python's duckdb"]
fn a_number_that_duckdb_would_compare_differently_stops_the_statement() {
    for (stored_as, cell) in [("float", "16777216"), ("double", "inf"), ("text", "10")] {
        let case = numbers(&[cell], "x = 16777217");
        let folder = tempfile::tempdir().unwrap();
        let program = "relation R(x: number).";
        let shown = run(
            folder.path(),
            &["show", "sql", "--dialect", "duckdb", "-e", program, "-q", &case.queries[0]],
        );
        let statement = shown.success();
        assert!(statement.lines().next().unwrap().contains("over 15 digits"), "{statement}");
        let ran = execute(&[case], stored_as, &[statement]);
        assert!(ran.err.contains(&format!("cannot read exactly: {cell}")), "{ran:#?}");
    }
}

/// Runs the statements on the tables of the cases, whose numbers are of the type `number`.
fn execute(cases: &[Case], number: &str, statements: &[String]) -> Ran {
    let load = |table: &Table| {
        let marks = vec!["?"; table.columns.len()].join(", ");
        let insert = format!("INSERT INTO {} VALUES ({marks})", identifier(&table.name));
        json!([table.create([number, "text COLLATE NOCASE", "timestamptz"]), insert, table.typed_rows()])
    };
    let tables: Vec<_> = cases.iter().flat_map(|case| &case.tables).map(load).collect();
    let job = json!({"tables": tables, "statements": statements});
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("job.json"), job.to_string()).unwrap();
    Command::new("python3").current_dir(folder.path()).args(["-c", RUNNER]).output().unwrap().into()
}

/// Gives how many of the queries have a rewriting.
fn compare(cases: &[Case], number: &str) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let of_case = |case: &Case| rewritings(folder, &case.in_files(folder), &case.queries, "duckdb");
    let (statements, wanted): (Vec<String>, Vec<Rows>) = cases.iter().flat_map(of_case).unzip();
    let ran = execute(cases, number, &statements);
    let found: Vec<Rows> =
        ran.success().lines().map(|line| plain(serde_json::from_str(line).unwrap())).collect();
    assert_eq!(found.len(), wanted.len());
    for ((sql, found), wanted) in statements.iter().zip(found).zip(wanted) {
        assert_eq!(found, wanted, "{sql}");
    }
    statements.len()
}
