//! `query` reads only the columns that it needs, of a file of any size. On a small one the REPL reads them all.

use crate::run::{Folder, Outcome};

const PROGRAM: &str = r#"relation T from "t.csv". key T(id). fd T: zip -> city.
    T(id: a, zip: z), T(id: b, zip: z), a + 40 < b -> false."#;

/// Sixty keys, with rows that differ only in the long column that nothing names.
fn folder() -> Folder {
    let mut rng = fastrand::Rng::with_seed(5);
    let row = |number: usize| {
        let id = if number < 60 { number } else { rng.usize(..60) };
        let zip = id / 2 + 30 * usize::from(rng.u8(..20) == 0);
        let city = id / 2 + usize::from(rng.u8(..20) == 0);
        format!("{id},{zip},{city},{}{number}\n", "x".repeat(50_000))
    };
    Folder::with_program(PROGRAM)
        .with("t.csv", "id,zip,city,note\n".to_owned() + &(0..100).map(row).collect::<String>())
}

#[test]
fn columns_that_nothing_names_change_no_answer() {
    let folder = folder();
    let queries =
        ["?- T(id: i, city: c).", "?- T(zip: z), not T(city: z).", "query n(c, count(*)) :- T(city: c)."];
    for query in queries {
        std::fs::write(folder.path().join("q.cqa"), query).unwrap();
        for semantics in ["symmetric", "cardinality"] {
            let options = format!("main.cqa --format json --semantics {semantics}");
            let whole = folder.feed(&format!("repl {options}"), &format!(".possible on\n{query}")).ends(0);
            assert!(whole.contains("\"rows\": [["), "{whole}");
            assert_eq!(folder.run(&format!("query q.cqa {options} --possible")).ends(0), whole, "{query}");
        }
    }
}

#[test]
fn a_narrow_load_merges_rows_and_still_reports_a_wrong_column() {
    let folder = folder().with("q.cqa", "?- T(id: i).").with("wrong.cqa", "?- T(nite: n).");
    let facts = |line: &str| {
        let stats = folder.run(line).err;
        stats.lines().find_map(|line| line.trim().strip_suffix("  facts")?.parse::<usize>().ok()).unwrap()
    };
    assert_eq!(facts("check main.cqa --stats --format csv"), 100);
    assert!(facts("query main.cqa q.cqa --stats") < 100);
    folder.run("query main.cqa wrong.cqa").refuses(2, "did you mean `note`?");
}

/// The outcome of a query on a file with these rows, which must be the same with five megabytes of them.
#[track_caller]
fn at_any_size(header: &str, rows: &str, program: &str) -> Outcome {
    let [small, large] = [1, (5 << 20) / rows.len()].map(|times| {
        let file = format!("{header}{}", rows.repeat(times));
        Folder::with_program(program).with("t.csv", file).run("query main.cqa --format csv")
    });
    assert_eq!(small, large);
    small
}

#[test]
fn no_answer_error_or_note_depends_on_the_size_of_a_file() {
    let pad = "x".repeat(500);
    let plain = |rest: &str| format!("relation T from \"t.csv\". {rest}");
    let headless = r#"relation T from "t.csv" with (header = false). ?- T(column2: b, column1: 3)."#;
    assert_eq!(at_any_size("", &format!("3,4,{pad}\n5,3,{pad}\n"), headless).ends(0), "b\n4\n");

    let trusted = plain("trusted T. key T(id). ?- T(id: i).");
    at_any_size("id,note\n", &format!("1,a{pad}\n1,b{pad}\n"), &trusted).refuses(1, "there is no repair");
    let unreadable = at_any_size("id,n,pad\n", &format!("1,\"1,234\",{pad}\n"), &trusted);
    assert!(unreadable.err.contains("compared as they are written") && unreadable.ends(0) == "i\n1\n");

    let header = "a,b,c,pad\n";
    let row = format!("1.234,\"2,5\",\"1,500\",{pad}\n");
    let at_odds = at_any_size(header, &row, &plain("?- T(a: a)."));
    assert!(at_odds.err.contains("though the column `b`") && at_odds.ends(0) == "a\n1.234\n");
    at_any_size(header, &row, &plain("?- T(a: a, b: b).")).refuses(2, "does not settle the decimal mark");
    assert_eq!(at_any_size(header, &row, &plain("?- T(c: c).")).ends(0), "c\n1.5\n");
}

#[test]
fn a_query_reads_neither_the_relations_nor_the_declared_columns_that_it_does_not_need() {
    let program = r#"relation Sale(id: number, shop: number, price: number) from "sale.csv". key Sale(id).
        relation Shop(id: number, city: text, size: number) from "shop.csv". key Shop(id).
        foreign key Sale(shop) -> Shop(id)."#;
    let folder = Folder::with_program(program)
        .with("sale.csv", "id,shop,price\nragged\n")
        .with("shop.csv", "id,city,size\n1,Lens,9\n1,Lens,n/k\n2,Metz,3\n");
    let ask = |more: &str| folder.run(&format!("query main.cqa --format csv {more}"));
    assert_eq!(ask("-q 'query n(count(*)) :- Shop(city: \"Lens\").'").ends(0), "count(*)\n\"[1, 1]\"\n");
    ask("-q 'Shop(city: 3)'").refuses(2, "types do not mix");
    ask("-q 'Shop(size: s)'").refuses(2, "shop.csv:3");
    ask("-q 'Shop(city: c)' -e 'trusted Sale.'").refuses(2, "sale.csv:2");
    ask("-q 'Shop(city: c)' -e 'relation Gone(a) from \"gone.csv\".'").refuses(2, "there is no file");
}

#[test]
fn a_repl_that_puts_off_reading_keeps_what_it_has_read_and_refuses_what_it_would_have() {
    let folder =
        Folder::with_program(r#"relation T from "t.csv"."#).with("t.csv", "id,city,n\n1,a,5\n1,b,5\n1,b,6\n");
    let repl = |script: &str| folder.tuned("deferred-bytes=0,", "repl main.cqa --format csv --stats", script);
    let twice = repl("?- T(id: i).\n?- T(id: 1).");
    assert_eq!(
        (twice.err.matches("  load\n").count(), twice.err.matches("1  facts\n").count()),
        (2, 1),
        "{twice:?}"
    );
    assert_eq!(repl("?- T(id: i).\nkey T(id).\n?- T(city: c).").ends(0), "i\n1\nc\n");
    assert!(repl("?- T(id: i).\n.tables").ends(0).contains("T,3,"));
    repl("T(id: a, city: a) -> false.").refuses(2, "text");
}
