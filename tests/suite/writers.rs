//! Files that other tools wrote give the values that were meant, or an error. `tests/writers` has the samples.

use std::path::Path;

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::run::{Folder, Outcome};

/// A folder with the program, and the samples that it names.
fn folder(program: &str) -> Folder {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/writers");
    let mut folder = Folder::with_program(program);
    for name in program.split('"').filter(|name| samples.join(name).is_file()) {
        folder = folder.with(name, std::fs::read(samples.join(name)).unwrap());
    }
    folder
}

/// Parquet must give the same whether its values become codes directly or are printed first.
#[track_caller]
fn ask(folder: &Folder, sql: &str) -> Outcome {
    let line = format!("query main.cqa --format csv --sql '{sql}'");
    let outcome = folder.run(&line);
    assert_eq!(outcome, folder.tuned("parquet-codes=0,", &line, ""));
    outcome
}

/// The run must have printed these rows under its header, and one note for each of `notes`.
#[track_caller]
fn gives(outcome: Outcome, rows: &[&str], notes: &[&str]) {
    assert!(notes.iter().all(|phrase| outcome.err.contains(phrase)), "{outcome:?}");
    assert_eq!(outcome.err.lines().count(), notes.len(), "{outcome:?}");
    assert_eq!(Vec::from_iter(outcome.ends(0).lines().skip(1)), rows);
}

/// The file that `repair --out` writes for `T`, which must have the facts of a repair.
#[track_caller]
fn written(folder: &Folder) -> String {
    folder.run("repair main.cqa --out fixed").ends(0);
    assert_eq!(folder.run("is-repair main.cqa --candidate fixed").ends(0), "It is a repair.\n");
    folder.read("fixed/T.csv")
}

