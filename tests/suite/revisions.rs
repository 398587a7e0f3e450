//! Changing one's mind: loading something again, dropping, and undoing.

use certalog::Session;

use crate::run::Folder;

fn session(statements: &str) -> Session {
    let mut session = Session::new();
    session.load(statements).unwrap();
    session
}

fn rows(session: &Session, query: &str) -> Vec<String> {
    let answer = session.query(query).unwrap();
    answer.rows().map(|row| row[0].to_string()).collect()
}

/// The notes of one more load.
fn notes(session: &mut Session, statements: &str) -> String {
    session.take_notes();
    session.load(statements).unwrap();
    session.take_notes().join("\n")
}

#[test]
fn a_text_that_is_loaded_twice_is_one_change() {
    let text = "relation R(a, b). R(1, 1). R(1, 1). R(1, 2). constraint c: key R(a). key R(a, b). \
                view V(b) :- R(_, b). query q(b) :- V(b). semantics majority.";
    let mut session = session(text);
    assert_eq!(notes(&mut session, text), "");
    // Two rows are for 1. It takes three for 2 to outvote them, of which one is there already.
    session.load("R(1, 2).").unwrap();
    assert_eq!(rows(&session, "q"), ["1"]);
    session.load("R(1, 2). R(1, 2.0). r(1, 2).").unwrap();
    assert_eq!(rows(&session, "q"), ["2"]);
    assert_eq!([(); 3].map(|()| session.undo().unwrap()), [true, true, false]);
}

#[test]
fn a_statement_replaces_one_of_its_name_with_a_note() {
    let start = "relation R(a, b). R(1, 1). R(1, 2). constraint c: key R(a). prefer R by b asc. query q(b) :- R(_, b).";
    for (statement, replaced, answer) in [
        ("constraint c: key R(b).", "constraint c: key R(a)", &["1", "2"][..]),
        ("prefer r by b desc.", "prefer R by b asc", &["2"]),
        ("query q(c) :- R(_, b), c = b + 5.", "query q(b) :- R(_, b)", &["6"]),
        ("relation R(b, a).", "relation R(a, b)", &["1", "2"]),
    ] {
        let mut session = session(start);
        assert_eq!(
            notes(&mut session, statement),
            format!("<text>:1: this replaces `{replaced}` (<text>:1)")
        );
        assert_eq!(rows(&session, "q"), answer, "{statement}");
        assert!(session.undo().unwrap());
        assert_eq!(rows(&session, "q"), ["1"]);
    }
}

