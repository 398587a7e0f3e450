//! Aggregates over more repairs than can be listed, with answers that are known by construction.

use std::time::Duration;

use certalog::{ErrorKind, Session, Value, Verdict};

use crate::{STAFF, ask, session};

/// Each of 200 ids has the amounts `id²` and `2 id²`, so a total has very many values.
fn squares() -> Session {
    let rows =
        (1..=200).map(|id| format!("T({id}, {0}, {1}). T({id}, {0}, {2}).", id % 2, id * id, 2 * id * id));
    let view = "view Total(side, sum(amount)) :- T(_, side, amount).";
    session(&format!("relation T(id, side, amount). key T(id). {view} {}", String::from_iter(rows)))
}

#[test]
fn a_threshold_needs_no_list_of_values() {
    let squares = squares();
    // The odd squares add up to 1,333,300, and the even ones to 1,353,400.
    let sides =
        |condition: &str| ask(&squares, &format!("select side from t group by side having {condition}"));
    assert_eq!(sides("sum(amount) > 1333300"), ["0"]);
    assert_eq!(sides("sum(amount) between 1333300 and 2666600"), ["1"]);
    assert_eq!(sides("round(avg(amount), -2) >= 13400"), ["0"]);
    assert_eq!(sides("sum(amount) > (select sum(amount) / 3 from t)"), ["0"]);
    assert_eq!(
        ask(&squares, "select side from (select side, sum(amount) s from t group by 1) where s > 1333300"),
        ["0"]
    );
    let of_view = squares.query("query q(side) :- Total(side, s), s > 1333300.").unwrap();
    assert_eq!(crate::lines(&of_view), ["0"]);
    let share = "select round(100 * sum(amount) filter (where side = 1) / sum(amount), 1) from t";
    assert_eq!(ask(&squares, share), ["[33, 66.3]"]);
}

#[test]
fn a_range_needs_no_list_of_values() {
    let squares = squares();
    let totals = ["0 [1353400, 2706800]", "1 [1333300, 2666600]"];
    let with = "with u as (select side, sum(amount) as total from t group by 1)";
    for sql in [
        "select side, range(total) from u",
        "select side, range(total) from (select distinct * from u) where total > 0 order by total desc",
        "select s.side, range(total) from (select distinct side from t) s left join u using (side)",
        "select side, range(total) from (select * from u where side = 0 union all select * from u where side = 1)",
        "select side, range((select sum(amount) from t o where o.side = t.side)) from t",
        "select side, range(\"sum(amount)\") from total",
    ] {
        assert_eq!(ask(&squares, &format!("{with} {sql}")), totals, "{sql}");
    }
    let of_view = squares.query("query q(side, range(s)) :- Total(side, s).").unwrap();
    assert_eq!(crate::lines(&of_view), totals);
    assert_eq!(ask(&squares, &format!("{with} select side from u order by total")), ["1", "0"]);
}

#[test]
fn a_range_of_a_column_is_over_the_rows_with_the_same_plain_columns() {
    let staff = session(STAFF);
    let wanted =
        ["1 [100, 120] [blue, red]", "2 [80, 80] [red, red]", "3 null [green, green]", "4 [80, 80] null"];
    assert_eq!(ask(&staff, "select id, range(salary), range(team) from staff"), wanted);
    let query = "query q(id, range(pay), range(team)) :- Staff(id: id, salary: pay, team: team).";
    assert_eq!(crate::lines(&staff.query(query).unwrap()), wanted);
    assert_eq!(ask(&staff, "select range(salary * 2) from staff"), ["[160, 240]"]);
    let explained = staff.explain_sql("select id, range(salary) from staff", &["1"]).unwrap();
    let ends = explained.ends.iter().map(|end| format!("{} {}", end.value, end.case.len()));
    assert_eq!(Vec::from_iter(ends), ["100 1", "120 1"]);
    // No word is reserved.
    let ranges = session("relation range(range). range(1).");
    assert_eq!(ask(&ranges, "select range, range(range) from range"), ["1 [1, 1]"]);
    assert_eq!(crate::lines(&ranges.query("query q(range) :- range(range).").unwrap()), ["1"]);
}

#[test]
fn a_total_has_its_row_unless_all_its_cells_are_null() {
    let signs = session("relation t(k, a). key t(k). t(1, 5). t(1, -1).");
    assert_eq!(ask(&signs, "select coalesce(max(a), 0) from t where a > 0"), ["[0, 5]"]);
    assert_eq!(ask(&signs, "select coalesce(max(a), 0) from t where a > 9"), ["[0, 0]"]);
    assert_eq!(ask(&signs, "select 'top', max(a) from t where a > 9"), ["top null"]);
    assert_eq!(ask(&signs, "select max(a) from t where a > 0"), [""; 0]);
    assert_eq!(ask(&signs, "select sum(a) + 1, coalesce(sum(a), 7) from t where a > 0"), ["[1, 6] [5, 7]"]);
    assert_eq!(ask(&signs, "select sum(a) as total from t where a > 9 having total = 0"), [""; 0]);
    let highest = signs.query("query q(coalesce(max(a), 0)) :- t(_, a), a > 0.").unwrap();
    assert_eq!(crate::lines(&highest), ["[0, 5]"]);
}

