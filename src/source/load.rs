//! The one loader of files, frames and the tables of servers. Its stages are: split each file into a draft, stack the
//! columns of one name, choose their types and notations, and convert them to values.

use std::cell::LazyCell;
use std::path::Path;

use rayon::prelude::*;

use super::added;
use super::input::Backing;
use super::lines::Places;
use super::notes::Notes;
use super::original::{CopiedColumn, Original};
use super::records::Sink;
use super::replay::ReadFile;
use super::sources::Member;
use super::split::{self, FileContent, FileTask, SplitFile};
use super::typing::{self, Builder, DraftFile, Interned, Piece, Spellings, Stack, TypeChoice};
use super::union::{self, Lacks, Occurrence, PickedFile};
use super::{Loaded, LoadedColumn, Options, Reading, Request, Sources, Stored};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Pool, Table, Value};

pub fn load(sources: &Sources, pool: &Pool, budget: &Budget) -> Result<Loaded> {
    load_files(sources, None, pool, budget)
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
        let sources = Sources::of(&Request { path, shown, columns: None, options: &options });
        load_files(&sources, Some(self), pool, budget)
    }
}

/// Loads the rows that `feed` gives to a sink, for the table of a server. `request.path` is unused.
#[cfg_attr(not(feature = "postgres"), allow(dead_code))]
pub fn load_rows(
    request: &Request,
    pool: &Pool,
    budget: &Budget,
    feed: impl FnOnce(&mut dyn Sink) -> Result<()>,
) -> Result<Loaded> {
    let sources = Sources::of(request);
    let task = FileTask { member: &sources.members[0], reading: Reading::of(request, budget), backing: None };
    let mut builder = Builder::new(&task.reading);
    feed(&mut builder)?;
    finish_whole(&sources, vec![SplitFile::of_builder(&task, builder)?], Notes::default(), pool)
}

/// Splits only the columns that are needed, and starts again with all if the others are needed to read those.
fn load_files(sources: &Sources, stored: Option<&Stored>, pool: &Pool, budget: &Budget) -> Result<Loaded> {
    let backings = sources.members.iter().map(|member| Backing::open(&member.path, &member.shown, budget));
    let backings: Vec<Backing> = backings.collect::<Result<_>>()?;
    let mut tasks = Vec::new();
    for (member, backing) in sources.members.iter().zip(&backings) {
        let reading = Reading { stored, ..sources.reading(member, budget) };
        tasks.push(FileTask { member, reading, backing: Some(backing) });
    }
    let mut notes = sources.notes.clone();
    let splits = split::all(&tasks, &mut notes)?;
    if let Some(loaded) = finish(sources, splits, notes, pool)? {
        return Ok(loaded);
    }
    for task in &mut tasks {
        task.reading.splits_all = true;
    }
    let mut notes = sources.notes.clone();
    let splits = split::all(&tasks, &mut notes)?;
    finish_whole(sources, splits, notes, pool)
}

/// The stages after splitting, for drafts in which every column has been split.
pub(super) fn finish_whole(
    sources: &Sources,
    splits: Vec<SplitFile>,
    notes: Notes,
    pool: &Pool,
) -> Result<Loaded> {
    Ok(finish(sources, splits, notes, pool)?.expect("every column is split"))
}

/// The stages after splitting. The result is `None` if the columns that have not been split are needed to read the
/// others.
fn finish(
    sources: &Sources,
    mut splits: Vec<SplitFile>,
    mut notes: Notes,
    pool: &Pool,
) -> Result<Option<Loaded>> {
    let stacks = stack(sources, &mut splits)?;
    let files: Vec<DraftFile> = splits.iter().map(draft_file).collect();
    typing::refuse_mixed_types(&stacks, &files, pool)?;
    let Some(choices) = typing::choose(&stacks, &files, pool)? else { return Ok(None) };
    let mut columns: Vec<ChosenColumn> =
        stacks.into_iter().zip(choices).map(|(stack, choice)| ChosenColumn { stack, choice }).collect();
    // A column with neither a name nor a value is just a delimiter at the end of each line.
    columns.retain(|column| !(column.choice.notations.is_empty() && column.stack.is_unnamed()));
    note_lacks(&columns, &files, &mut notes);
    let copied =
        columns.iter().map(|column| CopiedColumn::of(&column.stack, &column.choice.notations, &files));
    let copied: Vec<CopiedColumn> = copied.collect();

    let mut loaded = convert(columns, &files, &mut notes, pool)?;
    let members: Vec<&Member> = splits.iter().map(|split| split.task.member).collect();
    let added = added::columns(&members, &files, &mut loaded, &mut notes, pool);
    if sources.may_repeat_lines() {
        notes.add("lines", added::merged_lines_note(&members[0].options, &loaded));
    }
    loaded.notes = notes.into_lines();
    if let Some(files) = splits.into_iter().map(read_file).collect() {
        loaded.original = Some(Original { files, wanted: sources.columns.clone(), columns: copied, added });
    }
    Ok(Some(loaded))
}

