//! The engine's answers are those of the same data in CSV files.

use postgres::SimpleQueryMessage;

use super::Database;
use crate::random::{self, Class};
use crate::run::{plain, rewritings};
use crate::tables::Case;
use crate::{functions, hostile};

const TYPES: [[&str; 3]; 3] = [
    ["numeric", "text COLLATE loose", "timestamptz"],
    ["text", "varchar", "text"],
    ["double precision", "char(8)", "timestamp"],
];

/// Which ways to the answers a case has taken.
struct Reached {
    rows_in_doubt: bool,
    whole_tables: bool,
}

/// The tables are tiny, so they stay with the engine unless it is told otherwise.
fn compare(database: &Database, case: &Case, program: &str, flags: &[&str]) -> Reached {
    let local = database.run(&case.asking(&case.in_files(database.folder.path()), flags));
    let context = format!("{flags:?} {case:?}");
    database.run(&case.asking(program, flags)).assert_agrees(&local, &context);
    let arguments = case.asking(program, &[flags, &["--engine", "postgres", "--stats"]].concat());
    let (remote, fetching) = (database.run(&arguments), database.run_tuned("tiny-table=0", &arguments));
    remote.assert_agrees(&local, &context);
    fetching.assert_agrees(&local, &format!("fetched whole, {context}"));
    assert!(!remote.err.contains("tables fetched whole"), "{context}");
    Reached {
        rows_in_doubt: remote.count("rows fetched from the engine") > 0,
        whole_tables: fetching.err.contains("tables fetched whole"),
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn random_programs_agree() {
    let seeds = std::env::var("CERTALOG_TEST_SEEDS").map_or(280, |count| count.parse().unwrap());
    let (mut database, mut with_rows, mut with_tables) = (Database::new("random"), 0, 0);
    for seed in 0..seeds {
        let case =
            random::case(seed, [Class::Keys, Class::Denial, Class::Linked, Class::Denial][seed as usize % 4]);
        let program = database.load(&case, TYPES[seed as usize % 3]);
        let semantics = ["symmetric", "cardinality", "subset", "symmetric", "cardinality"][seed as usize % 5];
        let flags = ["--semantics", semantics, "--possible"];
        let reached = compare(&database, &case, &program, &flags[..2 + usize::from(seed % 7 < 4)]);
        with_rows += u64::from(reached.rows_in_doubt);
        with_tables += u64::from(reached.whole_tables);
    }
    assert!(with_rows > seeds / 2, "{with_rows}");
    assert!(with_tables > seeds / 2, "{with_tables}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn answers_are_the_same_without_each_shortcut() {
    let mut database = Database::new("shortcuts");
    for (knob, class, seeds) in [("rewriting", Class::Keys, 0..15), ("neighbours", Class::Denial, 15..30)] {
        let reached = seeds.filter(|&seed| {
            let case = random::case(seed, class);
            let (program, folder) = (database.load(&case, TYPES[0]), database.folder.path());
            let arguments = case.asking(&program, &["--engine", "postgres", "--stats"]);
            let remote = database.run_tuned(&format!("{knob}=0"), &arguments);
            remote.assert_agrees(&database.run(&case.asking(&case.in_files(folder), &[])), knob);
            remote.err.contains(&format!("reached {knob}"))
        });
        assert!(reached.count() > 5, "{knob}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn hostile_cases_agree() {
    for types in &TYPES[..2] {
        let mut database = Database::new("hostile");
        for case in [hostile::names_and_values(), hostile::exact_values(), hostile::distant_causes()] {
            let program = database.load(&case, *types);
            compare(&database, &case, &program, &[]);
            compare(&database, &case, &program, &["--possible"]);
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn functions_give_the_local_values() {
    for types in &TYPES[..2] {
        let mut database = Database::new("functions");
        for case in [
            functions::as_outputs("postgres", 8),
            functions::under_keys(),
            functions::in_conflict(),
            functions::wide_numbers(),
        ] {
            let program = database.load(&case, *types);
            compare(&database, &case, &program, &[]);
            compare(&database, &case, &program, &["--possible"]);
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_printed_rewriting_runs_as_it_is() {
    let (mut database, mut compared) = (Database::new("printed"), 0);
    for case in (0..20).map(|seed| random::case(seed, Class::Keys)).chain([hostile::names_and_values()]) {
        database.load(&case, TYPES[0]);
        let folder = database.folder.path();
        for (sql, wanted) in rewritings(folder, &case.in_files(folder), &case.queries, "postgres") {
            let cells = |message| match message {
                SimpleQueryMessage::Row(row) => {
                    Some((0..row.len()).map(|at| row.get(at).map(String::from)).collect())
                }
                _ => None,
            };
            let found = database.client.simple_query(&sql).unwrap().into_iter().filter_map(cells).collect();
            assert_eq!(plain(found), wanted, "{sql}");
            compared += 1;
        }
    }
    assert!(compared > 50, "{compared}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn only_what_is_in_doubt_comes_back() {
    let mut database = Database::new("share");
    database.execute(
        "CREATE TABLE r AS SELECT n AS a, n AS b FROM generate_series(1, 1000) n UNION ALL VALUES (1, 2), (9, 0);
         CREATE TABLE s AS SELECT * FROM r",
    );
    let program = [database.declare("r"), database.declare("s"), "key r(a). key s(a).".into()].concat();
    let ask =
        |query| database.run(&["query", "--engine", "postgres", "--stats", "-e", &program, "-q", query]);
    let rewritten = ask("query q(x) :- r(x, y), s(y, _).");
    assert_eq!(rewritten.count("answers settled by the engine"), 999);
    assert_eq!(rewritten.count("rows fetched from the engine"), 0);
    let joined_with_itself = ask("query q(x) :- r(x, y), r(y, _).");
    assert_eq!(joined_with_itself.count("candidates left open by the engine"), 2);
    assert_eq!(joined_with_itself.count("rows fetched from the engine"), 5);
}

#[cfg(feature = "sql")]
#[test]
#[ignore = "needs PostgreSQL"]
fn queries_in_sql_keep_their_order_and_limit() {
    let mut database = Database::new("ordered");
    let mut case = random::case(0, Class::Keys);
    case.absorb(hostile::distant_causes());
    let program = database.load(&case, TYPES[0]);
    case.queries.clear();
    let queries = [
        "select id, slot from Booking order by slot desc nulls first limit 4 offset 1",
        "select r.a, r.c, r.a as again from R0 r join S0 s on r.b = s.a order by 2 desc limit 3",
        "select a from S0 where b in (1, 2) union select size from Booking order by 1 desc",
        "select id, case when size < 0 then 'owed' else 'size ' || size end from Booking order by 2, 1",
        "select b from R0 where exists (select 1 from T0 where T0.a = R0.a) or c is null",
    ];
    let flags = Vec::from_iter(queries.into_iter().flat_map(|query| ["--sql", query]));
    compare(&database, &case, &program, &flags);
    compare(&database, &case, &program, &[&flags[..], &["--possible"]].concat());
}
