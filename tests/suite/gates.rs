//! A run must not seem to pass what it has not checked or has found wrong, nor do harm with its output.

use std::io::pipe;

use crate::naive::statements;
use crate::run::{Folder, Outcome, command, finish};

/// Last week's file is clean, and next week's has a wrong city.
fn weeks(program: &str) -> Folder {
    Folder::with_program(program)
        .with("last.csv", "zip,city\n1,Lens\n")
        .with("next.csv", "zip,city\n1,Lens\n1,Lens\n1,Lenz\n")
}

const RULES: &str = "relation last from \"last.csv\".\nfd last: zip -> city.";

#[test]
fn a_file_that_no_rule_applies_to_gets_a_note() {
    let note = "note: no rule applies to next.csv, which is the relation next; to use the rules of last on it, \
                give --from 'last=next.csv' in its place\n";
    for command in ["check", "check --quiet", "repair", "repair --cells --out out", "repairs"] {
        assert_eq!(weeks(RULES).run(&format!("{command} main.cqa next.csv")).err, note, "{command}");
    }
    let unlike = weeks(RULES).with("pay.csv", "id,pay\n1,2\n").run("check main.cqa pay.csv");
    assert!(unlike.err.ends_with("the relation pay; `suggest` finds some\n"), "{unlike:?}");
    let parent = weeks(RULES).run("check main.cqa next.csv -e 'foreign key last(zip) -> next(zip).'");
    assert_eq!(parent.err, "");
}

/// The text between two marks.
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = text.split_once(start).unwrap_or_else(|| panic!("{text}"));
    rest.split_once(end).unwrap_or_else(|| panic!("{text}")).0
}

#[test]
fn the_advice_puts_the_new_file_under_the_rules() {
    for declaration in ["\"../last.csv\"", "\"last.csv\" with (folder = \"..\")"] {
        let folder = weeks("");
        let program = format!("relation last from {declaration}. fd last: zip -> city.");
        std::fs::create_dir(folder.path().join("rules")).unwrap();
        let folder = folder.with("rules/r.cqa", &program);
        let advice = folder.run("check rules/r.cqa next.csv").err;
        let line = format!("check rules/r.cqa {}", between(&advice, "give ", " in "));
        assert!(folder.run(&line).ends(1).contains("Lenz"));
    }
    for (program, files) in [("relation last(zip, city).", "next.csv"), ("", "last.csv next.csv")] {
        let folder = weeks(&format!("{program} fd last: zip -> city."));
        let advice = folder.run(&format!("check main.cqa {files}")).err;
        let line = format!("check main.cqa {}", between(&advice, "give ", " in "));
        assert!(folder.run(&line).ends(1).contains("Lenz"));
    }
}

#[test]
fn a_new_file_with_the_old_name_is_refused_with_advice() {
    let folder = weeks(RULES).with("last.tsv", "zip\tcity\n");
    folder.run("check main.cqa last.tsv").refuses(2, "put `--from` before it");
    folder.run("check main.cqa --from last.tsv").ends(0);
}

/// Runs a command whose reader has gone already.
fn unread(folder: &Folder, line: &str) -> Outcome {
    let (reader, writer) = pipe().unwrap();
    drop(reader);
    finish(command(folder.path(), line).stdout(writer))
}

#[test]
fn a_closed_pipe_changes_no_status() {
    // The larger output fails while it is written, and the smaller when it is flushed.
    for rows in [2, 2000] {
        let facts = statements((0..rows).map(|at| format!("Coin({}, {})", at / 2, at % 2)));
        let folder = Folder::with_program(format!("relation Coin(id, side). key Coin(id). {facts}"))
            .with("all.cqa", &facts);
        let of_all = ["table", "csv", "json"];
        let of_check = ["table", "csv", "json", "html", "junit"];
        for (line, formats, status) in [
            ("check", &of_check[..], 1),
            ("check --summary", &of_all, 1),
            ("check --max-violations 0", &of_check, 1),
            ("check --max-violations 5000", &of_check, 0),
            ("is-repair --candidate all.cqa", &of_all, 1),
            ("repair -e 'trusted Coin.'", &of_all, 1),
            ("repair", &of_all, 0),
            ("query --possible -q 'Coin(i, s)'", &of_all, 0),
        ] {
            for format in formats {
                let run = unread(&folder, &format!("{line} main.cqa --format {format}"));
                assert!(
                    run.status == status && !run.err.contains("cannot write"),
                    "{line}, {format}: {run:?}"
                );
            }
        }
    }
}

