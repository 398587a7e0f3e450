//! JSON and JSON Lines: one row for each object or array of a list.
//!
//! Values stay as the text they are written in, so numbers are exact and a row knows its line.

use std::borrow::Cow;
use std::fmt;

use foldhash::HashMap;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::lines::{count_line_ends, empty_file, excerpt, on_line};
use super::records::{self, Cell, Sink};
use super::{Reading, header, nested};
use crate::error::{Error, Result};

/// The levels of lists and objects in one cell.
const MOST_NESTING: usize = 128;

pub(super) fn pour(text: &str, reading: &Reading, sink: &mut dyn Sink) -> Result<Option<String>> {
    let file = File { text, reading };
    let (rows, note) = file.rows(sink)?;
    let (mut counted, mut line) = (0, 1);
    let mut line_of = |row: &RawValue| {
        line += count_line_ends(&text[counted..file.offset(row)]);
        counted = file.offset(row);
        line
    };
    if rows.first().is_some_and(|row| row.get().starts_with('[')) {
        let cells = |row| -> Result<_> {
            file.parse::<Vec<&RawValue>>(row)?.into_iter().map(|value| file.cell(value)).collect()
        };
        let rows = rows.into_iter().skip(reading.options.skip.unwrap_or(0));
        let rows = rows.map(|row| Ok((line_of(row), cells(row)?)));
        return Ok(records::pour_grid(rows, reading, sink)?.or(note));
    }

    let positions = file.positions(&rows)?;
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
        let line = line_of(row);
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
    Ok(note)
}

struct File<'a> {
    text: &'a str,
    reading: &'a Reading<'a>,
}

impl<'a> File<'a> {
    /// The values that are rows, and a note if they were found inside an object.
    fn rows(&self, sink: &mut dyn Sink) -> Result<(Vec<&'a RawValue>, Option<String>)> {
        let Reading { shown, options, .. } = *self.reading;
        let values = serde_json::Deserializer::from_str(self.text).into_iter();
        let values: Vec<&RawValue> =
            values.collect::<Result<_, _>>().map_err(|error| self.malformed(0, &error))?;
        if values.is_empty() {
            return Ok((values, (!self.reading.is_part).then(|| format!("{shown} is empty"))));
        }
        let [only] = values[..] else { return Ok((values, None)) };
        if only.get().starts_with('[') {
            return Ok((self.parse(only)?, None));
        }
        // An export often wraps its rows, as in {"count": 2, "items": [{…}, {…}]}.
        let members = self.parse::<Members>(only)?.0;
        let is_row = self.reading.is_named_by(members.iter().map(|(key, _)| &*key.0));
        let holds_rows = |value: &RawValue| {
            let items = value.get().strip_prefix('[').map(str::trim_start);
            items.is_some_and(|items| {
                options.table.is_some() || items.starts_with(['{', '[']) || members.len() == 1
            })
        };
        let holders = members.iter().filter(|(_, value)| holds_rows(value));
        let (keys, lists): (Vec<_>, Vec<&RawValue>) =
            holders.map(|(key, list)| (key.0.to_string(), list)).unzip();
        if options.table.is_none() && (is_row || keys.is_empty()) {
            return Ok((values, None));
        }
        let chosen = records::choose(&keys, options.table.as_deref(), "table", self.reading)?;
        sink.table(&keys[chosen]);
        let note = format!("{shown}: the rows were taken from the list {}", excerpt(&keys[chosen]));
        Ok((self.parse(lists[chosen])?, options.table.is_none().then_some(note)))
    }

    /// The column of each key that any row has, in the order of first sight.
    fn positions(&self, rows: &[&'a RawValue]) -> Result<HashMap<Cow<'a, str>, usize>> {
        let mut positions = HashMap::default();
        for rows in rows.chunks(1024) {
            self.reading.budget.check()?;
            for row in rows {
                for (Text(key), _) in self.parse::<Members>(row)?.0 {
                    let next = positions.len();
                    positions.entry(key).or_insert(next);
                }
            }
        }
        Ok(positions)
    }

    fn cell(&self, value: &'a RawValue) -> Result<Cell<'a>> {
        let written = value.get();
        Ok(match written.as_bytes().first() {
            None | Some(b'n') => Cell::Null,
            Some(b'"') => Cell::Plain(self.parse::<Text>(value)?.0),
            Some(b't' | b'f') => Cell::boolean(written == "true"),
            Some(b'[' | b'{') => Cell::Plain(self.printed(value, 1)?.into()),
            Some(_) => written.parse().map_or(Cell::Number(written.into()), Cell::Integer),
        })
    }

    /// Printed again, so that indentation, escapes and the order of keys are no part of the value.
    fn printed(&self, value: &'a RawValue, depth: usize) -> Result<String> {
        let inner = |part| self.printed(part, depth + 1);
        Ok(match value.get().as_bytes().first() {
            Some(b'[' | b'{') if depth > MOST_NESTING => {
                let line = count_line_ends(&self.text[..self.offset(value)]) + 1;
                let what = format!("a value is nested deeper than the limit of {MOST_NESTING} levels");
                return Err(on_line(self.reading.shown, line, what).into());
            }
            Some(b'[') => {
                let items = self.parse::<Vec<&RawValue>>(value)?.into_iter().map(inner);
                nested::list(&items.collect::<Result<Vec<_>>>()?)
            }
            Some(b'{') => {
                let member = |(Text(key), part)| Ok((nested::string(&key), inner(part)?));
                nested::object(
                    self.parse::<Members>(value)?.0.into_iter().map(member).collect::<Result<_>>()?,
                )
            }
            Some(b'"') => nested::string(&self.parse::<Text>(value)?.0),
            Some(b'-' | b'0'..=b'9') => nested::number(value.get()).into_owned(),
            _ => value.get().to_owned(),
        })
    }

    fn offset(&self, value: &RawValue) -> usize {
        value.get().as_ptr().addr() - self.text.as_ptr().addr()
    }

    fn parse<T: Deserialize<'a>>(&self, value: &'a RawValue) -> Result<T> {
        serde_json::from_str(value.get()).map_err(|error| self.malformed(self.offset(value), &error))
    }

    /// `error` counts its lines from `offset`.
    fn malformed(&self, offset: usize, error: &serde_json::Error) -> Error {
        let line = count_line_ends(&self.text[..offset]) + error.line().max(1);
        let message = error.to_string();
        let cause = excerpt(message.rsplit_once(" at line ").map_or(&message, |(cause, _)| cause));
        on_line(self.reading.shown, line, format!("this JSON cannot be read: {}", cause.trim_matches('"')))
            .help("a file holds one list of objects, or one object on each line, in strict JSON")
            .into()
    }
}

/// A string, borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in order. Unlike a map, it keeps a key that occurs twice.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
