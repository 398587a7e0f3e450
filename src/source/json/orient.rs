//! Finds the rows of a JSON text. Only a text that is a single object needs a guess: it may be one row, hold a
//! list of rows, or be a table in one of pandas's layouts.

use foldhash::HashMap;
use serde_json::value::RawValue;

use super::values::{JsonFile, JsonString, Members};
use crate::error::Result;
use crate::source::Reading;
use crate::source::lines::{excerpt, in_file};
use crate::source::options::Orient;
use crate::source::records::{self, RawCell, Sink};

pub enum JsonRows<'a> {
    /// One value for each row: objects, or arrays of which one is the header.
    Listed(Vec<&'a RawValue>),
    Table(JsonTable<'a>),
}

/// A table whose headings are known apart from its rows.
pub struct JsonTable<'a> {
    pub headings: Vec<String>,
    /// The values of each row, each after the index of its column.
    pub rows: Vec<Vec<(usize, &'a RawValue)>>,
    /// The labels of the rows, unless they merely count the rows from 0.
    pub labels: Option<Vec<RawCell<'a>>>,
}

/// The members of an object, or the items of a list under their numbers.
struct JsonMembers<'a> {
    keys: Vec<String>,
    values: Vec<&'a RawValue>,
}

impl<'a> JsonMembers<'a> {
    fn of(value: &'a RawValue, file: JsonFile<'a>) -> Result<JsonMembers<'a>> {
        file.reading.budget.check()?;
        if is_list(value) {
            let values: Vec<&RawValue> = file.parse(value)?;
            return Ok(JsonMembers { keys: (0..values.len()).map(|at| at.to_string()).collect(), values });
        }
        let members = file.parse::<Members>(value)?.0.into_iter();
        let (keys, values) = members.map(|(JsonString(key), value)| (key.into_owned(), value)).unzip();
        Ok(JsonMembers { keys, values })
    }

    fn get(&self, key: &str) -> Option<&'a RawValue> {
        Some(self.values[self.keys.iter().position(|own| own == key)?])
    }

    /// The entries of each of the values.
    fn inner(&self, file: JsonFile<'a>) -> Result<Vec<JsonMembers<'a>>> {
        self.values.iter().map(|value| JsonMembers::of(value, file)).collect()
    }

    /// Whether the keys are the names of the declared columns.
    fn are_named(&self, reading: &Reading) -> bool {
        reading.is_named_by(self.keys.iter().map(String::as_str))
    }

    /// Whether the keys look like the labels of rows: integers or dates.
    fn are_labels(&self) -> bool {
        self.keys.iter().all(|key| key.parse::<i64>().is_ok() || crate::table::Date::parse(key).is_some())
    }
}

fn is_list(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

/// Whether a value is a list, and one of `marks` is the first character inside it.
fn starts_with_item(value: &RawValue, marks: &[char]) -> bool {
    value.get().strip_prefix('[').is_some_and(|items| items.trim_start().starts_with(marks))
}

/// Finds the rows. `has_lines` says that the file's name marks it as JSON Lines.
pub fn rows<'a>(file: JsonFile<'a>, has_lines: bool, sink: &mut dyn Sink) -> Result<JsonRows<'a>> {
    let Reading { shown, options, is_part, .. } = *file.reading;
    let values = serde_json::Deserializer::from_str(file.text).into_iter();
    let values: Vec<&RawValue> =
        values.collect::<Result<_, _>>().map_err(|error| file.malformed(0, &error))?;
    sink.note("layout", (values.is_empty() && !is_part).then(|| format!("{shown} is empty")));
    let only = match values[..] {
        [only] if is_list(only) && options.orient != Some(Orient::Lines) => {
            return Ok(JsonRows::Listed(file.parse(only)?));
        }
        [only] if !is_list(only) => only,
        _ => return Ok(JsonRows::Listed(values)),
    };
    let object = JsonMembers::of(only, file)?;
    let orient = match options.orient {
        Some(orient) => Some(orient),
        None if options.table.is_some() => None,
        None if has_lines => Some(Orient::Lines),
        None => guess_orient(&object, file, sink)?,
    };
    Ok(match orient {
        Some(Orient::Lines) => JsonRows::Listed(values),
        Some(Orient::Split) => JsonRows::Table(split_table(&object, file)?),
        Some(orient) => JsonRows::Table(nested_table(object, orient, file)?),
        None => JsonRows::Listed(wrapped_rows(&object, file, sink)?.unwrap_or(values)),
    })
}

