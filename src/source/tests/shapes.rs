//! What exports put around and between the rows of a table.

use super::*;

const TABLE: &str = r#"id:number port:text | 1 "Lens" | 2 "Vigo""#;

#[test]
fn what_is_no_row_is_skipped_with_a_note() {
    for (text, note) in [
        ("id,port\n1,Lens,\n2,Vigo,\n", "a delimiter more"),
        (
            "id,port\n1,Lens\n2,Vigo\n\n(2 rows affected)\n\nCompletion time: 2024-03-05T10:00\n",
            "rows affected",
        ),
        ("id|port\n1|Lens\n2|Vigo\n(2 rows)", "(2 rows)"),
        ("id;port\r\n1;Lens\r\n2;Vigo\r\n\r\n2 rows selected.\r\n", "selected"),
        ("id,port\n1,Lens\n2,Vigo\nPage 1 of 1,\n", "Page 1"),
        ("id,port\n1,Lens\n2,Vigo\n\nMade by the harbour office\nAll rights reserved\n", "1 more"),
        ("id,port\n1,Lens\n2,Vigo\nSource: harbour office\n", "Source"),
        ("id,port\n1,Lens\n2,Vigo\n\x1A", "footer"),
        ("id,port\n--,----\n1,Lens\n2,Vigo\n", "dashes"),
        (
            "id,port\n1,Lens\nid,port\r\nid,port\n2,Vigo\nid,port",
            "t.csv:3: skipped a repeat of the header (and 2 more",
        ),
        ("\u{FEFF}\"id\",\"port\"\n1,Lens\n\u{FEFF}\"id\",\"port\"\n2,Vigo\n", "repeat"),
        ("Ports by size, week 12, draft\nid,port\n1,Lens\n2,Vigo\n", "title"),
        ("Ports,2024-03-05,draft\nid,port\n1,Lens\n2,Vigo\n\n(2 rows affected)", "title"),
    ] {
        assert_eq!(csv(text).noted(&[note]).table(), TABLE, "{text}");
    }
    assert_eq!(csv("id,port,,\n1,Lens\n2,Vigo\n").table(), TABLE);
}

