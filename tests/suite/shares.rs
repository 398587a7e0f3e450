//! Shares on the command line: how they are written, what they read, and those that are too many to check by listing.

use num_bigint::BigInt;
use num_rational::BigRational;
use serde_json::Value as Json;

use crate::naive::list;
use crate::run::Folder;

const STAFF: &str = r#"relation Staff(id, team, pay). key Staff(id).
    Staff(1, "red", 10). Staff(1, "red", 20). Staff(1, "blue", 30). Staff(2, "red", 5). Staff(2, "green", 5)."#;

/// The exact value of a cell of JSON.
fn exact(cell: &Json) -> BigRational {
    let text = cell.as_str().map_or(cell.to_string(), String::from);
    let Some((whole, places)) = text.split_once('.') else { return text.parse().unwrap() };
    BigRational::new(format!("{whole}{places}").parse().unwrap(), BigInt::from(10).pow(places.len() as u32))
}

fn fraction(above: i64, below: i64) -> BigRational {
    BigRational::new(above.into(), below.into())
}

fn answer(folder: &Folder, query: &str) -> Json {
    let out = folder.run(&format!("query main.cqa --shares --format json -q '{query}'")).ends(0);
    serde_json::from_str(&out).unwrap()
}

/// A program in which each of `count` keys of `R` has these values, and one other statement.
fn keyed(count: usize, values: &[&str], statement: &str) -> Folder {
    let rows = (0..count).flat_map(|key| values.iter().map(move |value| format!("{key},{value}\n")));
    Folder::with_program(format!("relation R from \"r.csv\". key R(k). {statement}"))
        .with("r.csv", format!("k,v\n{}", list(rows, "")))
}

#[test]
fn each_format_has_the_exact_share_or_marks_it_as_rounded() {
    let folder = Folder::with_program(STAFF);
    let run = |options: &str| folder.run(&format!("query main.cqa --shares {options}")).ends(0);
    let closed = r#"-q 'Staff(_, "red", _)'"#;
    assert_eq!(run(&format!("{closed} --format json")), "{\"answer\": \"unknown\", \"share\": \"5/6\"}\n");
    assert_eq!(run(&format!("{closed} --format csv")), "answer,share\nunknown,5/6\n");
    assert_eq!(run(closed), "unknown, share ≈0.833333\n");
    assert_eq!(run("-q 'Staff(1, _, _)' --format json"), "{\"answer\": \"true\", \"share\": 1}\n");
    assert_eq!(run("-q 'Staff(3, _, _)' --format json"), "{\"answer\": \"false\", \"share\": 0}\n");
    assert_eq!(
        run("-q 'query q(t, sum(p), max(p)) :- Staff(_, t, p).' --format csv --ranges split"),
        "t,sum(p)_low,sum(p)_high,sum(p)_mean,max(p)_low,max(p)_high,share\n\
         blue,30,30,30,30,30,1/3\ngreen,5,5,5,5,5,0.5\nred,5,25,15,5,20,5/6\n"
    );
}

#[test]
fn the_repl_switches_them_on_and_off() {
    let script = ".mode csv\n.shares on\n?- Staff(2, t, _).\n.shares off\n?- Staff(2, t, _).";
    let out = Folder::with_program(STAFF).feed("repl main.cqa", script).ends(0);
    assert_eq!(out, "t,share\ngreen,0.5\nred,0.5\nt\n");
}

#[test]
fn an_engine_refuses_them() {
    let folder = Folder::with_program(STAFF);
    for engine in ["postgres", "spark"] {
        let line = format!("query main.cqa --shares --engine {engine} -q 'Staff(1, t, _)'");
        folder.run(&line).refuses(2, "an engine cannot count shares");
    }
}

#[cfg(feature = "sql")]
#[test]
fn rows_that_distinct_merges_share_their_repairs_and_a_limit_gets_a_note() {
    let folder = Folder::with_program(STAFF);
    let run = |sql: &str| folder.run(&format!("query main.cqa --shares --format csv --sql '{sql}'"));
    // Blue and green look alike, and only a third of the repairs has neither.
    let merged = run("select distinct count(*) as n from Staff group by team").ends(0);
    assert_eq!(merged, "n,n_mean,share\n\"[1, 1]\",1,2/3\n\"[1, 2]\",1.4,5/6\n");
    let cut = run("select team from Staff order by team limit 1");
    assert!(cut.err.contains("each share is that of the row before `limit`"), "{cut:?}");
    assert_eq!(cut.ends(0), "team,share\nblue,1/3\n");
}

#[test]
fn columns_and_children_that_the_query_does_not_read_still_count() {
    let files = "relation P from \"p.csv\". relation C from \"c.csv\". key P(id).";
    let share = |statements: &str| {
        let folder = Folder::with_program(format!("{files} {statements}"))
            .with("p.csv", "id,tag,note\n1,7,a\n1,7,b\n1,8,c\n")
            .with("c.csv", "id,tag,size\n1,8,1\n1,8,2\n1,8,3\n");
        exact(&answer(&folder, "P(tag: 7)")["share"])
    };
    assert_eq!(share(""), fraction(2, 3));
    assert_eq!(share("key C(id). foreign key C(tag) -> P(tag). semantics subset."), fraction(2, 5));
}

