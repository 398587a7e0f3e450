//! What `show sql --dialect sqlite` prints, run in SQLite.

use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};
use unicode_normalization::UnicodeNormalization;

use crate::functions;
use crate::random::{self, Class};
use crate::run::{plain, rewritings};
use crate::tables::{Case, Kind, Table, identifier};

fn load(case: &Case, types: [&str; 3]) -> Connection {
    let database = Connection::open_in_memory().unwrap();
    for table in &case.tables {
        database.execute(&table.create(types), []).unwrap();
        let marks = vec!["?"; table.columns.len()].join(", ");
        for row in &table.rows {
            let insert = format!("INSERT INTO {} VALUES ({marks})", identifier(&table.name));
            database
                .execute(&insert, params_from_iter(row.iter().map(|cell| String::from_iter(cell.nfc()))))
                .unwrap();
        }
    }
    database
}

/// Gives the statements of the queries that have a rewriting.
fn compare(case: &Case, types: [&str; 3]) -> Vec<String> {
    let database = load(case, types);
    let folder = tempfile::tempdir().unwrap();
    let rewritings = rewritings(folder.path(), &case.in_files(folder.path()), &case.queries, "sqlite");
    for (sql, wanted) in &rewritings {
        let mut statement = database.prepare(sql).unwrap();
        let width = statement.column_count();
        let cell = |value| match value {
            Value::Integer(integer) => Some(integer.to_string()),
            Value::Real(real) => Some(real.to_string()),
            Value::Text(text) => Some(text),
            Value::Null | Value::Blob(_) => None,
        };
        let found =
            statement.query_map([], |row| (0..width).map(|at| row.get(at).map(cell)).collect()).unwrap();
        assert_eq!(plain(found.map(Result::unwrap).collect()), *wanted, "{case:?}\n{sql}");
    }
    rewritings.into_iter().map(|(sql, _)| sql).collect()
}

#[test]
fn random_rewritings_give_the_local_answers() {
    let types = [["numeric", "text COLLATE NOCASE", "text"], ["text"; 3]];
    let compared: usize =
        (0..150).map(|seed| compare(&random::case(seed, Class::Keys), types[seed as usize % 2]).len()).sum();
    assert!(compared > 300, "{compared}");
}

/// Only a closed query shows its possible answer in the statement.
#[test]
fn atoms_that_only_filter_give_the_local_verdicts() {
    let mut filtered = 0;
    for seed in 0..100 {
        let mut case = random::case(seed, Class::Keys);
        let closed = |query: &String| format!("query q() :-{}", query.split_once(":-").unwrap().1);
        case.queries = case.queries.iter().map(closed).collect();
        let statements = compare(&case, ["numeric", "text", "text"]);
        filtered += usize::from(statements.iter().any(|sql| sql.contains("cqa_filter_")));
    }
    assert!(filtered > 50, "only {filtered} cases have an atom that filters");
}

#[test]
fn hostile_names_and_values_are_quoted() {
    assert_eq!(
        compare(&crate::hostile::names_and_values(), ["numeric", "text COLLATE NOCASE", "text"]).len(),
        3
    );
}

/// For a key in the answer `Demand` goes first, but for a null `Offer` must.
#[test]
fn a_null_key_in_an_answer_is_planned_apart() {
    let columns = [("id", Kind::Number), ("part", Kind::Number), ("note", Kind::Text)];
    let demand: &[&[&str]] = &[&["", "1", "x"], &["", "2", "x"], &["7", "1", "x"], &["7", "2", "x"]];
    let offer: &[&[&str]] = &[&["1", "1", "x"], &["1", "2", "x"]];
    let case = Case {
        tables: vec![Table::new("Demand", &columns, demand), Table::new("Offer", &columns, offer)],
        rules: "key Demand(id). key Offer(id).".into(),
        queries: vec!["query q(id) :- Demand(id, part, _), Offer(_, part, _).".into()],
    };
    assert_eq!(compare(&case, ["numeric", "text", "text"]).len(), 1);
}

