//! Frames go through the loader of files, but keep their types, and get no hint at an option.

use std::sync::Arc;

use super::*;
use crate::source::frame::{self, DataFrame, FrameColumn};
use crate::table::{Column, Datum};

/// A frame whose columns are written as `name=cell|cell`. A column of integers holds numbers, and any other strings.
fn frame(shown: &str, columns: &[&str], pool: &Pool) -> Arc<DataFrame> {
    let column = |written: &&str| {
        let (name, cells) = written.split_once('=').unwrap();
        let is_numbers = cells.split('|').all(|cell| cell.parse::<i64>().is_ok());
        let value = |cell: &str| match cell.parse::<i64>() {
            Ok(integer) if is_numbers => pool.intern(&Datum::Number(integer.into())),
            _ => pool.intern(&Datum::Text(cell)),
        };
        let kind = Some(if is_numbers { Type::Number } else { Type::Text });
        let cells = Column::new(cells.split('|').map(value).collect());
        FrameColumn { name: name.into(), kind, storage: None, cells }
    };
    let columns: Vec<FrameColumn> = columns.iter().map(column).collect();
    let len = columns[0].cells.len();
    Arc::new(DataFrame { shown: shown.into(), is_source: false, columns, len, notes: Vec::new() })
}

/// Loads the frames, with the columns that are named declared as numbers.
fn load(frames: &[Arc<DataFrame>], numbers: &[&str], pool: &Pool) -> Result<Loaded> {
    let declare = |name: &&str| WantedColumn { name: (*name).into(), declared: Some(Type::Number) };
    let wanted: Vec<WantedColumn> = numbers.iter().map(declare).collect();
    let mut options = Options::default();
    options.for_relation("T", true);
    frame::load(frames, Some(&wanted), &options, pool, &Budget::default())
}

fn help(outcome: Result<Loaded>) -> Option<String> {
    let error = outcome.err().expect("the frames were accepted");
    error.problems[0].help.as_ref().map(ToString::to_string)
}

#[test]
fn the_cells_of_one_frame_are_shared_and_not_trimmed() {
    let pool = &Pool::default();
    let frames = [frame("f", &["a=1|2", "= x|7"], pool)];
    let loaded = load(&frames, &["a"], pool).unwrap();
    assert_eq!(rows(&loaded.table, pool), [r#"1 " x""#, r#"2 "7""#]);
    assert!(Arc::ptr_eq(&loaded.table.columns[0], &frames[0].columns[0].cells));
    assert!(loaded.notes.is_empty() && loaded.columns.iter().all(|column| column.is_typed));
}

#[test]
fn frames_are_stacked_by_name_and_read_as_declared() {
    let pool = &Pool::default();
    let frames = [frame("f", &["a=1|2", "b=x|y"], pool), frame("g", &["c=z", "A=$3.50"], pool)];
    let loaded = load(&frames, &["a"], pool).unwrap();
    assert_eq!(rows(&loaded.table, pool), [r#"1 "x" null"#, r#"2 "y" null"#, r#"3.5 null "z""#]);
    assert_eq!(loaded.places.of_row(2), ("g", 0));
    let notes =
        ["g has no column `b`, which is null in its rows", "f has no column `c`, which is null in its rows"];
    assert_eq!(loaded.notes, notes);
}

#[test]
fn frames_with_different_currencies_are_refused_as_files_are() {
    let pool = &Pool::default();
    let frames = [frame("f", &["a=$5"], pool), frame("g", &["a=€5"], pool)];
    let error = load(&frames, &["a"], pool).err().expect("the frames were accepted");
    assert!(error.problems[0].message.contains(r#""€5" in the column `a` is not in the unit of "$5""#));
}

#[test]
fn mixed_types_are_refused_with_a_declaration_that_fits() {
    let pool = &Pool::default();
    let frames = [frame("f", &["a=1", "b=2"], pool), frame("g", &["a=1.5", "b=x"], pool)];
    assert!(help(load(&frames, &[], pool)).unwrap().contains("`relation T(a: number, b: text, ...).`"));
}

#[test]
fn strings_that_look_like_numbers_count_as_undeclared() {
    let pool = &Pool::default();
    let frames = [frame("f", &["b=1"], pool), frame("g", &["a=1.5|2.5|n.a."], pool)];
    let column = load(&frames, &[], pool).unwrap().columns.remove(1);
    assert_eq!(column.evidence.as_deref(), Some(r#"g:2 holds the string "n.a.""#));
    assert!(!column.is_typed);
}

#[test]
fn no_hint_names_an_option() {
    let pool = &Pool::default();
    let frames = [frame("f", &["a=1,234", "b=1,5", "c=1", "c=2"], pool)];
    assert_eq!(help(load(&frames, &["zzz"], pool)).unwrap(), "the choices are `a`, `b`, `c`, `c_2`");
    assert_eq!(help(load(&frames, &["c"], pool)), None);
    // Unlike in a file, the decimal comma of `b` does not settle `a`.
    assert!(help(load(&frames, &["a", "b"], pool)).unwrap().starts_with("convert the column in the frame"));
}
