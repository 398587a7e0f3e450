//! The HTML reports, as headless Chromium draws them. These need `chromium` on the `PATH`; `.ci/browser` runs them.

#![cfg(unix)]

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};

const HELPERS: &str = r##"
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((it) => it.textContent);
const set = (id, value) => {
  document.getElementById(id).value = value;
  document.getElementById(id).dispatchEvent(new Event("input", { bubbles: true }));
  return all("#list .card").length;
};"##;

/// Opens the report of a command on some files, and gives what `script` returns there.
fn in_browser(files: &[(&str, &str)], arguments: &[&str], script: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut certalog = Command::new(env!("CARGO_BIN_EXE_certalog"));
    let made = certalog.args(arguments).args(["--format", "html"]).current_dir(&folder).output().unwrap();
    let html = String::from_utf8(made.stdout).unwrap();
    assert!(html.ends_with("</html>\n") && html.len() < 8 << 20, "{}", String::from_utf8_lossy(&made.stderr));

    // Percent-encoding keeps the result from being escaped again in the dump.
    let result = format!("encodeURIComponent(JSON.stringify((() => {{ {HELPERS} {script} }})()))");
    let probe =
        format!("<script>document.documentElement.textContent = 'RESULT ' + {result} + ' ';</script>");
    let page = folder.path().join("report.html");
    std::fs::write(&page, html + &probe).unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    chromium.args(["--disable-background-networking", "--disable-component-update", "--dump-dom"]);
    // Its sandbox does not start for root.
    chromium.args((page.metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    let profile = format!("--user-data-dir={}", folder.path().join("profile").display());
    let dump = String::from_utf8(chromium.arg(profile).arg(&page).output().unwrap().stdout).unwrap();
    let encoded =
        dump.strip_prefix("<!DOCTYPE html>\n<html lang=\"en\">RESULT ").expect("the script has failed");
    let json =
        percent_encoding::percent_decode_str(encoded.split(' ').next().unwrap()).decode_utf8().unwrap();
    serde_json::from_str(&json).unwrap()
}

const PLACES: [(&str, &str); 3] = [
    ("a.csv", "id,zip,city\n1,75,Paris\n2,75,Paris\n3,75,Pariss\n4,59,Lille\n"),
    ("b.csv", "id,zip,city\n4,59,\n5,62,Lens\n"),
    ("main.cqa", "relation T from \"a.csv\", \"b.csv\". fd T: zip -> city. key T(id). fd T: city -> zip."),
];

#[test]
#[ignore = "needs Chromium"]
fn a_check_has_totals_bars_marks_search_and_filters() {
    let script = r##"return {
        totals: texts(".tile"), bars: all(".bar i").map((it) => it.offsetWidth > 0), holds: texts(".holds"),
        suspect: texts("#list .suspect"), differs: texts("#list .differs"), sources: texts("#list .source"),
        cards: [set("search", "PARISS"), set("search", "b.csv:2"), set("search", "zzz"), set("search", ""),
            set("file", "b.csv"), set("rule", "0"), set("file", "")],
        fetched: performance.getEntriesByType("resource").length,
    };"##;
    let expected = json!({
        "totals": ["6rows checked", "2conflicts", "2suspect rows (33.3%)", "3more rows involved"],
        "bars": [true, true, true, true], "holds": ["holds"],
        "suspect": ["Pariss", "empty"], "differs": ["Paris", "Paris", "Lille"],
        "sources": ["a.csv:2", "a.csv:3", "a.csv:4", "a.csv:5", "b.csv:2"],
        "cards": [1, 1, 0, 2, 1, 0, 1], "fetched": 0,
    });
    assert_eq!(in_browser(&PLACES, &["check", "main.cqa"], script), expected);
}

#[test]
#[ignore = "needs Chromium"]
fn a_repair_shows_its_changes_in_the_conflicts_and_as_a_list() {
    let script = r##"const marked = texts("#list ins, #list .tag");
        all("#tabs button")[1].click();
        return [marked, texts("#list td:nth-child(2)")];"##;
    let of_cells = json!([["Paris", "Lille"], ["edit", "edit", "merge"]]);
    assert_eq!(in_browser(&PLACES, &["repair", "main.cqa", "--cells"], script), of_cells);
    assert_eq!(
        in_browser(&PLACES, &["repair", "main.cqa"], script),
        json!([["deleted", "deleted"], ["delete", "delete"]])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn an_mvd_shows_its_stray_and_its_missing_rows() {
    let files = [("Menu.csv", include_str!("programs/menu.csv"))];
    let script =
        r##"return [texts(".tile").slice(2), texts("#rules p"), [...new Set(texts("#list .suspect"))]];"##;
    let expected = json!([
        ["1suspect rows (2.9%)", "24more rows involved", "1rows missing", "5insertions into Menu"],
        [
            "suspect: chain = Bean, item = kombucha occurs with 1 of 5 shops",
            "missing: chain = Bean, item = mocha occurs with 4 of 5 shops, not with Nice"
        ],
        ["kombucha"]
    ]);
    assert_eq!(
        in_browser(&files, &["repair", "Menu.csv", "-e", "mvd Menu: chain ->> shop."], script),
        expected
    );
}

#[test]
#[ignore = "needs Chromium"]
fn cells_and_names_stay_text() {
    let cells = [
        "</script><script>window.ran = 1</script>",
        "<img src=x onerror='window.ran = 1'>",
        "<!--<script>",
        "&lt; {data}",
    ];
    let table = format!("k,<b>v</b>\n{}", String::from_iter(cells.map(|cell| format!("1,{cell}\n"))));
    let program =
        "relation `<u>T` from \"<i>.csv\". constraint `</button><img src=x>`: fd `<u>T`: k -> `<b>v</b>`.";
    let script =
        r##"return [window.ran ?? 0, all("img, u, #list b, #list i").length, texts("h1, #list .suspect")];"##;
    let shown = Vec::from_iter(["Check of <u>T"].into_iter().chain(cells));
    let files = [("<i>.csv", &*table), ("main.cqa", program)];
    assert_eq!(in_browser(&files, &["check", "main.cqa"], script), json!([0, 0, shown]));
}

#[test]
#[ignore = "needs Chromium"]
fn a_hundred_thousand_violations_are_counted_and_a_page_is_drawn() {
    let table = format!("k,v\n{}", String::from_iter((0..200_000).map(|n| format!("{},v{n}\n", n / 2))));
    let script = r##"const first = all("#list .card").length;
        document.getElementById("more").click();
        return [first, all("#list .card").length, texts("#omitted")[0].split(".")[0], set("search", "v19999")];"##;
    let expected =
        json!([50, 100, "This report includes 10,000 of the 100,000 conflicts, and leaves out 90,000", 1]);
    assert_eq!(in_browser(&[("t.csv", &table)], &["check", "t.csv", "-e", "key t(k)."], script), expected);
}
