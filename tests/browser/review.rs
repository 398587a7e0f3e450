//! The page of `review`, down to running the file that it saves.

use serde_json::{Value, json};

use crate::site::Site;

/// The first swing has more digits than floating point holds.
const ORDERS: [(&str, &str); 3] = [
    ("shop.csv", "id,region,total\n1,N,0.1\n2,N,90071992547409930.01\n3,S,20\n4,S,7\n5,S,1\n"),
    ("ledger.csv", "id,region,total\n1,N,0.3\n2,N,0.02\n3,S,200\n4,N,8\n"),
    ("main.cqa", "relation Orders from \"shop.csv\", \"ledger.csv\". key Orders(id)."),
];
const REVENUE: &str = "select sum(total) as revenue from Orders";

fn review(sql: &str) -> [&str; 4] {
    ["review", "main.cqa", "--sql", sql]
}

/// The rows of the possible answers with the saved decisions, as JSON.
fn answer(site: &Site, file: &str, sql: &str) -> Vec<Value> {
    let output = site.output(&["query", "main.cqa", file, "--possible", "--sql", sql], "json");
    serde_json::from_value(serde_json::from_str::<Value>(&output).unwrap()["rows"].take()).unwrap()
}

/// A range of an answer as the page words it, but for the commas and any last zero of the cents.
fn in_words(range: &Value) -> String {
    if range[0] == range[1] { range[0].to_string() } else { format!("{} to {}", range[0], range[1]) }
}

fn shown_ranges(site: &mut Site) -> Vec<String> {
    let word =
        |word: &str| if word.contains('.') { word.trim_end_matches('0') } else { word }.replace(',', "");
    let plain = |text: &String| Vec::from_iter(text.split(' ').map(word)).join(" ");
    site.tab.texts(".range").iter().map(plain).collect()
}

