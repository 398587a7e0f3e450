//! Input far beyond real use is answered or refused, without a crash or a hang.

use std::sync::atomic::Ordering;
use std::time::Duration;

use certalog::{ErrorKind, Session, Verdict};

use crate::naive::{list, statements};
use crate::run::{Folder, Outcome};

fn query(program: &str) -> Outcome {
    Folder::with_program(program).run("query main.cqa --format csv")
}

/// A program that has `count` keys with two values each.
fn coins(count: usize) -> String {
    let facts = statements((0..2 * count).map(|at| format!("C({}, {})", at / 2, at % 2)));
    format!("relation C(id, side). key C(id). {facts}")
}

#[test]
fn deep_nesting_is_refused() {
    let nest = |before: &str, inside: &str, after: &str| {
        format!("R(1). ?- R(x), {}{inside}{}.", before.repeat(200_000), after.repeat(200_000))
    };
    for program in [nest("(", "true", ")"), nest("not ", "true", ""), nest("1 + ", "1 = x", "")] {
        query(&program).refuses(2, "limit");
    }
}

#[test]
fn a_huge_number_is_refused() {
    query("R(1e999999999). ?- R(x).").refuses(2, "digits");
}

#[test]
fn a_disjunction_of_fifty_thousand_facts_is_answered() {
    let facts = list((0..50_000).map(|at| format!("C({}, {})", at / 2, at % 2)), " | ");
    assert_eq!(query(&format!("{} ?- {facts}.", coins(25_000))).ends(0), "answer\ntrue\n");
}

#[test]
fn a_query_with_an_exponential_normal_form_is_answered() {
    let pairs =
        |inner: &str, outer| list((0..60).map(|id| format!("(C({id}, 0){inner}C({}, 0))", id + 60)), outer);
    for formula in [pairs(", ", " | "), pairs(" | ", ", ")] {
        assert_eq!(query(&format!("{} ?- {formula}.", coins(120))).ends(0), "answer\nunknown\n");
    }
}

#[test]
fn a_hull_of_more_facts_than_32_bits_count_is_refused() {
    let facts = statements((0..1700).map(|at| format!("P({at})")));
    let program = format!("relation T(a, b, c). P(x), P(y), P(z) -> T(x, y, z). {facts} ?- P(1).");
    query(&program).refuses(3, "--max-rows");
}

#[test]
fn a_fact_in_no_conflict_is_certain_however_many_rounds_grounding_takes() {
    let chain = statements((0..12).map(|at| format!("Next({at}, {}). P({at}, 0)", at + 1)));
    let rules = "key P(column1). key Idle(column1). trusted Next. Next(x, y) -> P(x, 0) | P(y, 1).";
    assert_eq!(
        query(&format!("{rules} {chain} P(0, 1). Idle(1, 1). ?- Idle(1, 1).")).ends(0),
        "answer\ntrue\n"
    );
}

#[test]
fn two_hundred_independent_cycles_of_a_view_are_decided() {
    let cycles = (1..=200).map(|at| format!("Open({at}). Shut({at}). Link({at}, -{at}). Link(-{at}, {at})"));
    let rules = "Open(x), Shut(x) -> false. view Seen(x) :- Open(x). view Seen(y) :- Seen(x), Link(x, y).";
    let program = format!("{rules} {} ?- exists x: Seen(x), Shut(x).", statements(cycles));
    assert_eq!(query(&program).ends(0), "answer\nfalse\n");
}

fn chain_of_tgds(length: usize) -> String {
    let rules =
        statements((0..length).map(|at| format!("relation R{}(a). R{at}(x) -> R{}(x)", at + 1, at + 1)));
    format!("R0(1). {rules}")
}

#[test]
fn a_chain_of_fifteen_hundred_tgds_is_answered() {
    assert_eq!(query(&format!("{} ?- R1500(1).", chain_of_tgds(1500))).ends(0), "answer\nunknown\n");
}