#[test]
fn a_closed_pipe_hides_no_time_out() {
    let seats = statements((0..20 * 19).map(|at| format!("Sits({}, {})", at / 19, at % 19)));
    let pigeons = statements((0..20).map(|pigeon| format!("Pigeon({pigeon})")));
    let schema = "relation Sits(pigeon, hole). key Sits(pigeon). key Sits(hole).";
    let folder = Folder::with_program(format!("{schema} {seats} {pigeons}"));
    unread(&folder, "query main.cqa -q 'exists p: Pigeon(p), not Sits(p, _)' --timeout 1")
        .refuses(3, "undecided");
}

#[test]
fn the_folder_of_a_repair_has_its_formulas_escaped_or_gets_a_warning() {
    let table = "k;v;sum;=other\n1;=a;-1,5;@b\n1;=a;--;-2,5\n1;+c;3;x\n2;'=d;4;\"-e;f\"\n";
    let program =
        "relation T(k, v, sum) from \"t.csv\" with (null = \"--\"). T(3, \"=g\", -1). fd T: k -> v.";
    let folder = Folder::with_program(program).with("t.csv", table);
    let plain = folder.run("repair main.cqa --cells --out plain");
    assert!(plain.err.contains("in plain as a formula; --escape-formulas"), "{plain:?}");
    assert_eq!(folder.read("plain/T.csv"), table.replace("+c", "=a") + "3;=g;-1;\n");

    assert_eq!(folder.run("repair main.cqa --cells --out safe --escape-formulas").err, "");
    assert_eq!(
        folder.read("safe/T.csv"),
        "k;v;sum;'=other\n1;'=a;-1,5;'@b\n1;'=a;--;-2,5\n1;'=a;3;x\n2;''=d;4;\"'-e;f\"\n3;'=g;-1;\n"
    );
    assert!(folder.read("safe/changes.csv").contains(",v,'+c,'=a,"));

    folder.run("repair main.cqa --out rows --escape-formulas").ends(0);
    assert_eq!(folder.run("is-repair main.cqa --candidate rows").ends(0), "It is a repair.\n");
    let harmless = folder.with("n.csv", "n,day,mail\n-1,2024-01-02,a@b\n").run("repair n.csv --out n");
    assert_eq!(harmless.err, "");
}

#[test]
fn the_repl_sends_no_results_over_a_program_that_it_has_loaded() {
    let files = [("main.cqa", RULES), ("more.cqa", "key last(zip)."), ("dc.txt", "t1&EQ(t1.city,\"?\")\n")];
    let folder = files.iter().fold(weeks(""), |folder, (name, text)| folder.with(name, text));
    for (name, text) in files {
        let script = format!(".read more.cqa\nconstraints last from \"dc.txt\".\n.output ./{name}\n");
        folder.feed("main.cqa", &script).refuses(2, "is a program of this session");
        assert_eq!(folder.read(name), text);
    }
    folder.feed("main.cqa", ".save s.cqa\n.read more.cqa\n.output more.txt\n?- true.\n").ends(0);
    assert_eq!(folder.read("more.txt"), "true\n");
    folder.feed("s.cqa", "key last(zip).\n.save s.cqa\n").ends(0);
    assert!(folder.read("s.cqa").contains("key last(zip)."));
}
