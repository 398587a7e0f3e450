//! On consistent data the answers are SQLite's, and otherwise those that SQLite gives in every repair.

use std::collections::{HashMap, HashSet};

use certalog::{Session, Value};

use crate::generate::{Generator, program, spellings};
use crate::meaning::check_against_the_language;
use crate::oracle::{each_repair, expected, sqlite};
use crate::ranges::check_ranges;
use crate::session;
use crate::trials::{Prover, Trial, assert_each_knob_is_reached, assert_more_than, for_trials};

/// With one repair, both ends of a range are the same.
fn found(session: &Session, sql: &str) -> Vec<Vec<Value>> {
    let value = |cell| match cell {
        Value::Range(ends) if ends[0] == ends[1] => ends[0].clone(),
        other => other,
    };
    let answer = session.sql(&spellings(sql)[0]).unwrap_or_else(|error| panic!("{sql}\n{error}"));
    answer.rows().map(|row| row.into_iter().map(value).collect()).collect()
}

/// Compares each query on the tables of a trial, and counts the answers that have rows. With each query
/// comes whether it fixes the order of its rows.
fn compare(trial: &Trial, queries: impl FnOnce(&mut Generator) -> Vec<(String, bool)>) -> usize {
    let mut generator = Generator::new(trial.seed);
    let tables = generator.tables();
    let program = program(&tables);
    let sessions = trial.load(&program);
    let connection = sqlite(&tables);
    let mut with_rows = 0;
    for (sql, is_ordered) in queries(&mut generator) {
        let comparable = |mut rows: Vec<Vec<Value>>| {
            if !is_ordered {
                rows.sort_by_cached_key(|row| format!("{row:?}"));
            }
            rows
        };
        let wanted = comparable(expected(&connection, &sql));
        sessions.each(|session| assert_eq!(comparable(found(session, &sql)), wanted, "{program}{sql}"));
        with_rows += usize::from(!wanted.is_empty());
    }
    with_rows
}

/// Counts the queries on which the repairs disagree.
fn check_certain_answers(trial: &Trial) -> usize {
    let mut generator = Generator::new(trial.seed);
    let tables = generator.tables();
    let program = program(&tables) + "key r(a). key p(a, c).";
    let sessions = trial.load(&program);
    let repairs = each_repair(&session(&program), &tables, usize::MAX).unwrap();
    let mut doubtful = 0;
    for sql in (0..5).map(|_| generator.plain_query()) {
        let answers: Vec<HashSet<_>> =
            repairs.iter().map(|repair| expected(repair, &sql).into_iter().collect()).collect();
        let mut certain = answers[0].clone();
        certain.retain(|row| answers.iter().all(|answer| answer.contains(row)));
        sessions.each(|session| {
            assert_eq!(HashSet::from_iter(found(session, &sql)), certain, "{program}\n{sql}")
        });
        doubtful += usize::from(answers.iter().any(|answer| *answer != certain));
    }
    doubtful
}

#[test]
fn random_queries_in_every_repair() {
    let mut doubtful = 0;
    for_trials(20, |trial| doubtful += check_certain_answers(trial));
    assert_more_than(10, doubtful, "queries have repairs that disagree");
}

/// Counts the rows whose `count(*)` differs between repairs.
fn check_totals(trial: &Trial) -> usize {
    let tables = Generator::new(trial.seed).tables();
    let program = program(&tables) + "key r(a). key p(a, c). fd q: b -> c.";
    let Some(repairs) = each_repair(&session(&program), &tables, 60) else { return 0 };
    let sessions = trial.load(&program);
    let mut wide = 0;
    let sources = [
        "r",
        "r join q on r.b = q.b",
        "r join q on (r.b = 1 and q.c > 1) or (r.b > 1 and q.c = 1)",
        "r left join q on r.b = q.c left join p on q.s is null and p.t is null",
        "q left join (select b as a from r) as r on r.a = q.b",
        "(select distinct a from r) as r, q",
        "(select a from r union select a from p) as r join p using (a)",
        "r where exists (select 1 from q where q.b = r.b)",
    ];
    for sql in
        sources.map(|from| format!("select r.a, count(*), «sum¦total»(r.a + 1) from {from} group by r.a"))
    {
        let mut groups: HashMap<Value, Vec<Vec<Value>>> = HashMap::new();
        for row in repairs.iter().flat_map(|repair| expected(repair, &sql)) {
            groups.entry(row[0].clone()).or_default().push(row);
        }
        let range = |rows: &[Vec<Value>], at: usize| {
            let totals = rows.iter().map(|row| row[at].to_string().parse::<i64>().unwrap());
            let ends =
                [totals.clone().min(), totals.max()].map(|end| Value::Number(end.unwrap().to_string()));
            Value::Range(Box::new(ends))
        };
        groups.retain(|_, rows| rows.len() == repairs.len());
        let wanted = groups.into_iter().map(|(key, rows)| vec![key, range(&rows, 1), range(&rows, 2)]);
        let wanted: HashSet<Vec<Value>> = wanted.collect();
        sessions.each(|session| {
            let rows: HashSet<Vec<Value>> = session.sql(&spellings(&sql)[0]).unwrap().rows().collect();
            assert_eq!(rows, wanted, "{program}{sql}");
        });
        wide +=
            wanted.iter().filter(|row| matches!(&row[1], Value::Range(ends) if ends[0] != ends[1])).count();
    }
    wide
}

#[test]
fn totals_count_rows_in_every_repair() {
    let mut wide = 0;
    for_trials(30, |trial| wide += check_totals(trial));
    assert_more_than(10, wide, "counts differ between repairs");
}

