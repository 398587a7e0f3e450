//! Reads JSON and JSON Lines: one row for each object or array of a list, or a table in one of pandas's layouts.

mod orient;
mod values;

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;
use serde_json::value::RawValue;

use self::orient::{JsonRows, JsonTable};
use self::values::{JsonFile, JsonString, Members};
use super::grid::{self, Row};
use super::lines::{count_line_ends, empty_file, excerpt, on_line};
use super::records::{RawCell, Sink};
use super::{Reading, header};
use crate::error::Result;

/// Sends the rows of a JSON text to `sink`. The file's `name` may say that each line is a row.
pub(super) fn feed(text: &str, name: &Path, reading: &Reading, sink: &mut dyn Sink) -> Result<()> {
    let file = JsonFile { text: &values::strict(text), reading };
    let name = name.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let has_lines = name.split('.').skip(1).any(|extension| matches!(extension, "jsonl" | "ndjson"));
    let mut lines = LineCounter { file, counted: 0, line: 1 };
    match orient::rows(file, has_lines, sink)? {
        JsonRows::Table(table) => feed_table(table, &mut lines, sink),
        JsonRows::Listed(rows) if rows.first().is_some_and(|row| row.get().starts_with('[')) => {
            let row = |row| {
                let cells = file.parse::<Vec<&RawValue>>(row)?.into_iter().map(|value| file.cell(value));
                Ok(Row { line: lines.line_of(row), cells: cells.collect::<Result<_>>()? })
            };
            grid::feed(rows.into_iter().skip(reading.options.skip.unwrap_or(0)).map(row), reading, sink)
        }
        JsonRows::Listed(rows) => feed_objects(&rows, &mut lines, sink),
    }
}

/// Finds the lines of values that are asked about in order, in one pass over the text.
struct LineCounter<'a> {
    file: JsonFile<'a>,
    /// The offset up to which lines have been counted.
    counted: usize,
    line: usize,
}

impl LineCounter<'_> {
    /// The line on which a value starts. The counter never goes back, so an earlier value gets the current line.
    fn line_of(&mut self, value: &RawValue) -> usize {
        let offset = self.file.offset(value).max(self.counted);
        self.line += count_line_ends(&self.file.text[self.counted..offset]);
        self.counted = offset;
        self.line
    }
}

fn feed_table<'a>(table: JsonTable<'a>, lines: &mut LineCounter<'a>, sink: &mut dyn Sink) -> Result<()> {
    let JsonTable { mut headings, rows, labels } = table;
    let file = lines.file;
    let width = headings.len();
    if labels.is_some() {
        headings.push("index".to_owned());
    }
    header::admit(headings.len(), file.reading.shown)?;
    let needed = sink.start(headings)?;
    let mut labels = labels.into_iter().flatten();
    for row in rows {
        let mut cells = vec![RawCell::Null; width];
        for &(column, value) in row.iter().filter(|(column, _)| needed[*column]) {
            cells[column] = file.cell(value)?;
        }
        cells.extend(labels.next());
        sink.row(row.first().map_or(lines.line, |(_, value)| lines.line_of(value)), &cells)?;
    }
    Ok(())
}

fn feed_objects<'a>(rows: &[&'a RawValue], lines: &mut LineCounter<'a>, sink: &mut dyn Sink) -> Result<()> {
    let file = lines.file;
    let reading = file.reading;
    let positions = key_positions(file, rows)?;
    let mut headings = vec![String::new(); positions.len()];
    for (key, &position) in &positions {
        headings[position] = key.to_string();
    }
    if headings.is_empty() && !reading.is_part {
        match reading.columns {
            Some(wanted) if rows.is_empty() => {
                headings = wanted.iter().map(|column| column.name.clone()).collect()
            }
            _ => return Err(empty_file(reading.shown).into()),
        }
    }
    header::admit(headings.len(), reading.shown)?;
    let needed = sink.start(headings)?;
    let mut cells = vec![RawCell::Null; needed.len()];
    // For each column, the number of the last row that had its key.
    let mut last_seen = vec![usize::MAX; needed.len()];
    for (number, &row) in rows.iter().enumerate() {
        let line = lines.line_of(row);
        cells.fill(RawCell::Null);
        for (JsonString(key), value) in file.parse::<Members>(row)?.0 {
            let position = positions[&key];
            if std::mem::replace(&mut last_seen[position], number) == number {
                return Err(
                    on_line(reading.shown, line, format!("the key {} occurs twice", excerpt(&key))).into()
                );
            }
            if needed[position] {
                cells[position] = file.cell(value)?;
            }
        }
        sink.row(line, &cells)?;
    }
    Ok(())
}

/// The column of each key that any row has, in the order in which the keys first occur.
fn key_positions<'a>(file: JsonFile<'a>, rows: &[&'a RawValue]) -> Result<HashMap<Cow<'a, str>, usize>> {
    let mut positions = HashMap::default();
    for rows in rows.chunks(1024) {
        file.reading.budget.check()?;
        for row in rows {
            for (JsonString(key), _) in file.parse::<Members>(row)?.0 {
                let next = positions.len();
                positions.entry(key).or_insert(next);
            }
        }
    }
    Ok(positions)
}
