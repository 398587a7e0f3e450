//! Against a real Spark. It is slow to start, so each run asks many things at once.

mod cluster;
#[cfg(unix)]
mod signals;

use std::path::Path;
use std::process::Command;

use crate::random::{self, Class};
use crate::run::{Ran, Rows, certalog, plain, rewritings, run};
use crate::tables::{Case, Kind, Table};
use crate::{functions, hostile};

const SMALL: [&str; 4] =
    ["--conf", "spark.sql.shuffle.partitions=2", "--conf", "spark.sql.codegen.wholeStage=false"];

/// Short runs are over before Java's optimising compiler pays off.
const QUICK_START: &str = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC";

/// Runs with the engine, and checks that nothing is left in the working or the temporary folder.
fn on_spark(folder: &Path, arguments: &[&str]) -> Ran {
    let scratch = tempfile::tempdir().unwrap();
    let before = folder.read_dir().unwrap().count();
    let mut command = certalog(folder, arguments);
    command
        .args(["--engine", "spark"])
        .args(SMALL)
        .env("SPARK_LOCAL_IP", "127.0.0.1")
        .env("TMPDIR", scratch.path());
    let ran = command.env("SPARK_SUBMIT_OPTS", QUICK_START).output().unwrap().into();
    assert_eq!((scratch.path().read_dir().unwrap().count(), folder.read_dir().unwrap().count()), (0, before));
    ran
}

fn compare(folder: &Path, arguments: &[&str], spark_flags: &[&str]) {
    let local = run(folder, arguments);
    assert_eq!(local.status, 0, "{}", local.err);
    on_spark(folder, &[arguments, spark_flags].concat()).assert_agrees(&local, &arguments.join("\n"));
}

fn all(cases: impl IntoIterator<Item = Case>) -> Case {
    let mut all = Case::default();
    for case in cases {
        all.absorb(case);
    }
    all
}

#[test]
#[ignore = "needs Spark"]
fn random_programs_agree() {
    let folder = tempfile::tempdir().unwrap();
    let case = all([random::case(1, Class::Keys), random::case(2, Class::Denial)]);
    compare(folder.path(), &case.asking(&case.in_files(folder.path()), &["--possible"]), &[]);
}

#[test]
#[ignore = "needs Spark"]
fn foreign_keys_agree() {
    let folder = tempfile::tempdir().unwrap();
    let mut case = random::case(4, Class::Linked);
    case.queries.truncate(2);
    case.rules += r#"Line(1, 1). Line(2, 2). Line(3, 3). Line(4, 9). Line(5, null). relation Line(id, order).
        relation Order(id, buyer). Order(1, 1). Order(2, 2). Order(3, 9).
        relation Buyer(id, mail). Buyer(1, "a"). Buyer(2, "b"). Buyer(3, "b"). key Buyer(mail).
        foreign key Line(order) -> Order(id). foreign key Order(buyer) -> Buyer(id)."#;
    case.queries.push("Line(id, _)".into());
    compare(folder.path(), &case.asking(&case.in_files(folder.path()), &["--possible"]), &[]);
}

