//! `review` on the command line and in the REPL, the decisions that come of it, and the note that leads to it.

use serde_json::{Value, json};

use crate::run::Folder;

const PROGRAM: &str = "relation Orders from \"orders.csv\". key Orders(id).
    query revenue(sum(total)) :- Orders(total: total).";
/// The swings are 900, 90 and 10.
const ORDERS: &str =
    "id,city,total\n1,Lens,100\n1,Lens,1000\n2,Lille,10\n2,Lille,100\n3,Lens,5\n3,Lens,15\n4,Arras,7\n";
const WIDE: &str = "has a wide range";

fn shop() -> Folder {
    Folder::with_program(PROGRAM).with("orders.csv", ORDERS)
}

fn review(folder: &Folder, options: &str) -> Value {
    serde_json::from_str(&folder.run(&format!("review main.cqa --format json {options}")).ends(0)).unwrap()
}

fn swings(review: &Value) -> Value {
    review["conflicts"].as_array().unwrap().iter().map(|conflict| conflict["swing"].clone()).collect()
}

/// The statements of the first option of each conflict, a line for each.
fn first_options(review: &Value) -> String {
    let conflicts = review["conflicts"].as_array().unwrap().iter();
    let statements = conflicts.flat_map(|conflict| conflict["options"][0]["statements"].as_array().unwrap());
    statements.flat_map(|statement| [statement.as_str().unwrap(), "\n"]).collect()
}

#[test]
fn the_limit_leaves_out_the_lightest_conflicts_and_each_format_says_so() {
    let shop = shop();
    let limited = review(&shop, "-q revenue --limit 2");
    assert_eq!((swings(&limited), &limited["more"]), (json!([900, 90]), &json!(1)));
    let table = shop.run("review main.cqa -q revenue --limit 2").ends(0);
    assert!(
        table.ends_with("make 99.0% of the doubt, and 1 more makes the rest; --limit lists more.\n"),
        "{table}"
    );
    let csv = shop.run("review main.cqa -q revenue --limit 2 --format csv");
    assert_eq!(
        (csv.out.lines().count(), &*csv.err),
        (5, "note: there is 1 more conflict; --limit lists more\n")
    );
}

#[test]
fn decisions_hold_on_an_export_in_another_order_and_a_stale_one_gets_a_note() {
    let shop = shop();
    let decisions = first_options(&review(&shop, "-q revenue"));
    let later = "id,city,total\n4,Arras,7\n3,Lens,15\n5,Lens,1\n2,Lille,100\n3,Lens,5\n1,Lens,1000\n2,Lille,10\n1,Lens,100\n";
    let shop = shop.with("decisions.cqa", decisions).with("later.csv", later);
    let shop = shop.with("mended.csv", later.replace("3,Lens,15\n", ""));
    let revenue = |options: &str| shop.run(&format!("query main.cqa decisions.cqa --format json {options}"));
    let rows = |json: &str| serde_json::from_str::<Value>(json).unwrap()["rows"].clone();

    assert_eq!(rows(&revenue("").ends(0)), json!([[[122, 122]]]));
    let reordered = revenue("--from later.csv");
    assert_eq!((rows(&reordered.out), &*reordered.err), (json!([[[123, 123]]]), ""));
    let mended = revenue("--from mended.csv");
    assert_eq!(rows(&mended.out), json!([[[123, 123]]]));
    assert!(
        mended.err.starts_with("note: decisions.cqa:3: ") && mended.err.ends_with("matches no row\n"),
        "{mended:?}"
    );
    shop.run("check main.cqa decisions.cqa --from later.csv").ends(0);
}

#[test]
fn without_a_terminal_the_decisions_are_only_read() {
    let shop = shop();
    assert_eq!(swings(&review(&shop, "-q revenue --decisions decisions.cqa")), json!([900, 90, 10]));
    assert!(!shop.path().join("decisions.cqa").exists());
    let decisions = first_options(&review(&shop, "-q revenue --limit 1"));
    let shop = shop.with("decisions.cqa", &decisions);
    let table = shop.feed("review main.cqa -q revenue --decisions decisions.cqa", "1\n1\n").ends(0);
    assert!(table.ends_with("These 2 conflicts make all of the doubt.\n"), "{table}");
    assert_eq!(shop.read("decisions.cqa"), decisions);
    let page = shop.run("review main.cqa -q revenue --decisions decisions.cqa --format html").ends(0);
    assert!(page.contains(decisions.trim_end()), "the page saves the earlier decisions too");
}

#[test]
fn bad_requests_are_refused() {
    let shop = shop().with("broken.cqa", "delete Orders where");
    shop.run("review main.cqa --decisions orders.csv").refuses(2, "cannot hold decisions");
    shop.run("review main.cqa --decisions broken.cqa").refuses(2, "broken.cqa:1");
    shop.run("review main.cqa --format junit").refuses(2, "is for `check`");
    shop.run("review main.cqa -q Order(1)").refuses(2, "there is no relation `Order`");
    shop.run("review main.cqa -q revenue --timeout 0").ends(3);
    assert!(shop.run("review orders.csv").err.contains("note: "));
}

#[test]
fn the_repl_reviews_the_last_query_another_or_everything() {
    let shop = shop();
    let lines = ".mode json\n.run\n.review last\n.review 1 revenue\n.review 2\n\
                 delete Orders where total = 1000.\n.review revenue\n.review 1 < n, Orders(n, _, 100)\n";
    let out = shop.feed("main.cqa", lines).ends(0);
    let reviews = out.lines().skip(1).map(|line| swings(&serde_json::from_str(line).unwrap()));
    assert_eq!(Value::from_iter(reviews), json!([[900, 90, 10], [900], [null, null], [90, 10], [null]]));
    shop.feed("main.cqa", ".review last\n").refuses(2, "no query has been asked yet");
}

#[test]
fn a_wide_range_gets_one_note_in_the_words_of_its_front_end() {
    let shop = shop();
    let note = shop.run("query main.cqa -q revenue -q revenue").err;
    assert!(
        note.starts_with("note: `sum(total)` has a wide range; `review` with") && note.lines().count() == 1,
        "{note}"
    );
    let note = shop.feed("main.cqa", ".run\n.run\n").err;
    assert!(note.contains("`.review last`") && note.lines().count() == 1, "{note}");
    assert_eq!(shop.run("review main.cqa -q revenue").err, "");
}

#[test]
fn a_narrow_range_gets_no_note_and_nor_does_one_whose_cause_is_named() {
    let shop = shop();
    let notes = |statements: &str| shop.run(&format!("query main.cqa -e '{statements}'")).err;
    assert!(notes("Orders(9, \"Lens\", 8878).").contains(WIDE));
    assert_eq!(notes("Orders(9, \"Lens\", 8879)."), "");
    let of_fd = notes("fd Orders: total -> city.");
    assert!(of_fd.contains("`semantics cells.`") && !of_fd.contains(WIDE), "{of_fd}");
}
