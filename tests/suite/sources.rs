//! Lists of files, globs and partitioned folders as one relation.

use crate::run::{Folder, Outcome};

const CRM: &str = "id,city,phone\n1,Lille,\n2,Lens,555-0102\n";
const WEB: &str = "City;ID\nLille;1\nDouai;2\n";
const CUSTOMERS: &str = r#"relation R from "crm.csv", "web.csv" with (file = "source")."#;
const SALES: [(&str, &str); 4] = [
    ("sales/year=2025/shop=a%2Fb/part-0.csv", "item,n\ntea,1\njam,2\n"),
    ("sales/year=2026/shop=__HIVE_DEFAULT_PARTITION__/part-00000", "n,item\n1,tea\n"),
    ("sales/year=2026/shop=__HIVE_DEFAULT_PARTITION__/.part-00000.crc", "\0"),
    ("sales/_SUCCESS", ""),
];

fn folder(program: &str, files: &[(&str, &str)]) -> Folder {
    files.iter().fold(Folder::with_program(program), |folder, (name, text)| {
        std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        folder.with(name, text)
    })
}

fn customers(program: &str) -> Folder {
    folder(program, &[("crm.csv", CRM), ("web.csv", WEB)])
}

/// A folder `t` with these files, as `a.csv`, `b.csv` and so on.
fn parts(program: &str, texts: &[&str]) -> Folder {
    let names = Vec::from_iter(('a'..).take(texts.len()).map(|letter| format!("t/{letter}.csv")));
    folder(program, &Vec::from_iter(names.iter().map(String::as_str).zip(texts.iter().copied())))
}

fn ask(folder: &Folder, query: &str) -> Outcome {
    folder.run(&format!("query main.cqa --format csv -q '{query}'"))
}

/// The run must have printed `out`, and one note for each of `notes`.
#[track_caller]
fn says(outcome: Outcome, out: &str, notes: &[&str]) {
    assert!(notes.iter().all(|phrase| outcome.err.contains(phrase)), "{outcome:?}");
    assert!(outcome.out == out && outcome.err.lines().count() == notes.len(), "{outcome:?}");
}

