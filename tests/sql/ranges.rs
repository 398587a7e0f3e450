//! Ranges are the lowest and highest values that SQLite gives over the repairs, and explanations reach them.

use std::collections::{HashMap, HashSet};
use std::process::Command;

use certalog::tuning::VARIABLE;
use certalog::{Literal, Repair, Value};
use rusqlite::Connection;

use crate::generate::{Generator, program, spellings};
use crate::generate_groups::Grouped;
use crate::oracle::{each_repair, expected, repaired, sqlite};
use crate::session;
use crate::trials::{Knob, Run, Trial, assert_more_than, for_trials, for_trials_also_moving};

type Row = Vec<Value>;

/// A cell to nine places, since SQLite's fractions are not exact.
fn near(text: &str) -> String {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let number = above.parse::<f64>().ok().zip(below.parse::<f64>().ok());
    number.map_or(text.into(), |(above, below)| ((above / below * 1e9).round() / 1e9 + 0.0).to_string())
}

/// Each possible row, in order, with the ends of its ranges and whether it is certain, as `--ranges split` has them.
fn possible(repairs: &[Connection], Grouped { sql, plain, ranges }: &Grouped) -> Vec<Vec<String>> {
    // Each row with the repairs that give it, and all that stands for it in them.
    let mut groups: HashMap<Row, (HashSet<usize>, Vec<Row>)> = HashMap::new();
    for (number, repair) in repairs.iter().enumerate() {
        for row in expected(repair, sql) {
            let (giving, rows) = groups.entry([&row[..*plain], &row[plain + ranges..]].concat()).or_default();
            giving.insert(number);
            rows.push(row);
        }
    }
    let listed = groups.into_values().map(|(giving, rows)| {
        let ends = (*plain..plain + ranges).flat_map(|at| {
            let numbers = rows.iter().filter_map(|row| row[at].to_string().parse::<f64>().ok());
            [numbers.clone().reduce(f64::min), numbers.reduce(f64::max)]
                .map(|end| end.map_or("null".into(), |end| end.to_string()))
        });
        let cells = rows[0][..*plain].iter().map(Value::to_string).chain(ends);
        cells.chain([(giving.len() == repairs.len()).to_string()]).map(|cell| near(&cell)).collect()
    });
    let mut listed: Vec<_> = listed.collect();
    listed.sort();
    listed
}

/// The possible rows of each query, sorted, as the binary gives them.
fn found(run: &Run, program: &str, queries: &[Grouped]) -> Vec<Vec<Vec<String>>> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_certalog"));
    command.args(["query", "-e", program, "--possible", "--format", "json", "--ranges", "split", "--stats"]);
    for query in queries {
        command.args(["--sql", &spellings(&query.sql)[0]]);
    }
    let output = command.env(VARIABLE, &run.entries).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{program}\n{err}");
    run.record_reached(&err);

    let rows = |line: &str| {
        let answer: serde_json::Value = serde_json::from_str(line).unwrap();
        let cell = |cell: &serde_json::Value| near(&cell.as_str().map_or(cell.to_string(), String::from));
        let rows = answer["rows"].as_array().unwrap().iter();
        let mut rows: Vec<Vec<String>> =
            rows.map(|row| row.as_array().unwrap().iter().map(cell).collect()).collect();
        rows.sort();
        rows
    };
    out.lines().map(rows).collect()
}

/// How many rows show that their case was not a trivial one.
#[derive(Default)]
pub struct Variety {
    wide_ranges: usize,
    rows_in_doubt: usize,
}

