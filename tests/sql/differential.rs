//! On consistent data the answers are SQLite's, and otherwise those that SQLite gives in every repair.

use std::collections::{HashMap, HashSet};

use certalog::{Session, Value};
use rusqlite::Connection;

use crate::generate::{Generator, program, spellings};
use crate::oracle::{expected, repaired, seeds, sqlite};
use crate::{session, tuned};

/// With one repair, both ends of a range are the same.
fn found(session: &Session, sql: &str) -> Vec<Vec<Value>> {
    let value = |cell| match cell {
        Value::Range(ends) if ends[0] == ends[1] => ends[0].clone(),
        other => other,
    };
    let answer = session.sql(&spellings(sql)[0]).unwrap_or_else(|error| panic!("{sql}\n{error}"));
    answer.rows().map(|row| row.into_iter().map(value).collect()).collect()
}

/// Compares each query on the tables of its seed, and counts the answers that have rows.
fn compare(seeds: u64, mut queries: impl FnMut(&mut Generator) -> Vec<(String, bool)>) -> usize {
    let mut with_rows = 0;
    for seed in 0..seeds {
        let mut generator = Generator::new(seed);
        let tables = generator.tables();
        let (session, connection) = (session(&program(&tables)), sqlite(&tables));
        for (sql, is_ordered) in queries(&mut generator) {
            let mut both = [found(&session, &sql), expected(&connection, &sql)];
            if !is_ordered {
                both.iter_mut().for_each(|rows| rows.sort_by_cached_key(|row| format!("{row:?}")));
            }
            assert_eq!(both[0], both[1], "seed {seed}\n{}{sql}", program(&tables));
            with_rows += usize::from(!both[0].is_empty());
        }
    }
    tuned::report("");
    with_rows
}

#[test]
fn random_queries_in_every_repair() {
    let mut doubtful = 0;
    for seed in 0..seeds(20) {
        let mut generator = Generator::new(seed);
        let tables = generator.tables();
        let session = session(&(program(&tables) + "key r(a). key p(a, c)."));
        let repairs: Vec<Connection> =
            session.repairs().map(|repair| sqlite(&repaired(&tables, &repair.unwrap()))).collect();
        for sql in (0..5).map(|_| generator.plain_query()) {
            let answers: Vec<HashSet<_>> =
                repairs.iter().map(|repair| expected(repair, &sql).into_iter().collect()).collect();
            let mut certain = answers[0].clone();
            certain.retain(|row| answers.iter().all(|answer| answer.contains(row)));
            assert_eq!(HashSet::from_iter(found(&session, &sql)), certain, "seed {seed}\n{sql}");
            doubtful += usize::from(answers.iter().any(|answer| *answer != certain));
        }
    }
    assert!(doubtful > 10, "the repairs disagree on only {doubtful} queries");
}

#[test]
fn totals_count_rows_in_every_repair() {
    let mut wide = 0;
    for seed in 0..seeds(60) {
        let mut generator = Generator::new(seed);
        let tables = generator.tables();
        let session = session(&(program(&tables) + "key r(a). key p(a, c). fd q: b -> c."));
        if session.count_repairs().unwrap().parse::<usize>().unwrap() > 60 {
            continue;
        }
        let repairs: Vec<Connection> =
            session.repairs().map(|repair| sqlite(&repaired(&tables, &repair.unwrap()))).collect();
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
            let rows: HashSet<Vec<Value>> = session.sql(&spellings(&sql)[0]).unwrap().rows().collect();
            assert_eq!(rows, wanted.collect(), "seed {seed}\n{}{sql}", program(&tables));
            wide +=
                rows.iter().filter(|row| matches!(&row[1], Value::Range(ends) if ends[0] != ends[1])).count();
        }
    }
    assert!(wide > 20, "only {wide} counts differ between repairs");
}

#[test]
fn random_queries_on_consistent_data() {
    let seeds = seeds(60);
    let with_rows = compare(seeds, |generator| (0..10).map(|_| generator.query()).collect());
    assert!(with_rows as u64 > 3 * seeds, "only {with_rows} answers have rows");
}

/// Compares queries that fix the order of their rows. Where SQLite repeats a row, the first one counts.
fn compare_in_order(query: fn(&mut Generator) -> String) {
    let mut with_rows = 0;
    for seed in 0..seeds(60) {
        let mut generator = Generator::new(seed);
        let tables = generator.tables();
        let (session, connection) = (session(&program(&tables)), sqlite(&tables));
        for sql in (0..4).map(|_| query(&mut generator)) {
            let (mut wanted, mut seen) = (expected(&connection, &sql), HashSet::new());
            wanted.retain(|row| seen.insert(row.clone()));
            assert_eq!(found(&session, &sql), wanted, "seed {seed}\n{}{sql}", program(&tables));
            with_rows += usize::from(!wanted.is_empty());
        }
    }
    assert!(with_rows > 60, "only {with_rows} answers have rows");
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
    assert!(compare(20, |_| queries.map(|sql| (sql.into(), false)).into()) > 200);
}

#[test]
fn a_window_is_a_stretch_of_the_whole_order() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..seeds(40) {
        let mut cell = || ["null", "1", "2", "2.5", "-3"][rng.usize(..5)];
        let facts: String = (0..40).map(|id| format!("t({}, {}, {id}). ", cell(), cell())).collect();
        let session = session(&format!("relation t(a: number, b: number, id: number). {facts}"));
        let order = ["a", "a desc", "a desc, b desc", "b nulls first, id desc"][rng.usize(..4)];
        let (sql, limit, offset) =
            (format!("select id, a, b from t order by {order}"), rng.usize(..12), rng.usize(..6));
        let window = found(&session, &format!("{sql} limit {limit} offset {offset}"));
        assert_eq!(window, found(&session, &sql)[offset..offset + limit], "{facts}{sql}");
    }
    tuned::report("");
}

#[test]
fn each_knob_of_sql_gives_the_same() {
    // Small sums are nearly all settled by their bounds or by elimination, and large ones are not.
    let of_solver = ["settled-bounds", "best-sums", "elimination"];
    for knob in tuned::OF_SQL {
        let knobs = match knob {
            "best-sums" => continue,
            "settled-bounds" => of_solver.into(),
            "unary-sum" => [&of_solver[..], &[knob]].concat(),
            _ => vec![knob],
        };
        let tests = match knob {
            "leading-rows" => "a_window_is_a_stretch",
            _ if knob.starts_with("com") => "differential::random_queries",
            _ => "in_every_repair",
        };
        assert_eq!(tuned::rerun(&[tests], &knobs, "1"), [""; 0], "these are not reached");
    }
}
