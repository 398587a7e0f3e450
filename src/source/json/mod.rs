//! JSON and JSON Lines: one row for each object or array of a list, or a table laid out as pandas does.

mod orient;
mod values;

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;
use serde_json::value::RawValue;

use self::orient::{Frame, Rows};
use self::values::{File, Members, Text};
use super::grid::{self, Row};
use super::lines::{count_line_ends, empty_file, excerpt, on_line};
use super::records::{Cell, Sink};
use super::{Reading, header};
use crate::error::Result;

/// `name` may say that each line is a row.
pub(super) fn pour(text: &str, name: &Path, reading: &Reading, sink: &mut dyn Sink) -> Result<()> {
    let file = File { text: &values::strict(text), reading };
    let name = name.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let has_lines = name.split('.').skip(1).any(|extension| matches!(extension, "jsonl" | "ndjson"));
    let mut lines = LineCounter { file, counted: 0, line: 1 };
    match orient::rows(file, has_lines, sink)? {
        Rows::Frame(frame) => pour_frame(frame, &mut lines, sink),
        Rows::Listed(rows) if rows.first().is_some_and(|row| row.get().starts_with('[')) => {
            let row = |row| {
                let cells = file.parse::<Vec<&RawValue>>(row)?.into_iter().map(|value| file.cell(value));
                Ok(Row { line: lines.of(row), cells: cells.collect::<Result<_>>()? })
            };
            grid::pour(rows.into_iter().skip(reading.options.skip.unwrap_or(0)).map(row), reading, sink)
        }
        Rows::Listed(rows) => pour_objects(&rows, &mut lines, sink),
    }
}

struct LineCounter<'a> {
    file: File<'a>,
    counted: usize,
    line: usize,
}

impl LineCounter<'_> {
    /// A value before the last one that was asked about gets the line of that.
    fn of(&mut self, value: &RawValue) -> usize {
        let offset = self.file.offset(value).max(self.counted);
        self.line += count_line_ends(&self.file.text[self.counted..offset]);
        self.counted = offset;
        self.line
    }
}

fn pour_frame<'a>(frame: Frame<'a>, lines: &mut LineCounter<'a>, sink: &mut dyn Sink) -> Result<()> {
    let (Frame { mut headings, rows, labels }, file) = (frame, lines.file);
    let width = headings.len();
    headings.extend(labels.is_some().then(|| "index".to_owned()));
    header::admit(headings.len(), file.reading.shown)?;
    let (needed, mut labels) = (sink.start(headings)?, labels.into_iter().flatten());
    for row in rows {
        let mut cells = vec![Cell::Null; width];
        for &(column, value) in row.iter().filter(|(column, _)| needed[*column]) {
            cells[column] = file.cell(value)?;
        }
        cells.extend(labels.next());
        sink.row(row.first().map_or(lines.line, |(_, value)| lines.of(value)), &cells)?;
    }
    Ok(())
}

fn pour_objects<'a>(rows: &[&'a RawValue], lines: &mut LineCounter<'a>, sink: &mut dyn Sink) -> Result<()> {
    let (file, reading) = (lines.file, lines.file.reading);
    let positions = positions(file, rows)?;
    let mut headings = vec![String::new(); positions.len()];
    positions.iter().for_each(|(key, &position)| headings[position] = key.to_string());
    if headings.is_empty() && !reading.is_part {
        let wanted = reading.columns.filter(|_| rows.is_empty()).ok_or_else(|| empty_file(reading.shown))?;
        headings = wanted.iter().map(|column| column.name.clone()).collect();
    }
    header::admit(headings.len(), reading.shown)?;
    let needed = sink.start(headings)?;
    let (mut cells, mut last_seen) = (vec![Cell::Null; needed.len()], vec![usize::MAX; needed.len()]);
    for (number, &row) in rows.iter().enumerate() {
        let line = lines.of(row);
        cells.fill(Cell::Null);
        for (Text(key), value) in file.parse::<Members>(row)?.0 {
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

/// The column of each key that any row has, in the order of first sight.
fn positions<'a>(file: File<'a>, rows: &[&'a RawValue]) -> Result<HashMap<Cow<'a, str>, usize>> {
    let mut positions = HashMap::default();
    for rows in rows.chunks(1024) {
        file.reading.budget.check()?;
        for row in rows {
            for (Text(key), _) in file.parse::<Members>(row)?.0 {
                let next = positions.len();
                positions.entry(key).or_insert(next);
            }
        }
    }
    Ok(positions)
}
