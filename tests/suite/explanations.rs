//! `explain` on a query with thousands of ways to hold, nearly all of them impossible.

use certalog::{Session, Verdict};

use crate::naive::list;

const CLASH: &str = "exists a, b, c: Edge(a, b), Colour(a, c), Colour(b, c)";

/// Each vertex is given all three colours. Only the ends of an edge from `exempt` may keep the same one.
fn colouring(vertices: usize, exempt: usize) -> Session {
    let colours = (0..3 * vertices).map(|n| format!("Colour({}, {}).", n / 3, n % 3));
    let edges = (0..vertices).map(|a| format!("Edge({a}, {}).", (a + 1) % vertices));
    let mut session = Session::new();
    let rules = format!(
        "relation Colour(v, c). key Colour(v). Edge(a, b), Colour(a, c), Colour(b, c), a != {exempt} -> false."
    );
    session.load(&format!("{rules}\n{}", list(colours.chain(edges), "\n"))).unwrap();
    session
}

#[test]
fn no_edge_of_a_large_colouring_joins_equal_colours() {
    assert_eq!(colouring(1000, 1000).explain(CLASH).unwrap().verdict, Verdict::False);
}

#[test]
fn the_one_edge_that_may_is_found() {
    let explanation = colouring(300, 211).explain(CLASH).unwrap();
    assert_eq!(explanation.verdict, Verdict::Unknown);
    assert!(explanation.cases[0].iter().any(|literal| literal.fact.to_string() == "Edge(211, 212)"));
}
