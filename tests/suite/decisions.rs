//! What a review lists, and that its statements name just the rows that they are meant to.

use certalog::{Conflict, Review, Session};
use fastrand::Rng;

use crate::run::Folder;
use crate::trials::{assert_more_than, for_trials};

fn loaded(program: &str) -> Session {
    let mut session = Session::new();
    session.load(program).unwrap_or_else(|error| panic!("{program}\n{error}"));
    session
}

/// The statements of each option, on one line.
fn options(conflict: &Conflict) -> Vec<String> {
    conflict.options.iter().map(|option| option.statements.join(" ")).collect()
}

/// Each swing, after `<=` if it is a bound.
fn swings(review: &Review) -> Vec<String> {
    let swing =
        |own: &Conflict| format!("{}{}", if own.is_exact { "" } else { "<=" }, own.swing.as_ref().unwrap());
    review.conflicts.iter().map(swing).collect()
}

fn rows(session: &Session, query: &str) -> Vec<String> {
    session.query(query).unwrap().rows().map(|row| format!("{row:?}")).collect()
}

/// Each option of the only conflict loads, and leaves one repair.
fn assert_each_option_settles(mut session: Session) {
    let [conflict] = &session.review(None, None).unwrap().conflicts[..] else {
        panic!("there is one conflict")
    };
    assert!(conflict.options.len() > 1, "{conflict:?}");
    for text in options(conflict) {
        session.load(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_eq!(session.count_repairs().unwrap(), "1", "{text}");
        session.undo().unwrap();
    }
}

#[test]
fn a_swing_is_added_up_over_the_groups_and_is_a_bound_where_conflicts_meet() {
    let session = loaded(
        r#"relation Customer(id, city). relation Orders(id, customer, total). key Customer(id). key Orders(id).
        Customer(1, "Lens"). Customer(1, "Lille"). Customer(2, "Lens"). Customer(2, "Lille"). Customer(3, "Lens").
        Orders(1, 1, 100). Orders(2, 2, 12). Orders(2, 2, 15). Orders(3, 3, 5). Orders(3, 3, 6).
        query by_city(city, sum(t)) :- Orders(_, c, t), Customer(c, city).
        query all(sum(t)) :- Orders(_, _, t).
        query counted(count(*)) :- Orders(_, _, _)."#,
    );
    assert_eq!(swings(&session.review(Some("by_city"), None).unwrap()), ["200", "<=54", "<=6", "1"]);
    assert_eq!(swings(&session.review(Some("all"), None).unwrap()), ["3", "1"]);
    assert!(session.review(Some("counted"), None).unwrap().conflicts.is_empty());
}

#[test]
fn in_a_tangle_a_conflict_is_weighed_by_its_own_rows_and_their_rivals() {
    let mut program = r#"relation Sale(id, zip, city, total). key Sale(id). fd Sale: zip -> city.
        Sale(0, 1, "Lile", 1). Sale(1, 1, "Lille", 7). Sale(90, 2, "Lens", 500). Sale(90, 2, "Lens", 900).
        query all(sum(t)) :- Sale(total: t)."#
        .to_owned();
    program.extend((1..=20).map(|id| format!(r#"Sale({id}, 1, "Lille", 100)."#)));
    let review = loaded(&program).review(Some("all"), None).unwrap();
    assert_eq!(swings(&review), ["<=2008", "400", "<=108"]);
    let expected = [
        r#"delete Sale where zip = 1 and city = "Lile"."#,
        r#"delete Sale where zip = 1 and city = "Lille"."#,
    ];
    assert_eq!(options(&review.conflicts[0]), expected);
}

#[cfg(feature = "sql")]
#[test]
fn rows_that_cannot_come_among_the_first_ones_weigh_nothing() {
    let session = loaded(
        "relation Orders(id, customer, total). key Orders(id).
        Orders(1, 1, 1000). Orders(1, 1, 1001). Orders(2, 2, 900). Orders(2, 2, 1100). Orders(3, 3, 1). Orders(3, 3, 800).",
    );
    let top = "select customer, round(sum(total), 1) as spent from Orders group by customer order by spent desc limit 1";
    assert_eq!(swings(&session.review_sql(top, None).unwrap()), ["200", "1"]);
}

#[test]
fn the_weakest_votes_follow_the_ties_and_can_be_overruled() {
    let mut session = loaded(
        r#"relation Sale(day, zip, city). fd Sale: zip -> city. semantics cells.
        Sale(1, 1, "Lille"). Sale(2, 1, "Lille"). Sale(3, 1, "Lille"). Sale(4, 1, "Lile").
        Sale(5, 2, "Lens"). Sale(6, 2, "Lenz"). Sale(7, 2, "Lenz").
        Sale(8, 3, "Arras"). Sale(9, 3, "Aras")."#,
    );
    let review = session.review(None, None).unwrap();
    let firsts = Vec::from_iter(review.conflicts.iter().map(|conflict| options(conflict).remove(0)));
    let expected = [
        r#"update Sale set city = "Arras" where zip = 3 and city = "Aras"."#,
        r#"update Sale set city = "Lenz" where zip = 2 and city = "Lens"."#,
        r#"update Sale set city = "Lille" where zip = 1 and city = "Lile"."#,
    ];
    assert_eq!(firsts, expected);
    session.load(&options(&review.conflicts[1])[1]).unwrap();
    assert_eq!(rows(&session, "Sale(_, 2, city)"), [r#"[Text("Lens")]"#]);
}

#[test]
fn any_name_and_any_value_can_be_stated() {
    let names = [
        "from",
        "where",
        "set",
        "in",
        "like",
        "not",
        "null",
        "update",
        "delete",
        "text",
        "first name",
        "a`b",
    ];
    for name in names.map(|name| format!("`{}`", name.replace('`', "``"))) {
        for semantics in ["symmetric", "cells"] {
            assert_each_option_settles(loaded(&format!(
                "relation {name}({name}, x). key {name}({name}). {name}(1, 2). {name}(1, 3). semantics {semantics}."
            )));
            assert_each_option_settles(loaded(&format!(
                "relation R(x, {name}). key R(x). R(1, 2). R(1, 3). semantics {semantics}."
            )));
        }
    }
    let values = [
        ("number", "-1/3", "1e30"),
        ("text", r#""a\"b\\\n%. \u202e""#, r#""""#),
        ("date", r#""2024-02-29T10:00:00.5""#, r#""2024-02-29""#),
        ("boolean", "true", "false"),
    ];
    for (kind, one, other) in values {
        for semantics in ["symmetric", "cells"] {
            assert_each_option_settles(loaded(&format!(
                "relation R(k, v: {kind}). key R(k). R(1, {one}). R(1, {other}). R(1, null). semantics {semantics}."
            )));
        }
    }
}

#[test]
fn a_word_among_numbers_can_be_named() {
    let folder = Folder::with_program(
        r#"relation Parent from "parent.csv". relation Child from "child.csv".
        foreign key Child(parent) -> Parent(id). key Parent(name)."#,
    );
    let folder =
        folder.with("parent.csv", "id,name\n1,a\n2x,a\n3,b\n4,c\n").with("child.csv", "parent\n1\n3\n");
    let mut session = Session::new();
    session.load_file(folder.path().join("main.cqa")).unwrap();
    assert_each_option_settles(session);
}

#[test]
fn an_option_that_an_update_stands_against_is_left_out_with_the_reason() {
    let session = loaded(
        r#"relation Sale(day, zip, city). fd Sale: zip -> city. semantics cells.
        Sale(1, 1, "Lenz"). Sale(2, 1, "Lille").
        update Sale set city = "Lens" where city = "Lenz"."#,
    );
    let conflict = &session.review(None, None).unwrap().conflicts[0];
    assert_eq!(options(conflict), [r#"update Sale set city = "Lens" where zip = 1 and city = "Lille"."#]);
    assert!(
        conflict.obstacles[0].starts_with(r#"To make `city` "Lille", change the update at"#),
        "{conflict:?}"
    );

    let rules = "relation Sale(item). relation Item(item). Sale(i) -> Item(i). Sale(3). Item(1).";
    let review = |update: &str| {
        loaded(&format!("{rules} update Item set item = {update}.")).review(None, None).unwrap()
    };
    assert_eq!(options(&review("abs(item)").conflicts[0]), ["Item(3).", "delete Sale where item = 3."]);
    let conflict = &review("2 * item").conflicts[0];
    assert_eq!(options(conflict), ["delete Sale where item = 3."]);
    assert!(conflict.obstacles[0].starts_with("Item(3) cannot be added"), "{conflict:?}");
}

#[test]
fn a_very_large_group_lists_the_options_that_most_rows_support() {
    let mut program = "relation R(k, v). key R(k). R(1, 777). R(1, 777).".to_owned();
    program.extend((0..2000).map(|value| format!("R(1, {value}).")));
    let conflict = &loaded(&program).review(None, None).unwrap().conflicts[0];
    assert_eq!((conflict.options.len(), conflict.options[0].kept[0].to_string()), (10, "R(1, 777)".into()));
}

/// A `where` reads the cells before the corrections, so rows that are now equal, or have one key, may have differed.
#[test]
fn statements_name_rows_that_updates_have_changed() {
    const ALL: &str = "R(k, a, b)";
    let mut checked = 0;
    for_trials(150, |trial| {
        let mut rng = Rng::with_seed(trial.seed);
        let mut cell = || ["0", "1", "2", "null"][rng.usize(..4)];
        let mut program = "relation R(k: number, a: number, b: number).".to_owned();
        program.extend((0..9).map(|_| format!("R({}, {}, {}).", cell(), cell(), cell())));
        let updates = [
            "update R set b = b + 1.",
            "update R set k = 0 where a = 2.",
            "update R set a = 1 where a is null.",
            "delete R where k = 1 and b = 1.",
        ];
        program.extend(updates.into_iter().filter(|_| rng.bool()));
        let constraint = ["key R(k).", "fd R: k -> a.", "key R(k). fd R: a -> b."][rng.usize(..3)];
        let mut plain = loaded(&program);
        let before = rows(&plain, ALL);
        for conflict in loaded(&format!("{program} {constraint}")).review(None, None).unwrap().conflicts {
            for option in &conflict.options {
                let deleted =
                    Vec::from_iter(option.deleted.iter().map(|fact| format!("{:?}", fact.values())));
                let expected = Vec::from_iter(before.iter().filter(|row| !deleted.contains(row)).cloned());
                plain.load(&option.statements.join(" ")).unwrap();
                assert_eq!(rows(&plain, ALL), expected, "{program} {constraint}\n{option:?}");
                plain.undo().unwrap();
                checked += 1;
            }
        }
    });
    assert_more_than(300, checked, "options");
}
