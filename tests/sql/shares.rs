//! Shares and means are those that SQLite gives over the repairs.

use std::collections::{HashMap, HashSet};
use std::process::Command;

use certalog::Value;
use certalog::tuning::VARIABLE;
use rusqlite::Connection;
use serde_json::Value as Json;

use crate::generate::{Generator, program, spellings};
use crate::generate_groups::Grouped;
use crate::oracle::{each_repair, expected};
use crate::session;
use crate::trials::{Knob, Run, Trial, assert_more_than, for_trials_also_moving};

type Row = Vec<Value>;

/// SQLite's fractions are not exact.
const TOLERANCE: f64 = 1e-9;

/// Queries whose two ranges both have a mean. The roundings are of sums with one sign, and with either.
const TOTALS: [&str; 5] = [
    "select s, «sum¦total»(a) - «sum¦total»(b), 1 + count(b) / 4.0 from r group by s",
    "select s, round(«sum¦total»(b / 4.0)), round(«sum¦total»(a / -8.0), 1) from r group by s",
    "select t, round(«sum¦total»((b - 2) / 4.0)), count(distinct b) from r join p using (a) group by t",
    "select q.s, count(*), round(«sum¦total»(r.a / 4.0)) from r join q using (b) group by 1 having count(*) > 1",
    "select b % 2, 2 * count(*), coalesce(sum(a), 0) from r group by 1 having sum(a) > 2",
];

/// A row of an answer: its plain cells, the mean of each range, and its share.
#[derive(Debug)]
struct SharedRow {
    plain: Vec<String>,
    means: Vec<Option<f64>>,
    share: f64,
}

fn number(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?)
}

fn by_definition(repairs: &[Connection], Grouped { sql, plain, ranges }: &Grouped) -> Vec<SharedRow> {
    // Each row with the repairs that give it, and all that stands for it in them.
    let mut groups: HashMap<Row, (HashSet<usize>, Vec<Row>)> = HashMap::new();
    for (at, repair) in repairs.iter().enumerate() {
        for row in expected(repair, sql) {
            let (giving, rows) = groups.entry([&row[..*plain], &row[plain + ranges..]].concat()).or_default();
            giving.insert(at);
            rows.push(row);
        }
    }
    let shared = |(giving, rows): (HashSet<usize>, Vec<Row>)| {
        let mean = |at: usize| {
            let values = Vec::from_iter(rows.iter().filter_map(|row| number(&row[at].to_string())));
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        SharedRow {
            plain: rows[0][..*plain].iter().map(Value::to_string).collect(),
            means: (*plain..plain + ranges).map(mean).collect(),
            share: giving.len() as f64 / repairs.len() as f64,
        }
    };
    groups.into_values().map(shared).collect()
}

/// The answer to each query, as the binary gives it.
fn found(run: &Run, program: &str, queries: &[Grouped]) -> Vec<Json> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_certalog"));
    command.args(["query", "-e", program, "--shares", "--format", "json", "--stats"]);
    for query in queries {
        command.args(["--sql", &spellings(&query.sql)[0]]);
    }
    let output = command.env(VARIABLE, &run.entries).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{program}\n{err}");
    run.record_reached(&err);
    out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// For each range of an answer, the column of its mean, if it has one.
fn columns_of_means(answer: &Json, query: &Grouped) -> Vec<Option<usize>> {
    let title = |at: usize| answer["columns"][at].as_str().unwrap();
    let mut means = Vec::new();
    let mut at = query.plain;
    for _ in 0..query.ranges {
        let has_mean = title(at + 1) == format!("{}_mean", title(at));
        means.push(has_mean.then_some(at + 1));
        at += 1 + usize::from(has_mean);
    }
    assert_eq!(title(at), "share");
    means
}

fn is_close(a: Option<f64>, b: Option<f64>) -> bool {
    a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() < TOLERANCE)
}

/// Pairs each row of an answer off with one that is wanted. Several may have the same plain cells.
fn compare(answer: &Json, query: &Grouped, wanted: &[SharedRow], context: &str) {
    let means = columns_of_means(answer, query);
    let mut left = Vec::from_iter(wanted);
    for row in answer["rows"].as_array().unwrap() {
        let text = |cell: &Json| cell.as_str().map_or(cell.to_string(), String::from);
        let cells = Vec::from_iter(row.as_array().unwrap().iter().map(text));
        let is_same = |other: &&SharedRow| {
            let has_mean =
                |(at, mean): (&Option<usize>, _)| at.is_none_or(|at| is_close(number(&cells[at]), mean));
            other.plain == cells[..query.plain]
                && is_close(number(&cells[cells.len() - 1]), Some(other.share))
                && means.iter().zip(other.means.iter().copied()).all(has_mean)
        };
        let Some(at) = left.iter().position(is_same) else { panic!("{context}\n{row} is not in {left:?}") };
        left.swap_remove(at);
    }
    assert!(left.is_empty(), "{context}\n{answer} lacks {left:?}");
}

/// Gives the number of rows that only some repairs have.
fn check_shares(trial: &Trial) -> usize {
    let rules =
        ["key r(a). key p(a, c).", "key r(a). key p(a, c). fd q: b -> c. fd q: s -> b. fd r: b -> s."];
    let mut generator = Generator::new(trial.seed);
    let tables = generator.tables();
    let semantics = generator.pick(&["", "", "semantics cardinality."]);
    let program = program(&tables) + generator.pick(&rules) + semantics;
    let Some(repairs) = each_repair(&session(&program), &tables, 100) else { return 0 };

    let mut queries = Vec::from(TOTALS.map(|sql| Grouped { sql: sql.into(), plain: 1, ranges: 2 }));
    queries.extend((0..5).map(|_| generator.grouped()));
    queries.push(generator.ranged());
    let wanted = Vec::from_iter(queries.iter().map(|query| by_definition(&repairs, query)));
    trial.each_run(|run| {
        let found = found(run, &program, &queries);
        assert_eq!(found.len(), queries.len());
        for (at, query) in queries.iter().enumerate() {
            let context = format!("{program}\n{}", spellings(&query.sql)[0]);
            compare(&found[at], query, &wanted[at], &context);
            assert!(at >= TOTALS.len() || !columns_of_means(&found[at], query).contains(&None), "{context}");
        }
    });
    wanted.iter().flatten().filter(|row| row.share < 1.0).count()
}

/// Small conditions on sums are nearly all settled by their bounds or eliminated. This leaves them to the decision diagrams.
const BY_DIAGRAMS: &[&[Knob]] = &[&["settled-bounds", "elimination"]];

#[test]
fn random_queries_in_every_repair() {
    let mut doubtful = 0;
    for_trials_also_moving(BY_DIAGRAMS, 30, |trial| doubtful += check_shares(trial));
    assert_more_than(50, doubtful, "rows are in doubt");
}
