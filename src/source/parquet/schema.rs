//! The columns of a Parquet file as one load reads them: which are decoded, and what each leaf means.

use std::cell::LazyCell;

use foldhash::HashSet;
use parquet::basic::Repetition;
use parquet::schema::types::Type as Field;

use super::file::{ParquetFile, unreadable};
use super::hints::{self, WriterHint};
use super::meaning::Meaning;
use crate::error::{Problem, Result};
use crate::source::lines::{excerpt, in_file};
use crate::source::records::Sink;
use crate::source::{Reading, pick};
use crate::table::Type;

pub struct NeededColumns {
    /// For each column, whether the sink needs its cells.
    pub is_needed: Vec<bool>,
    /// The meaning of each leaf.
    pub meanings: Vec<Meaning>,
}

/// Whether a column is neither a list, nor a map, nor a struct.
pub fn is_flat(field: &Field) -> bool {
    field.is_primitive() && field.get_basic_info().repetition() != Repetition::REPEATED
}

/// Gives the sink its headings and its notes. Fails if a column that is used cannot be given its meaning.
pub fn start(file: &ParquetFile, reading: &Reading, sink: &mut dyn Sink) -> Result<NeededColumns> {
    let shown = reading.shown;
    let metadata = file.footer.file_metadata();
    let schema = metadata.schema_descr();
    let names = file.headings();
    let is_needed = sink.start(names.clone())?;
    let picks = sink.picks();
    let used = pick::used(&is_needed, &picks);
    let hints = hints::of_leaves(metadata).map_err(|error| unreadable(shown, &error))?;
    let timedeltas = LazyCell::new(|| hints::timedeltas(metadata));
    let not_text = picks.iter().filter(|pick| pick.declared.is_some_and(|kind| kind != Type::Text));
    let not_text: HashSet<usize> = not_text.map(|pick| pick.position).collect();

    let mut meanings = Vec::new();
    let mut durations = Vec::new();
    for (leaf, (column, hint)) in schema.columns().iter().zip(hints).enumerate() {
        let position = schema.get_column_root_idx(leaf);
        let name = &names[position];
        let meaning = match (Meaning::of(column), hint) {
            (_, Some(WriterHint::UnknownPeriod(frequency))) if used[position] => {
                return Err(unknown_period(name, &frequency, shown).into());
            }
            (stored, Some(WriterHint::Known(meaning))) if stored.is_bare() => meaning,
            (Meaning::TimeOfDay { unit }, _) if timedeltas.contains(name) => Meaning::Duration { unit },
            // Bytes that are declared as numbers, dates or Booleans are an older writer's strings.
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
    Ok(NeededColumns { is_needed, meanings })
}

fn unknown_period(name: &str, frequency: &str, shown: &str) -> Problem {
    let name = name.escape_debug();
    let frequency = excerpt(frequency);
    in_file(
        shown,
        format!("the column `{name}` holds periods of the frequency {frequency}, which cannot be read"),
    )
    .help("convert it in pandas before writing the file, with `.dt.start_time` or `.astype(str)`")
}