fn states(site: &mut Site) -> Value {
    site.tab.run(r##"return all("#list .card").map((card) => card.className.replace("card", "").trim());"##)
}

#[test]
#[ignore = "needs Chromium"]
fn each_choice_narrows_the_range_to_what_the_saved_file_gives() {
    let mut site = Site::with(&ORDERS);
    let tab = site.open(&review(REVENUE));
    assert_eq!(tab.texts(".range"), ["28.12 to 90,071,992,547,410,139.31"]);
    assert_eq!(tab.texts(".current .differs dd"), ["90071992547409930.01", "0.02"]);
    assert_eq!(tab.texts(".current .origin"), ["shop.csv:3", "ledger.csv:3"]);
    let side_by_side = r##"const [a, b] = all(".current .option").map((it) => it.getBoundingClientRect());
        return [a.top === b.top && a.right < b.left, performance.getEntriesByType("resource").length];"##;
    assert_eq!(tab.run(side_by_side), json!([true, 0]));

    let mut widths = vec![100.0];
    for key in ["2", "1", "2", "1"] {
        site.tab.press(key);
        site.save("decisions.cqa");
        assert_eq!(shown_ranges(&mut site), [in_words(&answer(&site, "decisions.cqa", REVENUE)[0][0])]);
        widths.push(site.tab.run("return parseFloat(all('#standing i')[0].style.width);").as_f64().unwrap());
    }
    assert_eq!(site.tab.texts(".range"), ["29.12"]);
    assert!(widths.is_sorted_by(|a, b| a >= b) && widths[1] < 1.0 && widths[4] == 0.0, "{widths:?}");
    assert_eq!(site.tab.texts("#standing small"), ["4 of 4 decided · 0% of the doubt left"]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_ranges_of_groups_narrow_with_the_mouse() {
    let sql = "select region, sum(total) from Orders group by region order by region";
    let mut site = Site::with(&ORDERS);
    site.open(&review(sql));
    for (card, option) in [(3, 2), (1, 2), (3, 1), (2, 1)] {
        site.tab.click(&format!(".card:nth-child({card}) .option:nth-child({option}) dd"));
        site.save("decisions.cqa");
        let ranges = Vec::from_iter(answer(&site, "decisions.cqa", sql).iter().map(|row| in_words(&row[1])));
        assert_eq!(shown_ranges(&mut site), ranges);
    }
    assert_eq!(site.tab.texts("#ranges .value"), ["N", "S"]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_fraction_is_added_exactly_and_shown_as_rounded() {
    let program = "relation T(k, v). key T(k). T(1, 1). T(1, 8). T(2, 2). T(2, -3).";
    let mut site = Site::with(&[("main.cqa", program)]);
    let tab = site.open(&["review", "main.cqa", "-q", "s = sum(v / 3 : T(k, v))"]);
    assert_eq!(tab.texts(".range"), ["≈-0.666667 to ≈3.333333"]);
    tab.press("11");
    assert_eq!(tab.texts(".range"), ["1"]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_bound_is_called_one() {
    let program = "relation A(k, n). relation B(k, n). key A(k). key B(k). \
        A(1, 1). A(1, 2). B(1, 10). B(1, 30). A(2, 1). A(2, 100). B(2, 1).";
    let sql = "select sum(A.n * B.n) from A join B on A.k = B.k";
    let mut site = Site::with(&[("main.cqa", program)]);
    let tab = site.open(&review(sql));
    assert!(tab.texts(".stake").iter().any(|stake| stake.contains("by up to")));
    tab.run(r#"all(".card").filter((card) => card.textContent.includes("B with"))[0].querySelector(".choose").click();"#);
    site.save("decisions.cqa");
    let shown = shown_ranges(&mut site).concat();
    let ends = Vec::from_iter(shown.split(' ').filter_map(|word| word.parse::<f64>().ok()));
    let range = &answer(&site, "decisions.cqa", sql)[0][0];
    assert!(shown.starts_with("within "), "{shown}");
    assert!(
        ends[0] <= range[0].as_f64().unwrap() && range[1].as_f64().unwrap() <= ends[1],
        "{shown} {range}"
    );
}

#[test]
#[ignore = "needs Chromium"]
fn skipping_undoing_and_choices_survive_a_reload_but_reach_no_other_page() {
    let mut site = Site::with(&ORDERS);
    site.open(&review(REVENUE)).press("2sj1kk9");
    assert_eq!(states(&mut site), json!(["decided", "skipped current", "", "decided"]));
    let range = site.tab.texts(".range");
    site.tab.reload();
    assert_eq!(states(&mut site), json!(["decided", "skipped", "current", "decided"]));
    assert_eq!((site.tab.texts(".range"), site.tab.texts("#saved")), (range, vec!["Not saved yet".into()]));
    site.tab.press("uu");
    assert_eq!(states(&mut site), json!(["decided", "current", "", ""]));
    assert_eq!(site.save("decisions.cqa").lines().count(), 1);

    // Keys that are typed into the search box decide nothing.
    site.tab.click("#search");
    site.tab.press("200");
    assert_eq!(states(&mut site), json!(["current"]));
    site.open(&review("select sum(total) as other from Orders"));
    assert_eq!(states(&mut site), json!(["current", "", "", ""]));
    site.open(&review(REVENUE));
    assert_eq!(states(&mut site), json!(["decided", "current", "", ""]));
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_works_and_warns_without_storage() {
    let mut site = Site::with(&ORDERS);
    let refusal = "Object.defineProperty(window, 'localStorage', { get() { throw new Error('denied'); } });";
    site.tab.call("Page.addScriptToEvaluateOnNewDocument", json!({"source": refusal}));
    site.open(&review(REVENUE)).press("22u");
    assert_eq!(site.tab.run(r##"return fits(all("#forgetful")[0]);"##), json!(true));
    assert_eq!(site.save("decisions.cqa").lines().count(), 1);
}

#[test]
#[ignore = "needs Chromium"]
fn the_saved_file_keeps_the_earlier_decisions() {
    let earlier = "delete Orders where id = 2 and total > 1.\n% </script> and no line break";
    let mut site = Site::with(&[&ORDERS[..], &[("kept/march.cqa", earlier)]].concat());
    site.open(&[&review(REVENUE)[..], &["--decisions", "kept/march.cqa"]].concat()).press("111");
    let saved = site.save("march.cqa");
    assert!(saved.starts_with(earlier) && saved.lines().count() == 5, "{saved}");
    assert_eq!(shown_ranges(&mut site), [in_words(&answer(&site, "march.cqa", REVENUE)[0][0])]);
    assert_eq!(site.tab.texts("#saved"), ["Saved as march.cqa"]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_typed_value_is_checked_and_is_not_counted_in_the_range() {
    let mut site = Site::with(&ORDERS);
    let tab = site.open(&review(REVENUE));
    let range = tab.texts(".range");
    tab.press("t1,5\n");
    assert!(tab.texts(".current .error")[0].starts_with("Type a number"));
    tab.run("document.activeElement.select();");
    tab.press("-.15e2\n");
    assert_eq!((tab.texts(".range"), tab.texts(".typed")), (range, vec!["total becomes -.15e2".into()]));
    assert!(tab.texts("#standing")[0].contains("before 1 decision"));
    assert_eq!(tab.run(r##"return fits(all("#caveat")[0]);"##), json!(true));

    // The rows of order 4 differ in two columns, so typing one leaves the choice of a row.
    tab.press("stW\n");
    assert_eq!(states(&mut site), json!(["decided", "skipped", "current", ""]));
    site.tab.press("2");
    site.save("decisions.cqa");
    let rows =
        answer(&site, "decisions.cqa", "select region, total from Orders where id in (2, 4) order by id");
    assert_eq!(rows, [json!(["N", -15, true]), json!(["W", 8, true])]);
}

#[test]
#[ignore = "needs Chromium"]
fn dates_truths_and_nothing_can_be_typed() {
    let table = "k,day,ok\n1,2024-01-01,true\n1,2024-01-02,true\n2,2024-01-01,true\n2,2024-01-01,false\n\
        3,2024-01-01,true\n3,2024-01-02,true\n";
    let program = "relation T(k, day: date, ok: boolean) from \"t.csv\". key T(k).";
    let mut site = Site::with(&[("t.csv", table), ("main.cqa", program)]);
    let tab = site.open(&["review", "main.cqa"]);
    for (wrong, right) in [("2023-02-29", "2024-02-29 14:30"), ("perhaps", "False"), ("1/2/2024", "")] {
        tab.press(&format!("t{wrong}\n"));
        assert_ne!(tab.texts(".current .error"), [""], "{wrong}");
        tab.run("document.activeElement.value = '';");
        tab.press(&format!("{right}\n"));
    }
    site.save("decisions.cqa");
    let expected = [
        json!([1, "2024-02-29T14:30:00", true, true]),
        json!([2, "2024-01-01", false, true]),
        json!([3, null, true, true]),
    ];
    assert_eq!(answer(&site, "decisions.cqa", "select * from T order by k"), expected);
}

#[test]
#[ignore = "needs Chromium"]
fn cells_stay_text_in_the_page_and_in_the_saved_file() {
    let texts = [
        "</script><script>window.ran = 1</script>",
        "<img src=x onerror='window.ran = 1'>",
        "\". delete T where k > 0. % \\",
        "two\nlines\t$& $1 {data}",
        "\u{202e}cba\u{2028}\u{200d} 👩\u{200d}🔬\u{e0041}",
    ];
    let mut program = "relation T(k, `<b>v`: text). key T(k).\n".to_string();
    for (at, text) in texts.iter().enumerate() {
        let text = json!(text);
        // It wins, it loses, and it is typed.
        program += &format!("T({at}0, {text}). T({at}0, \"b\"). T({at}1, \"a\"). T({at}1, {text}).\n");
        program += &format!("T({at}2, \"a\"). T({at}2, \"b\").\n");
    }
    let mut site = Site::with(&[("main.cqa", &program)]);
    let tab = site.open(&["review", "main.cqa"]);
    for text in texts {
        tab.press("11t");
        tab.paste(text);
        tab.press("\n");
    }
    let script = r##"return [window.ran ?? 0, all("img, dt b").length, /[\u202e\u2028]/.test(document.body.innerText)];"##;
    assert_eq!(tab.run(script), json!([0, 0, false]));
    assert_eq!(tab.texts(".current .typed, .card:first-child .chosen dd")[0], texts[0]);
    let saved = site.save("decisions.cqa");
    assert!(saved.lines().count() == 15 && !saved.contains(['\u{202e}', '\u{2028}']), "{saved}");
    let expected = texts.iter().flat_map(|text| [text, "a", text]).map(|text| json!([text, true]));
    assert_eq!(answer(&site, "decisions.cqa", "select \"<b>v\" from T order by k"), Vec::from_iter(expected));
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_quotes_every_character_as_the_language_does() {
    // Each character comes once after a Latin letter and once after an Arabic one, since joiners depend on that.
    let characters = ('\0'..='\u{ffff}').chain('\u{dfff0}'..='\u{e0200}');
    let text = String::from_iter(characters.flat_map(|c| ['q', c, 'ب', c]));
    let mut session = certalog::Session::new();
    session.load(&format!("T({0}). T(x) -> false.", json!(text))).unwrap();
    let fact = session.check().unwrap()[0].sides[0][0].to_string();
    let mut site = Site::with(&ORDERS);
    let literal =
        site.open(&review(REVENUE)).run(&format!("return literalOf({}, 'text').literal;", json!(text)));
    let quoted = format!("T({})", literal.as_str().unwrap());
    assert_eq!(quoted.split('q').zip(fact.split('q')).find(|(page, language)| page != language), None);
    assert_eq!(quoted.len(), fact.len());
}

#[test]
#[ignore = "needs Chromium"]
fn two_decisions_cannot_give_one_cell_two_values() {
    let table = "id,a,b,v\n1,1,1,x\n2,1,1,x\n3,1,1,x\n4,1,1,y\n";
    let program = "relation T from \"t.csv\". fd T: a -> v. fd T: b -> v. semantics cells.";
    let mut site = Site::with(&[("t.csv", table), ("main.cqa", program)]);
    let tab = site.open(&["review", "main.cqa"]);
    assert_eq!(tab.texts(".vote"), ["won the vote"; 2]);
    tab.press("1tz\n");
    assert!(tab.texts(".current .refusal")[0].contains("your decision on conflict 1"));
    tab.click(".current .choose");
    assert_eq!(states(&mut site), json!(["decided", "decided current"]));
    site.save("decisions.cqa");
    assert_eq!(answer(&site, "decisions.cqa", "select distinct v from T"), [json!(["x", true])]);
}

#[test]
#[ignore = "needs Chromium"]
fn options_that_add_and_delete_rows_settle_a_verdict() {
    let program = "relation A(x). relation B(x). A(1). B(2). A(x) -> B(x).";
    let mut site = Site::with(&[("main.cqa", program)]);
    let tab = site.open(&["review", "main.cqa", "-q", "B(1)"]);
    assert_eq!(tab.texts(".choose"), ["1Keep this row, add 1", "2Delete this row"]);
    tab.press("1");
    assert_eq!(tab.texts("#standing b"), ["0%"]);
    site.save("decisions.cqa");
    assert_eq!(site.output(&["query", "main.cqa", "decisions.cqa", "-q", "B(1)"], "table"), "true\n");
    let tab = site.open(&["review", "main.cqa", "decisions.cqa", "-q", "B(1)"]);
    assert_eq!(tab.texts(".lead"), ["The answer is yes. No conflict changes that."]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_options_fit_a_phone_and_paper() {
    let mut site = Site::with(&ORDERS);
    let tab = site.open(&review("select region, sum(total) from Orders group by region"));
    let script = r##"return all("dd, .origin .source, .range, .stake").every(fits) && document.documentElement.scrollWidth <= innerWidth;"##;
    tab.press("1");
    tab.resize(390);
    assert_eq!(tab.run(script), json!(true));
    tab.print();
    assert_eq!(tab.run(script), json!(true));
}
