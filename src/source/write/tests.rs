//! Writing cells and folders, and reading them back.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use super::cell::{csv_cell, is_formula};
use super::*;
use crate::budget::Budget;
use crate::error::Result;
use crate::source::Loaded;
use crate::source::tests::{Sample, csv, file, mutate, rows};
use crate::table::{Date, Datum, Number, Pool, Table, Type};

fn table(rows: &[Vec<Datum>], width: usize, pool: &Pool) -> Table {
    let column = |at: usize| Arc::new(rows.iter().map(|row| pool.intern(&row[at])).collect());
    Table { columns: (0..width).map(column).collect(), len: rows.len() }
}

fn write(folder: &Path, force: bool, relations: &[Contents], pool: &Pool) -> Result<()> {
    let destination = Destination { folder, force, inputs: &[], formulas: &FormulaEscaper::default() };
    write_folder(&destination, relations, &Changes::NONE, pool, &Budget::default())
}

/// Writes a loaded file as the relation `R`.
fn rewrite(
    folder: &Path,
    loaded: &Loaded,
    keep: &dyn Fn(usize) -> bool,
    extra: &Table,
    pool: &Pool,
) -> Result<()> {
    let columns: Vec<String> = loaded.columns.iter().map(|column| column.name.clone()).collect();
    let file = Some((loaded.original.as_ref().unwrap(), keep));
    write(
        folder,
        true,
        &[Contents { name: "R", columns: &columns, file, retyped: &[], edits: &[], extra }],
        pool,
    )
}

fn listing(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    names.into_iter().map(|name| name.into_string().unwrap()).collect()
}

#[test]
fn cells_are_quoted_only_where_they_must_be() {
    let cell = |datum: Datum, escape| {
        let mut out = Vec::new();
        csv_cell(&mut out, &datum, escape);
        String::from_utf8(out).unwrap()
    };
    for (text, expected) in
        [("a b", "a b"), ("", "\"\""), (" a", "\" a\""), ("\"a\",", "\"\"\"a\"\",\""), ("=1", "=1")]
    {
        assert_eq!(cell(Datum::Text(text), false), expected);
    }
    assert_eq!(cell(Datum::Null, false), "");
    assert_eq!(cell(Datum::Text("=f(1,2)"), true), "\"'=f(1,2)\"");
    assert_eq!(cell(Datum::Number(Number::parse("-1.50").unwrap()), true), "-1.5");
    assert_eq!(["\t@a", "-1+2", "-05", "-", "a=b"].map(is_formula), [true, true, false, false, false]);
}

#[test]
fn kept_rows_keep_their_order_spelling_and_other_columns() {
    let sample =
        csv("Cargo\r\n\r\nTons;Note;Day\r\n1.250,50; \"a;b\" ;25/03/2024\r\n2;x;NA\r\n;;\r\n3,0;;1/4/2024");
    let sample = sample.declare("day:date tons");
    let pool = Pool::default();
    let loaded = sample.load(&pool).unwrap();
    let out = sample.folder.path().join("out");
    let row =
        vec![Datum::Date(Date::parse("2024-05-06").unwrap()), Datum::Number(Number::parse("0.5").unwrap())];
    rewrite(&out, &loaded, &|row| row != 1, &table(&[row], 2, &pool), &pool).unwrap();
    let expected = "Tons;Note;Day\r\n1.250,50; \"a;b\" ;25/03/2024\r\n3,0;;1/4/2024\r\n0,5;;06/05/2024\r\n";
    assert_eq!(fs::read_to_string(out.join("R.csv")).unwrap(), expected);
    assert_eq!(listing(&out), ["R.csv", "changes.csv", "manifest.json"]);
}

