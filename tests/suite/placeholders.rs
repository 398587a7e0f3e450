//! A placeholder such as `N/A` is no key's value: `suggest` leaves the rule out, and a stated one gets a note.

use crate::run::Folder;

/// Two hundred guests, of whom four have `placeholder` for a mail.
fn guests(placeholder: &str) -> Folder {
    let row = |n: usize| {
        let mail = if n % 50 == 7 { placeholder.into() } else { format!("p{n}@x.org") };
        format!("guest {},{mail},town {}\n", n % 23, n % 7)
    };
    Folder::with_program("relation g from \"g.csv\".")
        .with("g.csv", format!("name,mail,town\n{}", String::from_iter((0..200).map(row))))
}

#[test]
fn a_key_that_would_merge_the_rows_of_a_placeholder_is_suggested_only_once_that_is_null() {
    for placeholder in ["NA", "unknown", "--", "noreply@x.org"] {
        let folder = guests(placeholder);
        let program = folder.run("suggest g.csv").ends(0);
        let declaration = format!("relation g from \"g.csv\" with (null = [\"{placeholder}\"]).");
        assert!(!program.contains("\nkey g(mail)."), "{program}");
        assert!(
            program.contains("% `key g(mail)` is left out") && program.contains(&declaration),
            "{program}"
        );

        let program = folder.run(&format!("suggest -e '{declaration}'")).ends(0);
        assert!(program.contains("\nkey g(mail).") && !program.contains("left out"), "{program}");
        let mend = folder.with("rules.cqa", program).run("repair rules.cqa --cells");
        assert_eq!((&mend.out[..], &mend.err[..]), ("Repair: 0 edits\n", ""));
    }
}

#[test]
fn a_placeholder_that_can_mean_nothing_else_is_made_null_and_the_key_is_suggested() {
    let folder = guests("N/A");
    let program = folder.run("suggest g.csv").ends(0);
    assert!(program.contains("\nupdate g set mail = null where mail = \"N/A\".\n"), "{program}");
    assert!(program.contains("\nkey g(mail).") && !program.contains("left out"), "{program}");
    let mend = folder.with("rules.cqa", program).run("repair rules.cqa --cells").ends(0);
    assert!(mend.starts_with("Repair: 0 edits\n"), "{mend}");
}

#[test]
fn one_guest_who_was_entered_four_times_is_no_placeholder() {
    let folder = guests("");
    let again = String::from_iter((0..3).map(|n| format!("guest 0,p0@x.org,town {}\n", n + 1)));
    let table = folder.read("g.csv") + &again;
    assert!(folder.with("g.csv", table).run("suggest g.csv").ends(0).contains("\nkey g(mail)."));
}

#[test]
fn a_stated_key_gets_one_note_that_names_the_option() {
    for command in ["check", "check --summary", "repair", "repair --cells", "repair --cells --format html"] {
        for key in ["key g(mail).", "key g(lower(mail)).", "fd g: mail -> name, town."] {
            let run = guests("N/A").run(&format!("{command} main.cqa -e '{key}'"));
            assert_eq!(run.err.matches("option `null`").count(), 1, "{run:?}");
            assert!(run.err.contains("4 rows that differ have \"N/A\" in `g.mail` (g.csv:9 "), "{run:?}");
            assert!(run.err.contains("`with (null = [\"N/A\"])`"), "{run:?}");
        }
    }
    let run = guests("noreply@x.org").run("repair main.cqa -e 'key g(mail).' --cells");
    assert!(run.err.contains("4 different rows merge into g.csv:9") && run.err.contains("`null`"), "{run:?}");
}

#[test]
fn an_fd_is_left_out_only_if_the_rows_of_a_placeholder_have_no_majority() {
    let suggested = |office: &dyn Fn(usize) -> usize| {
        let row = |n: usize| match n {
            0..4 => format!("NA,office {}\n", office(n)),
            _ => format!("r{},office {}\n", n % 30, n % 30 / 3),
        };
        let table = format!("region,office\n{}", String::from_iter((0..600).map(row)));
        Folder::with_program("").with("t.csv", table).run("suggest t.csv").ends(0)
    };
    let agreed = suggested(&|n| n / 3);
    let scattered = suggested(&|n| n);
    assert!(agreed.contains("\nfd t: region -> office."), "{agreed}");
    assert!(scattered.contains("% `fd t: region -> office` is left out"), "{scattered}");
}
