//! Which tables come back whole, and which stay with the engine.

use super::Database;
use crate::run::Ran;

const WHOLE: &str = "tables fetched whole";
const ROWS: &str = "rows fetched from the engine";

/// `r` has 3,001 rows, of which two share their `a`. `s` is a copy, and `b` has ten values.
fn database(test: &str) -> Database {
    let mut database = Database::new(test);
    database.execute(
        "CREATE TABLE r AS SELECT n AS a, n % 10 AS b, repeat('x', 100) AS c FROM generate_series(1, 3000) n
             UNION ALL VALUES (1, 2, 'y');
         CREATE TABLE s AS SELECT * FROM r",
    );
    database
}

/// Asks the engine, and checks its answers against those on the streamed tables.
#[track_caller]
fn ask(database: &Database, knobs: &str, rules: &str, queries: &[&str], flags: &[&str]) -> Ran {
    let program = [database.declare("r"), database.declare("s"), rules.into()].concat();
    let mut arguments = vec!["query", "--possible", "--format", "json", "-e", &program];
    arguments.extend(queries.iter().flat_map(|query| ["-q", query]));
    let remote =
        database.run_tuned(knobs, &[&arguments, flags, &["--engine", "postgres", "--stats"]].concat());
    remote.assert_agrees(&database.run(&arguments), rules);
    remote
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tables_come_back_whole_if_they_fit() {
    let database = database("fit");
    let fetched = |knobs: &str, query: &str, flags: &[&str]| {
        ask(&database, knobs, "fd r: a -> b. fd s: a -> b.", &[query], flags).count(ROWS)
    };
    let (numbers, texts) = ("query q(a, b) :- r(a, b, _).", "query q(a, c) :- r(a, _, c).");
    assert_eq!(fetched("", numbers, &[]), 3001);
    assert_eq!(fetched("tiny-table=3001", numbers, &[]), 2);
    assert_eq!(fetched("fetched-bytes=0", numbers, &[]), 2);
    assert_eq!(fetched("", "query q(b) :- r(1, b, _).", &["--max-rows", "3000"]), 2);

    // There is room for two columns of numbers, and not for the text or for a second table.
    let room = format!("fetched-bytes={}", 3001 * 16);
    assert_eq!(fetched(&room, numbers, &[]), 3001);
    assert_eq!(fetched("fetched-bytes=100000", texts, &[]), 2);
    assert_eq!(fetched(&room, "query q(a) :- r(a, b, _), s(a, b, _).", &[]), 4);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_query_with_a_rewriting_stays_with_the_engine() {
    let (rewritten, general) = ("query q(a) :- s(a, 1, _).", "query q(a) :- r(a, b, _), r(b, _, _).");
    let ran = ask(&database("mixed"), "", "key r(a). key s(a).", &[rewritten, general, rewritten], &[]);
    assert_eq!((ran.count(WHOLE), ran.count(ROWS)), (1, 3001));
    assert_eq!(ran.count("answers settled by the engine"), 600);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn columns_that_do_not_matter_are_not_fetched() {
    let mut database = database("narrow");
    database.execute("CREATE VIEW v AS SELECT a, b, a / (b - b) AS broken FROM r");
    let program = database.declare("v") + "fd v: a -> b.";
    let arguments =
        ["query", "--engine", "postgres", "--format", "csv", "-e", &program, "-q", "v(a, _, _), a < 3"];
    assert_eq!(database.run(&arguments).success(), "a\n1\n2\n");
    // The fewest changes count every row, so all columns tell rows apart.
    database
        .run(&[&arguments[..], &["--semantics", "cardinality"]].concat())
        .assert_refused("division by zero");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_engine_takes_over_what_is_too_large_here() {
    let (database, flags) = (database("limit"), ["--max-rows", "4000"]);
    let join = "query q(b) :- r(x, b, _), r(y, b, _), x + y = 22 + 0 * x * y.";
    let ran = ask(&database, "", "fd r: a -> b.", &[join], &flags);
    assert!(ran.count(WHOLE) == 1 && ran.err.contains("candidates left open"), "{}", ran.err);

    let conflicts = "r(x, b, _), r(y, b, _), x > 2000, y > 2000, x * y > x + y -> false.";
    let ran = ask(&database, "", conflicts, &["query q(b) :- r(1, b, _)."], &flags);
    assert!(ran.count(ROWS) == 3001 && ran.err.contains("candidates left open"), "{}", ran.err);
}
