//! Compressed files, archives, and other files that are not what their names say.

use std::io::{Cursor, Write};

use super::*;
use crate::error::ErrorKind;

const TEXT: &[u8] = b"id,port\n1,Lens\n";
const TABLE: &str = r#"id:number port:text | 1 "Lens""#;

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn packings(bytes: &[u8]) -> [(&'static str, Vec<u8>); 5] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    for encoder in [&mut gzip as &mut dyn Write, &mut bzip2, &mut xz] {
        encoder.write_all(bytes).unwrap();
    }
    [
        ("t.csv.gz", gzip.finish().unwrap()),
        ("t.csv.bz2", bzip2.finish().unwrap()),
        ("t.csv.xz", xz.finish().unwrap()),
        ("t.csv.zst", zstd::encode_all(bytes, 1).unwrap()),
        ("t.zip", zipped(&[("t.csv", bytes)])),
    ]
}

#[test]
fn each_packing_is_undone_whole_or_refused() {
    for ((name, bytes), (_, more)) in packings(TEXT).into_iter().zip(packings(b"2,Vigo\n")) {
        assert_eq!(file(name, &bytes).table(), TABLE, "{name}");
        assert_eq!(relation_name(&file(name, &bytes).folder.path().join(name)).as_deref(), Some("t"));
        file(name, &bytes[..bytes.len() - 5]).refused(&[name, "cannot be unpacked"]);
        if name != "t.zip" {
            assert_eq!(file(name, [&bytes[..], &more].concat()).loaded().table.len, 2, "{name}");
        }
        let mut large = file(name, &bytes);
        large.budget.limits.unpacked_bytes = 10;
        assert_eq!(large.refused(&["--max-unpacked"]), ErrorKind::Limit);
    }
    let [(name, gzip), ..] = packings(TEXT);
    assert_eq!(file(name, [&gzip[..], &[0; 500]].concat()).table(), TABLE);
    file(name, [&gzip[..], b"\0\0more"].concat()).refused(&["cannot be unpacked"]);
}

#[test]
fn an_archive_s_file_is_chosen_as_a_sheet_is() {
    let beside = zipped(&[
        ("README.txt", b"x"),
        ("__MACOSX/._a.json", b"x"),
        ("d/a.json", br#"[{"id": 1, "port": "Lens"}]"#),
    ]);
    assert_eq!(file("t.zip", beside).table(), TABLE);
    let two = || file("t.zip", zipped(&[("a.csv", b"x\n"), ("b.csv", TEXT)]));
    two().refused(&["member = \"a.csv\""]);
    assert_eq!(two().with("member", "b.csv").table(), TABLE);
    csv(TEXT).with("member", "b.csv").refused(&["only to a zip archive"]);
}

#[test]
fn a_binary_file_is_no_program() {
    csv(b"%PDF-1.7\n").refused(&["PDF"]);
    for bytes in [
        &b"\x7FELF\x02\x01\x01\0\0"[..],
        b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR",
        b"SQLite format 3\0",
        b"a\0b\0\0\0c\0",
    ] {
        let sample = file("p.cqa", bytes);
        let error = program_text(&sample.folder.path().join("p.cqa")).unwrap_err();
        assert!(error.to_string().contains("binary file"), "{error}");
    }
    assert!(relation_name(&file("export", b"PAR1\0").folder.path().join("export")).is_some());
}

#[cfg(feature = "xlsx")]
#[test]
fn runs_and_merged_cells_of_an_opendocument_sheet() {
    let cell = |more: &str, text: &str| {
        format!(
            r#"<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>"#
        )
    };
    let row = |times: u32, cells: &[String]| {
        let margin = r#"<table:table-cell table:number-columns-repeated="2"/>"#;
        let cells = cells.concat();
        format!(r#"<table:table-row table:number-rows-repeated="{times}">{margin}{cells}</table:table-row>"#)
    };
    let book = |last: String| {
        let rows = [
            row(3, &[]),
            row(1, &[cell("", "team"), cell("", "port")]),
            row(1, &[cell(r#"table:number-rows-spanned="2""#, "blue"), cell("", "Lens")]),
            row(1, &["<table:covered-table-cell/>".into(), cell("", "Vigo")]),
            row(1, &["<table:table-cell/>".into(), cell("", "Bari")]),
            last,
        ];
        let content = format!(r#"<table:table table:name="R&amp;D">{}</table:table>"#, rows.concat());
        let mut sample = file(
            "t.ods",
            zipped(&[
                ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
                ("META-INF/manifest.xml", b""),
                ("content.xml", content.as_bytes()),
            ]),
        );
        sample.budget.limits.unpacked_bytes = 10_000;
        sample
    };
    let table = r#"team:text port:text | "blue" "Lens" | "blue" "Vigo" | null "Bari""#;
    assert_eq!(book(row(1_000_000, &[])).noted(&["t.ods:5", "merged"]).table(), table);
    for run in [row(1000, &[cell("", "x")]), row(1, &[cell(r#"table:number-columns-repeated="1000""#, "x")])]
    {
        assert_eq!(book(run).refused(&["t.ods", "--max-unpacked"]), ErrorKind::Limit);
    }
}

#[cfg(feature = "sqlite")]
#[test]
fn a_database_in_wal_mode_is_read_without_a_trace() {
    let sample = file("t?#%.db", "");
    let folder = sample.folder.path();
    let path = sample.folder.path().join(&sample.name);
    let writer = rusqlite::Connection::open(&path).unwrap();
    writer
        .execute_batch(
            "pragma journal_mode = wal; create table t(id, port); insert into t values (1, 'Lens')",
        )
        .unwrap();
    assert_eq!(sample.table(), TABLE);

    // The rows are still in the log, which is copied without its index.
    let copy = file("t.db", std::fs::read(&path).unwrap());
    std::fs::copy(folder.join("t?#%.db-wal"), copy.folder.path().join("t.db-wal")).unwrap();
    assert_eq!((copy.table(), copy.folder.path().read_dir().unwrap().count()), (TABLE.into(), 2));
    drop(writer);
    assert_eq!((sample.table(), folder.read_dir().unwrap().count()), (TABLE.into(), 1));
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_in_an_archive_gives_what_it_does_on_disk() {
    let samples = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/writers");
    for name in ["pyarrow-nested.parquet", "pyarrow-bytes.parquet", "polars-wide.parquet"] {
        let bytes = std::fs::read(samples.join(name)).unwrap();
        assert_eq!(file("t.zip", zipped(&[(name, &bytes)])).table(), file(name, &bytes).table(), "{name}");
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_with_brotli_and_half_floats() {
    use ::parquet::basic::Compression;
    use ::parquet::data_type::FixedLenByteArrayType;
    let schema = "message m { required fixed_len_byte_array(2) x (float16); }";
    let schema = ::parquet::schema::parser::parse_message_type(schema).unwrap();
    let properties = ::parquet::file::properties::WriterProperties::builder();
    let properties = properties.set_compression(Compression::BROTLI(Default::default())).build();
    let mut writer =
        ::parquet::file::writer::SerializedFileWriter::new(Vec::new(), schema.into(), properties.into())
            .unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let halves =
        [0.1, -2.3456, 2048.0, f64::NAN].map(|x| half::f16::from_f64(x).to_le_bytes().to_vec().into());
    column.typed::<FixedLenByteArrayType>().write_batch(&halves, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    assert_eq!(
        file("t.parquet", writer.into_inner().unwrap()).table(),
        "x:number | 0.1 | -2.346 | 2048 | null"
    );
}
