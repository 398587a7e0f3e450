//! The reports of `check` and `repair`.

use serde_json::json;

use crate::site::{Site, in_browser};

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
    let files = [("Menu.csv", include_str!("../programs/menu.csv"))];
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

#[test]
#[ignore = "needs Chromium"]
fn a_typo_is_in_sight_on_a_phone_and_on_paper() {
    let path = format!("{}/t.csv", ["a_long_name_of_a_folder"; 6].join("/"));
    let row = |last: &str| format!("{},{}{last}\n", "k".repeat(80), "some_words_in_a_cell,".repeat(8));
    let table = format!(
        "k,a,b,c,d,e,f,g,h,city\n{}{}{}",
        row("Paris"),
        row("Paris").replace("cell", "jail"),
        row("Pariss")
    );
    let program = format!("relation T from \"{path}\". fd T: k -> city.");
    let mut site = Site::with(&[(&path, &table), ("main.cqa", &program)]);
    let script = r##"return [all("#list .suspect, #list .source, #list ins").map(fits),
        document.documentElement.scrollWidth <= innerWidth, all(".scrolls, #rules").every((it) => it.scrollWidth <= it.clientWidth)];"##;
    let tab = site.open(&["repair", "main.cqa", "--cells"]);
    assert_eq!(tab.texts("#list .source"), ["t.csv:2", "t.csv:3", "t.csv:4"]);
    tab.resize(390);
    assert_eq!(tab.run(script), json!([vec![true; 5], true, true]));
    tab.click("#tabs button:nth-child(2)");
    assert_eq!(tab.run(script), json!([vec![true; 3], true, true]));
    tab.click("#tabs button");
    tab.click("#wide");
    tab.print();
    assert_eq!(tab.run(script), json!([vec![true; 5], true, true]));
}

#[test]
#[ignore = "needs Chromium"]
fn the_filters_find_every_suspect_row() {
    let rows = |ids: std::ops::Range<usize>, city: &str| {
        String::from_iter(ids.map(|id| format!("r{id},75,{city}\n")))
    };
    let rare = String::from_iter((0..20).map(|n| format!("s{n},75,City {n}.\n")));
    let files = [
        ("a/t.csv", &*format!("id,zip,city\n{}{}{rare}", rows(0..30, "Paris"), rows(30..35, "Pariss"))),
        ("b/t.csv", &format!("id,zip,city\n{}", rows(35..36, "Pariss"))),
        ("repeat.csv", &format!("id,zip,city\n{}", rows(34..35, "Pariss"))),
        ("main.cqa", "relation T from \"a/t.csv\", \"b/t.csv\", \"repeat.csv\". fd T: zip -> city."),
    ];
    let mut site = Site::with(&files);
    let tab = site.open(&["check", "main.cqa"]);
    assert_eq!(tab.texts("#file option"), ["All sources", "a/t.csv", "b/t.csv", "repeat.csv"]);
    let script = r##"const shows = (text) => texts("#list .source, #list td").includes(text);
        return [["file", "b/t.csv", "b/t.csv:2"], ["file", "repeat.csv", "repeat.csv:2"], ["search", "r34", "r34"],
            ["search", "city 19.", "City 19."], ["search", "r29", "r29"]]
            .map(([id, value, text]) => [shows(text), set(id, value), shows(text), set(id, "")].slice(0, 3));"##;
    assert_eq!(tab.run(script), json!(vec![json!([false, 1, true]); 5]));
    tab.click("#list .rest button");
    assert_eq!(tab.texts("#list .origin").len(), 56);
}