#[test]
fn what_could_be_a_row_is_never_skipped() {
    csv("id,port\n1,Lens\nLe Havre\n").refused(&["t.csv:3", "pad = true"]);
    csv("id,port\n1,Lens\n\n2\n").refused(&["t.csv:4"]);
    csv("id,name,note\n1,Ann,x\n2,Roe, Bo,\n").refused(&["t.csv:3", "4 cells"]);
    csv(format!("id,port\n{}2,Le,Havre\n", "1,Lens,\n".repeat(200)))
        .refused(&["t.csv:202", "the header has 2"]);
    assert_eq!(csv("id,note\n1,\"a\n\n(2 rows affected)\nsee: this\"").loaded().table.len, 1);
    assert_eq!(csv("name\nAnn\nname\nPage 1 of 2\n").loaded().table.len, 3);
    assert_eq!(csv("a,b\nb,a\na,b\n").loaded().table.len, 2);
    assert_eq!(csv("id,port\n--,--\nid,port\nPage 1 of 1,\n").with("all_rows", "true").loaded().table.len, 3);
    let padded = csv("id,port\n1\n2,Vigo,,\nLe Havre\n").with("pad", "true");
    assert_eq!(padded.table(), r#"id:text port:text | "1" null | "2" "Vigo" | "Le Havre" null"#);
    csv("id,port\n1,Le,Havre\n").with("pad", "true").refused(&["t.csv:2", "quotes"]);
}

#[test]
fn a_long_file_is_cleared_as_a_short_one_is() {
    let rows = format!("1,{},\n", "x".repeat(500)).repeat(3000);
    let sample = csv(format!("id,port\n{rows}id,port\n{rows}\n(6000 rows affected)\n"));
    let path = &sample.folder.path().join("t.csv");
    let options = &Options::default();
    let budget = &Budget::default();
    let reading = Reading::of(&Request { path, shown: "t", columns: None, options }, budget);
    assert_eq!(delimited::stream(path, 3, &reading).unwrap().expect("it is streamed").draft.rows, 6000);
    sample.noted(&["t.csv:3002", "repeat"]).noted(&["6000 rows affected"]);
}

#[test]
fn a_doubtful_header_gets_a_note_and_an_option() {
    csv("1,Lens\n2,Vigo\n").noted(&["t.csv:1", "header = false"]);
    assert!(csv("port,2023,2024\nLens,1,2\n").loaded().notes.is_empty());
    let units = "id,load\n,kg\n1,5\n2,7\n";
    csv(units.replace(",kg", "no.,kg")).noted(&["t.csv:2", "header = 2"]);
    csv(units).noted(&["t.csv:2", "header = 2"]);
    csv(units).declare("load:number").refused(&["\"kg\"", "header = 2"]);
    assert_eq!(csv(units).with("header", "2").table(), "id:number load:number | 1 5 | 2 7");
    let levels = csv(",In,,Out,\nport,2023,2024,2023,2024\n").with("header", "2").with("skip", "0");
    assert_eq!(levels.table(), "port In 2023 In 2024 Out 2023 Out 2024");
    csv("item,tons\ntea,1\nGrand Total,1\nPrinted,\n").noted(&["t.csv:3", "Grand Total"]);
}

#[test]
fn other_ways_of_quoting() {
    let said = r#"s:text | "say \"hi\", \\o/" | "C:\\x""#;
    assert_eq!(csv("s\n\"say \\\"hi\\\", \\\\o/\"\nC:\\x\n").noted(&["read as a quote"]).table(), said);
    assert_eq!(
        csv("s\nsay \\\"hi\\\"\\, \\\\o/\nC:\\x\n").with("delimiter", ",").with("escape", "\\").table(),
        said
    );
    assert_eq!(csv("s\n'say \"hi\", \\o/'\n'C:\\x'\n").with("quote", "'").table(), said);
    assert_eq!(csv("s,n\n\"C:\\\",1\n").table(), r#"s:text n:number | "C:\\" 1"#);

    let stray = || file("t.tsv", "id\tv\n1\t\"open\n2\tplain\n3\t12\"\n4\tlast\n");
    assert_eq!(stray().noted(&["t.tsv:2", "quote = \"\""]).loaded().table.len, 2);
    assert_eq!(stray().with("quote", "").loaded().table.len, 4);
    assert!(csv("id,v\n1,\"two\nlines\"\n").loaded().notes.is_empty());
}

#[test]
fn a_facts_file_in_another_manner_is_told_so() {
    file("e.facts", "1 2\n3 4\n").declare("a b").refused(&[
        "e.facts:1",
        "spaces but no tabs",
        "delimiter = \" \"",
    ]);
    file("e.facts", "1,2\n").noted(&["commas but no tabs"]);
    assert_eq!(
        file("e.facts", "1 2\n").declare("a b").with("delimiter", " ").table(),
        "a:number b:number | 1 2"
    );
    let quoted = || file("e.facts", "1\t\"a\"\n").declare("n s");
    quoted().noted(&["part of the cell"]);
    assert_eq!(quoted().with("quote", "\"").table(), r#"n:number s:text | 1 "a""#);
}

#[test]
fn json_in_each_layout_of_pandas() {
    for text in [
        r#"{"id": {"0": 1, "1": 2}, "port": {"0": "Lens", "1": "Vigo"}}"#,
        r#"{"0": {"id": 1, "port": "Lens"}, "1": {"port": "Vigo", "id": 2}}"#,
        r#"{"columns": ["id", "port"], "index": [0, 1], "data": [[1, "Lens"], [2, "Vigo"]]}"#,
        r#"{"schema": {"fields": [{"name": "id"}]}, "data": [{"id": 1, "port": "Lens"}, {"id": 2, "port": "Vigo"}]}"#,
        r#"{"id": [1, 2], "port": ["Lens", "Vigo"]}"#,
    ] {
        assert_eq!(file("t.json", text).table(), TABLE, "{text}");
        assert_eq!(file("t.json", text).declare("port").table(), r#"port:text | "Lens" | "Vigo""#);
    }
    let labelled = r#"n:number s:text index:text | 1 "x" "a" | 2 "y" "b""#;
    assert_eq!(file("t.json", r#"{"n": {"a": 1, "b": 2}, "s": {"a": "x", "b": "y"}}"#).table(), labelled);
    assert_eq!(file("t.json", r#"{"a": {"n": 1, "s": "x"}, "b": {"n": 2, "s": "y"}}"#).table(), labelled);
    let square = || file("t.json", r#"{"a": {"x": 1, "y": 2}, "b": {"x": 3, "y": 4}}"#);
    assert_eq!(square().noted(&["orient"]).loaded().table.len, 1);
    assert_eq!(square().with("orient", "index").declare("x").table(), "x:number | 1 | 3");
    assert_eq!(square().with("orient", "columns").declare("a").table(), "a:number | 1 | 2");
    file("t.json", r#"[[1, "Lens"], [2, "Vigo"]]"#).noted(&["header = false"]);
    file("t.json", r#"{"a": [1], "b": [1, 2]}"#).with("orient", "columns").refused(&["differ in length"]);

    let floats = file("t.jsonl", "{\"a\": NaN, \"b\": \"\\\"NaN\"}\n{\"a\": 2.5, \"b\": -Infinity}");
    assert_eq!(floats.table(), r#"a:number b:text | null "\"NaN" | 2.5 "-inf""#);
    assert_eq!(file("t.jsonl", r#"{"id": 7, "lines": [{"n": 1}, {"n": 2}]}"#).loaded().table.len, 1);
}

#[cfg(feature = "xlsx")]
#[test]
fn merged_and_padded_cells_of_a_workbook() {
    use rust_xlsxwriter::{Format, Workbook};
    let mut book = Workbook::new();
    let plain = Format::new();
    let sheet = book.add_worksheet();
    sheet
        .merge_range(0, 0, 0, 2, "Pay by team", &plain)
        .unwrap()
        .write_row(1, 0, ["team", "zip", "day"])
        .unwrap();
    sheet.merge_range(2, 0, 5, 0, "blue", &plain).unwrap();
    for (row, (zip, format)) in (2..).zip([(1234, "00000"), (55555, "00000"), (12345, r"000\-000")]) {
        sheet
            .write_with_format(row, 1, zip, &Format::new().set_num_format(format))
            .unwrap()
            .write(row, 2, 45377.5)
            .unwrap();
    }
    let bytes = book.save_to_buffer().unwrap();
    let sample = |columns| file("t.xlsx", &bytes).declare(columns);
    let codes = r#"team:text zip:text | "blue" "01234" | "blue" "55555" | "blue" "012-345""#;
    assert_eq!(sample("team zip:text").noted(&["t.xlsx:3", "merged"]).table(), codes);
    assert_eq!(sample("zip").noted(&["\"01234\"", "zip: text"]).table(), "zip:number | 1234 | 55555 | 12345");
    assert!(sample("day:date").table().ends_with("\"2024-03-26T12:00:00\""));
    assert_eq!(file("t.xls", "id\tport\n1\tLens\n2\tVigo\n").table(), TABLE);
    file("t.xls", "<html><table>\n").refused(&["HTML"]);
    file("t.xlsx", "").refused(&["t.xlsx", "is empty"]);
}