pub fn check_ranges(trial: &Trial) -> Variety {
    let rules =
        ["key r(a). key p(a, c).", "key r(a). key p(a, c). fd q: b -> c. fd q: s -> b. fd r: b -> s."];
    let mut generator = Generator::new(trial.seed);
    let tables = generator.tables();
    let semantics = generator.pick(&["", "", "semantics cardinality."]);
    let program = program(&tables) + generator.pick(&rules) + semantics;
    let mut variety = Variety::default();
    let Some(repairs) = each_repair(&session(&program), &tables, 100) else { return variety };

    let mut queries = Vec::from_iter((0..6).map(|_| generator.grouped()));
    queries.extend((0..3).map(|_| generator.ranged()));
    // The key of `r` makes the last two columns one value each.
    let sql = "select s, (select b from r o where o.a = r.b), count(*), avg(c)«¦, a, r.b» from r join p using (a) group by a, r.b";
    queries.push(Grouped { sql: sql.into(), plain: 2, ranges: 2 });
    let wanted: Vec<_> = queries.iter().map(|query| possible(&repairs, query)).collect();
    trial.each_run(|run| {
        let found = found(run, &program, &queries);
        assert_eq!(found.len(), queries.len());
        for (at, query) in queries.iter().enumerate() {
            assert_eq!(found[at], wanted[at], "{program}\n{}", spellings(&query.sql)[0]);
        }
    });

    for (query, rows) in queries.iter().zip(&wanted) {
        variety.wide_ranges += rows.iter().filter(|row| row[query.plain] != row[query.plain + 1]).count();
        variety.rows_in_doubt += rows.iter().filter(|row| row[row.len() - 1] == "false").count();
    }
    variety
}

/// Small sums are nearly all settled by their bounds or by elimination, and large ones are not. This leaves
/// small ones to the solver too.
const BY_THE_SOLVER: &[&[Knob]] = &[&["settled-bounds", "best-sums", "elimination"]];

#[test]
fn random_queries_with_ranges_in_every_repair() {
    let mut wide = 0;
    let mut doubtful = 0;
    for_trials_also_moving(BY_THE_SOLVER, 50, |trial| {
        let variety = check_ranges(trial);
        wide += variety.wide_ranges;
        doubtful += variety.rows_in_doubt;
    });
    assert_more_than(40, wide, "ranges are wide");
    assert_more_than(20, doubtful, "rows are in doubt");
}

/// Whether a repair has the facts that a case of an explanation says are present, and lacks the others.
fn is_in_case(repair: &Repair, case: &[Literal]) -> bool {
    case.iter().all(|literal| {
        let is_deleted = repair.delete.iter().any(|fact| fact.to_string() == literal.fact.to_string());
        is_deleted != literal.present
    })
}

#[test]
fn a_case_gives_its_end_in_every_repair() {
    let mut explained = 0;
    for_trials(35, |trial| {
        let mut generator = Generator::new(trial.seed);
        let tables = generator.tables();
        let program = program(&tables) + "key r(a). key p(a, c). fd q: b -> c.";
        let repairs: Vec<Repair> = session(&program).repairs().take(61).map(Result::unwrap).collect();
        if repairs.len() > 60 {
            return;
        }
        let databases: Vec<Connection> =
            repairs.iter().map(|repair| sqlite(&repaired(&tables, repair))).collect();
        let sessions = trial.load(&program);
        let queries = (0..6).map(|_| generator.grouped()).filter(|query| !query.sql.contains("«¦"));
        for Grouped { sql, plain, .. } in queries {
            let answers: Vec<Vec<Row>> = databases.iter().map(|database| expected(database, &sql)).collect();
            let Some(row) = answers[0].first() else { continue };
            let ours = &spellings(&sql)[0];
            let cells: Vec<String> = row[..plain].iter().map(Value::to_string).collect();
            let cells: Vec<&str> = cells.iter().map(String::as_str).collect();
            let mut ends = 0;
            sessions.each(|session| {
                let mut explanation = session.explain_sql(ours, &cells).unwrap();
                explanation.ends.retain(|end| !end.case.is_empty());
                let columns = session.sql(ours).unwrap().columns().to_vec();
                for end in &explanation.ends {
                    let at = columns.iter().rposition(|title| *title == end.column).unwrap();
                    let value = |rows: &[Row]| {
                        Some(near(&rows.iter().find(|other| other[..plain] == row[..plain])?[at].to_string()))
                    };
                    let agreeing =
                        repairs.iter().zip(&answers).filter(|(repair, _)| is_in_case(repair, &end.case));
                    let mut values: Vec<_> = agreeing.map(|(_, rows)| value(rows)).collect();
                    values.dedup();
                    assert_eq!(values, [Some(near(&end.value.to_string()))], "{program}{ours}");
                }
                ends = explanation.ends.len();
            });
            explained += ends;
        }
    });
    assert_more_than(15, explained, "ends were explained");
}
