//! Where the rows of a JSON text are. Only a text that is one object leaves that open.

use foldhash::HashMap;
use serde_json::value::RawValue;

use super::values::{File, Members, Text};
use crate::error::Result;
use crate::source::Reading;
use crate::source::lines::{excerpt, in_file};
use crate::source::options::Orient;
use crate::source::records::{self, Cell, Sink};

pub enum Rows<'a> {
    /// Objects, or arrays that have their header among them.
    Listed(Vec<&'a RawValue>),
    Frame(Frame<'a>),
}

/// A table whose headings are known apart from its rows.
pub struct Frame<'a> {
    pub headings: Vec<String>,
    /// Each value with its column.
    pub rows: Vec<Vec<(usize, &'a RawValue)>>,
    /// Those of the rows, unless they merely count them from 0.
    pub labels: Option<Vec<Cell<'a>>>,
}

/// The members of an object, or the items of a list under their numbers.
struct Entries<'a> {
    keys: Vec<String>,
    values: Vec<&'a RawValue>,
}

impl<'a> Entries<'a> {
    fn of(value: &'a RawValue, file: File<'a>) -> Result<Entries<'a>> {
        file.reading.budget.check()?;
        if is_list(value) {
            let values: Vec<&RawValue> = file.parse(value)?;
            return Ok(Entries { keys: (0..values.len()).map(|at| at.to_string()).collect(), values });
        }
        let members = file.parse::<Members>(value)?.0.into_iter();
        let (keys, values) = members.map(|(Text(key), value)| (key.into_owned(), value)).unzip();
        Ok(Entries { keys, values })
    }

    fn get(&self, key: &str) -> Option<&'a RawValue> {
        Some(self.values[self.keys.iter().position(|own| own == key)?])
    }

    fn inner(&self, file: File<'a>) -> Result<Vec<Entries<'a>>> {
        self.values.iter().map(|value| Entries::of(value, file)).collect()
    }

    fn are_named(&self, reading: &Reading) -> bool {
        reading.is_named_by(self.keys.iter().map(String::as_str))
    }

    fn are_labels(&self) -> bool {
        self.keys.iter().all(|key| key.parse::<i64>().is_ok() || crate::table::Date::parse(key).is_some())
    }
}

fn is_list(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

fn starts_with_item(value: &RawValue, marks: &[char]) -> bool {
    value.get().strip_prefix('[').is_some_and(|items| items.trim_start().starts_with(marks))
}

pub fn rows<'a>(file: File<'a>, has_lines: bool, sink: &mut dyn Sink) -> Result<Rows<'a>> {
    let Reading { shown, options, is_part, .. } = *file.reading;
    let values = serde_json::Deserializer::from_str(file.text).into_iter();
    let values: Vec<&RawValue> =
        values.collect::<Result<_, _>>().map_err(|error| file.malformed(0, &error))?;
    sink.note("layout", (values.is_empty() && !is_part).then(|| format!("{shown} is empty")));
    let only = match values[..] {
        [only] if is_list(only) && options.orient != Some(Orient::Lines) => {
            return Ok(Rows::Listed(file.parse(only)?));
        }
        [only] if !is_list(only) => only,
        _ => return Ok(Rows::Listed(values)),
    };
    let object = Entries::of(only, file)?;
    let orient = match options.orient {
        Some(orient) => Some(orient),
        None if options.table.is_some() => None,
        None if has_lines => Some(Orient::Lines),
        None => detect(&object, file, sink)?,
    };
    Ok(match orient {
        Some(Orient::Lines) => Rows::Listed(values),
        Some(Orient::Split) => Rows::Frame(split(&object, file)?),
        Some(orient) => Rows::Frame(nested(object, orient, file)?),
        None => Rows::Listed(wrapped(&object, file, sink)?.unwrap_or(values)),
    })
}

/// An export often wraps its rows, as in `{"count": 2, "items": [{…}, {…}]}`.
fn wrapped<'a>(
    object: &Entries<'a>,
    file: File<'a>,
    sink: &mut dyn Sink,
) -> Result<Option<Vec<&'a RawValue>>> {
    let (Reading { shown, options, .. }, Entries { keys, values }) = (*file.reading, object);
    let is_any = options.table.is_some() || keys.len() == 1;
    let holds_rows = |value: &RawValue| is_list(value) && (is_any || starts_with_item(value, &['{', '[']));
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

