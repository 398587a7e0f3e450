//! Counts and sums over components that have far too many repairs to list, with answers known by construction.

use num_bigint::BigUint;

use crate::naive::statements;
use crate::run::Folder;

/// The output of a command, which must not have come from MaxSAT.
fn without_the_solver(program: &str, command: &str) -> String {
    let outcome = Folder::with_program(program).run(&format!("{command} main.cqa --format json --stats"));
    assert!(!outcome.err.contains("given to the solver"), "{}", outcome.err);
    outcome.ends(0)
}

/// Each row conflicts with the one before it and the one after it.
fn path(length: usize) -> String {
    let rows = statements((0..length).map(|at| format!("T({at}, {}, {})", at / 2, at.div_ceil(2))));
    format!("relation T(id, a, b). key T(a). key T(b). {rows}")
}

#[test]
fn the_repairs_of_a_long_path_are_counted() {
    // The maximal independent sets of a path are Padovan's numbers.
    let mut counts = Vec::from([1u32, 1, 2, 2].map(BigUint::from));
    for length in 4..=600 {
        counts.push(&counts[length - 2] + &counts[length - 3]);
    }
    let counted = without_the_solver(&path(600), "repairs --count");
    assert!(counted.contains(&format!("\"{}\"", counts[600])), "{counted}");
}

#[test]
fn a_sum_over_a_long_path_has_its_range() {
    let program = format!("{} query n(count(*)) :- T(_, _, _).", path(600));
    assert!(without_the_solver(&program, "query").contains("[[[200, 300]]]"));
}

const SHOP: &str = "relation Customer(id, mail). relation Sale(id, buyer, seller).
    key Customer(id). key Sale(id).
    foreign key Sale(buyer) -> Customer(id). foreign key Sale(seller) -> Customer(id).
    query n(count(*)) :- Sale(_, _, _).";

#[test]
fn a_parent_that_loses_only_to_its_own_key_makes_no_rule() {
    let customers = statements((0..400).map(|at| format!("Customer({}, {at})", at / 2)));
    let sales = statements((0..200).map(|at| format!("Sale({at}, {at}, {})", at + 1)));
    let outcome = Folder::with_program(format!("{SHOP} {customers} {sales}"))
        .run("query main.cqa --stats --format json");
    let rules = outcome.err.lines().find_map(|line| line.strip_suffix("ground rules"));
    assert_eq!(rules.map(str::trim), Some("1"), "only the last sale dangles: {}", outcome.err);
    assert!(outcome.ends(0).contains("[[[199, 199]]]"));
}

/// Customers share a mail in pairs, and a sale joins each even one to the next.
#[test]
fn children_with_two_parents_in_doubt_are_summed_and_counted() {
    let customers = statements((0..400).map(|at| format!("Customer({at}, {})", at / 2)));
    let sales = statements((0..199).map(|at| format!("Sale({at}, {}, {})", 2 * at, 2 * at + 2)));
    let program = format!("{SHOP} key Customer(mail). {customers} {sales}");
    assert!(without_the_solver(&program, "query").contains("[[[0, 199]]]"));
    let repairs = BigUint::from(2u32).pow(200);
    assert!(without_the_solver(&program, "repairs --count").contains(&format!("\"{repairs}\"")));
}
