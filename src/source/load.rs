//! The stages of a load: open the source, split it into a draft, choose notations, convert.

use std::path::Path;

use super::delimited::layout;
use super::input::Backing;
use super::open::{self, Opened};
use super::original::Original;
use super::pick::{self, Pick};
use super::records::Sink;
use super::typing::{self, Builder, Choice, Draft, Spellings};
use super::{Loaded, LoadedColumn, Notation, Options, Reading, Request, Stored, Wanted, delimited};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Pool, Table, Type, Value};

pub fn load(request: &Request, pool: &Pool, budget: &Budget) -> Result<Loaded> {
    let backing = Backing::open(request.path, request.shown, budget)?;
    load_from(backing, request.path, Reading::of(request, budget), pool)
}

impl Stored {
    pub fn load(&self, path: &Path, pool: &Pool, budget: &Budget) -> Result<Loaded> {
        let options = Options {
            delimiter: Some(self.delimiter),
            skip: Some(0),
            encoding: Some(encoding_rs::UTF_8),
            null: self.null.clone(),
            keep_spaces: !self.trim,
            ..Options::default()
        };
        let shown = &path.display().to_string();
        let reading = Reading::of(&Request { path, shown, columns: None, options: &options }, budget);
        let reading = Reading { stored: Some(self), splits_all: true, ..reading };
        load_from(Backing::open(path, shown, budget)?, path, reading, pool)
    }
}

/// Loads the rows that `pour` gives to a sink, for a source that is no file. `request.path` is unused.
#[cfg_attr(not(feature = "postgres"), allow(dead_code))]
pub fn load_rows(
    request: &Request,
    pool: &Pool,
    budget: &Budget,
    pour: impl FnOnce(&mut dyn Sink) -> Result<()>,
) -> Result<Loaded> {
    let reading = Reading { splits_all: true, ..Reading::of(request, budget) };
    let mut builder = Builder::new(&reading);
    pour(&mut builder)?;
    let choices = typing::choose(&builder.draft, false, &reading)?.expect("every column is split");
    Ok(finish(builder.draft, choices, &reading, pool)?.0)
}

fn load_from(backing: Backing, name: &Path, reading: Reading, pool: &Pool) -> Result<Loaded> {
    let mut builder = Builder::new(&reading);
    let Opened { delimited, fingerprint, mut notes } = open::open(&backing, name, &reading, &mut builder)?;
    let (mut draft, mut headings, mut layout) = (builder.draft, builder.headings, None);
    if let Some((decoded, format)) = delimited {
        let (text, reading) = (decoded.text(), reading.for_format(format));
        let found = layout.insert(layout::find(text, format, &reading)?);
        let picks = pick::columns(&found.headings, &reading)?;
        draft = delimited::read(text, found, picks, delimited::chunk_bytes(text), &reading)?;
        headings.clone_from(&found.headings);
        notes.extend(found.note.take());
    }
    let semicolons = layout.as_ref().is_some_and(|layout| layout.dialect.delimiter == b';');
    let Some(choices) = typing::choose(&draft, semicolons, &reading)? else {
        drop(draft);
        return load_from(backing, name, Reading { splits_all: true, ..reading }, pool);
    };
    let (mut loaded, columns) = finish(draft, choices, &reading, pool)?;
    loaded.notes.splice(..0, notes);
    loaded.original = reading.stored.is_none().then(|| Original {
        backing,
        name: name.to_owned(),
        shown: reading.shown.to_owned(),
        wanted: reading.columns.map(<[Wanted]>::to_vec),
        options: reading.options.clone(),
        fingerprint,
        rows: loaded.table.len,
        layout,
        headings,
        columns,
        numbers: reading.options.line.as_ref().and(loaded.table.columns.last().cloned()),
    });
    Ok(loaded)
}

/// Converts the columns. Also gives the pick of each that is in the file, with its notation.
fn finish(draft: Draft, choices: Vec<Choice>, reading: &Reading, pool: &Pool) -> Result<(Loaded, Vec<Pick>)> {
    let mut notes = Vec::from_iter(draft.total_note(reading.shown));
    let Draft { columns: drafts, rows, lines } = draft;
    let (mut columns, mut picks, mut table) =
        (Vec::new(), Vec::new(), Table { columns: Vec::new(), len: rows });
    let nulls = std::cell::LazyCell::new(|| Column::new(vec![Value::NULL; rows]));
    for (column, Choice { notation, evidence, note }) in drafts.into_iter().zip(choices) {
        if notation.is_none() && column.pick.unnamed {
            continue;
        }
        let pick = Pick { notation, ..column.pick.clone() };
        let Pick { ref name, position, ref notation, unnamed, need, .. } = pick;
        if unnamed {
            let (file, hint) = (reading.shown, "if the names are on a lower line, set the option `skip`");
            notes.push(format!("{file}: column {} has no name and is called `{name}`; {hint}", position + 1));
        }
        let (values, spellings) = match notation {
            Some(notation) => column.into_values(notation, &lines, reading, pool)?,
            None => (Column::clone(&nulls), Spellings::default()),
        };
        table.columns.push(values);
        let kind = notation.as_ref().map(Notation::kind);
        columns.push(LoadedColumn { name: name.clone(), kind, evidence, need, spellings });
        picks.push(pick);
        notes.extend(note);
    }
    if let Some(name) = &reading.options.line {
        let (numbers, note) = lines.numbers(rows, name, reading.shown, pool);
        table.columns.push(numbers);
        columns.push(LoadedColumn::new(name, Some(Type::Number)));
        notes.extend(note);
    }
    Ok((Loaded { columns, table, lines, notes, original: None }, picks))
}
