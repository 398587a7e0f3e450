//! Input far beyond real use is answered or refused, without a crash or a hang.

use crate::naive::{list, statements};
use crate::run::{Folder, Outcome};

fn query(program: &str) -> Outcome {
    Folder::with_program(program).run("query main.cqa --format csv")
}

/// So many keys with two values each.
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
fn a_hull_of_a_hundred_billion_facts_is_refused() {
    let facts = statements((0..4700).map(|at| format!("P({at})")));
    let program = format!("relation T(a, b, c). P(x), P(y), P(z) -> T(x, y, z). {facts} ?- P(1).");
    query(&program).refuses(3, "--max-rows");
}
