//! What the commands promise beyond their output: statuses, files, pipes, time-outs and threads.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::naive::statements;
use crate::run::{Folder, command};

const TRUE: &str = "{\"answer\": \"true\"}\n";

fn staff() -> Folder {
    Folder::with_program("relation Staff(id, name) from \"staff.csv\". key Staff(id).")
        .with("staff.csv", "id,name,note\n2.0,Bo,x\n1,Ada,y\n1,Ada,z\n1,Eve,w\n")
}

/// A thousand keys with two values each.
fn coins() -> Folder {
    let facts = statements((0..2000).map(|at| format!("Coin({}, {})", at / 2, at % 2)));
    Folder::with_program(format!("relation Coin(id, side). key Coin(id). {facts}"))
}

#[test]
fn exit_statuses() {
    for (line, status) in [
        ("query main.cqa -q 'Staff(9, _)'", 0),
        ("check staff.csv", 0),
        ("check main.cqa", 1),
        ("query main.cqa -e 'trusted Staff.' -q true", 1),
        ("repair main.cqa -e 'trusted Staff.'", 1),
        ("repairs main.cqa -e 'trusted Staff.' --count", 1),
        ("query main.cqa -q 'Stuff(x)'", 2),
        ("query absent.cqa", 2),
        ("query main.cqa --format yaml", 2),
        ("show supports main.cqa", 2),
        ("query main.cqa -q 'Staff(a, b), Staff(c, d)' --max-rows 4", 3),
    ] {
        let outcome = staff().run(line);
        assert_eq!(outcome.status, status, "{line}: {outcome:?}");
    }
}

#[test]
fn a_written_repair_keeps_its_rows_as_they_were_and_is_a_repair() {
    let folder = staff().with("fewer.cqa", "Staff(1, \"Ada\").");
    folder.run("repair main.cqa -e 'Staff(_, \"Eve\") -> false.' --out fixed").ends(0);
    assert_eq!(folder.read("fixed/Staff.csv"), "id,name,note\n2.0,Bo,x\n1,Ada,y\n");
    assert!(folder.read("fixed/changes.csv").contains("repeat,Staff,"));
    assert_eq!(
        folder.run("is-repair main.cqa --candidate fixed --format json").ends(0),
        "{\"repair\": true}\n"
    );
    assert!(folder.run("is-repair main.cqa --candidate fewer.cqa --format json").ends(1).contains("false"));
}

#[test]
fn a_candidate_that_keeps_a_minority_does_not_have_the_fewest_changes() {
    let program = "relation R(a, b). fd R: -> b. R(1, 0). R(2, 0). R(3, 0). R(1, 1). R(2, 1). R(1, 2).";
    for minority in ["R(1, 2).", "R(1, 1). R(2, 1).", "R(1, 1)."] {
        let folder = Folder::with_program(program).with("kept.cqa", minority);
        let reason = folder.run("is-repair main.cqa --candidate kept.cqa --semantics cardinality").ends(1);
        assert_eq!(reason.matches("delete").count(), 3, "{reason}");
    }
}

#[test]
fn only_force_overwrites_and_never_an_input() {
    let folder = staff();
    folder.run("repair main.cqa -e 'Staff(_, \"Eve\") -> false.' --out fixed").ends(0);
    let other = "repair main.cqa -e 'Staff(_, \"Ada\") -> false.' --out fixed";
    folder.run(other).refuses(2, "--force");
    assert!(folder.read("fixed/Staff.csv").contains("Ada"));
    folder.run(&format!("{other} --force")).ends(0);
    assert!(folder.read("fixed/Staff.csv").contains("Eve"));

    let before = folder.read("staff.csv");
    folder.run("repair main.cqa --out . --force").ends(2);
    assert_eq!(folder.read("staff.csv"), before);
}

#[test]
fn two_to_the_thousand_repairs_are_counted() {
    let count = num_bigint::BigUint::from(2_u8).pow(1000);
    assert_eq!(
        coins().run("repairs main.cqa --count --format json").ends(0),
        format!("{{\"count\": \"{count}\"}}\n")
    );
}

