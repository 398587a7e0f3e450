//! Files as people save them, through the commands: what is told, what is listed, and what a repair writes.

use crate::run::Folder;

/// A repair keeps every row here, so its folder must give the same facts back.
#[test]
fn a_repair_of_any_shape_reads_back() {
    for (text, declaration) in [
        ("id,v\n1,a,\n2,b,\n", r#"T from "t.csv""#),
        ("id,v,\n1,a\n2,b\n", r#"T from "t.csv""#),
        ("id,v\n--,-\n1,a\nid,v\n2,b\n\n(2 rows affected)\n", r#"T from "t.csv" with (line = "line")"#),
        ("id,v\n1,a,,\n2\n", r#"T from "t.csv" with (pad = true)"#),
        ("id,v\n1,id\nid,v\n", r#"T from "t.csv" with (all_rows = true)"#),
        ("id,v,\n,2023,2024\n1,5,6\n2,7,8\n", r#"T from "t.csv" with (header = 2, skip = 0)"#),
        ("id,v\n1,\"a \\\"b\\\" c\"\n2,\\\n", r#"T from "t.csv""#),
        ("id,v\n1,'a, \"b'\n2,\"\n", r#"T from "t.csv" with (quote = "'")"#),
        ("id,v\n1,\"($1,200.50)\"\n2,n/a\n", r#"T(id, v: number) from "t.csv""#),
        ("id,v\n1,45377\n2,2024-03-25 23:30 UTC\n", r#"T(id, v: date) from "t.csv""#),
        (
            "id,v\n1,1/2/50\n2,1/2/20\n",
            r#"T(id, v: date) from "t.csv" with (date_format = "%d/%m/%y", pivot = 1930)"#,
        ),
        (r#"{"id": {"7": 1, "9": 2}, "v": {"7": NaN, "9": 3}}"#, r#"T from "t.json""#),
    ] {
        let folder = Folder::with_program(format!("relation {declaration}. key T(id)."))
            .with("t.csv", text)
            .with("t.json", text);
        for (flags, out) in [("", "rows"), ("--cells", "cells")] {
            folder.run(&format!("repair main.cqa {flags} --out {out}")).ends(0);
            folder.run(&format!("is-repair main.cqa --candidate {out}")).ends(0);
            assert_eq!(folder.read(&format!("{out}/T.csv")).lines().count(), 3, "{text}");
        }
    }
}

#[test]
fn a_child_cell_of_another_type_is_a_violation() {
    let folder = Folder::with_program(
        r#"relation Order from "orders.csv". relation Buyer from "buyers.csv". foreign key Order(buyer) -> Buyer(id)."#,
    );
    let folder = folder
        .with("orders.csv", "id,buyer\n1,7\n2,x7\n3,8.0\n4,9\n5,\n")
        .with("buyers.csv", "id,name\n7,Ann\n8,Bo\n");
    let listed = folder.run("check main.cqa").ends(1);
    assert!(
        listed.contains("x7") && listed.contains("orders.csv:3") && listed.contains("orders.csv:5"),
        "{listed}"
    );
    assert!(folder.run("check main.cqa --format json").ends(1).contains("\"rows\": 2"));
    let ask = |query: &str| folder.run(&format!("query main.cqa --format csv --sql '{query}'")).ends(0);
    assert_eq!(
        ask("select name from `Order` o, Buyer b where buyer = b.id and buyer * 2 > 14"),
        "name\nBo\n"
    );
    assert!(ask("select sum(buyer), max(buyer) from `Order`").contains("[15, 15]"));
    for command in [
        "suggest main.cqa",
        "repair main.cqa --cells --out cells",
        "repair main.cqa --out rows",
        "is-repair main.cqa --candidate rows",
    ] {
        folder.run(command).ends(0);
    }
    // Without the foreign key, the column is text again.
    assert!(folder.feed("main.cqa", ".drop 1\n?- Order(2, \"x7\").\n").ends(0).contains("true"));
    folder.run("check main.cqa -e 'foreign key Buyer(name) -> Order(id).'").refuses(2, "types do not mix");
}

#[test]
fn child_cells_with_the_other_decimal_mark_all_refer_to_nothing() {
    let program = r#"relation C from "c.csv" with (decimal = ","). relation P from "p.csv". foreign key C(p) -> P(id)."#;
    let folder = Folder::with_program(program)
        .with("c.csv", "id;p\n1;7\n2;7\n3;2,5\n4;2.5\n5;2.5\n")
        .with("p.csv", "id,name\n7,Ann\n2.5,Bo\n");
    assert!(folder.run("check main.cqa").ends(1).contains("2 violations"));
}

#[test]
fn a_column_that_is_nearly_numbers_is_noted_where_it_is_used() {
    let folder = Folder::with_program(r#"relation T from "t.csv"."#).with("t.csv", "id,fee\n1,$5\n2,7\n");
    for (line, is_noted) in [
        ("query main.cqa -q 'T(fee: x)'", true),
        ("query main.cqa -q 'T(id: x)'", false),
        ("check main.cqa -e 'fd T: id -> fee.'", true),
        ("check main.cqa", false),
    ] {
        assert_eq!(folder.run(line).err.contains("fee: number"), is_noted, "{line}");
    }
}

#[test]
fn an_invisible_difference_is_shown() {
    let text = "id,name\n1,Ann Roe\n1,Ann\u{a0}Roe\n2,Bo\n2,B\u{200b}o\n3,👩\u{200d}🔬\n3,x\n";
    let folder = Folder::with_program(r#"relation T from "t.csv". key T(id)."#).with("t.csv", text);
    for shown in [
        folder.run("check main.cqa").ends(1),
        folder.run("query main.cqa --possible --format table -q 'T(_, n)'").ends(0),
    ] {
        assert!(
            [r"Ann\u00a0Roe", r"B\u200bo", "👩\u{200d}🔬"].iter().all(|name| shown.contains(name)),
            "{shown}"
        );
    }
    assert!(folder.run("query main.cqa --possible --format csv -q 'T(_, n)'").ends(0).contains("B\u{200b}o"));
}
