//! Ranges are the lowest and highest values that SQLite gives over the repairs, and explanations reach them.

use std::collections::{HashMap, HashSet};

use certalog::{Literal, Repair, Value};
use rusqlite::Connection;

use crate::generate::{Generator, program, spellings};
use crate::generate_groups::Grouped;
use crate::oracle::{expected, repaired, seeds, sqlite};
use crate::{session, tuned};

type Row = Vec<Value>;

/// A cell to nine places, since SQLite's fractions are not exact.
fn near(text: &str) -> String {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let number = above.parse::<f64>().ok().zip(below.parse::<f64>().ok());
    number.map_or(text.into(), |(above, below)| ((above / below * 1e9).round() / 1e9 + 0.0).to_string())
}

/// Each possible row with the ends of its ranges and whether it is certain, as `--ranges split` has them.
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
    listed.collect()
}

#[test]
fn random_queries_with_ranges_in_every_repair() {
    let rules =
        ["key r(a). key p(a, c).", "key r(a). key p(a, c). fd q: b -> c. fd q: s -> b. fd r: b -> s."];
    let (mut wide, mut doubtful) = (0, 0);
    for seed in 0..seeds(150) {
        let mut generator = Generator::new(seed);
        let (tables, semantics) = (generator.tables(), generator.pick(&["", "", "semantics cardinality."]));
        let text = program(&tables) + generator.pick(&rules) + semantics;
        let session = session(&text);
        if session.count_repairs().unwrap().parse::<usize>().unwrap() > 100 {
            continue;
        }
        let repairs =
            Vec::from_iter(session.repairs().map(|repair| sqlite(&repaired(&tables, &repair.unwrap()))));
        let mut queries = Vec::from_iter((0..6).map(|_| generator.grouped()));
        queries.extend((0..3).map(|_| generator.ranged()));
        // The key of `r` makes the last two columns one value each.
        let sql = "select s, (select b from r o where o.a = r.b), count(*), avg(c)«¦, a, r.b» from r join p using (a) group by a, r.b";
        queries.push(Grouped { sql: sql.into(), plain: 2, ranges: 2 });
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_certalog"));
        command.args([
            "query",
            "-e",
            &text,
            "--possible",
            "--format",
            "json",
            "--ranges",
            "split",
            "--stats",
        ]);
        let run = command
            .args(queries.iter().flat_map(|query| ["--sql".into(), spellings(&query.sql)[0].clone()]))
            .output()
            .unwrap();
        let [out, err] = [run.stdout, run.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(run.status.success(), "seed {seed}\n{text}\n{err}");
        tuned::report(&err);
        assert_eq!(out.lines().count(), queries.len());
        for (query, line) in queries.iter().zip(out.lines()) {
            let answer: serde_json::Value = serde_json::from_str(line).unwrap();
            let cell = |cell: &serde_json::Value| near(&cell.as_str().map_or(cell.to_string(), String::from));
            let rows = answer["rows"].as_array().unwrap().iter();
            let mut both = [
                rows.map(|row| row.as_array().unwrap().iter().map(cell).collect()).collect(),
                possible(&repairs, query),
            ];
            both.iter_mut().for_each(|rows| rows.sort());
            assert_eq!(both[0], both[1], "seed {seed}\n{text}\n{}", spellings(&query.sql)[0]);
            wide += both[0].iter().filter(|row| row[query.plain] != row[query.plain + 1]).count();
            doubtful += both[0].iter().filter(|row| row[row.len() - 1] == "false").count();
        }
    }
    assert!(wide > 40 && doubtful > 20, "only {wide} ranges are wide, and {doubtful} rows in doubt");
}

#[test]
fn a_case_gives_its_end_in_every_repair() {
    let mut explained = 0;
    for seed in 0..seeds(70) {
        let mut generator = Generator::new(seed);
        let tables = generator.tables();
        let session = session(&(program(&tables) + "key r(a). key p(a, c). fd q: b -> c."));
        let repairs: Vec<Repair> = session.repairs().take(61).map(Result::unwrap).collect();
        let queries = (0..6)
            .map(|_| generator.grouped())
            .filter(|query| !query.sql.contains("«¦") && repairs.len() <= 60);
        for Grouped { sql, plain, .. } in queries {
            let answers = Vec::from_iter(
                repairs.iter().map(|repair| expected(&sqlite(&repaired(&tables, repair)), &sql)),
            );
            let Some(row) = answers[0].first() else { continue };
            let (ours, cells) =
                (&spellings(&sql)[0], Vec::from_iter(row[..plain].iter().map(Value::to_string)));
            let explanation =
                session.explain_sql(ours, &Vec::from_iter(cells.iter().map(String::as_str))).unwrap();
            let columns = session.sql(ours).unwrap().columns().to_vec();
            for end in explanation.ends.iter().filter(|end| !end.case.is_empty()) {
                let is_kept = |repair: &Repair, it: &Literal| {
                    repair.delete.iter().all(|fact| fact.to_string() != it.fact.to_string())
                };
                let agreeing = repairs
                    .iter()
                    .zip(&answers)
                    .filter(|(repair, _)| end.case.iter().all(|it| is_kept(repair, it) == it.present));
                let at = columns.iter().rposition(|title| *title == end.column).unwrap();
                let value = |rows: &[Vec<Value>]| {
                    Some(near(&rows.iter().find(|it| it[..plain] == row[..plain])?[at].to_string()))
                };
                let mut values = Vec::from_iter(agreeing.map(|(_, rows)| value(rows)));
                values.dedup();
                assert_eq!(
                    values,
                    [Some(near(&end.value.to_string()))],
                    "seed {seed}\n{}{ours}",
                    program(&tables)
                );
                explained += 1;
            }
        }
    }
    assert!(explained > 30, "only {explained} ends were explained");
}