#[test]
fn repairs_stream_until_the_pipe_closes_and_then_stop_quietly() {
    let folder = coins();
    let mut listing = command(folder.path(), "repairs main.cqa --all --format json");
    let mut child = listing.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(first.matches("Coin").count(), 1000);
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn after_a_time_out_what_is_open_is_undecided() {
    // Twenty pigeons cannot all have one of nineteen holes, and resolution takes ages to see it.
    let seats = statements((0..20 * 19).map(|at| format!("Sits({}, {})", at / 19, at % 19)));
    let pigeons = statements((0..20).map(|pigeon| format!("Pigeon({pigeon})")));
    let schema = "relation Sits(pigeon, hole). key Sits(pigeon). key Sits(hole).";
    let folder = Folder::with_program(format!("{schema} {seats} {pigeons}"));
    let outcome =
        folder.run("query main.cqa -q 'exists p: Pigeon(p), not Sits(p, _)' --timeout 1 --format json");
    assert!(outcome.err.contains("undecided"), "{outcome:?}");
    assert_eq!(outcome.ends(3), "{\"answer\": \"undecided\"}\n");
}

#[test]
fn the_output_does_not_depend_on_the_threads() {
    let mut rng = fastrand::Rng::with_seed(1);
    let rows = (0..3000).map(|_| {
        let id = rng.u32(..2500);
        format!("{id},t{},{}.5\n", id / 2 * 7 % 1201 + rng.u32(..2) * 2000, rng.u32(..3))
    });
    let program =
        "relation R from \"r.csv\". relation S(team, pay). key R(id). R(_, t, p) -> S(t, p). key S(team).";
    let folder =
        Folder::with_program(program).with("r.csv", "id,team,pay\n".to_owned() + &String::from_iter(rows));
    for line in
        ["query --possible -q 'R(_, t, p)'", "check", "repair", "repair --seed 3", "repairs --limit 2"]
    {
        let [one, two] = [1, 2].map(|threads| folder.run(&format!("{line} main.cqa --threads {threads}")));
        assert!(one.out.lines().count() > 500, "{one:?}");
        assert!(one == two, "{line}");
    }
}

#[test]
fn holoclean_constraints_mean_what_ours_do() {
    let folder = Folder::with_program("")
        .with("h.csv", "zip,city,beds\n1,Lille,5\n1,Lyon,6\n2,Nice,10\n3,Metz,9\n4,?,1\n")
        .with("rules.txt", "t1&t2&EQ(t1.zip,t2.zip)&IQ(t1.city,t2.city)\n\nt1&EQ(t1.city,\"?\")\nt1&t2&GT(t1.zip,t2.zip)&LT(t1.beds,t2.beds)\n");
    let answers = |constraints: &str| {
        folder.run(&format!("query h.csv -e '{constraints}' -q 'h(z, c, b)' --possible --format csv")).ends(0)
    };
    let ours = "fd h: zip -> city. h(city: \"?\") -> false. h(a, _, x), h(b, _, y), a > b, x < y -> false.";
    assert_eq!(answers("constraints h from \"rules.txt\"."), answers(ours));
    assert_ne!(answers(""), answers(ours));
}

#[test]
fn programs_may_be_saved_in_any_common_way() {
    let text = "% café\r\nR(\"é\").\r\n?- R(\"\\u00e9\").\r\n";
    let utf16 =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
    let saved: [Vec<u8>; 5] = [
        text.into(),
        text.replace("\r\n", "\r").into(),
        format!("\u{feff}{text}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    for bytes in saved {
        assert_eq!(Folder::with_program(bytes).run("query main.cqa --format json").ends(0), TRUE);
    }
}

#[test]
fn the_piped_repl_prints_only_results() {
    let input = ".mode csv\n?- Staff(id,\n  name).\n.retract Staff(1, \"Eve\")\n?- Staff(1, name).\n\
                 Staff(2, \"Cy\").\n.possible on\n?- Staff(2, name).\n.quit\nnonsense\n";
    let expected = "id,name\n2,Bo\nname\nAda\nname,certain\nBo,false\nCy,false\n";
    assert_eq!(staff().feed("main.cqa", input).ends(0), expected);
}

#[test]
fn the_piped_repl_ends_at_the_first_error() {
    for mistake in ["?- Stuff(x).", ".tabels", "Staff(1).", ".retract Staff(x, y)"] {
        let outcome =
            staff().feed("repl main.cqa --format json", &format!("?- true.\n{mistake}\n?- false.\n"));
        assert_eq!(outcome.ends(2), TRUE, "{mistake}");
    }
    staff().feed("repl main.cqa", "?- Staff(x,").refuses(2, "expected");
}

#[test]
fn a_saved_session_gives_the_same_answers() {
    let folder = staff().with("pay.csv", "id,pay\n1,10\n2,20\n2,25\n");
    let changes = ".import pay.csv Pay\nconstraint one: key Pay(id).\n.drop 1\n.retract Staff(2, \"Bo\")\n\
                   Staff(2, \"C\\\"y\").\nview Rich(n) :- Staff(i, n), Pay(i, p), p > 15.\n";
    let questions = ".possible on\n?- Staff(i, n).\n?- Rich(n).\n.repairs count\n";
    let before = folder.feed("main.cqa", &format!("{changes}.save saved.cqa\n{questions}")).ends(0);
    assert!(before.contains("C\"y") && !before.contains("Bo"), "{before}");
    assert_eq!(folder.feed("saved.cqa", questions).ends(0), before);
}

#[test]
fn an_explanation_names_a_violation_of_trusted_facts_alone() {
    let folder = Folder::with_program("relation A(x). relation B(x). T(1). trusted T. T(x) -> A(x) | B(x).");
    assert!(folder.run("explain main.cqa -q 'A(1)'").ends(0).contains("needs A(1) or B(1)"));
}
