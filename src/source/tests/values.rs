//! Values that differ in a file differ as facts, and equal values are one, whatever their format.

use super::*;

/// The cells of the only column, with texts unquoted.
fn cells(sample: &Sample) -> Vec<String> {
    let pool = Pool::default();
    let unquoted = |cell: String| serde_json::from_str(&cell).unwrap_or(cell);
    rows(&sample.load(&pool).unwrap().table, &pool).into_iter().map(unquoted).collect()
}

fn json_cell(value: &str) -> String {
    cells(&file("t.json", format!(r#"[{{"v": {value}}}]"#))).remove(0)
}

#[test]
fn equal_json_values_have_one_text() {
    let expected = r#"{"a":[1.5,"é",{"x":null,"y":100}],"b":true}"#;
    assert_eq!(json_cell(expected), expected);
    assert_eq!(json_cell(r#"{"b": true, "a": [1.50, "e\u0301", {"y": 1e2, "x": null}]}"#), expected);
}

#[test]
fn nothing_of_a_json_value_is_lost() {
    for value in [r#"{"a":2,"a":1}"#, "[2,1]", r#"["a\", \"b"]"#, "[12345678901234567890.5,1e9999,1e99999]"] {
        assert_eq!(json_cell(value), value);
    }
    let deep = format!("[\n{{\"v\": {}{}}}]", "[".repeat(5000), "]".repeat(5000));
    file("t.json", deep).refused(&["t.json:2", "nested deeper"]);
}

#[cfg(feature = "sqlite")]
#[test]
fn a_large_sqlite_float_is_its_shortest_decimal() {
    let sample = file("t.db", "");
    let database = rusqlite::Connection::open(sample.folder.path().join("t.db")).unwrap();
    database.execute("create table t as select ? as v", [1.23456789012345e17]).unwrap();
    assert_eq!(cells(&sample), ["123456789012345000"]);
}

#[cfg(feature = "xlsx")]
mod xlsx {
    use super::*;

    fn column(format: &str, values: &[f64]) -> Vec<String> {
        let mut book = rust_xlsxwriter::Workbook::new();
        let format = rust_xlsxwriter::Format::new().set_num_format(format);
        let sheet = book.add_worksheet().write(0, 0, "v").unwrap();
        sheet.write_column_with_format(1, 0, values.iter().copied(), &format).unwrap();
        cells(&file("t.xlsx", book.save_to_buffer().unwrap()))
    }

    #[test]
    fn times_keep_their_milliseconds() {
        let days = |seconds: &[f64]| Vec::from_iter(seconds.iter().map(|seconds| seconds / 86_400.0));
        let expected = ["00:01:23.1", "00:01:23.45", "00:01:23", "00:01:00"];
        assert_eq!(column("mm:ss.00", &days(&[83.1, 83.45, 83.0, 59.9999])), expected);
        let expected = ["25:00:00.001", "-00:00:00.25", "00:00:00"];
        assert_eq!(column("[h]:mm:ss.000", &days(&[90_000.001, -0.25, -1e-6])), expected);
        assert_eq!(column("yyyy-mm-dd", &[45_356.5 + 0.25 / 86_400.0]), ["2024-03-05T12:00:00.25"]);
        assert_eq!(column("yyyy-mm-dd", &[2_958_465.0, 2_958_466.0]), ["9999-12-31", "71003184:00:00"]);
    }

    #[test]
    fn a_whole_number_is_its_shortest_decimal() {
        assert_eq!(
            column("General", &[1.23456789012345e17, -1e23, 1234567890123456.0, 1.234567890123456e18]),
            ["123456789012345000", "-100000000000000000000000", "1234567890123456", "1234567890123456000"]
        );
    }
}

#[cfg(feature = "parquet")]
mod parquet {
    use ::parquet::data_type::{ByteArrayType, DataType, DoubleType, Int32Type, Int96, Int96Type};
    use ::parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};

    use super::*;

    type Group<'a> = SerializedRowGroupWriter<'a, Vec<u8>>;

    fn column(field: &str, write: impl FnOnce(&mut Group)) -> Vec<String> {
        let schema =
            ::parquet::schema::parser::parse_message_type(&format!("message m {{ {field} }}")).unwrap();
        let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
        let mut group = writer.next_row_group().unwrap();
        write(&mut group);
        group.close().unwrap();
        cells(&file("t.parquet", writer.into_inner().unwrap()))
    }

    fn leaf<T: DataType>(group: &mut Group, values: &[T::T], definitions: &[i16], repetitions: &[i16]) {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<T>().write_batch(values, Some(definitions), Some(repetitions)).unwrap();
        column.close().unwrap();
    }

    #[test]
    fn a_list_is_the_same_text_as_in_json() {
        let list = "optional group v (LIST) { repeated group list { optional binary element (UTF8); } }";
        let found = column(list, |group| {
            let values = [r#"a", "b"#, "a", "b", "null"].map(Into::into);
            leaf::<ByteArrayType>(group, &values, &[3, 3, 3, 1, 2, 3, 0], &[0, 0, 1, 0, 0, 1, 0]);
        });
        let lists = [r#"["a\", \"b"]"#, r#"["a","b"]"#, "[]", r#"[null,"null"]"#, "null"];
        assert_eq!(found, lists);
        assert_eq!(found, lists.map(json_cell));
    }

    #[test]
    fn the_order_of_a_map_is_no_part_of_it() {
        let map = "optional group v (MAP) { repeated group key_value { required int32 key; repeated double value; } }";
        let found = column(map, |group| {
            leaf::<Int32Type>(group, &[2, 1, 1, 2], &[2, 2, 2, 2, 1], &[0, 1, 0, 1, 0]);
            let values = [1e23, f64::NAN, 1e23, f64::NAN];
            leaf::<DoubleType>(group, &values, &[3, 3, 2, 2, 3, 3, 1], &[0, 2, 1, 0, 1, 2, 0]);
        });
        let both = r#"{"1":[],"2":[100000000000000000000000,NaN]}"#;
        assert_eq!(found, [both, both, "{}"]);
    }

    #[test]
    fn a_struct_keeps_all_of_its_leaves() {
        let schema = "optional group v { required int96 at; optional int32 amount (decimal(9, 2)); }";
        let found = column(schema, |group| {
            let instants = [1000, 2000].map(|nanos| Int96::from(vec![nanos, 0, 2_440_588]));
            leaf::<Int96Type>(group, &instants, &[1, 0, 1], &[0; 3]);
            leaf::<Int32Type>(group, &[150], &[2, 0, 1], &[0; 3]);
        });
        let first = r#"{"amount":1.5,"at":"1970-01-01T00:00:00.000001"}"#;
        assert_eq!(found, [first, "null", r#"{"amount":null,"at":"1970-01-01T00:00:00.000002"}"#]);
    }

    #[test]
    fn the_lists_of_older_writers_are_lists() {
        for (repeated, expected) in [
            ("repeated int32 element;", "[1,2]"),
            ("repeated group array { required int32 n; }", r#"[{"n":1},{"n":2}]"#),
        ] {
            let write = |group: &mut Group| leaf::<Int32Type>(group, &[1, 2], &[1, 1], &[0, 1]);
            assert_eq!(column(&format!("required group v (LIST) {{ {repeated} }}"), write), [expected]);
        }
    }

    #[test]
    fn flat_values_stay_apart() {
        let floats = |group: &mut Group| leaf::<DoubleType>(group, &[1.23456789012345e17], &[1], &[0]);
        assert_eq!(column("optional double v;", floats), ["123456789012345000"]);
        let values = [&b"\xff"[..], br"\xff", b"ff"].map(|bytes| bytes.to_vec().into());
        let bytes = |group: &mut Group| leaf::<ByteArrayType>(group, &values, &[1; 3], &[0; 3]);
        assert_eq!(column("optional binary v;", bytes), [r"\xff", r"\x5c786666", "ff"]);
    }

    /// The crate writes no checksums, so this is pyarrow's `write_table` with `write_page_checksum=True`.
    const CHECKSUMMED: &str = "\
        504152311500151e151e1581d39abe021c15021500150615061c000000020000000201050000004c696c6c651504192c\
        35001806736368656d61150200150c250218046369747925004c1c0000001602191c191c26001c150c19250600191804\
        6369747915001602165016502608491c150015001502003c160a19061926000200000016501602260816500028207061\
        72717565742d6370702d6172726f772076657273696f6e2032362e302e31191c1c0000008800000050415231";

    #[test]
    fn a_page_that_fails_its_checksum_is_refused() {
        let mut bytes = hex::decode(CHECKSUMMED).unwrap();
        assert_eq!(cells(&file("t.parquet", &bytes)), ["Lille"]);
        let at = memchr::memmem::find(&bytes, b"Lille").unwrap();
        bytes[at] = b'M';
        file("t.parquet", bytes).refused(&["t.parquet", "`city`", "checksum"]);
    }
}
