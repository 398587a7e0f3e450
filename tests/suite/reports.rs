//! `check` in short, and as a gate in CI.

use serde_json::{Value, json};

use crate::run::Folder;

fn places() -> Folder {
    let rows = "35233,birmingham,5\n".repeat(6) + "35233,birminghxm,5\n1,a,-1\n1,b,2\n2,c,3\n";
    let rules = "fd T: zip -> city.\nconstraint `<sign>`: T(n: n), n < 0 -> false.\nfd T: city -> zip.\n";
    Folder::with_program(format!("relation T from \"t.csv\".\n{rules}"))
        .with("t.csv", format!("zip,city,n\n{rows}"))
}

#[test]
fn the_summary_tells_suspects_from_rows_that_take_part() {
    let expected = "\
fd T: zip -> city  main.cqa:2: 2 violations in 9 rows, 3 suspect
  1: a ×1, b ×1
  35233: birmingham ×6, birminghxm ×1
<sign>  main.cqa:3: 1 violation in 1 row, 1 suspect
  n = -1 ×1
fd T: city -> zip  main.cqa:4: holds
3 violations; of 10 rows, 3 suspect (30.0%) and 6 more involved.
";
    assert_eq!(places().run("check main.cqa --summary").ends(1), expected);
    let expected = "\
relation,file,line,column,value,likely,constraint
T,t.csv,8,city,birminghxm,birmingham,fd T: zip -> city
T,t.csv,9,city,a,,fd T: zip -> city
T,t.csv,9,n,-1,,<sign>
T,t.csv,10,city,b,,fd T: zip -> city
";
    assert_eq!(places().run("check main.cqa --summary --format csv").ends(1), expected);
    let json: Value =
        serde_json::from_str(&places().run("check main.cqa --summary --format json").ends(1)).unwrap();
    let values = json!([{"value": "birmingham", "rows": 6}, {"value": "birminghxm", "rows": 1}]);
    let group = json!({"shared": {"zip": 35233}, "column": "city", "values": values, "suspect_rows": 1});
    assert_eq!((&json["suspect_rows"], &json["constraints"][0]["worst"][1]), (&json!(3), &group));
}

#[test]
fn a_preferred_row_is_no_suspect() {
    let cells = places()
        .run("check main.cqa -e 'prefer T by city in (\"birminghxm\").' --summary --format csv")
        .ends(1);
    assert!(
        cells.contains("T,t.csv,2,city,birmingham,birminghxm,") && !cells.contains("t.csv,8,"),
        "{cells}"
    );
}

#[test]
fn thresholds_decide_the_exit_status() {
    let folder = places();
    for (flags, status) in [
        ("", 1),
        ("--max-violations 2", 1),
        ("--max-violations 3", 0),
        ("--max-violations 89.9%", 1),
        ("--max-violations 90%", 0),
        ("--max-suspects 2", 1),
        ("--max-suspects 30%", 0),
        ("--max-suspects 30% --max-violations 2", 1),
    ] {
        let quiet = folder.run(&format!("check main.cqa --quiet {flags}"));
        assert_eq!((quiet.status, &*quiet.out, &*quiet.err), (status, "", ""), "{flags}");
        assert!(folder.run(&format!("check main.cqa {flags}")).ends(status).ends_with("in 3 violations.\n"));
    }
    let note = folder.run("check main.cqa --max-violations 50%").err;
    assert_eq!(note, "note: 9 of 10 rows in a violation (90.0%): over --max-violations 50%\n");
    for wrong in ["0.5", "101%", "NaN%", "many"] {
        folder.run(&format!("check main.cqa --max-violations {wrong}")).refuses(2, "expected a count");
    }
    Folder::with_program("T(1).").run("check main.cqa --max-violations 5 --strict --quiet").ends(1);
}

#[test]
fn junit_has_a_case_for_each_constraint() {
    let failing = places().run("check main.cqa --format junit").ends(1);
    assert!(
        failing.contains(r#"<testsuite name="certalog check" tests="3" failures="2" errors="0">"#),
        "{failing}"
    );
    let case = "<testcase name=\"&lt;sign&gt;\" classname=\"main.cqa:3\">\n      \
        <failure message=\"1 violation in 1 row, 1 suspect\">n = -1 ×1</failure>";
    assert!(failing.contains(case) && failing.contains(r#"classname="main.cqa:4"/>"#), "{failing}");
    let tolerated = places().run("check main.cqa --format junit --max-violations 3").ends(0);
    assert!(
        tolerated.contains(r#"failures="0""#) && tolerated.contains("<system-out>1 violation"),
        "{tolerated}"
    );
    let strict =
        Folder::with_program("T(1). T(1). key T(column1).").run("check main.cqa --format junit --strict");
    assert!(strict.ends(1).contains(r#"tests="4" failures="1""#));
}

#[test]
fn a_report_is_only_for_the_commands_that_have_one() {
    places()
        .run("query main.cqa --format html")
        .refuses(2, "--format html is for `check`, `repair` and `review`");
    places().run("repair main.cqa --format junit").refuses(2, "--format junit is for `check`");
    assert!(places().run("repair main.cqa --format html").ends(0).contains("<title>Repair of T</title>"));
}

#[test]
fn a_report_has_each_rule_as_a_sentence_and_as_a_formula() {
    let relations = "relation T(a, b, c, `d e`). relation U(x, y). T(1, 2, 3, \"4\"). U(1, 2).";
    for (formula, sentence) in [
        ("key T(a, b, c)", "No two rows of T may have the same a, b and c"),
        ("key T(lower(`d e`))", "No two rows of T may have the same lower(`d e`)"),
        ("fd T: a -> b, `d e`", "Rows of T with the same a must have the same b and d e"),
        ("not null T(a)", "Every row of T must have a value for a"),
        (
            "foreign key T(a, b) -> U(x, y)",
            "The a and b of each row of T must match the x and y of a row of U",
        ),
        ("mvd T: a ->> b", "Rows of T with the same a must pair every b with every (c, d e)"),
        ("U(k, v), U(k, w), v != w -> false", "Rows of U with the same x must have the same y"),
        ("U(_, v), U(_, w), v != w -> false", "The rows of U must have the same y"),
        ("U(v, v) -> false", "U(v, v) -&gt; false"),
    ] {
        let page = Folder::with_program(format!("{relations} {formula}."))
            .run("check main.cqa --format html")
            .ends(0);
        assert!(page.contains(&format!(">{sentence}</button>")), "{formula}");
        let shown = if sentence.contains("same x") { "fd U: x -> y" } else { formula };
        assert!(page.contains(&format!(">{}</", shown.replace('>', "&gt;"))), "{formula}");
    }
}

#[test]
fn an_unknown_command_suggests_a_real_one() {
    places().run("chekc main.cqa").refuses(2, "did you mean `check`?");
    places().run("clean t.csv").refuses(2, "did you mean `repair --cells`?");
    places().run("absent.cqa").refuses(2, "there is no file absent.cqa");
    assert_eq!(places().with("chekc", "R(1).").feed("chekc", "?- R(1).").ends(0), "true\n");
}