#[test]
fn a_distinct_row_is_certain_if_one_of_its_groups_is() {
    let program = "relation t(k, g). key t(k). t(1, 1). t(1, 2). t(2, 3).";
    let sql = "select distinct count(*) from t group by g";
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_certalog"));
    let run = command
        .args(["query", "-e", program, "--sql", sql, "--possible", "--format", "json"])
        .output()
        .unwrap();
    let out = String::from_utf8(run.stdout).unwrap();
    assert!(out.contains(r#""rows": [[[1, 1], true]]"#), "{out}");
}

/// Side 2 has the averages 14,000 and 30,000, and the whole table anything from about 13,400 to 26,900.
#[test]
fn a_short_average_is_compared_with_a_long_one() {
    let mut squares = squares();
    squares.load("T(300, 2, 14000). T(301, 2, 46000). T(301, 3, 1).").unwrap();
    squares.load("T(302, 4, 26000). T(303, 4, 30000). T(303, 5, 1).").unwrap();
    squares.load("T(304, 6, 26800). T(305, 6, 30000). T(305, 7, 1).").unwrap();
    squares.set_timeout(Some(Duration::from_secs(120)));
    let sql =
        "select side from t where side > 1 group by side having avg(amount) > (select avg(amount) from t)";
    let answer = squares.sql(sql).unwrap();
    // Without row 305, side 6 has 26,800, and the table at most (5,373,400 + 142,801) / 206, which is less.
    assert_eq!((crate::lines(&answer), answer.undecided()), (vec!["6".to_string()], 0));
}

#[test]
fn too_many_values_are_a_limit() {
    let error = squares().sql("select (select sum(amount * amount) from t)").unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("value by value"), "{error}");
}

/// A join of each row with the next makes one chain of 2,000 groups.
#[test]
fn a_long_narrow_component_takes_no_solver() {
    let rows = String::from_iter((0..2000).map(|id| format!("T({id}, 1). T({id}, 2).")));
    let sql =
        "select sum(a.v * b.v), sum(abs(a.v - b.v)), avg(a.v - b.v) from t a join t b on b.id = a.id + 1";
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_certalog"));
    let program = format!("relation T(id, v). key T(id). {rows}");
    let run = command
        .args(["query", "-e", &program, "--sql", sql, "--stats", "--format", "json"])
        .output()
        .unwrap();
    let [out, err] = [run.stdout, run.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(out.contains(r#"[[1999, 7996], [0, 1999], ["-1/1999", "1/1999"]]"#), "{out}");
    assert!(!err.contains("solver"), "{err}");
}

/// The largest independent set of a random graph is far beyond the solver.
#[test]
fn out_of_time_a_range_is_marked_as_bounds() {
    let mut rng = fastrand::Rng::with_seed(1);
    let edges = String::from_iter((0..2400).map(|_| format!("E({}, {}).", rng.u32(..400), rng.u32(..400))));
    let nodes = String::from_iter((0..400).map(|node| format!("N({node}).")));
    let mut graph = session(&format!("{edges} {nodes} trusted E. E(a, b), N(a), N(b) -> false."));
    let kept = 400 - graph.repair(None).unwrap().delete.len();
    graph.set_timeout(Some(Duration::from_secs(3)));
    let answer = graph.sql("select count(*) from N").unwrap();
    let [Value::Within(ends)] = &answer.rows().next().unwrap()[..] else { panic!("{answer:?}") };
    let [low, high] = ends.each_ref().map(|end| end.to_string().parse::<usize>().unwrap());
    assert!(low <= kept && kept <= high && high <= 400, "{kept} is not within {low} and {high}");
    assert_eq!(answer.undecided(), 1);
}

#[test]
fn what_is_not_selected_orders_as_a_range() {
    let staff = session(&format!("{STAFF} Staff(5, \"Cy\", \"red\", 110, null)."));
    let ordered = |by: &str| ask(&staff, &format!("select name from staff where salary > 90 order by {by}"));
    assert_eq!(ordered("salary"), ["Ada", "Cy"]);
    assert_eq!(ordered("salary desc"), ["Cy", "Ada"]);
    assert_eq!(ask(&staff, "select count(*) from staff where id > 2 group by team"), ["[1, 1]"; 3]);
    assert_eq!(ask(&staff, "select distinct count(*) from staff where id > 2 group by team"), ["[1, 1]"]);
}

#[test]
fn a_row_is_explained_with_what_reaches_each_end() {
    let (staff, sql) = (session(STAFF), "select team, avg(salary) from staff group by team");
    let red = staff.explain_sql(sql, &["red"]).unwrap();
    let ends = red.ends.iter().map(|end| {
        let facts =
            end.case.iter().map(|literal| format!("{} {}", literal.present, literal.fact.values()[2]));
        format!("{} {} {}", end.is_low, end.value, String::from_iter(facts))
    });
    assert_eq!(
        (red.verdict, Vec::from_iter(ends)),
        (Verdict::True, vec!["true 80 false red".into(), "false 90 true red".into()])
    );
    assert_eq!(staff.explain_sql(sql, &["blue"]).unwrap().verdict, Verdict::Unknown);
    assert_eq!(staff.explain_sql(sql, &["pink"]).unwrap().verdict, Verdict::False);
    assert_eq!(staff.explain_sql(sql, &["null"]).unwrap().verdict, Verdict::True);
    let having =
        staff.explain_sql("select team from staff group by team having avg(salary) > 85", &["red"]).unwrap();
    assert_eq!(
        (having.verdict, having.cases[0][0].fact.values()[1].to_string()),
        (Verdict::Unknown, "Ada".into())
    );
    assert_eq!(
        staff.explain_row("Staff(id: id, team: team)", &["2.0", "red"]).unwrap().verdict,
        Verdict::True
    );
    assert!(staff.explain_sql(sql, &[]).unwrap_err().to_string().contains("one row is explained at a time"));
}
