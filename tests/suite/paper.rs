//! The paper's worked examples, from `examples/paper`, with the results that its definitions give.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use certalog::{Block, Semantics, Session, Verdict};

use crate::run::{command, finish};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/paper")
}

fn example(name: &str) -> Session {
    let mut session = Session::new();
    session.load_file(folder().join(name).with_extension("cqa")).unwrap();
    session
}

fn sorted(items: impl IntoIterator<Item = impl Display>) -> Vec<String> {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    items.sort();
    items
}

/// Each repair as its insertions and then its deletions.
fn repairs(session: &Session) -> Vec<String> {
    sorted(session.repairs().map(Result::unwrap).map(|repair| {
        let insertions = repair.insert.iter().map(|fact| format!("+{fact}"));
        sorted(insertions.chain(repair.delete.iter().map(|fact| format!("-{fact}")))).join(" ")
    }))
}

fn verdict(session: &Session, query: &str) -> Verdict {
    session.query(query).unwrap().verdict().unwrap()
}

#[test]
fn neurofibromatosis() {
    let session = example("neurofibromatosis");
    // The paper misprints the repair that drops Mary as a parent: it keeps her diagnosis.
    let expected = [
        r#"+NF("Mary", "yes") -NF("Mary", "no")"#,
        r#"+NF("Steve", "yes") -NF("Steve", "no")"#,
        r#"-NF("Donald", "yes")"#,
        r#"-Parent("Mary", "Donald")"#,
        r#"-Parent("Steve", "Donald")"#,
    ];
    assert_eq!(repairs(&session), expected);
    assert_eq!(verdict(&session, "steve_is_healthy"), Verdict::Unknown);
    assert_eq!(verdict(&session, "a_parent_is_healthy"), Verdict::True);
}

#[test]
fn coffee() {
    let session = example("coffee");
    let expected = [
        r#"+CoffeeShop("Starbucks", "Main Str.", "Espresso")"#,
        r#"-CoffeeShop("Starbucks", "Delaware Ave.", "Espresso")"#,
        r#"-CoffeeShop("Starbucks", "Main Str.", "Latte")"#,
    ];
    assert_eq!(repairs(&session), expected);
    assert_eq!(verdict(&session, "latte"), Verdict::True);
    assert_eq!(verdict(&session, "espresso"), Verdict::Unknown);
}

#[test]
fn dependency_graph() {
    let class = finish(&mut command(&folder(), "show class dependency-graph.cqa")).ends(0);
    assert!(class.contains("Π2p"), "{class}");
}

#[test]
fn cascade() {
    let session = example("cascade");
    assert_eq!(repairs(&session), ["+P(2) +P(3)", "+P(2) -R(2, 3)", "-P(1)", "-R(1, 2)"]);
    assert_eq!(verdict(&session, "reaches_the_end"), Verdict::Unknown);
    let hull = session.hull().unwrap();
    assert_eq!(sorted(hull.facts), ["P(1)", "P(2)", "P(3)", "R(1, 2)", "R(2, 3)"]);
    assert_eq!(sorted(hull.negated), ["P(2)", "P(3)"]);
}

#[test]
fn insertions() {
    let mut session = example("insertions");
    assert_eq!(repairs(&session), ["+P(1) +P(2)", "+P(1) -R(2)", "+P(2) -R(1)", "-R(1) -R(2)"]);
    session.set_semantics(Semantics::Subset);
    assert_eq!(repairs(&session), ["-R(1) -R(2)"]);
}

#[test]
fn construction() {
    assert_eq!(repairs(&example("construction-conflict")), ["+P(1, 2) -P(1, 1)", "-R(1, 2, 1)"]);
    assert_eq!(repairs(&example("construction-banned")), ["+P(1, 2)", "-R(1, 2, 1) -R(1, 2, 2)"]);
    assert_eq!(repairs(&example("construction-given")), ["-P(1, 1) -R(1, 1, 1)", "-P(1, 2)"]);
}

#[test]
fn supports_and_blocks() {
    let session = example("supports");
    let expected =
        ["+P(1, 1) +Q(1) -P(1, 2) -R(1, 2, 1)", "+Q(1) -R(1, 1, 1)", "-P(1, 2) -R(1, 1, 1) -R(1, 2, 1)"];
    assert_eq!(repairs(&session), expected);
    assert_eq!(verdict(&session, "worked"), Verdict::True);

    let block = |block: &Block| format!("{:?} {:?}", block.present, block.absent.as_slice());
    for (fact, supports, blocks) in [
        ("R(1, 1, 1)", "[R(1, 1, 1)]", "[] [P(1, 1)]"),
        ("R(1, 2, 1)", "[R(1, 2, 1)]", "[R(1, 1, 1)] []; [] [Q(1)]"),
        ("P(1, 1)", "[R(1, 1, 1)]", "[] [P(1, 1)]"),
        ("P(1, 2)", "[P(1, 2)]", "[R(1, 1, 1)] []; [] [Q(1)]"),
        ("Q(1)", "[P(1, 2)]; [R(1, 1, 1)]", "[] [Q(1)]"),
        ("Q(2)", "[Q(2)]", ""),
    ] {
        let found = session.supports(fact).unwrap();
        assert_eq!(sorted(found.iter().map(|support| format!("{support:?}"))).join("; "), supports, "{fact}");
        assert_eq!(sorted(session.blocks(fact).unwrap().iter().map(block)).join("; "), blocks, "{fact}");
    }
}

#[test]
fn unfolded_rule() {
    let rules = finish(&mut command(&folder(), "show rules unfolded-rule.cqa")).ends(0);
    assert!(
        rules.lines().any(|rule| rule.starts_with("R(0, 0, 0, 0), R(1, 0, 0, 1) -> R(0, 0, 0, 1)")),
        "{rules}"
    );
}

/// The paper merges the JDs of a relation into one, which would call these facts inconsistent.
#[test]
fn two_join_dependencies_are_not_one() {
    let mut session = Session::new();
    session
        .load("relation R(a, b, c). jd R: [a, b], [b, c]. jd R: [a, b], [a, c]. R(0, 0, 0). R(1, 1, 1).")
        .unwrap();
    assert_eq!(repairs(&session), [""]);
}

/// The repair that the query describes needs a derivation that alternates between the two JDs.
#[test]
fn two_join_dependencies_have_supports_of_any_depth() {
    let mut session = Session::new();
    session.load("relation R(a, b, c). jd R: [a, b], [a, c]. jd R: [a, c], [b, c].").unwrap();
    session.load("R(0, 0, 0). R(1, 0, 0). R(1, 0, 1). R(2, 1, 1).").unwrap();
    let query =
        "R(0, 0, 0), R(0, 1, 0), R(1, 0, 0), R(1, 0, 1), R(1, 1, 0), R(1, 1, 1), R(2, 0, 1), R(2, 1, 1)";
    assert_eq!(verdict(&session, query), Verdict::Unknown);
}
