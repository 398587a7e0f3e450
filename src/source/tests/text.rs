//! Delimited text as people save it.

use std::io::Write;
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use super::*;
use crate::error::ErrorKind;

const CLEAN: &str = "id,port,tons\n007,Málaga,1250.5\n012,Cádiz,-3\n";
const TABLE: &str = r#"id:text port:text tons:number | "007" "Málaga" 1250.5 | "012" "Cádiz" -3"#;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn one_table_saved_in_many_ways() {
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(CLEAN.as_bytes()).unwrap();
    let ways: [Vec<u8>; _] = [
        CLEAN.into(),
        CLEAN.trim_end().into(),
        format!("\u{FEFF}{CLEAN}").into(),
        CLEAN.nfd().collect::<String>().into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', "\r\n \r\n,,\n").into(),
        CLEAN.replace('\n', ",\n").into(),
        CLEAN.replace(',', " , ").into(),
        CLEAN.replace(',', "\t").into(),
        CLEAN.replace(',', "|").into(),
        CLEAN.replace(',', ";").replace("1250.5", "1.250,50").into(),
        CLEAN.replace("1250.5", " \"1,250.5\" ").into(),
        format!("sep=~\n{}", CLEAN.replace(',', "~")).into(),
        format!("Cargo\n{CLEAN}").into(),
        format!("Cargo,,\n\n{CLEAN}").into(),
        format!("Cargo, by port\n{}", CLEAN.replace(',', ";")).into(),
        format!("From:,harbour\nPages,2\n\n{CLEAN}").into(),
        utf16(&format!("\u{FEFF}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        zipped.finish().unwrap(),
    ];
    for bytes in ways {
        assert_eq!(csv(&bytes).table(), TABLE, "{}", bytes.escape_ascii());
        assert_eq!(csv(&bytes).declare("TONS").table(), "TONS:number | 1250.5 | -3");
    }
}

#[test]
fn other_encodings_must_be_named() {
    let cyrillic = encoding_rs::WINDOWS_1251.encode("port\nОдесса\n").0;
    csv(&cyrillic).refused(&["t.csv:2", "encoding"]);
    assert_eq!(csv(&cyrillic).with("encoding", "cp1251").table(), r#"port:text | "Одесса""#);
    csv(b"port\nC\xC3\xA1diz\nM\xE1laga\n").refused(&["t.csv:3", "encoding"]);
    assert!(csv(b"port\nM\xE1laga\n").loaded().notes[0].contains("Windows-1252"));
}

#[test]
fn rows_know_their_lines_and_titles_are_reported() {
    let loaded = csv("Cargo\n\na,b\n1,\"x\r\ny\"\n\n2,z\n3,z\nTotal,\n").loaded();
    assert_eq!([0, 1, 2].map(|row| loaded.places.of_row(row).1), [4, 7, 8]);
    let notes = &loaded.notes;
    assert!(notes[0].contains("\"Cargo\"") && notes[1].contains("t.csv:9"), "{notes:?}");
}

#[test]
fn a_header_is_not_mistaken_for_a_title() {
    assert_eq!(csv("a,b\n\nx,y\nz,w\n").loaded().table.len, 2);
    assert_eq!(csv(",a\nx,y\nz,w\n").loaded().table.len, 2);
    csv("a,b\nx,y,z\nu,v,w\n").refused(&["t.csv:2", "3 cells"]);
    csv("a\n1,2\n3,4\n").refused(&["t.csv:2"]);
}

#[test]
fn odd_headers() {
    let expected = "a:number column2:number a_2_:number a_2:number | 1 2 3 4";
    assert_eq!(csv("a,,a,a_2\n1,2,3,4\n").table(), expected);
    assert_eq!(csv("a,b\n").table(), "a b");
    assert_eq!(csv("1;x\n").with("header", "false").declare("n").table(), "n:number | 1");
    assert_eq!(csv("say \"\na\n1\n").with("skip", "1").table(), "a:number | 1");
    assert_eq!(csv("Ship,,Load\nid,name,kg\n1,x,2\n").declare("kg id").table(), "kg:number id:number | 2 1");
    csv("a,a\n1,2\n").declare("a").refused(&["both named `a`"]);
    csv("port,tons\n").declare("tonz").refused(&["did you mean `tons`"]);
    csv("1\n").with("header", "false").declare("a b").refused(&["2 columns"]);
    csv("").refused(&["empty"]);
}

#[test]
fn every_cell_counts_towards_the_type() {
    for (cells, expected) in [
        ("1\n\n1e3\nNA", "a:number | 1 | 1000 | null"),
        ("1234567890123456789012345", "a:number | 1234567890123456789012345"),
        ("1\n02\nNA", r#"a:text | "1" | "02" | "NA""#),
        ("NA", r#"a:text | "NA""#),
        ("1/3", r#"a:text | "1/3""#),
        ("10.100.200.250", r#"a:text | "10.100.200.250""#),
        ("555 123 456", r#"a:text | "555 123 456""#),
        ("2024-03-05T01:00+02:00\n\\N", r#"a:date | "2024-03-04T23:00:00" | null"#),
        ("2024-03-05\n7", r#"a:text | "2024-03-05" | "7""#),
        ("25/03/2024", r#"a:text | "25/03/2024""#),
    ] {
        assert_eq!(csv(format!("a\n{cells}")).table(), expected);
    }
    assert_eq!(csv("a\n007\n1/3\n").declare("a:number").table(), "a:number | 7 | 1/3");
    assert_eq!(csv("a\n1.50\n").declare("a:text").table(), r#"a:text | "1.50""#);
    assert_eq!(csv("a\n-9\n5\n").with("null", "-9").table(), "a:number | null | 5");
    assert_eq!(csv("a\n x \n").with("trim", "false").table(), r#"a:text | " x ""#);
    let evidence = |cells| csv(cells).loaded().columns.remove(0).evidence.unwrap();
    assert_eq!(evidence("a\n1\n2.5\n3o\n"), r#"t.csv:4 holds "3o""#);
    assert_eq!(evidence("a\n2024-03-05\nsoon\n"), r#"t.csv:3 holds "soon""#);
    csv("a\n1\n3o\n").declare("a:number").refused(&["t.csv:3", "\"3o\"", "null"]);
}

#[test]
fn the_decimal_mark_is_shown_or_asked_for() {
    assert_eq!(csv("a,b\n1.234,x\n").declare("a").table(), "a:number | 1.234");
    assert_eq!(csv("a;b\n1.234;0,5\n").table(), "a:number b:number | 1234 0.5");
    assert_eq!(csv("a,b\n\"1,234\",0.5\n").table(), "a:number b:number | 1234 0.5");
    assert_eq!(csv("a;b\n1,234;x\n").with("decimal", ",").declare("a").table(), "a:number | 1.234");
    for unsettled in ["a;b\n1.234;5\n", "a,b\n\"1,234\",5\n", "a,b\n1.234,\"1,2\"\n"] {
        csv(unsettled).refused(&["t.csv:2", "1234", "decimal ="]);
    }
    csv("a;b,c\n1;2,5\n").refused(&["delimiter"]);
}

#[test]
fn the_order_of_day_and_month_is_shown_or_asked_for() {
    let dates = |cells: &str| csv(format!("a\n{cells}")).declare("a:date");
    for cells in
        ["4/3/2024\n25/3/2024", "03/04/2024\n03/25/2024", "4 Mar 2024\n25 Mar 2024", "20240304\n20240325"]
    {
        assert_eq!(dates(cells).table(), r#"a:date | "2024-03-04" | "2024-03-25""#);
    }
    let settled = csv("a,b\n04.03.2024,25.03.2024\n").declare("a:date b:date");
    assert_eq!(settled.table(), r#"a:date b:date | "2024-03-04" "2024-03-25""#);
    assert_eq!(csv("a\n4/3/24\n").with("date_format", "%d/%m/%y").table(), r#"a:date | "2024-03-04""#);
    dates("01/01/2024\n04/03/2024").refused(&["t.csv:3", "date_format"]);
    dates("25/03/2024\n03/25/2024").refused(&["t.csv:3", "03/25/2024"]);
    dates("2024").refused(&["t.csv:2", "2024"]);
}

#[test]
fn broken_rows_and_limits() {
    csv("a,b\n1,2\n3\n").refused(&["t.csv:3", "1 cell"]);
    csv("a,b\n1,2\n3,\"x\n4,y\n").refused(&["t.csv:3", "never closed"]);
    csv("a,b\n1,\"x\"y\n").refused(&["t.csv:2", "closes before"]);
    assert_eq!(csv("a\tb\n1\t\"x\" y\n").declare("b").table(), r#"b:text | "\"x\" y""#);
    assert_eq!(csv("a\n1e999999999\n").refused(&["t.csv:2", "digits"]), ErrorKind::Limit);
    assert_eq!(csv("a,".repeat(70_000)).refused(&["columns"]), ErrorKind::Limit);
    let mut long = csv("a\nshort\nrather too long\n");
    long.budget.limits.cell_bytes = 10;
    assert_eq!(long.refused(&["t.csv:3", "--max-cell"]), ErrorKind::Limit);
    long.budget.interrupted.store(true, std::sync::atomic::Ordering::Relaxed);
    assert_eq!(long.refused(&[]), ErrorKind::Stopped);
}

#[test]
fn options_are_checked() {
    let refusal = |name, text: &str| Options::default().set(name, &Setting::Text(text.into())).unwrap_err();
    assert_eq!(refusal("delimeter", ";").help.unwrap().to_string(), "did you mean `delimiter`?");
    for (name, text) in [("delimiter", "ab"), ("header", "no"), ("encoding", "x"), ("date_format", "DD/MM")] {
        assert!(refusal(name, text).message.contains("takes"));
    }
    csv(CLEAN).with("sheet", "1").refused(&["`sheet` does not apply"]);
}

#[test]
fn programs_and_names() {
    let program = file("p.cqa", utf16("\u{FEFF}P(\"é\").\r\nQ(1).\r", u16::to_le_bytes));
    assert_eq!(program_text(&program.folder.path().join("p.cqa")).unwrap(), "P(\"é\").\nQ(1).\n");
    for (path, name) in [("a/ports.CSV.gz", Some("ports")), ("-", Some("stdin")), ("p.cqa", None)] {
        assert_eq!(relation_name(Path::new(path)).as_deref(), name);
    }
}
