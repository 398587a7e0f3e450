//! A table that is split at random into files of mixed formats, column orders and partitions loads as the one
//! file does, and its copy reads back the same.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::source::write::{Changes, Contents, Destination, FormulaEscaper, read_folder, write_folder};

/// The cells that a column draws from. A rare one changes the type of the others.
const KINDS: [(&[&str], &str); 7] = [
    (&["1", "-7", "12345678901234", "NA", ""], "007"),
    (&["1.10", "1.1", "2", "0.25", "N/A", ""], "1.2.3"),
    (&["2024-03-05", "2024-03-05T10:30", "NULL", ""], "7"),
    (&["a b", "é", "x;y", "say \"so\", then", "NA", "%41/=", ""], "1"),
    (&["NA", ""], "5"),
    (&["1 234", "5"], "0.5"),
    (&[""], "x"),
];
const NAMES: [[&str; 3]; 4] =
    [["row_id", "Row ID", "rowid"], ["a_b", "A B", "a-b"], ["city", "CITY", "Town"], ["n", "N", "n"]];

type Grid = Vec<Vec<String>>;

fn delimited(grid: &Grid, delimiter: u8) -> Vec<u8> {
    let mut writer = ::csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    for row in grid {
        writer.write_record(row).unwrap();
    }
    writer.into_inner().unwrap()
}