/// Counts the answers that have rows.
fn check_on_consistent_data(trial: &Trial) -> usize {
    compare(trial, |generator| (0..10).map(|_| generator.query()).collect())
}

#[test]
fn random_queries_on_consistent_data() {
    let mut with_rows = 0;
    for_trials(30, |trial| with_rows += check_on_consistent_data(trial));
    assert_more_than(90, with_rows, "answers have rows");
}

/// Compares queries that fix the order of their rows. Where SQLite repeats a row, the first one counts.
fn compare_in_order(query: fn(&mut Generator) -> String) {
    let mut with_rows = 0;
    for_trials(30, |trial| {
        let mut generator = Generator::new(trial.seed);
        let tables = generator.tables();
        let program = program(&tables);
        let sessions = trial.load(&program);
        let connection = sqlite(&tables);
        for sql in (0..4).map(|_| query(&mut generator)) {
            let mut wanted = Vec::new();
            for row in expected(&connection, &sql) {
                if !wanted.contains(&row) {
                    wanted.push(row);
                }
            }
            sessions.each(|session| assert_eq!(found(session, &sql), wanted, "{program}{sql}"));
            with_rows += usize::from(!wanted.is_empty());
        }
    });
    assert_more_than(30, with_rows, "answers have rows");
}

#[test]
fn rows_stand_where_their_first_binding_does() {
    compare_in_order(Generator::ordered_by_others);
}

#[test]
fn near_names_in_nested_scopes() {
    compare_in_order(Generator::correlated_by_bare_names);
}

#[test]
fn near_names_of_tables() {
    compare_in_order(Generator::with_table_near_a_relation);
}

#[test]
fn aliases_and_titles_in_order_by() {
    compare_in_order(|generator| generator.ordered_by_names(false));
}

#[test]
fn keys_in_parentheses() {
    compare_in_order(|generator| generator.ordered_by_names(true));
}

#[test]
fn aliases_in_group_by_and_having() {
    compare_in_order(Generator::grouped_by_names);
}

#[test]
fn aggregates_of_no_rows_inside_expressions() {
    compare_in_order(Generator::total_of_few_rows);
}

#[test]
fn stars_and_other_joins() {
    let queries = [
        "select distinct * from r, p",
        "select distinct p.*, r.s from r cross join p where r.a < p.a",
        "select distinct * from r, p where (r.a = p.a and b > 1) or (c > 1 and r.a = p.a)",
        "select distinct * from r, p where not ((r.a <> p.a or b > 1) and r.a <> p.a)",
        "select distinct * from r join p using (a)",
        "select distinct * from r join q using (s, b)",
        "select distinct a, p.a, p.* from r left join p using (a)",
        "select distinct * from r natural join p natural join q",
        "select distinct * from r natural left join q",
        "select distinct r.a, p.c, q.s from r left join (p join q on p.c = q.c) on r.a = p.a",
        "select distinct r.a, p.c, q.s from r left join (p left join q on p.c = q.c) on r.a = p.a",
        "select distinct * from r right join p using (a)",
        "select distinct a, r.a, p.*, q.s from r full join p using (a) full join q using (c)",
        "select count(*) from (select distinct a from r) x full join (select distinct a from p) y on x.a = y.a",
        "select count(*), count(x) from (select a as x from r union all select 1 union all select distinct c from p)",
        "select count(*), «sum¦total»(a) from (select a from r)",
        "select count(*), «sum¦total»(a) from (select distinct a from r)",
        "select count(*), «sum¦total»(a) from (select a from r group by a, b)",
        "select distinct a + 1 from r group by a, b",
        "select a, a + 1, count(*) from r group by a",
        "with x(k) as (select a from r), y as (select k + 1 as k from x) select distinct * from x, y",
        "with r as (select c as a from p) select distinct a from r",
        "select a, s from r intersect select a, t from p",
        "select a, null from r except select null, t from p",
        "select a, s from r union select max(null), max(null) from p",
        "select null intersect select a from r",
        "select distinct a from r where s not in (select t from p where p.a = r.a)",
    ];
    let mut with_rows = 0;
    for_trials(10, |trial| with_rows += compare(trial, |_| queries.map(|sql| (sql.into(), false)).into()));
    assert_more_than(100, with_rows, "answers have rows");
}

/// The oracle here is the same query without `limit` and `offset`.
fn check_window(trial: &Trial) {
    let mut rng = fastrand::Rng::with_seed(trial.seed);
    let mut cell = || ["null", "1", "2", "2.5", "-3"][rng.usize(..5)];
    let facts: String = (0..40).map(|id| format!("t({}, {}, {id}). ", cell(), cell())).collect();
    let program = format!("relation t(a: number, b: number, id: number). {facts}");
    let order = ["a", "a desc", "a desc, b desc", "b nulls first, id desc"][rng.usize(..4)];
    let limit = rng.usize(..12);
    let offset = rng.usize(..6);
    let sql = format!("select id, a, b from t order by {order}");
    let whole = found(&session(&program), &sql);
    let sql = format!("{sql} limit {limit} offset {offset}");
    trial
        .load(&program)
        .each(|session| assert_eq!(found(session, &sql), whole[offset..offset + limit], "{facts}{sql}"));
}

#[test]
fn a_window_is_a_stretch_of_the_whole_order() {
    for_trials(40, check_window);
}

#[test]
fn each_knob_is_reached() {
    assert_each_knob_is_reached(
        Prover::Sql,
        &[
            |trial| _ = check_on_consistent_data(trial),
            |trial| _ = check_totals(trial),
            |trial| _ = check_ranges(trial),
            check_window,
            check_against_the_language,
        ],
    );
}