#[test]
#[ignore = "needs Spark"]
fn hostile_files_agree() {
    let folder = tempfile::tempdir().unwrap();
    let mut case = all([hostile::names_and_values(), hostile::exact_values()]);
    let text = "\u{FEFF}Name;skipped;Unit Price\r\n\r\n \"a;\"\"b\"\"\" ;;1,5\r\n;;\r\n#5\" disk\\;x;?\r\nName;;-2e3\r\n\"\";y;\r\n";
    std::fs::write(folder.path().join("odd.txt"), text).unwrap();
    std::fs::write(folder.path().join("small.json"), r#"[{"name": "Name", "size": 2.5}]"#).unwrap();
    case.rules += r#"relation Odd(name: text, unit_price: number) from "odd.txt" with (decimal = ",", null = "?").
        relation Small from "small.json"."#;
    case.queries.extend(["Odd(name, price)", "Odd(name, _), Small(name, size)"].map(String::from));
    compare(folder.path(), &case.asking(&case.in_files(folder.path()), &[]), &[]);
}

#[test]
#[ignore = "needs Spark"]
fn functions_give_the_local_values() {
    let folder = tempfile::tempdir().unwrap();
    let mut case = all([functions::in_conflict(), functions::under_keys()]);
    case.queries.retain(|query| {
        ["query users", "Flag", "Ranked", "Listed"].iter().any(|start| query.starts_with(start))
    });
    let case = all([case, functions::wide_numbers(), functions::as_outputs("spark", 45)]);
    compare(folder.path(), &case.asking(&case.in_files(folder.path()), &["--possible"]), &[]);
}

#[test]
#[ignore = "needs Spark"]
fn functions_stop_at_text_that_would_compose() {
    let case = functions::stopped_by("a || \"\u{301}\" = w");
    let folder = tempfile::tempdir().unwrap();
    on_spark(folder.path(), &case.asking(&case.in_files(folder.path()), &[])).assert_refused("Unicode NFC");
}

#[test]
#[ignore = "needs Spark"]
fn two_executors_agree() {
    let folder = tempfile::tempdir().unwrap();
    let mut case = hostile::distant_causes();
    case.queries.truncate(1);
    // Several splits to a file, of which only the first has a header.
    let flags = ["--master", "local-cluster[2,1,1024]", "--conf", "spark.sql.files.maxPartitionBytes=40"];
    compare(folder.path(), &case.asking(&case.in_files(folder.path()), &[]), &flags);
}

#[cfg(feature = "parquet")]
#[test]
#[ignore = "needs Spark, and Python's duckdb"]
fn parquet_agrees() {
    let folder = tempfile::tempdir().unwrap();
    let copy = r#"COPY (SELECT id::ubigint AS id, price::decimal(9, 3) AS "a;'`${x}", x::double AS x, name,
            day::date AS day, day::timestamp + INTERVAL 1 microsecond AS moment, day::timestamptz AS instant, id > 1 AS flag
        FROM (VALUES (1, 1.5, '0.1', ' e' || chr(769), '1500-02-28'), (2, 0, 'NaN', '', NULL),
            (18446744073709551615, NULL, '-1.25e-7', '12', '2024-02-29')) AS t(id, price, x, name, day)) TO 'r.parquet'"#;
    let write = ["-c", "import duckdb, sys; duckdb.sql(sys.argv[1])", copy];
    Ran::from(Command::new("python3").current_dir(&folder).args(write).output().unwrap()).success();
    let program = r#"relation R(id, `a;'``${x}`, x, name: text, day, moment, instant, flag: text) from "r.parquet".
        key R(id). ?- R(a, b, c, d, e, f, g, h)."#;
    compare(folder.path(), &["query", "-e", program], &[]);
}

#[test]
#[ignore = "needs Spark"]
fn the_printed_rewriting_runs_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let columns = [("id", Kind::Number), ("it's", Kind::Text)];
    let rows: &[&[&str]] = &[&["1", "a"], &["1", " a"], &["2", "a"], &["2", "A"]];
    let case = Case {
        tables: vec![Table::new("order", &columns, rows)],
        rules: "key order(id).".into(),
        queries: vec!["query q(`the id`) :- order(`the id`, \"a\").".into(), "order(2, \"a\")".into()],
    };
    let shown = rewritings(folder.path(), &case.in_files(folder.path()), &case.queries, "spark");
    let (statements, wanted): (String, Vec<Rows>) = shown.into_iter().unzip();
    let view = "CREATE TEMPORARY VIEW `order` AS SELECT col1 AS id, col2 COLLATE UTF8_LCASE AS `it's`
        FROM VALUES (1, 'a'), (1, ' a'), (2, 'a'), (2, 'A');\n";
    std::fs::write(folder.path().join("job.sql"), [view, &statements].concat()).unwrap();
    let mut spark = Command::new("spark-sql");
    spark.current_dir(&folder).env("SPARK_LOCAL_IP", "127.0.0.1").args(SMALL).args(["-S", "-f", "job.sql"]);
    spark.args(["--conf", "spark.ui.enabled=false", "--conf", "spark.sql.catalogImplementation=in-memory"]);
    let printed = Ran::from(spark.env("SPARK_SUBMIT_OPTS", QUICK_START).output().unwrap()).success();
    assert_eq!(Vec::from_iter(printed.lines().map(|line| plain(vec![vec![Some(line.into())]]))), wanted);
}

#[test]
#[ignore = "needs Spark"]
fn a_failed_or_stopped_job_prints_no_answer() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("r.csv"), "a,b\n1,2\n3,0.0000000000000000001\n").unwrap();
    let arguments = ["query", "-e", r#"relation R(a: number, b: number) from "r.csv". ?- R(a, _)."#];
    on_spark(folder.path(), &arguments)
        .assert_refused("`b` holds a number that the engine cannot read exactly");
    let stopped = on_spark(folder.path(), &[&arguments[..], &["--timeout", "2"]].concat());
    assert_eq!((stopped.status, stopped.out.as_str()), (3, "undecided\n"), "{}", stopped.err);
}