fn detect<'a>(object: &Entries<'a>, file: File<'a>, sink: &mut dyn Sink) -> Result<Option<Orient>> {
    let (reading, values) = (file.reading, &object.values);
    let has_headings =
        object.get("columns").is_some_and(|it| is_list(it) && !starts_with_item(it, &['{', '[']));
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
    let orient = match () {
        // `{"items": []}` wraps no rows.
        _ if are_lists && inner.len() == 1 && inner[0].keys.is_empty() => return Ok(None),
        _ if are_lists => are_alike.then_some(Orient::Columns),
        _ if object.are_labels() && !inner[0].are_labels() => Some(Orient::Index),
        _ if inner[0].are_named(reading) && !object.are_named(reading) => Some(Orient::Index),
        _ if !are_alike => return Ok(None),
        _ if inner[0].are_labels() => Some(Orient::Columns),
        _ if inner.len() == 1 => return Ok(None),
        _ => by_types(&inner),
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

/// The values of a column are of one type, where those of a row need not be. All have the same keys.
fn by_types(inner: &[Entries]) -> Option<Orient> {
    fn are_uniform<'a>(values: impl Iterator<Item = &'a RawValue>) -> bool {
        let mut are_strings = values.filter(|it| it.get() != "null").map(|it| it.get().starts_with('"'));
        are_strings.next().is_none_or(|first| are_strings.all(|other| other == first))
    }
    let within = inner.iter().all(|entries| are_uniform(entries.values.iter().copied()));
    let across =
        (0..inner[0].keys.len()).all(|at| are_uniform(inner.iter().map(|entries| entries.values[at])));
    (within != across).then_some(if within { Orient::Columns } else { Orient::Index })
}

/// An object of columns, or of rows.
fn nested<'a>(object: Entries<'a>, orient: Orient, file: File<'a>) -> Result<Frame<'a>> {
    let (mut numbers, mut keys, mut rows) = (HashMap::default(), Vec::new(), Vec::<Vec<_>>::new());
    let inner = object.inner(file)?;
    if object.values.iter().all(|value| is_list(value))
        && inner.iter().any(|it| it.keys.len() != inner[0].keys.len())
    {
        return Err(in_file(file.reading.shown, "its lists differ in length").into());
    }
    for (outer, entries) in inner.into_iter().enumerate() {
        rows.resize(if orient == Orient::Index { outer + 1 } else { rows.len() }, Vec::new());
        for (key, value) in entries.keys.into_iter().zip(entries.values) {
            let (number, last_seen) = numbers.entry(key.clone()).or_insert((keys.len(), None));
            if last_seen.replace(outer) == Some(outer) {
                return Err(
                    in_file(file.reading.shown, format!("the key {} occurs twice", excerpt(&key))).into()
                );
            }
            keys.extend((*number == keys.len()).then_some(key));
            let (row, column) = if orient == Orient::Index { (outer, *number) } else { (*number, outer) };
            rows.resize(rows.len().max(row + 1), Vec::new());
            rows[row].push((column, value));
        }
    }
    let (headings, labels) = if orient == Orient::Index { (keys, object.keys) } else { (object.keys, keys) };
    Ok(Frame {
        headings,
        rows,
        labels: telling(labels.into_iter().map(|it| Cell::Plain(it.into())).collect(), file),
    })
}

fn split<'a>(object: &Entries<'a>, file: File<'a>) -> Result<Frame<'a>> {
    let (shown, options) = (file.reading.shown, file.reading.options);
    let list = |key| -> Result<Vec<&RawValue>> {
        file.parse(object.get(key).ok_or_else(|| in_file(shown, format!("the object has no list `{key}`")))?)
    };
    let cells = |key| list(key)?.into_iter().map(|value| file.cell(value)).collect::<Result<Vec<_>>>();
    let headings = Vec::from_iter(cells("columns")?.iter().map(|cell| cell.spelling(options).into_owned()));
    let row = |(at, row): (usize, &'a RawValue)| match file.parse::<Vec<&RawValue>>(row)? {
        values if values.len() == headings.len() => Ok(values.into_iter().enumerate().collect()),
        values => {
            let what =
                format!("row {} has {} cells, but `columns` has {}", at + 1, values.len(), headings.len());
            Err(in_file(shown, what).into())
        }
    };
    let rows: Vec<_> = list("data")?.into_iter().enumerate().map(row).collect::<Result<_>>()?;
    let labels = object.get("index").map(|_| cells("index")).transpose()?;
    if labels.as_ref().is_some_and(|labels| labels.len() != rows.len()) {
        return Err(in_file(shown, "the lists `index` and `data` differ in length").into());
    }
    Ok(Frame { headings, rows, labels: labels.and_then(|labels| telling(labels, file)) })
}

fn telling<'a>(labels: Vec<Cell<'a>>, file: File) -> Option<Vec<Cell<'a>>> {
    let counts = |(at, label): (usize, &Cell)| label.spelling(file.reading.options) == at.to_string();
    (!labels.iter().enumerate().all(counts)).then_some(labels)
}
