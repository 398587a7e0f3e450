//! What a review lists, and that its statements name just the rows that they are meant to.

use certalog::{Conflict, Review, Session, Value};
use fastrand::Rng;
use serde_json::Value as Json;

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

#[cfg(feature = "sql")]
#[test]
fn without_a_swing_the_conflict_that_bears_most_on_a_range_comes_first() {
    let session = loaded(
        "relation Orders(id, total). key Orders(id).
        Orders(1, 50). Orders(1, 51). Orders(2, 1). Orders(2, 60). Orders(3, 40). Orders(3, 70). Orders(4, 5).",
    );
    let first = |aggregate: &str| {
        let review = session.review_sql(&format!("select {aggregate}(total) from Orders"), None).unwrap();
        (review.conflicts[0].options[0].kept[0].to_string(), review.conflicts.len())
    };
    assert_eq!(first("avg"), ("Orders(2, 1)".into(), 3));
    assert_eq!(first("max"), ("Orders(3, 40)".into(), 3));
    assert_eq!(first("min"), ("Orders(2, 1)".into(), 1));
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
fn a_row_is_named_by_its_disputed_cell_before_any_other() {
    let session = loaded(
        r#"relation P(name, zip, code, state). fd P: zip -> state. fd P: code -> state. semantics cells.
        P("a", 1, 7, "ME"). P("b", 1, 7, "ME"). P("c", 1, 7, "ME"). P("d", 2, 7, "AR"). P("e", 3, 7, "AR").
        P("f", 2, 8, "AR"). P("g", 3, 8, "AR")."#,
    );
    let conflict = &session.review(None, None).unwrap().conflicts[0];
    assert!(
        options(conflict).iter().all(|text| text.contains(r#"state = "AR" and name = "d"."#)),
        "{conflict:?}"
    );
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
        foreign key Child(parent) -> Parent(id). key Child(name)."#,
    );
    let folder = folder
        .with("parent.csv", "id\n1\n3\n")
        .with("child.csv", "name,parent\na,1\na,3\na,2x\nb,1\nc,1\nd,3\n");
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

/// What the page of a review has: the totals, and for each option its statements and what it does to them.
fn page_data(folder: &Folder) -> Json {
    let page = folder.run("review main.cqa -q total --limit 100 --format html").ends(0);
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str::<Json>(rest.split_once("</script>").unwrap().0).unwrap()["content"].take()
}

#[test]
fn the_narrowings_of_any_decisions_add_up_to_the_new_range_or_to_bounds_on_it() {
    let mut bounded = 0;
    for_trials(40, |trial| {
        let mut rng = Rng::with_seed(trial.seed);
        let mut program = "relation C(id, rate). relation O(id, c, amount). key C(id). key O(id).
            query total(sum(x)) :- O(_, c, amount), C(c, rate), x = amount * rate."
            .to_owned();
        program += ["", "semantics cells."][rng.usize(..2)];
        program.extend((0..7).map(|id| format!("C({}, {}).", id % 5, rng.i32(-1..4))));
        program.extend((0..12).map(|_| format!("O({}, {}, {}).", rng.u8(..9), rng.u8(..5), rng.i32(-5..50))));
        let data = page_data(&Folder::with_program(&program));
        let Some(total) = data["question"]["totals"].get(0) else { return };
        let number = |text: &Json| text.as_str().unwrap().parse::<i64>().unwrap();
        let [mut low, mut high] = [&total["low"], &total["high"]].map(number);
        let mut is_exact = true;
        for conflict in data["conflicts"].as_array().unwrap() {
            assert_eq!(conflict["makes_new_repairs"], false);
            let options = conflict["options"].as_array().unwrap();
            let Some(option) = options.get(rng.usize(..=options.len())) else { continue };
            program.extend(option["statements"].as_array().unwrap().iter().map(|own| own.as_str().unwrap()));
            let narrowing = &option["narrowings"][0];
            low += number(&narrowing["low_rises"]);
            high -= number(&narrowing["high_falls"]);
            is_exact &= narrowing["is_exact"] == true;
        }
        let cell = loaded(&program).query("total").unwrap().rows().next().unwrap().remove(0);
        let Value::Range(ends) = cell else { panic!("{cell:?}") };
        let [new_low, new_high] = ends.map(|end| end.to_string().parse::<i64>().unwrap());
        let fits =
            if is_exact { [low, high] == [new_low, new_high] } else { low <= new_low && new_high <= high };
        assert!(fits, "[{low}, {high}] for [{new_low}, {new_high}]\n{program}");
        bounded += usize::from(!is_exact);
    });
    assert_more_than(5, bounded, "ranges with only bounds");
}

#[test]
fn no_range_is_promised_for_a_choice_that_may_make_new_repairs() {
    let tangle = Folder::with_program(
        "T(1, 1, 1, 100). T(2, 1, 2, 150). T(3, 2, 2, 90). key T(column2). key T(column3).
        query total(sum(v)) :- T(_, _, _, v).",
    );
    let listed = tangle.tuned("options=0", "review main.cqa -q total", "").ends(0);
    assert!(
        listed.contains("by at most") && !listed.contains("within") && !listed.contains("becomes"),
        "{listed}"
    );

    let votes = Folder::with_program(
        r#"relation S(zip, city, state, amount). fd S: zip -> city. fd S: city -> state. semantics cells.
        S(1, "Lens", "N", 5). S(1, "Lille", "N", 7). query total(sum(x)) :- S(_, "Lens", _, x)."#,
    );
    assert!(votes.run("review main.cqa -q total").ends(0).contains("Its rows take part in other votes."));
}

#[test]
fn the_page_has_the_row_that_every_option_edits() {
    let data = page_data(&Folder::with_program(
        r#"relation P(zip, code, state). fd P: zip -> state. fd P: code -> state. semantics cells.
        P(1, 7, "ME"). P(1, 7, "ME"). P(2, 7, "AR"). P(2, 8, "AR"). query total(count(*)) :- P(_, 7, _)."#,
    ));
    let options = data["conflicts"][0]["options"].as_array().unwrap();
    assert!(options.len() > 1 && options.iter().all(|own| own["edited_rows"]["total"] == 1), "{options:?}");
}
