//! The columns of a Parquet file as one load reads them: which are decoded, and what each leaf means.

use std::cell::LazyCell;

use foldhash::HashSet;
use parquet::file::metadata::FileMetaData;

use super::decoder::{is_flat, unreadable};
use super::hints::{self, Hint};
use super::meaning::Meaning;
use crate::error::{Problem, Result};
use crate::source::lines::{excerpt, in_file};
use crate::source::records::Sink;
use crate::source::{Reading, pick};
use crate::table::Type;

pub struct Schema {
    /// For each column, whether the sink wants its cells.
    pub needed: Vec<bool>,
    /// For each leaf.
    pub meanings: Vec<Meaning>,
}

pub fn names(file: &FileMetaData) -> Vec<String> {
    file.schema().get_fields().iter().map(|field| field.name().to_owned()).collect()
}

/// Gives the sink its headings and its notes. Fails if a column that is used cannot be given its meaning.
pub fn start(file: &FileMetaData, reading: &Reading, sink: &mut dyn Sink) -> Result<Schema> {
    let (schema, names, shown) = (file.schema_descr(), names(file), reading.shown);
    let needed = sink.start(names.clone())?;
    let picks = pick::columns(&names, reading)?;
    let used = pick::used(&needed, &picks);
    let hints = hints::of_leaves(file).map_err(|error| unreadable(shown, &error))?;
    let timedeltas = LazyCell::new(|| hints::timedeltas(file));
    let not_text = picks.iter().filter(|pick| pick.declared.is_some_and(|kind| kind != Type::Text));
    let not_text: HashSet<usize> = not_text.map(|pick| pick.position).collect();

    let (mut meanings, mut durations) = (Vec::new(), Vec::new());
    for (leaf, (column, hint)) in schema.columns().iter().zip(hints).enumerate() {
        let position = schema.get_column_root_idx(leaf);
        let name = &names[position];
        let meaning = match (Meaning::of(column), hint) {
            (_, Some(Hint::UnknownPeriod(frequency))) if used[position] => {
                return Err(unknown_period(name, &frequency, shown).into());
            }
            (stored, Some(Hint::Means(meaning))) if stored.is_bare() => meaning,
            (Meaning::TimeOfDay { unit }, _) if timedeltas.contains(name) => Meaning::Duration { unit },
            // Bytes that are declared to spell numbers, dates or Booleans are an older writer's strings.
            (Meaning::Bytes { .. }, _) if not_text.contains(&position) => Meaning::Text,
            (Meaning::Bytes { .. }, _) => {
                let is_trimmed = is_flat(schema.get_column_root(leaf)) && !reading.options.keep_spaces;
                Meaning::Bytes { is_trimmed }
            }
            (stored, _) => stored,
        };
        if matches!(meaning, Meaning::Duration { .. }) && used[position] {
            durations.push(format!("`{}`", name.escape_debug()));
        }
        meanings.push(meaning);
    }
    durations.dedup();
    if !durations.is_empty() {
        let what = format!("the durations in {} are read as seconds", durations.join(", "));
        sink.note("durations", Some(in_file(shown, what).message));
    }
    Ok(Schema { needed, meanings })
}

fn unknown_period(name: &str, frequency: &str, shown: &str) -> Problem {
    let (name, frequency) = (name.escape_debug(), excerpt(frequency));
    in_file(
        shown,
        format!("the column `{name}` holds periods of the frequency {frequency}, which cannot be read"),
    )
    .help("convert it in pandas before writing the file, with `.dt.start_time` or `.astype(str)`")
}
