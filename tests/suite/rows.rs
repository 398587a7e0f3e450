//! A relation is a set of facts and a file is a list of rows. The difference is never silent.

use crate::run::{Folder, Outcome};

const SALES: &str = "item,price,till\ncake,4,1\ncake,4,1\ncake,4,2\njam,2,1\n";
const PAYMENTS: &str = "id,amount\n7,10\n7,10\n8,5\n8,6\n8,5\n,4\n,4\n";

fn folder(program: &str) -> Folder {
    Folder::with_program(program).with("sales.csv", SALES).with("pay.csv", PAYMENTS)
}

#[track_caller]
fn says(outcome: Outcome, out: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| outcome.err.contains(phrase)), "{outcome:?}");
    assert!(outcome.out.ends_with(out) && phrases.is_empty() == outcome.err.is_empty(), "{outcome:?}");
}

#[cfg(feature = "sql")]
#[test]
fn sql_counts_rows_and_a_key_makes_repeats_one() {
    let total = "query main.cqa --format json --sql 'select count(*), sum(price) from Sale'";
    for columns in ["", "(price)", "(price: number, ...)"] {
        let folder = folder(&format!("relation Sale{columns} from \"sales.csv\"."));
        says(folder.run(total), "[[[4, 4], [14, 14]]]}\n", &[]);
    }
    let folder = folder(r#"relation Pay from "pay.csv". key Pay(id)."#);
    let total = folder.run("query main.cqa --format json --sql 'select count(*), sum(amount) from Pay'");
    says(total, "[[[4, 4], [23, 24]]]}\n", &["2 rows of Pay (pay.csv:3 is the first) are not counted"]);
}

#[test]
fn the_language_counts_facts_and_says_so() {
    let total = "query main.cqa --format json -q 'query t(sum(p)) :- Sale(price: p)'";
    let advice = ["2 rows of Sale (sales.csv:3 is the first)", "line = ", "`...`"];
    says(folder(r#"relation Sale(item, price) from "sales.csv"."#).run(total), "[[[6, 6]]]}\n", &advice);
    says(folder(r#"relation Sale(price, ...) from "sales.csv"."#).run(total), "[[[10, 10]]]}\n", &["1 row"]);
    let lined = folder(r#"relation Sale(price) from "sales.csv" with (line = "at")."#);
    says(lined.run(total), "[[[14, 14]]]}\n", &[]);
    says(lined.run("query main.cqa --format csv -q 'Sale(2, at)'"), "at\n5\n", &[]);
}

#[test]
fn rows_on_one_line_are_still_told_apart() {
    let folder =
        folder(r#"relation J from "j.json" with (line = "n")."#).with("j.json", r#"[{"a": 1}, {"a": 1}]"#);
    says(folder.run("query main.cqa --format csv -q 'J(a, n)'"), "1,1\n1,2\n", &["share a line"]);
    let taken = r#"relation S from "sales.csv" with (line = "till")."#;
    folder.with("main.cqa", taken).run("check main.cqa").refuses(2, "has one already");
}

#[test]
fn a_declaration_with_dots_types_columns_wherever_they_come_from() {
    let bases = [
        r#"relation S from "sales.csv"."#,
        r#"relation S(item, price, till) from "sales.csv"."#,
        r#"relation S(till: number, ...) from "sales.csv"."#,
        r#"S(item: "cake", price: 4, till: 2). S("jam", 2, 1)."#,
    ];
    for base in bases {
        let folder = folder(base);
        let query = r#"query main.cqa --format csv -q 'S(i, p, t), i > "d"'"#;
        folder.run(query).refuses(2, "add `relation S(item: text, ...).`");
        says(folder.run(&format!("{query} -e 'relation S(item: text, ...).'")), "i,p,t\njam,2,1\n", &[]);
    }
    let headless =
        folder(r#"relation S(column2: text, name, ...) from "sales.csv" with (header = false, skip = 1)."#);
    says(
        headless.run(r#"query main.cqa --format csv -q 'S(name: n, column2: "2", column3: t)'"#),
        "jam,1\n",
        &[],
    );
    folder("relation S(a: text, ...).").run("check main.cqa").refuses(2, "nothing gives it any");
    folder("relation S(..., a).").run("check main.cqa").refuses(2, "can only end");
    folder("relation S(a: number). relation S(a: text, ...).")
        .run("check main.cqa")
        .refuses(2, "already declared number");
}

#[test]
fn check_lists_repeats_and_null_keys_and_strict_fails_on_them() {
    let folder =
        folder(r#"relation Pay from "pay.csv"."#).with("ok.csv", "id\n1\n1\n").with("gap.csv", "id,a\n,1\n");
    let listing = folder.run("check main.cqa -e 'key Pay(id).' --format json").ends(1);
    assert!(
        listing.starts_with(r#"{"consistent": false, "rows": 2, "repeats": 2, "null_keys": 2, "#),
        "{listing}"
    );
    let records = folder.run("check main.cqa -e 'constraint k: key Pay(id).' --format csv").ends(1);
    let expected = ",k,repeat,\"Pay(7, 10)\",pay.csv,3\n,k,repeat,\"Pay(8, 5)\",pay.csv,6\n\
        ,k,null key,\"Pay(null, 4)\",pay.csv,7\n,k,null key,\"Pay(null, 4)\",pay.csv,8\n";
    assert!(records.ends_with(expected), "{records}");

    for (inputs, last) in [
        ("ok.csv -e 'key ok(id).'", "No violations; 1 repeat.\n"),
        ("gap.csv -e 'key gap(id).'", "No violations; 1 null key.\n"),
        ("ok.csv", "Nothing was checked.\n"),
    ] {
        assert!(folder.run(&format!("check {inputs}")).ends(0).ends_with(last), "{inputs}");
        folder.run(&format!("check {inputs} --strict")).ends(1);
    }
    assert!(folder.run("check ok.csv --format json").err.contains("no constraint is loaded"));
    folder.run("check gap.csv -e 'key gap(a).' --strict").ends(0);
}

#[test]
fn a_written_repair_has_one_row_for_each_key_and_accounts_for_the_others() {
    let folder = folder(
        r#"relation Pay from "pay.csv". key Pay(id). Pay(amount: 5) -> false.
        relation Sale(item) from "sales.csv" with (line = "at"). Tip(1). Tip(1). Tip(2). Tip(2). Tip(2) -> false."#,
    );
    says(folder.run("repair main.cqa --out out"), ".\n", &["left out 2 rows"]);
    assert_eq!(folder.read("out/Pay.csv"), "id,amount\n7,10\n8,6\n,4\n,4\n");
    assert_eq!(folder.read("out/Tip.csv"), "column1\n1\n1\n");
    assert_eq!(
        folder.read("out/Sale.csv"),
        "item,price,till,\"at\"\ncake,4,1,2\ncake,4,1,3\ncake,4,2,4\njam,2,1,5\n"
    );
    let changes = "change,relation,source,values\nrepeat,Pay,pay.csv:3,\"(7, 10)\"\ndelete,Pay,pay.csv:4,\"(8, 5)\"\n\
        repeat,Pay,pay.csv:6,\"(8, 5)\"\ndelete,Tip,main.cqa:2,(2)\ndelete,Tip,main.cqa:2,(2)\n";
    assert_eq!(folder.read("out/changes.csv"), changes);
    folder.run("is-repair main.cqa --candidate out").ends(0);
}

#[test]
fn codes_that_lose_their_spelling_get_a_note() {
    let folder = folder(r#"relation part from "part.csv". relation order from "order.csv"."#)
        .with("part.csv", "code,phone,cost\n2.5,+4930,1.5\n2.50,4931,1.50\n3,4932,2\n")
        .with("order.csv", "part\n3.0\n");
    let check = |constraint: &str| folder.run(&format!("check main.cqa -e '{constraint}'"));
    let merged = [r#""2.5" (part.csv:2) and "2.50" (part.csv:3)"#, "`relation part(code: text, ...).`"];
    says(check("key part(code)."), "", &merged);
    says(check("fd part: code -> cost."), "", &merged);
    says(check("key part(phone)."), "", &[r#""+4930" (part.csv:2) loses its sign"#]);
    says(check("key part(code). relation part(code: text, ...)."), "No violations.\n", &[]);
    says(check("key order(part)."), "No violations.\n", &[]);
    let folder = folder.with("part.csv", "code\n3\n");
    let across = folder.run("check part.csv order.csv -e 'foreign key order(part) -> part(code).'");
    says(
        across,
        "",
        &[r#""3" (part.csv:2) and "3.0" (order.csv:2)"#, "`relation order(part: text, ...).` and"],
    );
}

#[test]
fn sql_for_a_table_follows_dots_and_refuses_lines() {
    let sql = "show sql main.cqa -q 'S(till: 2, item: i)'";
    assert!(
        folder(r#"relation S(price: number, ...) from "sales.csv"."#).run(sql).ends(0).contains("\"till\"")
    );
    folder(r#"relation S from "sales.csv" with (line = "n")."#).run(sql).refuses(2, "has no lines");
}

#[test]
fn a_symmetric_constraint_lists_each_pair_once() {
    for constraint in [
        "R(k, a, _), R(k, b, _), a + b = 3 -> false.",
        "R(k, a, x), R(k, b, y), a != b, x != y -> false.",
        "R(k, a, _), R(k, b, _), a != b, a > 0, b > 0 -> false.",
        "R(k, a, x), R(k, b, y), (a != b | x != y) -> false.",
        "R(_, a, x), R(_, b, y), (a * x = 10 * b * y | b * y = 10 * a * x) -> false.",
    ] {
        let listing = folder(&format!("R(0, 1, 1). R(0, 2, 5). {constraint}")).run("check main.cqa").ends(1);
        assert!(listing.ends_with("2 facts in 1 violation.\n"), "{listing}");
    }
}

#[test]
fn a_candidate_that_invents_a_parent_is_told_so() {
    let folder =
        folder("relation P(id). C(1). foreign key C(column1) -> P(id).").with("c.cqa", "C(1). P(1).");
    let reason = folder.run("is-repair main.cqa --candidate c.cqa").ends(1);
    assert!(reason.contains("invents a parent") && reason.ends_with("  insert P(1)\n"), "{reason}");
}
