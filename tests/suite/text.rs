//! Users' text stays text in every output.

use certalog::{Session, Value};
use serde_json::json;

use crate::run::Folder;

const AWKWARD: [&str; 6] = [
    "\"]; evil [label=\"",
    "back\\slash\\",
    "two\nlines\r",
    "\u{1b}[31mred\u{7}",
    "\u{9b}2J\u{202e}",
    "<b>&amp;% //",
];

/// Facts with each awkward text, all in conflict.
fn awkward_program() -> String {
    let facts = AWKWARD.map(|text| format!("R(1, {}).", json!(text)));
    format!("relation R(id, text). key R(id). {}", facts.concat())
}

#[test]
fn json_gives_text_back_exactly() {
    let out =
        Folder::with_program(awkward_program()).run("query main.cqa -q 'R(_, t)' --possible --format json");
    let answer: serde_json::Value = serde_json::from_str(&out.ends(0)).unwrap();
    let mut texts = AWKWARD;
    texts.sort_unstable();
    assert_eq!(answer["rows"], json!(texts.map(|text| json!([text, false]))));
}

#[test]
fn printed_facts_parse_back() {
    let mut session = Session::new();
    let mut copy = Session::new();
    session.load(&awkward_program()).unwrap();
    session.load("`odd ``name```(-1/3, null, \"\"). `not`(1e30).").unwrap();
    let contents = |session: &Session| -> Vec<(String, Vec<Value>)> {
        session.hull().unwrap().facts.iter().map(|fact| (fact.relation().into(), fact.values())).collect()
    };
    copy.load(&crate::naive::statements(session.hull().unwrap().facts)).unwrap();
    assert_eq!(contents(&copy), contents(&session));
}

#[test]
fn nothing_for_people_can_steer_a_terminal() {
    let folder = Folder::with_program(awkward_program()).with("t.csv", "\u{1b}[2Jname\n\u{1b}[2Jcell\n");
    for line in [
        "query --possible -q 'R(_, t)'",
        "query t.csv -q 't(x), x > 1'",
        "query t.csv -q 't(nome: x)'",
        "query -q '\u{1b}[2J'",
        "check",
        "repairs",
        "explain -q 'R(1, \"\\u001b[31mred\\u0007\")'",
        "show hull",
        "show rules",
        "show graph",
    ] {
        let outcome = folder.run(&format!("{line} main.cqa"));
        let shown = outcome.out + &outcome.err;
        let steers = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
        assert!(shown.contains("1b") && !shown.contains(steers), "{line}: {shown:?}");
    }
}

#[test]
fn text_stays_inside_the_quotes_of_a_graph() {
    let graph = Folder::with_program(awkward_program()).run("show graph main.cqa").ends(0);
    let unescaped = graph.replace("\\\\", "").replace("\\\"", "");
    let outside: String = unescaped.split('"').step_by(2).collect();
    assert!(
        graph.contains("evil") && !outside.contains("evil") && outside.trim_end().ends_with('}'),
        "{graph}"
    );
}

#[test]
fn formulas_are_escaped_in_csv_only_on_request() {
    let folder = Folder::with_program("R(\"=1+1\", -2). ?- R(a, b).");
    let exact = folder.run("query main.cqa --format csv");
    assert!(exact.err.contains("--escape-formulas"), "{exact:?}");
    assert_eq!(exact.ends(0), "a,b\n=1+1,-2\n");
    let escaped = folder.run("query main.cqa --format csv --escape-formulas");
    assert_eq!((&escaped.out[..], &escaped.err[..]), ("a,b\n'=1+1,-2\n", ""));
}

#[test]
fn the_words_of_preferences_are_still_names() {
    let mut session = certalog::Session::new();
    let program = "relation prefer(by, desc, in). relation semantics(over). key prefer(by).
        prefer(1, 2, 3). prefer(1, 4, 3). semantics(4).
        prefer prefer by in in (3), desc desc. prefer prefer over semantics. semantics subset.";
    session.load(program).unwrap();
    let answer = session.query("prefer(desc: asc), semantics(asc), exists in: in = asc").unwrap();
    assert_eq!(format!("{answer:?}"), r#"[[Number("4")]]"#);
}