fn random_datum(kind: Option<Type>, rng: &mut fastrand::Rng) -> Datum<'static> {
    let texts = [
        "", " ", " a ", "?", "-9", "NA", "007", "1", "'", "''", "'a'", "a,b;c\t", "\"", "x\r\ny", "\u{FEFF}",
        "=1+1", "'=a", "''@a'", " -a ", "=a,\"b\"", "'-'",
    ];
    let dates = ["2024-03-04", "0099-01-02", "2024-03-04T05:06:07.000000008"];
    match kind.unwrap_or(Type::Text) {
        _ if rng.u8(..3) == 0 => Datum::Null,
        Type::Text => Datum::Text(texts[rng.usize(..texts.len())]),
        Type::Date => Datum::Date(Date::parse(dates[rng.usize(..dates.len())]).unwrap()),
        Type::Boolean => Datum::Boolean(rng.bool()),
        Type::Number => {
            let above = Number::from([-9, 1234, i64::MAX][rng.usize(..3)]);
            Datum::Number(above.div(&Number::from([1, 3, 1000][rng.usize(..3)])).unwrap())
        }
    }
}

fn random_sample(rng: &mut fastrand::Rng) -> Sample {
    let (name, text) = [
        ("t.csv", "n,t,d\n1.50, '' ,2024-03-04\nNA,\"a\nb\",\n-9,?,NA\n,\"\",2024-03-05\n"),
        ("t.csv", "Title\n\nn;t;d;\n1.234;'a';25.03.2024;\n0,5;007;4.3.2024 10:30;\n"),
        ("t.csv", "n;t;d;=h\n-1,5; =a ;2024-03-04;'+b\n+2;\"'=a;\";;-1,5\n-9;-a;;\"@x\"\n"),
        ("t.tsv", "t\tn\td\n\"a\" b\t1\t3/25/2024\n"),
        ("t.facts", "1\t\"a,\t2024-03-04\n2\t b \t\n"),
        ("t.jsonl", "{\"n\": 1.234, \"t\": \"12\", \"d\": \"2024-03-04\"}\n{}\n{\"t\": \" \", \"n\": 2}"),
    ][rng.usize(..6)];
    let mut sample = file(name, if rng.bool() { mutate(text.as_bytes(), rng) } else { text.into() });
    for (option, value) in
        [("trim", "false"), ("null", "?"), ("null", "-9"), ("decimal", ","), ("header", "false")]
    {
        if rng.u8(..6) == 0 {
            sample = sample.with(option, value);
        }
    }
    match rng.usize(..3) {
        0 => sample,
        1 => sample.declare("t"),
        _ => sample.declare("n t d:date"),
    }
}

#[test]
fn writing_then_reading_is_the_identity() {
    let mut written = 0;
    for seed in 0..1000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let pool = Pool::default();
        let sample = random_sample(&mut rng);
        let Ok(loaded) = sample.load(&pool) else { continue };
        let row = |_| loaded.columns.iter().map(|column| random_datum(column.kind, &mut rng)).collect();
        let extra = table(&(0..seed % 5).map(row).collect::<Vec<_>>(), loaded.columns.len(), &pool);
        let stays: Vec<bool> = (0..loaded.table.len).map(|_| rng.u8(..4) > 0).collect();
        let columns: Vec<String> = loaded.columns.iter().map(|column| column.name.clone()).collect();
        let file = Some((loaded.original.as_ref().unwrap(), &(|row| stays[row]) as &dyn Fn(usize) -> bool));
        let relations = [file, None].map(|file| Contents {
            name: "R",
            columns: &columns,
            file,
            retyped: &[],
            edits: &[],
            extra: &extra,
        });
        let out = sample.folder.path().join("out");
        let formulas = &FormulaEscaper::new(seed % 2 == 1);
        let destination = Destination { folder: &out, force: false, inputs: &[], formulas };
        write_folder(&destination, &relations, &Changes::NONE, &pool, &Budget::default())
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));

        let back = read_folder(&out, &pool, &Budget::default())
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let kept = rows(&loaded.table, &pool).into_iter().zip(&stays).filter(|(_, stays)| **stays);
        let expected: Vec<String> = kept.map(|(row, _)| row).chain(rows(&extra, &pool)).collect();
        assert_eq!(rows(&back[0].1.table, &pool), expected, "seed {seed}");
        assert_eq!(rows(&back[1].1.table, &pool), rows(&extra, &pool), "seed {seed}");
        written += 1;
    }
    assert!(written > 500, "only {written} samples could be loaded");
}