#[test]
fn ten_thousand_independent_conflicts() {
    let folder = keyed(10_000, &["0", "1"], "");
    let share = fraction(1, 1) - fraction(1, 2).pow(10_000);
    assert_eq!(exact(&answer(&folder, "R(_, 1)")["share"]), share);
    let row = &answer(&folder, "query q(v, count(*)) :- R(_, v).")["rows"][0];
    assert_eq!([exact(&row[2]), exact(&row[3])], [fraction(5000, 1) / &share, share]);

    let shown = |query: &str| folder.run(&format!("query main.cqa --shares -q '{query}'")).ends(0);
    assert_eq!(shown("R(_, 1)"), "unknown, share >0.999999\n");
    assert_eq!(shown("not R(_, 1)"), "unknown, share <0.000001\n");
}

#[test]
fn a_star_join_around_a_conflict() {
    let folder =
        keyed(60, &["0", "1", "2"], "relation Hub(k, v). key Hub(k). Hub(1, 0). Hub(1, 1). Hub(1, 9).");
    let share = fraction(2, 3) * (fraction(1, 1) - fraction(2, 3).pow(60));
    assert_eq!(exact(&answer(&folder, "exists v: Hub(_, v), R(_, v)")["share"]), share);
    let row = &answer(&folder, "query q(h, count(*)) :- Hub(h, v), R(_, v).")["rows"][0];
    assert_eq!([exact(&row[2]), exact(&row[3])], [fraction(120, 9) / &share, share]);
}

#[cfg(feature = "sql")]
#[test]
fn a_threshold_on_a_long_count_is_binomial() {
    const KEYS: i64 = 101;
    let sql = "select v, count(*) from R group by v having count(*) > 50";
    let line = format!("query main.cqa --shares --format json --sql '{sql}'");
    let out = keyed(KEYS as usize, &["0", "1"], "").run(&line).ends(0);
    let row = &serde_json::from_str::<Json>(&out).unwrap()["rows"][0];
    let mut ways = fraction(1, 1);
    let mut total = fraction(0, 1);
    for count in (51..=KEYS).rev() {
        total += &ways * fraction(count, 1);
        ways *= fraction(count, KEYS - count + 1);
    }
    assert_eq!([exact(&row[2]), exact(&row[3])], [total / fraction(2, 1).pow(100), fraction(1, 2)]);
}

#[test]
fn the_mean_of_a_rounded_sum_over_many_conflicts() {
    // Half of the repairs have an odd number of halves, and those are rounded up.
    let folder = keyed(500, &["0", "0.5"], "");
    assert_eq!(exact(&answer(&folder, "query q(round(sum(v))) :- R(_, v).")["rows"][0][1]), fraction(501, 4));
}

/// Neighbours exclude each other, so the repairs are the maximal independent sets of a path.
#[test]
fn every_fact_of_a_long_narrow_component() {
    const FACTS: usize = 300;
    // For each length, the repairs of such a path that have its last fact.
    let mut ending = vec![BigInt::from(0), BigInt::from(1), BigInt::from(1), BigInt::from(1)];
    for length in 4..=FACTS {
        ending.push(&ending[length - 2] + &ending[length - 3]);
    }
    let facts = list((1..=FACTS).map(|at| format!("N({at}).")), " ");
    let folder = Folder::with_program(format!("{facts} N(a), N(b), b = a + 1 -> false."));
    let rows = answer(&folder, "N(a)")["rows"].as_array().unwrap().clone();
    let all = &ending[FACTS] + &ending[FACTS - 1];
    let expected = (1..=FACTS).map(|at| BigRational::new(&ending[at] * &ending[FACTS + 1 - at], all.clone()));
    assert_eq!(Vec::from_iter(rows.iter().map(|row| exact(&row[1]))), Vec::from_iter(expected));
}

#[test]
fn what_is_too_hard_is_undecided_and_the_rest_is_shown() {
    // No two sets of these amounts have one sum, so the partial sums double with each key.
    let mut random = fastrand::Rng::with_seed(1);
    let amounts = Vec::from_iter((0..60).map(|_| random.i64(1 << 40..1 << 41)));
    let facts = amounts.iter().enumerate().map(|(key, amount)| format!("R({key}, 0). R({key}, {amount})."));
    let half = amounts.iter().sum::<i64>() / 2;
    let program = format!(
        "relation R(k, v). key R(k). {} view Total(sum(v)) :- R(_, v).
         view Says(1) :- R(0, 0). view Says(2) :- Total(t), t > {half}.",
        list(facts, " ")
    );
    let outcome = Folder::with_program(program).run("query main.cqa --shares --format json -q 'Says(n)'");
    assert!(outcome.err.contains("depends on too many conflicts at once"), "{outcome:?}");
    let rows = r#"{"columns": ["n", "share"], "rows": [[1, 0.5], [2, "undecided"]], "undecided": 1}"#;
    assert_eq!(outcome.ends(3).trim_end(), rows);
}