/// A column whose type and notations have been chosen.
struct ChosenColumn {
    stack: Stack,
    choice: TypeChoice,
}

/// Takes the columns out of the drafts, and stacks those that are one column of the relation.
fn stack(sources: &Sources, splits: &mut [SplitFile]) -> Result<Vec<Stack>> {
    let mut picked = Vec::new();
    for split in &*splits {
        let picks = split.draft.columns.iter().map(|column| &column.pick).collect();
        picked.push(PickedFile { member: split.task.member, names: &split.names, picks });
    }
    let columns = union::columns(&picked, sources)?;
    let mut pieces_of_files: Vec<Vec<Option<Piece>>> = Vec::new();
    for (file, split) in splits.iter_mut().enumerate() {
        let mut typed = split.typed_columns.drain(..);
        let mut pieces = Vec::new();
        for column in split.draft.columns.drain(..) {
            pieces.push(Some(Piece { file, column, typed: typed.next() }));
        }
        pieces_of_files.push(pieces);
    }
    let mut stacks = Vec::new();
    for occurrences in columns {
        let mut pieces = Vec::new();
        for Occurrence { file, pick } in occurrences {
            pieces.extend(pieces_of_files[file][pick].take());
        }
        stacks.push(Stack { pieces });
    }
    Ok(stacks)
}

fn draft_file<'a>(split: &'a SplitFile) -> DraftFile<'a> {
    let layout = split.content.as_ref().and_then(|content| content.layout.as_ref());
    DraftFile {
        reading: &split.task.reading,
        rows: split.draft.rows,
        lines: &split.draft.lines,
        semicolons: layout.is_some_and(|layout| layout.dialect.delimiter == b';'),
        pattern: split.task.member.pattern,
    }
}

/// Notes which of the files that have rows lack which columns.
fn note_lacks(columns: &[ChosenColumn], files: &[DraftFile], notes: &mut Notes) {
    let mut lacks = Lacks::default();
    for ChosenColumn { stack, .. } in columns {
        let lacking = (0..files.len()).filter(|&file| files[file].rows > 0 && stack.piece_in(file).is_none());
        lacks.add(stack.name(), lacking.map(|file| (file, files[file].reading.shown)).collect());
    }
    for note in lacks.notes(files[0].reading.options) {
        notes.add_alone(note);
    }
}

/// Interns the columns one by one, so that their codes do not depend on the threads, and then makes the table.
fn convert(
    columns: Vec<ChosenColumn>,
    files: &[DraftFile],
    notes: &mut Notes,
    pool: &Pool,
) -> Result<Loaded> {
    let mut loaded_columns = Vec::new();
    let mut all_interned = Vec::new();
    for ChosenColumn { stack, choice } in columns {
        stack.note_unnamed(files, notes);
        let mut column = LoadedColumn {
            name: stack.name().to_owned(),
            kind: choice.kind(),
            evidence: choice.evidence,
            hint: choice.hint,
            offset: choice.offset,
            is_typed: choice.is_typed,
            storage: choice.storage,
            need: stack.need(),
            spellings: Spellings::default(),
        };
        if choice.notations.is_empty() {
            all_interned.push(None);
        } else {
            let mut interned = stack.intern(&choice.notations, files, pool)?;
            column.spellings = std::mem::take(&mut interned.spellings);
            all_interned.push(Some(interned));
        }
        loaded_columns.push(column);
        for note in choice.notes {
            notes.add(&note.topic, note.text);
        }
    }
    let table = into_table(all_interned, files.iter().map(|file| file.rows).sum());
    let mut places = Places::default();
    for file in files {
        places.add_file(file.reading.shown, file.rows, file.lines);
    }
    Ok(Loaded { columns: loaded_columns, table, places, ..Loaded::default() })
}

/// The columns that were not interned share one column of nulls.
fn into_table(columns: Vec<Option<Interned>>, rows: usize) -> Table {
    let values: Vec<Option<Column>> =
        columns.into_par_iter().map(|column| column.map(Interned::into_values)).collect();
    let nulls = LazyCell::new(|| Column::new(vec![Value::NULL; rows]));
    let columns = values.into_iter().map(|column| column.unwrap_or_else(|| Column::clone(&nulls)));
    Table { columns: columns.collect(), len: rows }
}

/// What it takes to copy the rows of a file later. It is `None` unless the file is one of the user's.
fn read_file(SplitFile { task, draft, headings, names, content, .. }: SplitFile) -> Option<ReadFile> {
    if task.reading.stored.is_some() {
        return None;
    }
    let FileContent { fingerprint, layout, .. } = content?;
    Some(ReadFile {
        member: task.member.clone(),
        is_part: task.reading.is_part,
        backing: task.backing?.clone(),
        fingerprint,
        rows: draft.rows,
        layout,
        headings,
        names,
    })
}