#[test]
#[ignore = "needs Chromium"]
fn a_huge_group_keeps_a_suspect_row_of_each_file_and_counts_what_it_leaves_out() {
    let rows = |count: usize, v: &str| {
        String::from_iter((0..count).map(|id| format!("{v}{id},1,{v}{}\n", ",".repeat(97))))
    };
    let header = format!("id,k,v{}\n", String::from_iter((0..97).map(|n| format!(",c{n}"))));
    let files = [
        ("a.csv", &*format!("{header}{}{}", rows(5000, "good"), rows(4000, "bad"))),
        ("b.csv", &format!("{header}late,1,bad{}\n", ",".repeat(97))),
        ("main.cqa", "relation T from \"a.csv\", \"b.csv\". fd T: k -> v."),
    ];
    let script = r##"return [set("file", "b.csv"), texts("#list .source").includes("b.csv:2"), texts("#omitted")[0].split(".")[0]];"##;
    let expected = json!([1, true, "The conflicts have 5,995 more rows than fit, 998 of them suspect"]);
    assert_eq!(in_browser(&files, &["check", "main.cqa"], script), expected);
}

#[test]
#[ignore = "needs Chromium"]
fn only_the_columns_that_break_the_rule_are_marked() {
    let table = "id,k,a,b\n1,1,x,y\n2,1,x,y\n3,1,x,y\n4,1,x,other\n5,1,wrong,y\n6,2,,y\n7,3,x,\n";
    let script = r##"return all("#list .card").map((card) =>
        [...new Set([...card.querySelectorAll(".differs, .suspect")].map((cell) => cell.dataset.name))].join()).sort();"##;
    let mut site = Site::with(&[("t.csv", table)]);
    for rule in ["fd t: k -> a, b.", "fd t: k -> lower(a), b.", "not null t(a, b)."] {
        assert_eq!(site.open(&["check", "t.csv", "-e", rule]).run(script), json!(["a", "b"]), "{rule}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_deletion_has_its_rule_and_its_reason() {
    let program = "relation P(id, n). relation C(p).\nP(1, 5).\nP(1, 6).\nP(2, -1).\nC(2).\nC(3).\nC(1).\n\
        constraint positive: P(_, n), n < 0 -> false. key P(id). foreign key C(p) -> P(id).";
    let script = r##"all("#tabs button")[1].click();
        return [all("#list .why").map((why) => why.innerText.split("\n")), set("rule", "positive"), texts("#list .what")];"##;
    let reference = "The p of each row of C must match the id of a row of P";
    let reasons = json!([
        ["conflicts with main.cqa:2", "No two rows of P may have the same id"],
        ["breaks the rule by itself", "positive"],
        ["refers to the deleted row main.cqa:4", reference],
        ["needs a row that is missing", reference],
    ]);
    assert_eq!(
        in_browser(&[("main.cqa", program)], &["repair", "main.cqa"], script),
        json!([reasons, 1, ["2, -1"]])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_tie_stands_out_among_the_edits() {
    let mut site = Site::with(&[("t.csv", "id,k,v\n1,1,a\n2,1,a\n3,1,b\n4,2,c\n5,2,d\n")]);
    let tab = site.open(&["repair", "t.csv", "-e", "fd t: k -> v.", "--cells"]);
    assert_eq!(tab.texts(".tile.tie"), ["1decided by a tie"]);
    let colours = r##"return new Set(all("#list ins").map((it) => getComputedStyle(it).color)).size;"##;
    assert_eq!((tab.texts("#list td:has(.tie)"), tab.run(colours)), (vec!["d → ctie".into()], json!(2)));
    tab.click("#tabs button:nth-child(2)");
    assert_eq!(tab.texts("#list .what"), ["b → a", "d → ctie"]);
    tab.click("#only");
    assert_eq!(tab.texts("#list .what"), ["d → ctie"]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_changes_of_updates_are_listed() {
    let program =
        "relation T from \"t.csv\".\nupdate T set v = \"c\" where k = 1.\ndelete T where k = 2. key T(k).";
    let script = r##"all("#tabs button")[2].click(); return [texts("#tabs button")[2], texts("#list td")];"##;
    let cells = [
        ["t.csv:2", "update", "v", "a → c", "the statement at main.cqa:2"],
        ["t.csv:3", "delete", "T", "2, b", "the statement at main.cqa:3"],
    ];
    let files = [("t.csv", "k,v\n1,a\n2,b\n"), ("main.cqa", program)];
    assert_eq!(in_browser(&files, &["repair", "main.cqa"], script), json!(["Updates (2)", cells.concat()]));
}

#[test]
#[ignore = "needs Chromium"]
fn the_filters_apply_after_going_back() {
    let mut site = Site::with(&PLACES);
    let tab = site.open(&["repair", "main.cqa", "--cells"]);
    tab.click("#tabs button:nth-child(2)");
    tab.click("#search");
    tab.press("lille");
    tab.run(r#"set("file", "b.csv"); set("rule", "1");"#);
    let state = r##"return [all("#search, select").map((it) => it.selectedOptions?.[0].text ?? it.value), texts("#list .kind")];"##;
    let before = tab.run(state);
    assert_eq!(before, json!([["lille", "No two rows of T may have the same id", "b.csv"], ["edit"]]));
    site.open(&["check", "main.cqa"]).go_back();
    assert_eq!(site.tab.run(state), before);
}

#[test]
#[ignore = "needs Chromium"]
fn filtering_shows_the_first_match() {
    let table = format!("k,v\n{}", String::from_iter((0..400).map(|n| format!("{},v{n}\n", n / 2))));
    let script = r##"scrollTo(0, 3000);
        set("search", "v1");
        const top = all("#list .card")[0].getBoundingClientRect().top;
        return top >= all("#controls")[0].getBoundingClientRect().bottom && top < innerHeight / 2;"##;
    assert_eq!(in_browser(&[("t.csv", &table)], &["check", "t.csv", "-e", "key t(k)."], script), json!(true));
}

#[test]
#[ignore = "needs Chromium"]
fn long_values_show_where_they_differ() {
    let text = |word: &str| format!("{}{word}{}", "before ".repeat(200), " after".repeat(200));
    let table = format!("id,k,v\n1,1,{0}\n2,1,{0}\n3,1,{1}\n", text("right"), text("rigxt"));
    let mut site = Site::with(&[("t.csv", &table)]);
    let tab = site.open(&["repair", "t.csv", "-e", "fd t: k -> v.", "--cells"]);
    assert!(tab.texts("#list .differs").iter().all(|text| text.contains("right") && text.len() < 400));
    assert_eq!(tab.texts("#list mark"), ["x", "h"]);
    tab.click("#tabs button:nth-child(2)");
    assert_eq!(tab.texts("#list mark"), ["x", "h"]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_line_break_breaks_the_line_and_unseen_characters_show() {
    let program = r#"relation T(k, v). key T(k). T(1, "a\nb"). T(1, "a\\nb"). T(1, "a\u00a0b\u202e"). T(1, " a"). T(1, "")."#;
    let script =
        r##"return all("#list [data-name=v] .value").map((it) => [it.innerText, it.offsetHeight > 25]);"##;
    let expected = json!([
        ["a\nb", true],
        ["a\\nb", false],
        ["a\\u00a0b\\u202e", false],
        ["·a", false],
        ["\"\"", false]
    ]);
    assert_eq!(in_browser(&[("main.cqa", program)], &["check", "main.cqa"], script), expected);
}

#[test]
#[ignore = "needs Chromium"]
fn an_edit_of_right_to_left_text_reads_from_old_to_new() {
    let mut site = Site::with(&[("t.csv", "id,מיקוד,עיר\n1,1,חיפה\n2,1,חיפה\n3,1,חיפא\n")]);
    let tab = site.open(&["repair", "t.csv", "-e", "fd t: מיקוד -> עיר.", "--cells"]);
    let is_in_order = |selector: &str| {
        format!(
            "const [first, second] = all('{selector}').map((it) => it.getBoundingClientRect()); return first.right < second.left;"
        )
    };
    assert_eq!(tab.run(&is_in_order("#list del, #list ins")), json!(true));
    assert_eq!(tab.run(&is_in_order("#rules code bdi")), json!(true));
    tab.click("#tabs button:nth-child(2)");
    assert_eq!(tab.run(&is_in_order("#list del, #list ins")), json!(true));
}
