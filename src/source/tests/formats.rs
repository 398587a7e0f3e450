//! The formats other than CSV.

use std::path::Path;

use super::*;
use crate::source::load::load_rows;
use crate::source::records::RawCell;

const JSON: &str = r#"[
  {"id": 1, "code": "012", "day": "2024-03-05", "tons": 0.1},
  {"tons": 12345678901234567890.5, "id": 2, "code": null, "tags": [1, {"a": true}]}
]"#;

#[test]
fn json_keeps_numbers_exact() {
    let expected = concat!(
        r#"id:number code:text day:date tons:number tags:text | 1 "012" "2024-03-05" 0.1 null"#,
        r#" | 2 null null 12345678901234567890.5 "[1,{\"a\":true}]""#
    );
    let lines = JSON[1..JSON.len() - 1].replace("},\n", "}\n");
    for text in [JSON, &lines, &format!(r#"{{"count": 2, "rows": {JSON}}}"#)] {
        assert_eq!(file("t.json", text).table(), expected);
        assert_eq!(file("t.json", text).loaded().places.of_row(1).1, 3);
    }
    assert_eq!(file("piped", JSON).declare("code:number").table(), "code:number | 12 | null");
    assert_eq!(file("t.json", r#"[["a"], [1.234]]"#).table(), "a:number | 1.234");
    assert_eq!(file("t.json", "[]").declare("a").table(), "a");
    file("t.jsonl", "{\"a\": 1}\n{\"a\": 1, \"a\": 2}").refused(&["t.jsonl:2", "twice"]);
    file("t.json", "[{\"a\": 1},\n{\"a\": }]").refused(&["t.json:2"]);
    file("t.json", "[{\"a\": 1},\n5]").refused(&["t.json:2", "an object"]);
    file("t.json", r#"{"a": [{"x": 1}], "b": [{"x": 2}]}"#).refused(&["table ="]);
}

#[test]
fn facts_have_no_header_and_no_quoting() {
    assert_eq!(file("e.facts", "1\t\"a, b\n").declare("n s").table(), r#"n:number s:text | 1 "\"a, b""#);
    assert_eq!(file("e.facts", "").declare("n s").table(), "n s");
}

#[test]
fn any_source_can_feed_rows() {
    let pool = Pool::default();
    let options = &Options::default();
    let request = Request { path: Path::new(""), shown: "server", columns: None, options };
    let loaded = load_rows(&request, &pool, &Budget::default(), |sink| {
        sink.start(vec!["a".into(), "b".into(), "c".into()])?;
        sink.row(
            1,
            &[RawCell::Integer(1 << 40), RawCell::binary(b"\x01\xAB"), RawCell::String("12".into())],
        )?;
        sink.row(2, &[RawCell::float(f64::NAN)])
    });
    assert_eq!(rows(&loaded.unwrap().table, &pool), [r#"1099511627776 "\\x01ab" "12""#, "null null null"]);
}

#[cfg(feature = "sqlite")]
fn database() -> Vec<u8> {
    let sample = file("t.db", "");
    let path = sample.folder.path().join("t.db");
    let script = r#"pragma page_size = 512; create table other(x); create table "po""rt"(id, name, tons);
        insert into "po""rt" values (1, '012', 0.1), (null, null, null)"#;
    rusqlite::Connection::open(&path).unwrap().execute_batch(script).unwrap();
    std::fs::read(path).unwrap()
}

#[cfg(feature = "sqlite")]
#[test]
fn sqlite_tables_are_chosen_by_name() {
    let mut sample = file("t.db", database());
    sample.refused(&["table = \"other\""]);
    sample.options.for_relation("Other", false);
    assert_eq!(sample.table(), "x");
    let expected = r#"id:number name:text tons:number | 1 "012" 0.1 | null null null"#;
    assert_eq!(sample.with("table", "po\"rt").table(), expected);
}

#[cfg(feature = "parquet")]
fn parquet_file() -> Vec<u8> {
    use ::parquet::data_type::Int64Type;
    use ::parquet::file::writer::SerializedFileWriter;
    let schema = "message m { optional int64 id; required int64 price (decimal(9, 2));
        required int64 at (timestamp(nanos, true)); }";
    let schema = ::parquet::schema::parser::parse_message_type(schema).unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for (values, levels) in [(&[7][..], Some(&[0, 1][..])), (&[-5, 1234], None), (&[0, -1], None)] {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<Int64Type>().write_batch(values, levels, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_keeps_decimals_and_nanoseconds() {
    let expected = r#"id:number price:number at:date | null -0.05 "1970-01-01" | 7 12.34 "1969-12-31T23:59:59.999999999""#;
    assert_eq!(file("t.parquet", parquet_file()).table(), expected);
    assert_eq!(file("t.parquet", parquet_file()).declare("price").table(), "price:number | -0.05 | 12.34");
}

#[cfg(feature = "parquet")]
#[test]
fn spark_is_not_left_to_read_durations_as_bare_counts() {
    let path = &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/writers/polars-laps.parquet");
    let outline = |columns| {
        let request = Request { path, shown: "laps", columns, options: &Options::default() };
        Outline::of_file(&request, &Budget::default())
    };
    let error = outline(None).unwrap_err().to_string();
    assert!(error.contains("the column `lap` has a type that Spark reads differently"), "{error}");
    let id = [WantedColumn { name: "id".into(), declared: None }];
    assert_eq!(outline(Some(&id)).unwrap().unwrap().columns[0].native, Native::Integer);
}

#[cfg(feature = "xlsx")]
fn workbook() -> Vec<u8> {
    use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
    let mut book = Workbook::new();
    book.add_worksheet();
    let sheet = book.add_worksheet().set_name("Cargo").unwrap();
    let day = ExcelDateTime::from_ymd(2024, 3, 5).unwrap();
    sheet.write(0, 1, "Cargo by port").unwrap().write_row(2, 1, ["code", "tons", "day"]).unwrap();
    sheet.write(3, 1, "007").unwrap().write(3, 2, 0.1 + 0.2).unwrap();
    sheet.write_with_format(3, 3, &day, &Format::new().set_num_format("dd/mm/yyyy")).unwrap();
    book.add_worksheet().set_hidden(true).write(0, 0, "hidden").unwrap();
    book.save_to_buffer().unwrap()
}

#[cfg(feature = "xlsx")]
#[test]
fn xlsx_takes_the_only_sheet_in_use() {
    let sample = || file("t.xlsx", workbook());
    assert_eq!(sample().table(), r#"code:text tons:number day:date | "007" 0.3 "2024-03-05""#);
    assert_eq!(sample().loaded().places.of_row(0).1, 4);
    assert_eq!(sample().with("sheet", "3").table(), "hidden");
    sample().with("sheet", "Cargi").refused(&["did you mean `Cargo`"]);
}

#[cfg(feature = "xlsx")]
#[test]
fn declared_columns_choose_among_sheets() {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "Read me").unwrap();
    book.add_worksheet().write(0, 0, "tons").unwrap().write(1, 0, 5).unwrap();
    let sample = file("t.xlsx", book.save_to_buffer().unwrap());
    sample.refused(&["more than one sheet"]);
    assert_eq!(sample.declare("tons").table(), "tons:number | 5");
}