#[test]
fn any_name_gets_a_file_of_its_own_and_changes_are_listed() {
    let scratch = tempfile::tempdir().unwrap();
    let pool = Pool::default();
    let folder = &scratch.path().join("a/b");
    let extra = &Table { columns: Vec::new(), len: 1 };
    let names = ["../up", "changes", "NUL", "r", "R", ""];
    let relations =
        names.map(|name| Contents { name, columns: &[], file: None, retyped: &[], edits: &[], extra });
    let values = vec![pool.intern(&Datum::Text("a")), pool.intern(&Datum::Null)];
    let values = Some(values);
    let place = Some(("t.csv", 2));
    let change = |_| RecordedChange {
        kind: "delete",
        relation: "r",
        values: values.clone(),
        place,
        ..RecordedChange::default()
    };
    let destination = Destination { folder, force: false, inputs: &[], formulas: &FormulaEscaper::default() };
    write_folder(
        &destination,
        &relations,
        &Changes { len: 1, get: &change, columns: ChangeColumns::Rows },
        &pool,
        &Budget::default(),
    )
    .unwrap();
    let files = "R-2.csv _.csv _NUL.csv ___up.csv changes-2.csv changes.csv manifest.json r.csv";
    assert_eq!(listing(folder).join(" "), files);
    let changes = fs::read_to_string(folder.join("changes.csv")).unwrap();
    assert_eq!(changes, "change,relation,source,values\ndelete,r,t.csv:2,\"(\"\"a\"\", null)\"\n");
    let back = read_folder(folder, &pool, &Budget::default()).unwrap();
    assert!(
        back.iter().map(|(name, loaded)| (name.as_str(), loaded.table.len)).eq(names.map(|name| (name, 1)))
    );
}

#[test]
fn only_an_earlier_repair_or_an_empty_folder_is_replaced() {
    let scratch = tempfile::tempdir().unwrap();
    let pool = Pool::default();
    let out = &scratch.path().join("out");
    let refusal = |force| write(out, force, &[], &pool).unwrap_err().to_string();
    fs::create_dir(out).unwrap();
    for _ in 0..2 {
        assert!(refusal(false).contains("--force"));
        write(out, true, &[], &pool).unwrap();
    }
    let destination = Destination {
        folder: out,
        force: true,
        inputs: &[&out.join("changes.csv")],
        formulas: &FormulaEscaper::default(),
    };
    let error = write_folder(&destination, &[], &Changes::NONE, &pool, &Budget::default()).unwrap_err();
    assert!(error.to_string().contains("would replace the input"));
    fs::write(out.join("mine.txt"), "").unwrap();
    assert!(refusal(true).contains("mine.txt"));
    assert_eq!(listing(scratch.path()), ["out"]);
}

#[test]
fn a_changed_input_is_noticed_and_the_earlier_repair_stays() {
    let sample = csv("a,b\n1,x\n").declare("a");
    let pool = Pool::default();
    let loaded = sample.load(&pool).unwrap();
    let out = sample.folder.path().join("out");
    let again = || rewrite(&out, &loaded, &|_| true, &Table::default(), &pool);
    again().unwrap();
    fs::write(sample.folder.path().join("t.csv"), "a,b\n1,y\n").unwrap();
    assert!(again().unwrap_err().to_string().contains("has changed"));
    assert_eq!(listing(sample.folder.path()), ["out", "t.csv"]);
    assert_eq!(fs::read_to_string(out.join("R.csv")).unwrap(), "a,b\n1,x\n");
}

#[test]
fn a_manifest_is_checked_before_it_is_believed() {
    let sample = csv("a\n1\n");
    let pool = Pool::default();
    let out = sample.folder.path().join("out");
    rewrite(&out, &sample.load(&pool).unwrap(), &|_| true, &Table::default(), &pool).unwrap();
    let manifest = fs::read_to_string(out.join("manifest.json")).unwrap();
    for (from, to, message) in [
        ("\"version\": 1", "\"version\": 2", "version 2"),
        ("R.csv", "../t.csv", "invalid"),
        ("\"position\": 1", "\"position\": 9", "column 9"),
        ("certalog-repair", "other", "not a folder that"),
    ] {
        fs::write(out.join("manifest.json"), manifest.replace(from, to)).unwrap();
        let error = read_folder(&out, &pool, &Budget::default()).err().unwrap();
        assert!(error.to_string().contains(message), "{error}");
    }
}