#[test]
fn a_new_type_replaces_only_that_of_its_column() {
    let mut session = session(r#"R(a: "2024-01-02", b: "2024-01-03"). relation R(a: date, b: date, ...)."#);
    assert!(notes(&mut session, "relation R(A: text, ...).").contains("replaces `relation R(a: date, ...)`"));
    assert_eq!(rows(&session, "exists a, b: R(a, b), x = length(a) + year(b)"), ["2034"]);
}

#[test]
fn likely_slips_get_a_note() {
    let mut session = session("Staff(1). Day1(1). R(1). view V(x) :- Staff(x). view V(x) :- R(x).");
    assert_eq!(session.take_notes(), [""; 0]);
    assert!(notes(&mut session, "view V(x) :- Day1(x).").contains("adds a rule to the view `V`"));
    for slip in ["Staf(2).", "staff(2)."] {
        assert!(notes(&mut session, slip).ends_with("did you mean `Staff`?"), "{slip}");
    }
    assert_eq!(notes(&mut session, "S(1). Day2(1). Staf(3). view W(x) :- R(x)."), "");
    session.load("relation T(a). query q(x) :- T(a: x).").unwrap();
    assert!(
        notes(&mut session, "relation T(b).").contains("can no longer be answered: `T` has no column `a`")
    );
}

#[test]
fn a_load_that_fails_replaces_nothing() {
    let mut session = session("R(1, 1). R(1, 2). constraint c: key R(column1).");
    for wrong in [
        "R(2, 2). constraint c: key R(nope).",
        "constraint c: key R(column1). constraint c: key R(column2).",
        "constraint c: key R(column2). constraint c: key R(column1).",
    ] {
        session.load(wrong).unwrap_err();
        assert_eq!(session.count_repairs().unwrap(), "2");
        assert_eq!(rows(&session, "R(a, _)"), ["1"]);
    }
    assert_eq!([(); 2].map(|()| session.undo().unwrap()), [true, false]);
}

#[test]
fn a_data_file_is_read_again_and_undo_reads_none() {
    let mut folder = Folder::with_program(r#"relation d from "d.csv"."#);
    for name in ["d.csv", "main.cqa"] {
        folder = folder.with("d.csv", "a\n1\n2\n");
        let path = folder.path().join(name);
        let mut session = Session::new();
        session.load_file(&path).unwrap();
        session.load_file(&path).unwrap();
        session.retract("d(1)").unwrap();
        folder = folder.with("d.csv", "a\n1\n3\n");
        session.load_file(&path).unwrap();
        assert!(session.take_notes()[0].ends_with("earlier retractions no longer apply"));
        assert_eq!(rows(&session, "d(a)"), ["1", "3"]);
        std::fs::remove_file(folder.path().join("d.csv")).unwrap();
        session.load_file(&path).unwrap_err();
        for earlier in [&["2"][..], &["1", "2"]] {
            assert!(session.undo().unwrap());
            assert_eq!(rows(&session, "d(a)"), earlier);
        }
        assert_eq!([(); 2].map(|()| session.undo().unwrap()), [true, false]);
    }
}

#[test]
fn imported_constraints_are_replaced_and_dropped_together() {
    let line = |column: &str| format!("t1&t2&EQ(t1.{column},t2.{column})&IQ(t1.c,t2.c)\n");
    let folder = Folder::with_program("").with("dc.txt", line("a"));
    let import = format!("constraints R from {:?}.", folder.path().join("dc.txt"));
    let mut session = session(&format!("relation R(a, b, c). R(1, 1, 1). R(1, 2, 2). R(1, 2, 3). {import}"));
    assert_eq!(session.count_repairs().unwrap(), "3");
    let _folder = folder.with("dc.txt", line("b"));
    session.load(&import).unwrap();
    assert_eq!(session.count_repairs().unwrap(), "2");
    assert!(session.drop_statement("R").unwrap_err().to_string().contains("`constraints R from"));
    session.drop_statement(&import).unwrap();
    assert_eq!(session.count_repairs().unwrap(), "1");
}

#[test]
fn files_on_one_command_line_may_repeat_each_other_and_must_agree() {
    let shared = r#"relation d from "d.csv". constraint c: key d(a). prefer d by b desc. V(1)."#;
    let folder = Folder::with_program(shared).with("copy.cqa", shared).with("d.csv", "a,b\n1,1\n1,2\n");
    let ask = |files: &str| folder.run(&format!("query {files} --format csv -q 'd(_, b)'"));
    assert_eq!(ask("main.cqa copy.cqa").ends(0), "b\n2\n");
    ask("main.cqa -e 'constraint c: key d(b).'").refuses(2, "already named `c`");
    ask("main.cqa -e 'relation d from \"other.csv\".'").refuses(2, "already declared");

    // The rows of two files both count, however they are loaded, and those of one file count once.
    let votes = "-e 'fd V: -> column1. V(2). semantics majority.'";
    let winners = |files: &str, script: &str| {
        folder.feed(&format!("repl {files} {votes} --format csv"), &format!("{script}?- V(x).\n")).ends(0)
    };
    assert_eq!(winners("main.cqa copy.cqa", ""), "x\n1\n");
    assert_eq!(winners("main.cqa", ".read copy.cqa\n"), "x\n1\n");
    assert_eq!(winners("main.cqa ./main.cqa", ".read main.cqa\nV(1).\n"), "x\n");
}

#[test]
fn a_drop_names_what_depends_on_it_and_then_changes_nothing() {
    let mut session = session(
        "R(1). R(2). S(1). trusted S. key R(column1). view A(x) :- R(x) | B(x). view B(x) :- A(x). query q(x) :- B(x).",
    );
    let refusal = session.drop_statement("R(2). relation R").unwrap_err().to_string();
    for dependant in ["`key R(column1)` still depends on", "`view A(x) :- R(x) | B(x)` still depends on"] {
        assert!(refusal.contains(dependant), "{refusal}");
    }
    assert!(session.drop_statement("A, B").unwrap_err().to_string().contains("`query q(x) :- B(x)` still"));
    assert!(session.drop_statement("S").unwrap_err().to_string().contains("`trusted S` still"));
    assert_eq!(rows(&session, "q"), ["1", "2"]);

    session.drop_statement("view A, B, query q. key R(column1). % and now\nR. trusted. S.").unwrap();
    session.load(r#"R("a", "b"). view S(x) :- R(x, _)."#).unwrap();
    assert_eq!(rows(&session, "S(x)"), ["a"]);
}

#[test]
fn a_policy_is_dropped_for_one_relation_of_its_list() {
    let folder = Folder::with_program("relation R(a). relation S(a). relation T(a).");
    for policy in ["trusted", "sound", "complete", "derived"] {
        let schema = |drop: &str| {
            folder.feed("main.cqa", &format!("{policy} R, S, T.\n.drop {drop}\n.schema\n")).ends(0)
        };
        let with_only_s = format!("relation R(a).\nrelation S(a). {policy} S.\nrelation T(a).\n");
        assert_eq!(schema(&format!("{policy} r, T")), with_only_s);
        assert!(!schema(policy).contains(policy));
    }
}

#[test]
fn what_cannot_be_dropped_gets_a_reason() {
    let folder =
        Folder::with_program("Staff(1). constraint `one id`: key Staff(column1). view V(x) :- Staff(x).");
    for (which, reason) in [
        ("Stuff", "did you mean `Staff`?"),
        ("2", "there is no constraint `2`"),
        ("0", "there is no constraint `0`"),
        ("relation V", "`relation V` is not loaded"),
        ("trusted Staff", "`trusted Staff` is not loaded"),
        ("semantics", "names nothing that is loaded"),
        ("view V(y) :- Staff(y)", "did you mean `view V(x) :- Staff(x)`?"),
        ("Staff(2)", "Staff(2) is not among the facts"),
        ("key Staff(", "expected"),
        (".", "names nothing to drop"),
    ] {
        folder.feed("main.cqa", &format!(".drop {which}\n")).refuses(2, reason);
    }
    for which in ["one id", "`one id`", "constraint `one id`", "key Staff(column1)."] {
        let run = folder.feed("main.cqa", &format!(".drop {which}\n"));
        assert_eq!(run.err, "Dropped `constraint `one id`: key Staff(column1)`.\n");
    }
}

#[test]
fn undo_stops_at_the_start_and_reset_keeps_a_flag() {
    let folder = Folder::with_program("R(1).");
    folder.feed("main.cqa", "R(2).\n.mode csv\n.undo\n.undo\n").refuses(2, "there is nothing to undo");
    let script = ".semantics majority\n.reset\n.semantics\nR(\"a\").\n.undo\n.undo\n.semantics\n?- R(1).\n";
    assert_eq!(folder.feed("main.cqa --semantics subset", script).ends(0), "subset\nmajority\ntrue\n");
}

#[test]
fn changes_are_taken_back_while_files_are_read_in_part() {
    let folder = Folder::with_program(r#"relation d from "d.csv"."#).with("d.csv", "a,b\n1,1\n1,2\n");
    let script = "key d(a).\n?- d(_, b).\n.retract d(1, 1)\n?- d(_, b).\n.undo\n.undo\n?- d(_, b).\n";
    let run = folder.tuned("deferred-bytes=0", "main.cqa --format csv", script);
    assert_eq!(run.ends(0), "b\nb\n2\nb\n1\n2\n");
}
