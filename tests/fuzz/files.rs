//! One table, saved in each format by other programs: whole it gives the same facts, and damaged a table or
//! an error that names the file.

use std::io::{Cursor, Read, Write};
use std::path::Path;
use std::time::Duration;

use certalog::Session;
use fastrand::Rng;

use crate::{damage, each_run};

const COLUMNS: &str = "(id, tons: number, day: date, name)";
const FACTS: &str =
    r#"T(1, 1250.5, "2024-03-25", "Lens"), T(2, null, "2024-03-05T10:00", "Cádiz"), T(3, -3, null, "Cádiz")"#;

const OF_TEXT: [&str; 8] = [
    "pad = true",
    "header = 2",
    "header = false",
    r#"quote = "'""#,
    r#"escape = "\\""#,
    "trim = false",
    "skip = 1",
    r#"line = "at""#,
];
const OF_JSON: [&str; 3] = [r#"orient = "index""#, r#"orient = "columns""#, r#"orient = "split""#];

/// Damage to the archive itself would seldom get past its checksums, so most of it goes to one file inside.
fn damage_inside(bytes: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut copy = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for at in 0..archive.len() {
        let mut member = archive.by_index(at).unwrap();
        let mut content = Vec::new();
        let name = member.name().unwrap().into_owned();
        if name.contains("theme") || name.contains("docProps") {
            continue;
        }
        member.read_to_end(&mut content).unwrap();
        let odds = if name.contains("sheet1") || name == "content.xml" { 8 } else { 1 };
        copy.start_file(name, stored).unwrap();
        copy.write_all(&if rng.u8(..10) < odds { damage(&content, rng) } else { content }).unwrap();
    }
    copy.finish().unwrap().into_inner()
}

fn fuzz(names: &[&str], options: &[&str], usual: usize) {
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str, bytes: &[u8], columns: &str, option: &str| {
        let mut session = Session::new();
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        session.set_timeout(Some(Duration::from_secs(10)));
        session.load(&format!("relation T{columns} from {path:?} with ({option}).")).map(|()| session)
    };
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz/samples");
    let originals = Vec::from_iter(names.iter().map(|name| std::fs::read(samples.join(name)).unwrap()));
    for (name, bytes) in names.iter().zip(&originals) {
        let verdict = load(name, bytes, COLUMNS, "").unwrap().query(FACTS).unwrap().verdict();
        assert_eq!(verdict, Some(certalog::Verdict::True), "{name}");
    }
    each_run(&names.join(", "), usual, |run, rng| {
        let name = names[run % names.len()];
        let original = &originals[run % names.len()];
        let is_inside = original.starts_with(b"PK") && !name.ends_with("zip") && rng.u8(..4) > 0;
        let bytes = if is_inside { damage_inside(original, rng) } else { damage(original, rng) };
        let option = options.get(rng.usize(..=2 * options.len())).unwrap_or(&"");
        let outcome = load(name, &bytes, if rng.bool() { COLUMNS } else { "" }, option);
        if let Err(error) = &outcome {
            assert!(error.to_string().contains(name), "{error}");
        }
        outcome.is_ok()
    });
}

#[test]
fn delimited_text() {
    fuzz(&["ports.csv", "ports.tsv", "ports.facts"], &OF_TEXT, 4000);
}

#[test]
fn json() {
    fuzz(&["ports.json", "split.json", "ports.jsonl"], &OF_JSON, 1500);
}

#[test]
fn packed() {
    fuzz(&["ports.csv.gz", "ports.csv.bz2", "ports.csv.xz", "ports.csv.zst", "ports.zip"], &[], 1000);
}

#[cfg(feature = "parquet")]
#[test]
fn parquet() {
    fuzz(&["ports.parquet"], &[], 500);
}

#[cfg(feature = "sqlite")]
#[test]
fn sqlite() {
    fuzz(&["ports.db"], &[], 500);
}

#[cfg(feature = "xlsx")]
#[test]
fn workbooks() {
    fuzz(&["ports.xlsx", "ports.xls", "ports.ods"], &["header = 2", "sheet = 1"], 600);
}

/// One cell of the sample is moved to row 65,536 and column 1,400, which would make a grid of gigabytes.
#[cfg(feature = "xlsx")]
#[test]
fn a_stray_cell_of_an_xls_sheet_is_refused() {
    const TEXT_CELL: [u8; 4] = [0xFD, 0, 10, 0];
    let mut bytes = include_bytes!("samples/ports.xls").to_vec();
    let place = bytes.windows(4).rposition(|record| record == TEXT_CELL).unwrap() + 4;
    bytes[place..place + 4].copy_from_slice(&[u16::MAX, 1400].map(u16::to_le_bytes).concat());
    let file = tempfile::Builder::new().suffix(".xls").tempfile().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let error = Session::new().load(&format!("relation T from {:?}.", file.path())).unwrap_err();
    assert!(error.to_string().contains("33554432"), "{error}");
}