#[cfg(feature = "parquet")]
fn parquet_file(grid: &Grid) -> Vec<u8> {
    use ::parquet::basic::{Repetition, Type as Physical};
    use ::parquet::data_type::{ByteArray, ByteArrayType};
    use ::parquet::schema::types::Type as Field;

    let field = |name: &String| {
        let field = Field::primitive_type_builder(name, Physical::BYTE_ARRAY);
        Arc::new(field.with_repetition(Repetition::REQUIRED).build().unwrap())
    };
    let schema =
        Field::group_type_builder("m").with_fields(grid[0].iter().map(field).collect()).build().unwrap();
    let mut writer =
        ::parquet::file::writer::SerializedFileWriter::new(Vec::new(), schema.into(), Default::default())
            .unwrap();
    let mut group = writer.next_row_group().unwrap();
    for at in 0..grid[0].len() {
        let cells = Vec::from_iter(grid[1..].iter().map(|row| ByteArray::from(&*row[at])));
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<ByteArrayType>().write_batch(&cells, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

/// Saves a header and its rows, and gives the extension that it chose.
fn save(grid: &Grid, stem: &Path, rng: &mut Rng) -> &'static str {
    let (extension, bytes) = match rng.u8(..9) {
        0 => ("tsv", delimited(grid, b'\t')),
        1 => ("csv", delimited(grid, b';')),
        2 => {
            let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
            zipped.write_all(&delimited(grid, b',')).unwrap();
            ("csv.gz", zipped.finish().unwrap())
        }
        3 => {
            let text = format!("\u{FEFF}{}", String::from_utf8(delimited(grid, b'|')).unwrap());
            ("txt", text.encode_utf16().flat_map(u16::to_le_bytes).collect())
        }
        4 if grid.len() > 1 => {
            let member = |(name, cell): (&String, &String)| {
                let integer = cell.parse::<i64>().ok().filter(|integer| integer.to_string() == *cell);
                (name.clone(), integer.map_or(cell.clone().into(), serde_json::Value::from))
            };
            let line =
                |row| format!("{}\n", serde_json::Value::from_iter(grid[0].iter().zip(row).map(member)));
            ("jsonl", grid[1..].iter().map(line).collect::<String>().into())
        }
        #[cfg(feature = "xlsx")]
        5 => {
            let mut book = rust_xlsxwriter::Workbook::new();
            book.add_worksheet().write_row_matrix(0, 0, grid).unwrap();
            ("xlsx", book.save_to_buffer().unwrap())
        }
        #[cfg(feature = "sqlite")]
        6 => {
            let database = rusqlite::Connection::open(stem.with_extension("db")).unwrap();
            let columns = grid[0].join("\", \"");
            database
                .execute_batch(&format!("pragma synchronous = off; create table t (\"{columns}\")"))
                .unwrap();
            let insert = format!("insert into t values (?{})", ", ?".repeat(grid[0].len() - 1));
            for row in &grid[1..] {
                database.execute(&insert, rusqlite::params_from_iter(row)).unwrap();
            }
            return "db";
        }
        #[cfg(feature = "parquet")]
        7 => ("parquet", parquet_file(grid)),
        _ => ("csv", delimited(grid, b',')),
    };
    std::fs::write(stem.with_extension(extension), bytes).unwrap();
    extension
}

fn escaped(cell: &str) -> String {
    match cell {
        "" => "__HIVE_DEFAULT_PARTITION__".into(),
        _ => percent_encoding::utf8_percent_encode(cell, percent_encoding::NON_ALPHANUMERIC).to_string(),
    }
}

/// The rows in their own folder, and the paths that name them there. The first column numbers the rows.
fn scatter(rows: &Grid, folder: &Path, rng: &mut Rng) -> Vec<String> {
    let mut rest = &rows[..];
    let mut paths = Vec::new();
    let is_partitioned = rng.bool();
    for number in 10.. {
        let same = rest.iter().take_while(|row| !is_partitioned || row[3] == rest[0][3]).count();
        // The first file has the usual names, in their order, and is the only one that need have them all.
        let part = rest.split_off(..rng.usize(usize::from(number == 10)..=same)).unwrap();
        let is_first = number == 10;
        let mut columns = Vec::from_iter(0..if is_partitioned { 3 } else { 4 });
        if !is_first {
            rng.shuffle(&mut columns);
            columns.retain(|&at| at <= 1 || rng.bool() || part.iter().any(|row| !row[at].is_empty()));
        }
        let header =
            columns.iter().map(|&at| NAMES[at][if is_first { 0 } else { rng.usize(..3) }].into()).collect();
        let cells = part.iter().map(|row| columns.iter().map(|&at| row[at].clone()).collect());
        let grid: Grid = [header].into_iter().chain(cells).collect();
        let cell = escaped(part.first().map_or("unseen", |row| &row[3]));
        let place = if is_partitioned { format!("t/{number}/n={cell}") } else { format!("t/{number}") };
        std::fs::create_dir_all(folder.join(&place)).unwrap();
        let extension = save(&grid, &folder.join(&place).join("part"), rng);
        paths.push(if is_partitioned { place } else { format!("{place}/part.{extension}") });
        if rest.is_empty() {
            break;
        }
    }
    [paths, vec!["t".into()], vec!["t/**/part.*".into()], vec!["t/[1-9]?".into()]][rng.usize(..4)].clone()
}

fn mentions_town(folder: &Path, paths: &[String]) -> bool {
    let mut sources = Sources::new(None);
    let budget = Budget::default();
    for path in paths {
        sources.add(folder, path, &Arc::default(), &budget).unwrap();
    }
    headings(&sources, &budget).unwrap().columns.iter().any(|column| column.name == "Town")
}

#[test]
fn a_table_in_pieces_is_the_same_table() {
    let mut kinds_seen = Vec::new();
    let budget = Budget::default();
    for seed in 0..80 {
        let mut rng = Rng::with_seed(seed);
        let pool = Pool::default();
        let kinds = [(); 3].map(|()| KINDS[rng.usize(..KINDS.len())]);
        let count = rng.usize(1..12);
        let mut cell = |(usual, rare): (&[&str], &str)| match rng.u8(..20) {
            0 => rare.to_owned(),
            _ => usual[rng.usize(..usual.len())].to_owned(),
        };
        let cells: Grid = (0..count)
            .map(|row| [row.to_string()].into_iter().chain(kinds.map(&mut cell)).collect())
            .collect();
        let header = Vec::from_iter(NAMES.map(|names| names[0].to_owned()));
        let mut whole = csv(delimited(&[vec![header], cells.clone()].concat(), b','));
        let declaration = [None, Some("n row_id"), Some("city:text a_b")][rng.usize(..3)];
        whole = declaration.into_iter().fold(whole, Sample::declare);
        whole.options.for_relation("R", declaration.is_some() && rng.bool());

        let folder = whole.folder.path();
        let mut options = whole.options.clone();
        let paths = scatter(&cells, folder, &mut rng);
        if mentions_town(folder, &paths) {
            options.set("rename", &Setting::Pairs(vec![("town".into(), "city".into())])).unwrap();
        }
        let mut sources = Sources::new(whole.columns.clone());
        let options = Arc::new(options);
        for path in &paths {
            sources.add(folder, path, &options, &budget).unwrap();
        }
        let union = load(&sources, &pool, &budget).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let expected = whole.load(&pool).unwrap();
        let columns = |loaded: &Loaded| {
            Vec::from_iter(loaded.columns.iter().map(|column| (column.name.clone(), column.kind)))
        };
        assert_eq!(columns(&union), columns(&expected), "seed {seed}");
        assert_eq!(rows(&union.table, &pool), rows(&expected.table, &pool), "seed {seed}");
        kinds_seen.extend(union.columns.iter().map(|column| column.kind));

        let names = Vec::from_iter(union.columns.iter().map(|column| column.name.clone()));
        let file = union
            .original
            .as_ref()
            .map(|original| (original, &(|row: usize| row != 1) as &dyn Fn(usize) -> bool));
        let contents = Contents {
            name: "R",
            columns: &names,
            file,
            retyped: &[],
            edits: &[],
            extra: &Table::empty(names.len()),
        };
        let out = Destination {
            folder: &folder.join("out"),
            force: false,
            inputs: &[],
            formulas: &FormulaEscaper::default(),
        };
        write_folder(&out, &[contents], &Changes::NONE, &pool, &budget).unwrap();
        let mut kept = rows(&expected.table, &pool);
        kept.drain(1..count.min(2));
        assert_eq!(
            rows(&read_folder(out.folder, &pool, &budget).unwrap()[0].1.table, &pool),
            kept,
            "seed {seed}"
        );
    }
    assert!(
        [None, Some(Type::Number), Some(Type::Date), Some(Type::Text)]
            .iter()
            .all(|kind| kinds_seen.contains(kind))
    );
}

#[test]
fn a_folder_or_a_glob_is_named_by_what_it_spells_out() {
    let folder = tempfile::tempdir().unwrap();
    for path in ["sales/year=2025", "out.parquet", "v1.2"] {
        std::fs::create_dir_all(folder.path().join(path)).unwrap();
    }
    for (path, name) in [
        ("sales", Some("sales")),
        ("sales/year=2025", Some("sales")),
        ("sales/year=2025/..", Some("sales")),
        ("sales/*/part-*.csv", Some("sales")),
        ("sales/**/*.csv.gz", Some("sales")),
        ("sales/orders_2025-??.csv", Some("orders")),
        ("out.parquet", Some("out")),
        ("v1.2", Some("v1.2")),
        ("sales/*.cqa", None),
    ] {
        assert_eq!(relation_name(&folder.path().join(path)).as_deref(), name, "{path}");
    }
}