#[cfg(feature = "sql")]
#[test]
fn order_and_limit_apply_to_the_certain_answers() {
    let query = "select a from R order by a desc nulls last limit 2 offset 1";
    let program = "relation R(a: number, b: number). key R(b).";
    let arguments = ["show", "sql", "--dialect", "sqlite", "-e", program, "--sql", query];
    let sql = crate::run::run(tempfile::tempdir().unwrap().path(), &arguments).success();
    let database = Connection::open_in_memory().unwrap();
    let rows = "(9, 0), (8, 0), (1, 1), (3, 2), (NULL, 3), (2, 4), (5, NULL)";
    database.execute_batch(&format!("CREATE TABLE R(a, b); INSERT INTO R VALUES {rows}")).unwrap();
    let mut statement = database.prepare(&sql).unwrap();
    let found = statement.query_map([], |row| row.get::<_, i64>(0)).unwrap();
    assert_eq!(Vec::from_iter(found.map(Result::unwrap)), [3, 2]);
}

#[test]
fn functions_give_the_local_values() {
    let folder = tempfile::tempdir().unwrap();
    for case in [functions::as_conditions("sqlite", folder.path()), functions::under_keys()] {
        assert_eq!(compare(&case, ["numeric", "text COLLATE NOCASE", "text"]).len(), case.queries.len());
    }
}

#[test]
fn functions_stop_at_a_value_that_would_differ() {
    for (condition, reason) in [
        ("lower(w) = a", "cannot take `lower` exactly of: Straße"),
        ("s || t = a", "Unicode NFC"),
        ("text(n) = a", "spells only integers"),
        ("length(a || \"\\u0000\") = 1", "NUL"),
        ("date_add(\"day\", n, d) < e", "only whole units"),
        ("date_add(\"year\", 1000, e) < d", "leaves the years"),
    ] {
        let case = functions::stopped_by(condition);
        let folder = tempfile::tempdir().unwrap();
        let (sql, _) = &rewritings(folder.path(), &case.in_files(folder.path()), &case.queries, "sqlite")[0];
        let database = load(&case, ["numeric", "text", "text"]);
        let mut statement = database.prepare(sql).unwrap();
        let error = statement.query_map([], |_| Ok(())).unwrap().find_map(Result::err).expect(condition);
        assert!(error.to_string().contains(reason), "{error}");
    }
}

/// The statement's only column for a table with one cell, or its error.
fn read_cell(declaration: &str, cell: Value) -> Result<Value, String> {
    let arguments = ["show", "sql", "--dialect", "sqlite", "-e", declaration, "-q", "R(x)"];
    let sql = crate::run::run(tempfile::tempdir().unwrap().path(), &arguments).success();
    let database = Connection::open_in_memory().unwrap();
    database.execute("CREATE TABLE R(x)", []).unwrap();
    database.execute("INSERT INTO R VALUES (?)", [cell]).unwrap();
    database.query_row(&sql, [], |row| row.get(0)).map_err(|error| error.to_string())
}

#[test]
fn a_cell_that_sqlite_would_misread_stops_the_statement() {
    let number = "relation R(x: number).";
    let date = "relation R(x: date).";
    let comma = r#"relation R(x: number) from "r.csv" with (decimal = ",")."#;
    for (declaration, cell, wanted) in [
        (number, "1200.50", Value::Real(1200.5)),
        (number, "\u{a0}-1.5e2 ", Value::Integer(-150)),
        (number, "+007", Value::Integer(7)),
        (number, "0.000", Value::Integer(0)),
        (number, "9223372036854775807", Value::Integer(i64::MAX)),
        (number, "N/A", Value::Null),
        (comma, "1,5", Value::Real(1.5)),
        (date, "2024-03-25 14:30", Value::Text("2024-03-25T14:30:00.000".into())),
        (date, "N/A", Value::Null),
    ] {
        assert_eq!(read_cell(declaration, Value::Text(cell.into())), Ok(wanted), "{cell}");
    }
    let spellings = ["1,200.50", "$5", "12%", "1/3", "1 200", "0x10", "1e", "-", "five"];
    let too_fine = ["9223372036854775808", "0.10000000000000001", "1e999", "1e-999"];
    let numbers = spellings.into_iter().chain(too_fine).map(|cell| (number, cell));
    for (declaration, cell) in numbers.chain([(comma, "1.200"), (date, "25/03/2024"), (date, "20240325")]) {
        let error = read_cell(declaration, Value::Text(cell.into())).expect_err(cell);
        assert!(error.contains(&format!("cannot read exactly: {cell}")), "{error}");
    }
    assert!(read_cell(number, Value::Blob(b"1".into())).unwrap_err().contains("cannot read exactly"));
    assert_eq!(read_cell(number, Value::Real(0.1 + 0.2)), Ok(Value::Real(0.1 + 0.2)));
}