#[test]
fn bytes_that_differ_stay_apart() {
    let flat = folder(r#"relation T(b) from "pyarrow-bytes.parquet". key T(b)."#);
    let values = [r"\x20", r"\x2061", r"\x610a", r"\x65cc81", "a", "\"a", "b\"", "\u{e9}"];
    gives(ask(&flat, "select b from T where b is not null"), &values, &[]);
    assert!(written(&flat).contains("\n\\x2061,"));

    let nested = folder(r#"relation T(list) from "pyarrow-bytes.parquet"."#);
    let lists = ask(&nested, "select list from T").ends(0);
    assert_eq!(lists.lines().skip(1).count(), 9, "{lists}");
    assert!(lists.contains(r#""["" a""]""#) && lists.contains(r#""[""\\x65cc81""]""#), "{lists}");
}

#[test]
fn bytes_are_still_the_strings_of_older_writers() {
    let declared = folder(r#"relation T(digits: number) from "pyarrow-bytes.parquet"."#);
    gives(ask(&declared, "select distinct digits from T where digits > 0"), &["7", "12"], &[]);
    let untrimmed = folder(r#"relation T(digits: text) from "pyarrow-bytes.parquet" with (trim = false)."#);
    gives(ask(&untrimmed, "select distinct digits from T where digits is not null"), &[r#"" 12""#, "7"], &[]);
}

#[test]
fn durations_are_seconds_from_every_writer() {
    let files =
        ["pyarrow", "polars", "pandas", "fastparquet"].map(|tool| format!(r#""{tool}-laps.parquet""#));
    let laps = folder(&format!("relation T from {}. key T(id).", files.join(", ")));
    let note =
        "pyarrow-laps.parquet: the durations in `lap` are read as seconds (and likewise for 3 more files)";
    gives(ask(&laps, "select id, lap from T"), &["1,90", "2,90000", "3,-1"], &[note]);
    assert_eq!(written(&laps), "id,lap\n1,90\n2,90000\n3,-1\n");

    let nested = folder(r#"relation T from "pyarrow-nested.parquet"."#);
    let race = r#""{""best"":0.000000001,""laps"":{""a"":1.5},""n"":1500}""#;
    gives(ask(&nested, "select race from T"), &[race], &["the durations in `race` are"]);
    gives(ask(&nested, "select id from T"), &["1"], &[]);
}

#[test]
fn the_arrow_schema_gives_counts_their_meaning() {
    let counts = folder(r#"relation T from "pyarrow-counts.parquet"."#);
    gives(ask(&counts, "select * from T"), &["1970-01-01T00:01:30,1970-01-02,00:01:30,90"], &[]);

    let mut bytes = std::fs::read(counts.path().join("pyarrow-counts.parquet")).unwrap();
    let schema = memchr::memmem::find(&bytes, b"/////").unwrap();
    bytes[schema..schema + 32].fill(b'/');
    let damaged = counts.with("pyarrow-counts.parquet", bytes);
    ask(&damaged, "select * from T").refuses(2, "its Arrow schema is damaged");
}

#[test]
fn the_end_of_a_day_is_not_its_start() {
    let times = folder(r#"relation T from "duckdb-times.parquet"."#);
    gives(ask(&times, "select t from T"), &["00:00:00", "86400000000000 ns"], &[]);
}

#[test]
fn integers_of_128_bits_are_numbers() {
    let wide = folder(r#"relation T from "polars-wide.parquet"."#);
    let rows = [format!("{},{},[-2]", i128::MIN, u128::MAX), format!("65,65,[{}]", 1_u128 << 100)];
    gives(ask(&wide, "select i, u, list from T where i < 66"), &[&rows[0], &rows[1]], &[]);
    assert_eq!(written(&wide), format!("i,u,list\n{}\n", rows.join("\n")));
}

#[test]
fn periods_are_what_pandas_prints_or_an_error() {
    let periods = folder(r#"relation T from "pandas-periods.parquet"."#);
    let rows = [
        "1969,1969Q4,1969-11,1969-11-03,1969-11-03T04:00:00,1969-11-03T04:05:00,1969-11-03T04:05:06",
        "2024,2024Q1,2024-03,2024-03-05,2024-03-05T10:00:00,2024-03-05T10:30:00,2024-03-05T10:30:15",
    ];
    gives(ask(&periods, r#"select Y, Q, M, D, h, "min", s from T"#), &rows, &[]);
    let weeks = r#"pandas-periods.parquet: the column `W` holds periods of the frequency "W-SUN""#;
    ask(&periods, "select W from T").refuses(2, weeks);
    // A copy has the columns that a declaration leaves out.
    folder(r#"relation T(M) from "pandas-periods.parquet"."#)
        .run("repair main.cqa --out fixed")
        .refuses(2, weeks);
}

#[test]
fn the_index_of_pandas_gets_a_note_unless_it_is_declared_or_left_out() {
    let check = |columns: &str| {
        folder(&format!(r#"relation T{columns} from "pandas-index.parquet". key T(id)."#))
            .run("check main.cqa")
    };
    let note = "pandas-index.parquet: `__index_level_0__` is the index that pandas wrote";
    assert!(check("").err.contains(note) && check("(id: number, ...)").err.contains(note));
    assert!(!check("(id, city)").err.contains(note));
    let declared = check("(id, city, `__index_level_0__`)");
    assert!(declared.status == 1 && !declared.err.contains(note), "{declared:?}");
}

#[test]
fn a_date_format_is_for_text_alone() {
    for format in ["%Y-%d-%m", "%Y-%d-%mT%H:%M:%S", "%d/%m/%Y"] {
        let dates =
            folder(&format!(r#"relation T from "pyarrow-dates.parquet" with (date_format = "{format}")."#));
        let text = if format == "%Y-%d-%m" { "2024-03-05" } else { "2024-05-03" };
        let row = format!("2024-03-05,2024-03-05T10:30:00,{text}");
        gives(ask(&dates, "select * from T"), &[&row], &[]);
        written(&dates);
    }
    let program = r#"relation T(day: text) from "pyarrow-dates.parquet" with (date_format = "%Y-%d-%m")."#;
    gives(ask(&folder(program), "select day from T"), &["2024-03-05"], &[]);
    assert!(written(&folder(program)).contains("\n2024-03-05,"));

    let mut book = Workbook::new();
    let day = ExcelDateTime::from_ymd(2024, 3, 5).unwrap();
    let format = Format::new().set_num_format("d/m/yy");
    let sheet = book.add_worksheet().write_column(0, 0, ["day", "2024-06-03"]).unwrap();
    sheet.write_with_format(2, 0, &day, &format).unwrap();
    let mixed = folder(r#"relation T from "t.xlsx" with (date_format = "%Y-%d-%m")."#)
        .with("t.xlsx", book.save_to_buffer().unwrap());
    gives(ask(&mixed, "select * from T"), &["2024-03-05", "2024-03-06"], &[]);
    written(&mixed);
}

#[test]
fn a_formula_that_was_never_calculated_is_an_error_where_it_is_used() {
    for name in ["xlsxwriter-auto.xlsx", "xlsxwriter-manual.xlsx"] {
        let error = format!(r#"{name}:4: the formula "B4*2" has not been calculated"#);
        let all = folder(&format!(r#"relation T from "{name}"."#));
        ask(&all, "select twice from T").refuses(2, &error);
        gives(ask(&all, "select n, given from T"), &["2,6"], &["skipped"]);
        let declared = folder(&format!(r#"relation T(n) from "{name}"."#));
        declared.run("check main.cqa").ends(0);
        declared.run("repair main.cqa --out fixed").refuses(2, &error);
    }
    let unsaved = folder(r#"relation T from "openpyxl.xlsx"."#);
    ask(&unsaved, "select twice from T")
        .refuses(2, r#"openpyxl.xlsx:2: the formula "A2*2" has no saved value"#);
    gives(ask(&unsaved, "select n from T"), &["1", "2"], &[]);
}

#[test]
fn a_calculated_zero_is_a_value() {
    let mut book = Workbook::new();
    book.add_worksheet().write(0, 0, "n").unwrap().write_formula(1, 0, "=1-1").unwrap();
    let pending = book.save_to_buffer().unwrap();
    let with = |bytes| folder(r#"relation T from "t.xlsx"."#).with("t.xlsx", bytes);
    ask(&with(pending.clone()), "select n from T").refuses(2, "has not been calculated");

    // A spreadsheet that saves the workbook takes the request for a calculation away.
    let mut original = zip::ZipArchive::new(std::io::Cursor::new(pending)).unwrap();
    let mut saved = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for at in 0..original.len() {
        let part = original.by_index(at).unwrap();
        saved.start_file(part.name().unwrap(), zip::write::SimpleFileOptions::default()).unwrap();
        let text = std::io::read_to_string(part).unwrap().replace(r#" fullCalcOnLoad="1""#, "");
        std::io::Write::write_all(&mut saved, text.as_bytes()).unwrap();
    }
    gives(ask(&with(saved.finish().unwrap().into_inner()), "select n from T"), &["0"], &[]);
}

#[test]
fn a_date_before_1900_is_no_time() {
    for name in ["xlsxwriter-dates.xlsx", "openpyxl.xlsx"] {
        let error = format!("{name}:3: a date before 1900 cannot be read");
        ask(&folder(&format!(r#"relation T from "{name}"."#)), "select born from T").refuses(2, &error);
    }
    let dates = folder(r#"relation T from "xlsxwriter-dates.xlsx"."#);
    let note = "xlsxwriter-dates.xlsx:3: a cell among dates has no day";
    gives(ask(&dates, "select since from T"), &["00:00:00", "2024-03-05"], &[note]);
    let nulled =
        folder(r#"relation T from "xlsxwriter-dates.xlsx" with (null = ["-436776:00:00", "00:00:00"])."#);
    gives(ask(&nulled, "select * from T"), &["2024-03-05,2024-03-05", ","], &[]);
}
