//! On inconsistent data, SQL means what the language means; and where it departs from SQLite.

use crate::generate::{Generator, program};
use crate::trials::{Trial, for_trials};
use crate::{STAFF, ask, lines, session};

/// The oracle is the SQL under the default tuning.
pub fn check_against_the_language(trial: &Trial) {
    let pairs = [
        ("select a, s from r where b > 0", "query x(a, s) :- r(a, b, s), b > 0."),
        ("select s, t from r join p using (a)", "query x(s, t) :- r(a, _, s), p(a, _, t)."),
        ("select a from r where b in (select c from p)", "query x(a) :- r(a, b, _), p(_, b, _)."),
        (
            "select a from r where not exists (select * from p where c = b)",
            "query x(a) :- r(a, b, _), not p(_, b, _).",
        ),
        (
            "select a from r where b not in (select c from p)",
            "query x(a) :- r(a, b, _), not exists c: p(_, c, _), (b = c | b is null | c is null).",
        ),
        ("select b from r union select c from p", "r(_, x, _) | p(_, x, _)"),
        (
            "select b from r except select c from p",
            "r(_, x, _), not p(_, x, _), not (x is null, p(_, null, _))",
        ),
        (
            "select b from r intersect select c from p",
            "r(_, x, _), (exists y: p(_, y, _), (x = y | x is null, y is null))",
        ),
        (
            "select s, t from r left join p on b = p.a",
            "query x(s, t) :- r(_, b, s), (p(b, _, t) | not p(b, _, _), t = null).",
        ),
        (
            "select s, count(*), sum(b), min(b), max(b) from r group by s",
            "query x(s, count(*), sum(b), min(b), max(b)) :- r(_, b, s).",
        ),
        ("select sum(b * c) from r, p where r.a = p.a", "query x(sum(b * c)) :- r(a, b, _), p(a, c, _)."),
        (
            "select s, avg(b), count(distinct b), 1 + max(b) / count(*) from r group by s",
            "query x(s, avg(b), count(distinct(b)), 1 + max(b) / count(*)) :- r(_, b, s).",
        ),
        ("select s from r group by s having avg(b) > 1", "query x(s) :- Mean(s, m, _), m > 1."),
        ("select s from r group by s having avg(b) is null", "query x(s) :- Mean(s, null, _)."),
        ("select s from r group by s having count(*) = 2", "query x(s) :- Mean(s, _, 2)."),
        ("select * from (select s, avg(b), count(*) from r group by s)", "Mean(s, m, n)"),
        ("select max(n) from (select count(*) n from r group by s)", "query x(max(n)) :- Mean(_, _, n)."),
        (
            "select a from p where not exists (select 1 from r where s = t group by s having count(*) = c)",
            "query x(a) :- p(a, c, t), not Mean(t, _, c).",
        ),
        (
            "select upper(s) || 'x', case when b > 1 then 1 else 0 end from r where s not like '2%' and a in (1, 2)",
            r#"query x(upper(s) || "x", if(b > 1, 1, 0)) :- r(a, b, s), s not like "2%", a in (1, 2)."#,
        ),
    ];
    // The language counts facts where SQL counts rows, so no two rows are equal here.
    let distinct = |rows| Vec::from_iter(std::collections::BTreeSet::from_iter(rows));
    let program = program(&Generator::new(trial.seed).tables().map(distinct))
        + "key r(a). key p(a). view Mean(s, avg(b), count(*)) :- r(_, b, s).";
    let oracle = session(&program);
    let sessions = trial.load(&program);
    for (sql, query) in pairs {
        let expected = ask(&oracle, sql);
        sessions
            .each(|session| assert_eq!(lines(&session.query(query).unwrap()), expected, "{program}\n{sql}"));
    }
}

#[test]
fn sql_equals_the_language_under_keys() {
    for_trials(25, check_against_the_language);
}

#[test]
fn answers_hold_in_every_repair() {
    let staff = session(STAFF);
    assert_eq!(ask(&staff, "select name from staff where team = 'red'"), ["Bob"]);
    assert_eq!(ask(&staff, "select name from staff natural join upstairs"), ["Ada", "Bob"]);
    assert_eq!(ask(&staff, "select team from team except select team from staff"), ["grey"]);
    let payroll = "select team, sum(salary) as pay from staff group by team order by pay desc limit 2";
    assert_eq!(ask(&staff, payroll), ["red [80, 180]", "null [80, 80]"]);
}

#[test]
fn differences_from_sqlite() {
    let staff = session(STAFF);
    assert_eq!(ask(&staff, "select 7 / 2, 1 / 3, 1 / 0 where 0.1 + 0.2 = 0.3"), ["3.5 1/3 null"]);
    assert_eq!(ask(&staff, "select name from staff where name like 'a%' or name like 'B%'"), ["Bob"]);
    assert_eq!(ask(&staff, "select sum(salary) from staff where id > 9"), ["[0, 0]"]);
    assert_eq!(ask(&staff, "select min(salary) from staff where id > 9"), [""; 0]);
    assert_eq!(ask(&staff, "select salary from staff"), ["80", "null"]);
    assert_eq!(ask(&staff, "select 1 union select 2 intersect select 2"), ["1", "2"]);
}

#[test]
fn literals() {
    let staff = session(STAFF);
    assert_eq!(ask(&staff, "select id from staff where name = 'o''Neil_'"), ["4"]);
    assert_eq!(ask(&staff, "select id from staff where hired_on < '2021-01-01'"), ["1"]);
    assert_eq!(ask(&staff, "select id from staff where hired_on >= date '2021-06-01'"), ["2", "3"]);
    assert_eq!(ask(&staff, "select hired_on from staff intersect select '2021-06-01'"), ["2021-06-01"]);
    assert_eq!(ask(&staff, "select 1 where 'e\u{301}' = '\u{e9}' and '\u{e9}' like 'e\u{301}'"), ["1"]);
    let moment = staff.sql("select timestamp '2021-06-01 08:30:00'").unwrap();
    assert_eq!(moment.rows().next().unwrap(), [certalog::Value::Date("2021-06-01T08:30:00".into())]);
}

#[test]
fn names_match_loosely_and_title_the_columns() {
    let sql = r#"SELECT S.NAME, "Hired On", `hired-on` AS "the day", id+1, COUNT(*) -- a comment
        FROM "STAFF" s GROUP BY 1, 2, id + 1;"#;
    let answer = session(STAFF).sql(sql).unwrap();
    assert_eq!(answer.columns(), ["name", "Hired On", "the day", "id + 1", "COUNT(*)"]);
    let visits = session(r#"relation Visit(user, date). Visit("Ada", 1)."#);
    assert_eq!(ask(&visits, "select user, date from visit order by user"), ["Ada 1"]);
}