/// The rows of a list inside the object, if one is chosen. Exports often wrap their rows, as in
/// `{"count": 2, "items": [{…}, {…}]}`.
fn wrapped_rows<'a>(
    object: &JsonMembers<'a>,
    file: JsonFile<'a>,
    sink: &mut dyn Sink,
) -> Result<Option<Vec<&'a RawValue>>> {
    let Reading { shown, options, .. } = *file.reading;
    let JsonMembers { keys, values } = object;
    let takes_any_list = options.table.is_some() || keys.len() == 1;
    let holds_rows =
        |value: &RawValue| is_list(value) && (takes_any_list || starts_with_item(value, &['{', '[']));
    let holders = keys.iter().zip(values).filter(|(_, value)| holds_rows(value));
    let (keys, lists): (Vec<_>, Vec<&RawValue>) = holders.map(|(key, list)| (key.clone(), list)).unzip();
    if options.table.is_none() && (object.are_named(file.reading) || keys.is_empty()) {
        return Ok(None);
    }
    let chosen = records::choose(&keys, options.table.as_deref(), "table", file.reading)?;
    sink.table(&keys[chosen]);
    let note = format!("{shown}: the rows were taken from the list {}", excerpt(&keys[chosen]));
    sink.note("layout", options.table.is_none().then_some(note));
    file.parse(lists[chosen]).map(Some)
}

/// Guesses the layout of a text that is one object. `None` means that the object is no table.
fn guess_orient<'a>(
    object: &JsonMembers<'a>,
    file: JsonFile<'a>,
    sink: &mut dyn Sink,
) -> Result<Option<Orient>> {
    let reading = file.reading;
    let values = &object.values;
    let has_headings = object
        .get("columns")
        .is_some_and(|columns| is_list(columns) && !starts_with_item(columns, &['{', '[']));
    if has_headings && object.get("data").is_some_and(|data| starts_with_item(data, &['[', ']'])) {
        return Ok(Some(Orient::Split));
    }
    let are_lists = values.iter().all(|value| is_list(value) && !starts_with_item(value, &['{', '[']));
    let are_objects = values.iter().all(|value| value.get().starts_with('{'));
    if values.is_empty() || !(are_lists || are_objects) {
        return Ok(None);
    }
    let inner = object.inner(file)?;
    let are_alike = inner.iter().all(|entries| entries.keys == inner[0].keys);
    let first = &inner[0];
    let orient = if are_lists {
        // `{"items": []}` wraps no rows.
        if inner.len() == 1 && first.keys.is_empty() {
            return Ok(None);
        }
        are_alike.then_some(Orient::Columns)
    } else if (object.are_labels() && !first.are_labels())
        || (first.are_named(reading) && !object.are_named(reading))
    {
        Some(Orient::Index)
    } else if are_alike && first.are_labels() {
        Some(Orient::Columns)
    } else if are_alike && inner.len() > 1 {
        orient_by_types(&inner)
    } else {
        return Ok(None);
    };
    let what = match orient {
        Some(Orient::Columns) => {
            r#"each member of the object is read as a column; `with (orient = "lines")` makes it one row"#
        }
        Some(_) => {
            r#"each member of the object is read as a row; `with (orient = "lines")` makes it one row"#
        }
        None => {
            r#"the object is read as one row; if its members are columns or rows, add `with (orient = "columns")` or `"index"`"#
        }
    };
    sink.note("layout", Some(in_file(reading.shown, what).message));
    Ok(orient)
}

/// Tells columns from rows by their types: the values of a column have one type, and those of a row need not.
/// All of `inner` have the same keys.
fn orient_by_types(inner: &[JsonMembers]) -> Option<Orient> {
    fn are_uniform<'a>(values: impl Iterator<Item = &'a RawValue>) -> bool {
        let mut are_strings =
            values.filter(|value| value.get() != "null").map(|value| value.get().starts_with('"'));
        are_strings.next().is_none_or(|first| are_strings.all(|other| other == first))
    }
    let within = inner.iter().all(|entries| are_uniform(entries.values.iter().copied()));
    let across =
        (0..inner[0].keys.len()).all(|at| are_uniform(inner.iter().map(|entries| entries.values[at])));
    match (within, across) {
        (true, false) => Some(Orient::Columns),
        (false, true) => Some(Orient::Index),
        _ => None,
    }
}