#[test]
fn columns_are_matched_by_name_and_a_missing_one_is_null() {
    let all = "i,c,p,s\n1,Lille,,crm.csv\n1,Lille,,web.csv\n2,Douai,,web.csv\n2,Lens,555-0102,crm.csv\n";
    says(ask(&customers(CUSTOMERS), "R(i, c, p, s)"), all, &["web.csv has no column `phone`"]);
    let declared = customers(r#"relation R(phone: text, ID) from "web.csv", "crm.csv"."#);
    says(ask(&declared, "R(p, i), i > 1"), "p,i\n555-0102,2\n,2\n", &["web.csv has no column `phone`"]);
    let misspelt = customers(r#"relation R(id, fone) from "crm.csv", "web.csv"."#);
    ask(&misspelt, "R(i, p)").refuses(2, "none of crm.csv, web.csv has a column `fone`");
    let foreign = customers(r#"relation R(phone) from "crm.csv", "web.csv"."#);
    ask(&foreign, "R(p)").refuses(2, "web.csv: there is no column `phone`, nor any other");
    let alike = parts(r#"relation R from "t"."#, &["a b,ab\n1,2\n", "AB,c\n3,4\n"]);
    alike.run("check main.cqa").refuses(2, "may or may not be");
}

#[test]
fn a_with_applies_to_the_files_since_the_last() {
    let files = [("a.csv", "x,y\n?,1\n"), ("b.csv", "x,y\n?,2\n"), ("c.csv", "x,y\n?,3\n")];
    let program =
        r#"relation R from "a.csv", "./b.csv" with (line = "l", null = "?"), "c.csv" with (file = "f")."#;
    let rows = "y,x,l,f\n1,,2,a.csv\n2,,2,b.csv\n3,?,2,c.csv\n";
    says(ask(&folder(program, &files), "R(y: y, x: x, l: l, f: f)"), rows, &[]);
    says(ask(&folder(program, &files), "R(_, 3, l, f)"), "l,f\n2,c.csv\n", &[]);
    let apart = folder(r#"relation R from "a.csv" with (), "b.csv" with (null = "?")."#, &files);
    says(ask(&apart, "R(y: y, x: x)"), "y,x\n1,?\n2,\n", &[]);
    let mixed = folder(r#"relation R from "a.csv", "j.json" with (table = "t")."#, &files);
    says(ask(&mixed.with("j.json", r#"{"s": [], "t": [{"x": 0, "y": 5}]}"#), "R(y: y)"), "y\n1\n5\n", &[]);
    for (options, reason) in [
        (r#"(), "b.csv", "c.csv" with (sheet = 1)"#, "b.csv: the option `sheet` does not apply"),
        (r#"(), "b.csv" "c.csv""#, "listed with commas"),
        (r#"(file = "f"), "b.csv" with (file = "g")"#, "both `f` and `g`"),
        (r#"(file = "f"), "b.csv" with (line = "f")"#, "both call their column `f`"),
        (r#"(file = "x"), "b.csv""#, "has one already"),
        (r#"(trim = true), "postgres://localhost/db""#, "cannot be one of several"),
    ] {
        folder(&format!("relation R from \"a.csv\" with {options}."), &files)
            .run("check main.cqa")
            .refuses(2, reason);
    }
}

#[test]
fn headings_can_be_renamed() {
    let files = [("a.csv", "id,city\n1,Lens\n"), ("b.csv", "Export,May\nTown,Nr\nNice,2\n")];
    let renaming = |pairs: &str| {
        folder(&format!(r#"relation R(id, city) from "a.csv", "b.csv" with (rename = {pairs})."#), &files)
    };
    for pairs in [r#"["town" -> "city", "Nr" -> "id"]"#, "(Town = city, nr = id)"] {
        says(ask(&renaming(pairs), "R(i, c)"), "i,c\n1,Lens\n2,Nice\n", &["b.csv: skipped 1 title row"]);
    }
    ask(&renaming("(Town = city, Nr = id, Twon = x)"), "R(i, c)").refuses(2, "did you mean `Town`");
    ask(&renaming("(id = city)"), "R(i, c)").refuses(2, "and so is the column `city`");
    ask(&renaming("(Town = city, Town = id)"), "R(i, c)").refuses(2, "each heading once");
    let unmatched = folder(r#"relation R from "a.csv", "b.csv" with (rename = ["Nr": "id"])."#, &files[..1]);
    let notes = ["b.csv has no column `city`", r#"`rename = ["Town" -> "#];
    says(ask(&unmatched.with("b.csv", "Town,Nr\nNice,2\n"), "R(id: i)"), "i\n1\n2\n", &notes);
    let lone = |pairs: &str| folder(&format!(r#"relation R from "a.csv" with (rename = {pairs})."#), &files);
    says(ask(&lone("(id = city, city = id)"), "R(id: i)"), "i\nLens\n", &[]);
    ask(&lone("(ic = x)"), "R(a, b)").refuses(2, "a.csv: there is no column `ic` for `rename`");
}

#[test]
fn a_column_has_one_type_over_all_the_files() {
    let program = r#"relation R from "t"."#;
    let mixed = parts(program, &["v,n\n1.10,NA\n7,NA\n", "v,n\n", "n,v\n5,007\n"]);
    says(ask(&mixed, "R(v, n)"), "v,n\n007,5\n1.10,\n7,\n", &[]);
    ask(&mixed, "R(v, _), v > 1").refuses(2, r#"t/c.csv:2 holds "007""#);
    let keyed = parts(r#"relation R from "t". key R(v)."#, &["v;n\n1,1;1\n", "v,n\n1.10,2\n"]);
    says(ask(&keyed, "R(v, _)"), "v\n1.1\n", &[r#""1,1" (t/a.csv:2) and "1.10" (t/b.csv:2) are one value"#]);
    let dates =
        parts(r#"relation R(d: date) from "t"."#, &["d\n25/03/2024\n", "d\n03/26/2024\n", "d\nsoon\n"]);
    ask(&dates, "R(d)").refuses(2, "t/c.csv:2");
    says(ask(&dates.with("t/c.csv", "d\n"), "R(d)"), "d\n2024-03-25\n2024-03-26\n", &[]);
}

#[test]
fn siblings_settle_what_a_part_leaves_open_and_strangers_do_not() {
    let glob = r#"relation R from "t/*.csv"."#;
    let list = r#"relation R from "t/a.csv", "t/b.csv"."#;
    let open = "i;v;w\n1;1.234;5\n";
    let comma = "i;v;w\n2;0,5;5\n";
    let point = "i;v;w\n3;0.5;5\n";
    let first = |program, texts: &[&str]| ask(&parts(program, texts), "R(i: 1, v: v)");
    says(first(glob, &[open, comma]), "v\n1234\n", &["is read as 1234, as t/b.csv would write it"]);
    says(first(glob, &[open, point]), "v\n1.234\n", &["is read as 1.234"]);
    says(first(glob, &[open, "i;v;w\n2;7;0,5\n"]), "v\n1234\n", &["is read as 1234"]);
    says(first(glob, &["i;v;w\n1;1.234;0.5\n", comma]), "v\n1.234\n", &[]);
    first(list, &[open, comma]).refuses(2, "t/a.csv:2");
    first(glob, &[open, comma, point]).refuses(2, "t/a.csv:2");
    first(glob, &[open, "i,v,w\n3,0.5,5\n"]).refuses(2, "t/a.csv:2");
    first(glob, &["i;v;w\n1;1.234;0.5\n", "i;v;w\n2;0,5;0.5\n"]).refuses(2, "t/a.csv:2");
    let dates = parts(r#"relation R(d: date) from "t"."#, &["d\n04/03/2024\n", "d\n25/03/2024\n"]);
    says(ask(&dates, "R(d)"), "d\n2024-03-04\n2024-03-25\n", &["as t/b.csv would write it"]);
}

#[test]
fn folders_give_typed_columns() {
    let all = "i,n,y,s\njam,2,2025,a/b\ntea,1,2025,a/b\ntea,1,2026,\n";
    for paths in [r#""sales""#, r#""sales/*/*/part*""#, r#""sales/year=2025", "sales/year=2026/""#] {
        says(ask(&folder(&format!("relation R from {paths}."), &SALES), "R(i, n, y, s), y > 2000"), all, &[]);
    }
    let typed = folder(r#"relation R(YEAR: text, item) from "sales"."#, &SALES);
    says(ask(&typed, r#"R("2026", i)"#), "i\ntea\n", &[]);
    let bare = folder(r#"relation R(y, a, b) from "t" with (header = false)."#, &[("t/y=1/0_0", "x,2\n")]);
    says(ask(&bare, "R(y, a, b)"), "y,a,b\n1,x,2\n", &[]);
    let both = folder(r#"relation R from "t"."#, &[("t/y=01/a.csv", "y\n1\n"), ("t/y=2/a.csv", "y\n2\n3\n")]);
    says(
        ask(&both, "R(y)"),
        "y\n1\n2\n3\n",
        &[r#"t/y=2/a.csv:3: `y` is "3" in the file and "2" in its folder"#],
    );
    both.run("check t/y=01/a.csv t/y=2/a.csv").refuses(2, "or a glob in quotes");
    for file in ["sales", "sales/", "'sales/**/part*'"] {
        let sales = folder("", &SALES);
        says(sales.run(&format!("query {file} --format csv -q 'sales(year: y)'")), "y\n2025\n2026\n", &[]);
        let script = format!(".import {file}\n.mode csv\n?- sales(year: y).\n");
        assert!(sales.feed("repl", &script).ends(0).ends_with("y\n2025\n2026\n"));
    }
}

#[test]
fn no_file_is_left_out_or_read_twice_in_silence() {
    let with = |paths: &str, more: &[(&str, &str)]| {
        let files = [&[("t/a.csv", "x\n1\n")], more].concat();
        ask(&folder(&format!("relation R from {paths} with (file = \"f\")."), &files), "R(x, f)")
    };
    let one = "x,f\n1,t/a.csv\n";
    says(with(r#""t/a.csv""#, &[]), one, &[]);
    says(with(r#""t""#, &[("t/_temporary/0/a.csv", "x\n2\n")]), one, &["t/_temporary/0/a.csv is not read"]);
    says(with(r#""t""#, &[("t/README.md", "# Data\n")]), one, &["t/README.md is not read"]);
    says(with(r#""t""#, &[("t/b.csv", ""), ("t/c.json", "[]")]), one, &["b.csv is empty", "c.json is empty"]);
    says(with(r#""t", "t/../t/a.csv""#, &[]), one, &["t/../t/a.csv is the same file as t/a.csv"]);
    says(with(r#""t""#, &[("t/b.csv", "x\n1\n")]), &format!("{one}1,t/b.csv\n"), &["is a copy of t/a.csv"]);
    says(with(r#""t/[a].csv""#, &[("t/[a].csv", "x\n2\n")]), "x,f\n2,t/[a].csv\n", &[]);
    says(with(r#""u [1]/*.csv""#, &[("u [1]/b.csv", "x\n2\n")]), "x,f\n2,u [1]/b.csv\n", &[]);
    with(r#""t/*.tsv""#, &[]).refuses(2, "no file matches t/*.tsv");
    with(r#""t/[a.csv""#, &[]).refuses(2, "nor a glob");
    with(r#""u""#, &[("u/_SUCCESS", "")]).refuses(2, "there is no data file in the folder u");
    with(r#""t""#, &[("t/b.orc", "ORC")]).refuses(2, "`.orc` files cannot be read");
    with(r#""t""#, &[("t/_delta_log/0.json", "{}")]).refuses(2, "Delta table");
}

#[test]
fn a_table_with_old_versions_is_refused_whole_and_in_part() {
    let hudi = [
        ("t/.hoodie/hoodie.properties", ""),
        ("t/lille/.hoodie_partition_metadata", ""),
        ("t/lille/a_1.csv", "x\n1\n"),
        ("t/lille/a_2.csv", "x\n2\n"),
    ];
    let delta = [("t/_delta_log/0.json", "{}"), ("t/y=1/m=2/a.csv", "x\n1\n")];
    let read = |path: &str, files| ask(&folder(&format!("relation R from {path:?}."), files), "R(x: x)");
    for path in ["t", "t/*", "t/**", "t/lille", "t/l*", "."] {
        read(path, &hudi[..]).refuses(2, "it is a Hudi table");
    }
    read("t/*", &delta).refuses(2, "it is a Delta table");
    read("t/y=1/m=2", &delta).refuses(2, "t/y=1/m=2: it is a part of a Delta table");
    says(read("t/**/*.csv", &hudi), "x\n1\n2\n", &[]);
}

#[cfg(unix)]
#[test]
fn a_link_doubles_no_row() {
    let folder = parts(r#"relation R from "t" with (file = "f")."#, &["x\n1\n"]);
    std::os::unix::fs::symlink(".", folder.path().join("t/again")).unwrap();
    std::os::unix::fs::symlink("a.csv", folder.path().join("t/latest.csv")).unwrap();
    says(ask(&folder, "R(x, f)"), "x,f\n1,t/a.csv\n", &["t/latest.csv is the same file as t/a.csv"]);
}

#[test]
fn two_tables_of_one_file_are_two_sources() {
    let tables = |second: &str| {
        let program =
            format!(r#"relation R from "j.json" with (table = "a"), "j.json" with (table = "{second}")."#);
        ask(&folder(&program, &[("j.json", r#"{"a": [{"x": 1}], "b": [{"x": 2}]}"#)]), "R(x)")
    };
    says(tables("b"), "x\n1\n2\n", &[]);
    says(tables("A"), "x\n1\n", &["j.json is named twice"]);
}

#[test]
fn many_files_make_one_note() {
    let texts = Vec::from_iter((0..20).map(|n| format!("Export\n\nx,y\n{n},1\n")));
    let texts = Vec::from_iter(texts.iter().map(String::as_str).chain(["x,y,z\n0,0,0\n"]));
    let notes = ["likewise for 19 more files", "20 files (t/a.csv is the first) have no column `z`"];
    says(ask(&parts(r#"relation R from "t"."#, &texts), "R(x: 7, y: y)"), "y\n1\n", &notes);
}

#[test]
fn rows_that_share_a_line_in_two_files_get_a_note() {
    let lined = |options: &str| {
        let texts = ["x,y\n1,a\n1,b\n", "x,y\n1,a\n1,c\n"];
        ask(&parts(&format!(r#"relation R from "t" with ({options})."#), &texts), "R(x: x)")
    };
    let note =
        "t/b.csv:2 is the same fact as t/a.csv:2, since `line` starts again in each file; add `file = ";
    says(lined(r#"line = "l""#), "x\n1\n", &[note]);
    says(lined(r#"line = "l", file = "f""#), "x\n1\n", &[]);
}

#[test]
fn a_query_reads_only_the_columns_that_it_needs() {
    let folder =
        parts(r#"relation R from "t"."#, &["a;Unit Price;b\n1;2;1.234\n", "B;unit_price;a\n7;3;1\n"]);
    says(ask(&folder, "R(unitprice: p)"), "p\n2\n3\n", &[]);
    ask(&folder, "R(b: b)").refuses(2, "t/a.csv:2");
}

#[test]
fn every_place_is_in_the_real_file() {
    let folder = customers(&format!("{CUSTOMERS} fd R: id -> city."));
    let report = folder.run("check main.cqa").ends(1);
    assert!(report.contains("crm.csv:3") && report.contains("web.csv:3"), "{report}");
    let mut session = certalog::Session::new();
    session.load_file(folder.path().join("main.cqa")).unwrap();
    assert!(session.retract(r#"R(2, "Lens", "555-0102", "crm.csv")"#).unwrap());
    session.load(r#"relation R(phone: text, ...). R(city: "Douai") -> false."#).unwrap();
    let deleted = session.repair(None).unwrap().delete;
    let web = folder.path().join("web.csv");
    assert_eq!(Vec::from_iter(deleted.iter().map(|fact| fact.source())), [web.to_str().zip(Some(3))]);
}

#[test]
fn a_repair_is_one_table_that_reads_back() {
    let program = r#"relation R(id, price, day: date) from "t/a.csv" with (null = "?"), "t/b.csv" with (file = "f").
        R(id: 3) -> false. R(9, 0.5, null, "typed")."#;
    let texts = [
        "id,price,day,note\n1,1.50,2024-03-05,\"a, b\"\n2,?,NA,\n",
        "Day;ID;Price;More\n25.03.2024;3;1;x\n26.03.2024;4;1.250,50;?\n",
    ];
    let folder = parts(program, &texts);
    folder.run("repair main.cqa --out clean").ends(0);
    let table = "id,price,day,note,More,f\n1,1.50,2024-03-05,\"a, b\",,t/a.csv\n2,,NA,,,t/a.csv\n\
                 4,1250.50,2024-03-26,,?,t/b.csv\n9,0.5,,,,typed\n";
    assert_eq!(folder.read("clean/R.csv"), table);
    assert!(folder.read("clean/changes.csv").contains("delete,R,t/b.csv:2,"));
    assert_eq!(folder.run("is-repair main.cqa --candidate clean").ends(0), "It is a repair.\n");
    assert!(folder.run("repair main.cqa --out t --force").err.contains("would replace the input"));
}

#[test]
fn a_repair_among_the_parts_is_no_part() {
    let folder = folder(r#"relation R from "sales". R(item: "jam") -> false."#, &SALES);
    folder.run("repair main.cqa --out sales/clean").ends(0);
    assert_eq!(folder.read("sales/clean/R.csv"), "item,n,year,shop\ntea,1,2025,a/b\ntea,1,2026,\n");
    let judged = folder.run("is-repair main.cqa --candidate sales/clean");
    assert!(judged.err.contains("`repair --out` wrote it"), "{judged:?}");
    assert_eq!(judged.ends(0), "It is a repair.\n");
    folder.run("check sales/clean").refuses(2, "the folder of a repair");
}

#[test]
fn a_saved_program_means_the_same_in_another_folder() {
    let program =
        format!(r#"{CUSTOMERS} relation S from "sales/year=2025/*/*.csv" with (file = "f"), "web.csv"."#);
    let folder =
        folder(&program, &[&SALES[..], &[("crm.csv", CRM), ("web.csv", WEB), ("else/where", "")]].concat());
    let facts = |program: &str| folder.run(&format!("show closure {program} --format json")).ends(0);
    for (from, to) in [("main.cqa", "else/a.cqa"), ("else/a.cqa", "b.cqa"), ("b.cqa", "sales/c.cqa")] {
        folder.feed(&format!("repl {from}"), &format!(".save {to}\n")).ends(0);
        assert_eq!(facts(to), facts("main.cqa"), "{}", folder.read(to));
    }
    assert!(folder.feed("repl main.cqa", ".output web.csv\n").err.contains("is a data file of this session"));
}

#[test]
fn sql_stands_for_the_files_or_is_refused() {
    let show = |program| customers(program).run("show sql main.cqa --dialect postgres -q 'R(id: i)'");
    assert!(show(r#"relation R from "crm.csv", "web.csv"."#).ends(0).contains(r#"FROM "R""#));
    show(CUSTOMERS).refuses(2, "the option `file`");
    show(r#"relation R from "crm.csv" with (null = "?"), "web.csv"."#).refuses(2, "differ in `null`");
}
