//! Cleaning a table in the REPL, and its manners.

use crate::run::Folder;

fn wide() -> Folder {
    let row = |n: usize| {
        format!(
            "{n},{},{},a,b,c,d{n}\n",
            n % 4,
            if n == 5 { "odd".into() } else { format!("town {}", n % 4) }
        )
    };
    Folder::with_program("")
        .with("t.csv", format!("id,zip,city,w,x,y,z\n{}", String::from_iter((0..200).map(row))))
}

#[test]
fn a_bare_file_is_cleaned_in_four_commands() {
    let folder = wide();
    let run = folder
        .feed("t.csv", ".suggest\n.suggest add\n.check summary\n.repair cells\n.repair cells out clean\n");
    assert!(run.err.contains("Added 3 constraints"), "{run:?}");
    let out = run.ends(0);
    for part in [
        "\nfd t: zip -> city.\n",
        "  1: town 1 ×49, odd ×1\n",
        "city: \"odd\" → \"town 1\"  t.csv:7  (from t.csv:3, 49 votes to 1)\n",
    ] {
        assert!(out.contains(part), "{out}");
    }
    assert!(folder.read("clean/t.csv").contains("\n5,1,town 1,a,b,c,d5\n"));
}

#[test]
fn help_exit_and_quit_need_no_dot_and_stay_free_as_names() {
    let folder = Folder::with_program("");
    assert_eq!(folder.feed("", "help\n").ends(0), folder.feed("", ".help\n").ends(0));
    assert_eq!(folder.feed("", "HELP rules\n").ends(0), folder.feed("", ".help rules\n").ends(0));
    for word in ["exit", "quit", "quit;", "exit."] {
        assert_eq!(folder.feed("", &format!("{word}\n?- 1 = 1.\n")).ends(0), "");
    }
    assert_eq!(folder.feed("", "exit(1).\nhelp (2).\n?- exit(1),\nhelp\n(2).\n").ends(0), "true\n");
}

#[test]
fn a_command_after_an_unfinished_entry_is_not_swallowed() {
    let folder = Folder::with_program("");
    folder.feed("", "R(1)\n.tables\n").refuses(2, "a statement ends in a dot");
    folder.feed("", "select 1\n.quit\n").refuses(2, "SQL ends in a semicolon");
    assert_eq!(folder.feed("", "R(1)\n.R(2)\n.\n?- R(1), R(2).\n").ends(0), "true\n");
}

#[test]
fn retract_takes_some_columns_and_counts() {
    let script = "t(900, 1, null, null, null, null, null).\n.retract t(zip: 1)\n.retract t(0, _, _, _, _, _, _)\n.mode csv\n.tables\n";
    let run = wide().feed("t.csv", script);
    assert_eq!(run.err, "Retracted 51 facts.\nRetracted 1 fact.\n");
    assert!(run.ends(0).contains("\nt,149,"));
    wide().feed("t.csv", ".retract t(zip: _)\n").refuses(2, "would match every fact");
    wide().feed("t.csv", ".retract t(zip: 9)\n").refuses(2, "t(zip: 9) is not among the facts");
}

#[test]
fn an_explanation_fits_a_screen_and_ends_in_its_verdict() {
    let story = wide().feed("t.csv", "fd t: zip -> city.\n.explain t(id: 9, city: \"town 1\")\n").ends(0);
    assert!(story.lines().count() <= 24 && story.lines().all(|line| line.chars().count() <= 80), "{story}");
    assert!(story.starts_with("unknown: ") && story.contains("\nSo it is unknown."), "{story}");
    assert!(story.contains("× t(zip: 1, city: \"odd\", …)  t.csv:7\n"), "{story}");
}

#[test]
fn help_covers_statements_and_the_topics_of_show() {
    let folder = Folder::with_program("");
    let overview = folder.feed("", ".help\n").ends(0);
    for (subject, part) in [
        ("fd", "functional dependency"),
        ("foreign key", "invents no customer"),
        ("derived", "conclusions"),
        ("sound", "No repair deletes"),
        ("complete", "No repair inserts"),
        ("hull", "Hull(I, F)"),
        ("blocks", "may lack a fact"),
        ("drop", ".drop semantics"),
        ("semantics", "cardinality  the fewest facts"),
    ] {
        assert!(overview.contains(subject), "{subject}");
        assert!(folder.feed("", &format!("help {subject}\n")).ends(0).contains(part), "{subject}");
    }
    assert!(folder.feed("", ".help show rules\n").ends(0).contains("Rules(I, F)"));
    folder.feed("", ".help suports\n").refuses(2, "did you mean `supports`?");
}

#[test]
fn a_misspelt_keyword_gets_the_one_that_fits() {
    let folder = Folder::with_program("");
    for (entry, keyword) in [
        ("realtion R(a).", "relation"),
        ("realtion R form \"r.csv\".", "relation"),
        ("relation R form \"r.csv\".", "from"),
        ("Key R(a).", "key"),
        ("foreign kye R(a) -> S(b).", "key"),
        ("foreignkey R(a) -> S(b).", "foreign key"),
        ("not nul R(a).", "null"),
        ("constraints c: key R(a).", "constraint"),
        ("trustd R.", "trusted"),
        ("derive R, S.", "derived"),
        ("suond R.", "sound"),
        ("compleet R.", "complete"),
        ("prefer R by a dsc.", "desc"),
        ("veiw V(x) :- R(x).", "view"),
        ("?- exist x: R(x).", "exists"),
        (".explain foral x: R(x)", "forall"),
        ("selct * from R;", "select"),
    ] {
        folder.feed("", &format!("{entry}\n")).refuses(2, &format!("did you mean `{keyword}`?"));
    }
    folder.feed("", "R(1) Kay(2).\n").refuses(2, "is one missing before this?");
    assert_eq!(folder.feed("", "kye(1). realtion(2).\n?- kye(1), realtion(2).\n").ends(0), "true\n");
}

#[test]
fn a_refusal_of_supports_and_blocks_gives_its_reason() {
    for (constraints, reason) in [
        ("P(x) -> Q(x) | R(x, x, x).", "offers a choice of heads"),
        ("R(x, y, _), P(x) -> P(y).", "`P` depends on itself"),
        ("mvd R: a ->> b. mvd R: b ->> a.", "`R` has several JDs"),
        ("foreign key P(a) -> Q(a).", "a foreign key is no universal constraint"),
    ] {
        let folder =
            Folder::with_program(format!("relation P(a). relation Q(a). relation R(a, b, c). {constraints}"));
        for topic in ["supports", "blocks"] {
            folder.feed("main.cqa", &format!(".show {topic} P(1)\n")).refuses(2, reason);
        }
    }
}