#[test]
fn a_sum_is_exact_up_to_a_limit_on_its_digits() {
    let sum = |rows: usize, first: usize| {
        let file =
            format!("p,q\n{}", list((first..first + rows).map(|q| format!("1,{}\n", q * (q + 1))), ""));
        Folder::with_program("query s(sum(p / q)) :- t(p, q).")
            .with("t.csv", file)
            .run("query main.cqa t.csv --format json")
    };
    assert!(sum(20_000, 1).ends(0).contains(r#"[[["20000/20001", "20000/20001"]]]"#));
    let file = format!("p,q\n{}", list((0..3000).map(|at| format!("1,{}\n", (1u64 << 62) + at)), ""));
    let long = Folder::with_program("query s(sum(p / q)) :- t(p, q).").with("t.csv", file);
    long.run("query main.cqa t.csv").refuses(3, "limit of 10000 digits");
}

/// Each of these would take minutes, and then succeed.
#[test]
fn the_time_limit_stops_long_arithmetic() {
    let rows = statements((0..4000).map(|at| format!("T({at}, {})", at + 1)));
    let power = list(["(p + 1e-900)"; 12], " * ");
    let mut session = Session::new();
    session.load(&rows).unwrap();
    session.set_timeout(Some(Duration::from_millis(100)));
    for query in [
        format!("T(p, q), {power} > q"),
        format!("T(p, q), T(q, r), {power} > r"),
        "query s(sum(1 / (p + 1e900))) :- T(p, _), p < 3, T(_, _), T(q, _), q < 100".into(),
    ] {
        assert_eq!(session.query(&query).unwrap_err().kind(), ErrorKind::Stopped, "{query}");
    }
}

#[test]
fn every_call_heeds_an_interruption() {
    let mut session = Session::new();
    let folder = Folder::with_program("C(0, 0).");
    session.load(&coins(2)).unwrap();
    // The analysis is kept, so each later phase has to notice by itself.
    assert_eq!(session.query("C(0, 0)").unwrap().verdict(), Some(Verdict::Unknown));
    session.interrupt_flag().store(true, Ordering::Relaxed);
    let errors = [
        session.load(&chain_of_tgds(2)).err(),
        session.load(&"C(5, 5). ".repeat(300)).err(),
        session.query("C(x, y)").err(),
        session.explain("C(0, 0)").err(),
        session.check().err(),
        session.repair(None).err(),
        session.repairs().next().and_then(Result::err),
        session.count_repairs().err(),
        session.is_repair(folder.path().join("main.cqa")).err(),
        session.hull().err(),
        session.blocks("C(0, 0)").err(),
    ];
    assert_eq!(errors.map(|error| Some(error?.kind())), [Some(ErrorKind::Stopped); 11]);
}

/// Two rows that agree in `id` and `mail`, and differ in 300 other columns.
fn rows_with_many_ties(rules: &str) -> Session {
    let columns = list((0..300).map(|at| format!("c{at}")), ", ");
    let fact = |cell: usize| format!("T(0, 0, {}).", list((0..300).map(|_| cell), ", "));
    let mut session = Session::new();
    let facts = fact(1) + &fact(2);
    session.load(&format!("relation T(id, mail, {columns}). {facts} {rules} semantics cells.")).unwrap();
    session
}

#[test]
fn tied_cells_are_not_multiplied_out() {
    let with_others = "key T(id). fd T: c0 -> c1. T(c2: 1) -> false.";
    for (rules, free_ties) in [("key T(id).", 300), ("key T(id). key T(mail).", 300), (with_others, 298)] {
        let session = rows_with_many_ties(rules);
        let repairs = num_bigint::BigUint::from(2_u8).pow(free_ties);
        assert_eq!(session.count_repairs().unwrap(), repairs.to_string(), "{rules}");
        let totals = session.sql("select count(*), sum(c8 + c9) from T").unwrap();
        assert_eq!(list(totals.rows().flatten(), " "), "[1, 1] [2, 4]", "{rules}");
        assert_eq!(session.sql("select * from T").unwrap().rows().len(), 0, "{rules}");
    }
}

#[test]
fn a_query_that_needs_too_many_versions_of_a_row_is_refused() {
    let sum = list((0..20).map(|at| format!("c{at}")), " + ");
    let error = rows_with_many_ties("key T(id).").sql(&format!("select sum({sum}) from T")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("over 65536 versions, since 20 of its cells are in doubt"), "{error}");
}
