//! `is-repair`, `explain` and the REPL under `semantics cells`.

use certalog::{Judgement, Session, Value, Verdict};

use crate::naive::list;
use crate::run::Folder;

const PEOPLE: &str = "name,zip,city\nAda,1,Lille\nBo,1,Lille\nCy,1,Lile\nDi,2,Lens\nEd,2,Arras\n";

fn people() -> Folder {
    Folder::with_program(r#"relation T from "t.csv". fd T: zip -> city. semantics cells."#)
        .with("t.csv", PEOPLE)
}

fn session(program: &str) -> Session {
    let mut session = Session::new();
    session.load(program).unwrap();
    session
}

fn judge(session: &Session, candidate: &str) -> Judgement {
    let folder = Folder::with_program(candidate);
    session.is_repair(folder.path().join("main.cqa")).unwrap()
}

#[test]
fn a_folder_with_edits_is_a_repair_only_under_cells() {
    let folder = people();
    folder.run("repair main.cqa --out out").ends(0);
    folder.run("is-repair main.cqa --candidate out").ends(0);
    let of_rows = folder.run("is-repair main.cqa --candidate out --semantics majority");
    assert!(of_rows.status == 1 && of_rows.err.contains("`semantics cells.` judges edits"), "{of_rows:?}");
}

#[test]
fn a_row_with_sixty_tied_cells_is_judged_and_explained() {
    let fact = |cell: fn(usize) -> usize| format!("T(0, {}).", list((0..60).map(cell), ", "));
    let columns = list((0..60).map(|at| format!("c{at}")), ", ");
    let session = session(&format!(
        "relation T(id, {columns}). key T(id). semantics cells. {} {}",
        fact(|_| 0),
        fact(|_| 1)
    ));
    assert!(matches!(judge(&session, &fact(|at| at % 2)), Judgement::Repair));
    assert!(matches!(judge(&session, &fact(|at| at / 29)), Judgement::LacksRows(rows) if rows.len() == 2));

    let explanation = session.explain("T(c7: 1)").unwrap();
    assert_eq!(explanation.verdict, Verdict::Unknown);
    assert_eq!(explanation.cases[0][0].fact.open_columns().len(), 59);
    assert_eq!(explanation.votes.len(), 1);
}

#[test]
fn ties_that_hang_together_are_not_settled_apart() {
    let session = session(
        "relation T(a, b, c). fd T: b -> c. fd T: a, b -> c. semantics cells. T(1, 2, 1). T(2, 2, 3).",
    );
    assert!(matches!(judge(&session, "T(1, 2, 1). T(2, 2, null)."), Judgement::Repair));
    assert!(matches!(judge(&session, "T(1, 2, null). T(2, 2, 3)."), Judgement::Repair));
    let neither = judge(&session, "T(1, 2, null). T(2, 2, null).");
    assert!(matches!(&neither, Judgement::MixesTies(facts) if facts.len() == 2), "{neither:?}");
}

#[test]
fn a_version_has_the_place_of_its_row_and_names_its_vote() {
    let mut session = Session::new();
    let folder = people();
    session.load_file(folder.path().join("main.cqa")).unwrap();
    let explanation = session.explain(r#"T("Cy", _, "Lille")"#).unwrap();
    let fact = &explanation.cases[0][0].fact;
    assert_eq!(fact.to_string(), r#"T("Cy", 1, "Lille")"#);
    assert_eq!(fact.version_of().unwrap().to_string(), r#"T("Cy", 1, "Lile")"#);
    assert_eq!(fact.source().unwrap().1, 4);

    let [vote] = &explanation.votes[..] else { panic!("{explanation:?}") };
    assert_eq!(vote.left, [("zip".to_owned(), Value::Number("1".into()))]);
    assert_eq!(vote.winners, [[Value::Text("Lille".into())]]);
    assert_eq!((vote.votes_for, vote.votes_against, vote.winning.len(), vote.losing.len()), (2, 1, 2, 1));
    assert_eq!(vote.cells[0].from, Value::Text("Lile".into()));
}

#[test]
fn a_group_names_the_votes_that_move_its_rows_and_no_others() {
    let session = session(
        r#"relation T(n, zip, city). fd T: zip -> city. semantics cells.
        T(1, "in", "a"). T(2, "in", "a"). T(3, "in", "b").
        T(4, "out", "a"). T(5, "out", "c"). T(6, "out", "c").
        T(7, "tie", "a"). T(8, "tie", "d").
        T(9, "other", "b"). T(10, "other", "b"). T(11, "other", "c").
        T(12, "agreed", "a"). T(13, "agreed", "a")."#,
    );
    let explanation = session.explain_row("query q(c, count(*)) :- T(n, z, c).", &["a"]).unwrap();
    let zips = explanation.votes.iter().map(|vote| vote.left[0].1.to_string());
    assert_eq!(Vec::from_iter(zips), ["tie", "in", "out"]);
}

#[test]
fn preferences_for_columns_are_replaced_saved_and_dropped() {
    let folder = Folder::with_program(
        "relation T(id, zip, city, seen). key T(id). prefer T(zip, city) by seen desc. semantics cells.
        T(1, 10, 11, 1). T(1, 20, 21, 2).",
    );
    let ask = "?- T(city: c).";
    let entries = [
        ".mode csv",
        ask,
        "prefer T(city) by seen asc.",
        ".save saved.cqa",
        ".reset",
        ".read saved.cqa",
        ask,
        ".drop prefer T(city) by seen asc",
        ask,
    ];
    let outcome = folder.feed("main.cqa", &entries.join("\n"));
    assert!(outcome.err.contains("this replaces `prefer T(zip, city) by seen desc`"), "{outcome:?}");
    let cities = outcome.out.lines().filter(|line| line.parse::<u32>().is_ok());
    assert_eq!(Vec::from_iter(cities), ["21", "11"], "{outcome:?}");
}