/// What is known about a key of the inner objects.
struct InnerKey {
    /// The keys are numbered in the order in which they first occur.
    number: usize,
    /// The index of the last inner object that had the key.
    last_seen: Option<usize>,
}

/// Reads an object whose members are rows, if `orient` is `Index`, or else columns.
fn nested_table<'a>(object: JsonMembers<'a>, orient: Orient, file: JsonFile<'a>) -> Result<JsonTable<'a>> {
    let shown = file.reading.shown;
    let members_are_rows = orient == Orient::Index;
    let inner = object.inner(file)?;
    if object.values.iter().all(|value| is_list(value))
        && inner.iter().any(|list| list.keys.len() != inner[0].keys.len())
    {
        return Err(in_file(shown, "its lists differ in length").into());
    }
    let mut known = HashMap::default();
    let mut keys = Vec::new();
    let mut rows = vec![Vec::new(); if members_are_rows { inner.len() } else { 0 }];
    for (outer, entries) in inner.into_iter().enumerate() {
        for (key, value) in entries.keys.into_iter().zip(entries.values) {
            let InnerKey { number, last_seen } =
                known.entry(key.clone()).or_insert(InnerKey { number: keys.len(), last_seen: None });
            if last_seen.replace(outer) == Some(outer) {
                return Err(in_file(shown, format!("the key {} occurs twice", excerpt(&key))).into());
            }
            if *number == keys.len() {
                keys.push(key);
            }
            let (row, column) = if members_are_rows { (outer, *number) } else { (*number, outer) };
            rows.resize(rows.len().max(row + 1), Vec::new());
            rows[row].push((column, value));
        }
    }
    let (headings, labels) = if members_are_rows { (keys, object.keys) } else { (object.keys, keys) };
    let labels = labels.into_iter().map(|label| RawCell::Plain(label.into())).collect();
    Ok(JsonTable { headings, rows, labels: unless_counting(labels, file) })
}

/// Reads pandas's layout `split`: an object with the lists `columns`, `data` and perhaps `index`.
fn split_table<'a>(object: &JsonMembers<'a>, file: JsonFile<'a>) -> Result<JsonTable<'a>> {
    let Reading { shown, options, .. } = *file.reading;
    let list = |key| -> Result<Vec<&RawValue>> {
        file.parse(object.get(key).ok_or_else(|| in_file(shown, format!("the object has no list `{key}`")))?)
    };
    let cells = |key| list(key)?.into_iter().map(|value| file.cell(value)).collect::<Result<Vec<_>>>();
    let headings: Vec<String> =
        cells("columns")?.iter().map(|cell| cell.spelling(options).into_owned()).collect();
    let row = |(at, row): (usize, &'a RawValue)| match file.parse::<Vec<&RawValue>>(row)? {
        values if values.len() == headings.len() => Ok(values.into_iter().enumerate().collect()),
        values => {
            let what =
                format!("row {} has {} cells, but `columns` has {}", at + 1, values.len(), headings.len());
            Err(in_file(shown, what).into())
        }
    };
    let rows: Vec<_> = list("data")?.into_iter().enumerate().map(row).collect::<Result<_>>()?;
    let labels = if object.get("index").is_some() { Some(cells("index")?) } else { None };
    if labels.as_ref().is_some_and(|labels| labels.len() != rows.len()) {
        return Err(in_file(shown, "the lists `index` and `data` differ in length").into());
    }
    Ok(JsonTable { headings, rows, labels: labels.and_then(|labels| unless_counting(labels, file)) })
}

/// The labels of the rows, unless they are just 0, 1, 2 and so on.
fn unless_counting<'a>(labels: Vec<RawCell<'a>>, file: JsonFile) -> Option<Vec<RawCell<'a>>> {
    let counts = |(at, label): (usize, &RawCell)| label.spelling(file.reading.options) == at.to_string();
    (!labels.iter().enumerate().all(counts)).then_some(labels)
}
