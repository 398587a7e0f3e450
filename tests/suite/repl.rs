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
    for part in
        ["\nfd t: zip -> city.\n", "  1: town 1 ×49, odd ×1\n", "city: \"odd\" → \"town 1\"  t.csv:7\n"]
    {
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
