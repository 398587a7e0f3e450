//! The stages of a load: split each file into a draft, stack the columns of one name, choose notations, convert.

use std::path::Path;

use rayon::prelude::*;

use super::added;
use super::input::Backing;
use super::lines::Places;
use super::notes::Notes;
use super::original::{CopiedColumn, Original};
use super::records::Sink;
use super::replay::ReadFile;
use super::split::{self, Split, Task};
use super::typing::{self, Builder, Choice, DraftFile, Interned, Piece, Stack};
use super::union::{self, Headed, Occurrence};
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
        load_files(
            &Sources::of(&Request { path, shown, columns: None, options: &options }),
            Some(self),
            pool,
            budget,
        )
    }
}

/// Loads the rows that `pour` gives to a sink, for a source that is no file. `request.path` is unused.
pub fn load_rows(
    request: &Request,
    pool: &Pool,
    budget: &Budget,
    pour: impl FnOnce(&mut dyn Sink) -> Result<()>,
) -> Result<Loaded> {
    let sources = Sources::of(request);
    let task = Task { member: &sources.members[0], reading: Reading::of(request, budget), backing: None };
    let mut builder = Builder::new(&task.reading);
    pour(&mut builder)?;
    let loaded = finish(&sources, vec![Split::of(&task, builder)?], Notes::default(), pool)?;
    Ok(loaded.expect("every column is split"))
}

fn load_files(sources: &Sources, stored: Option<&Stored>, pool: &Pool, budget: &Budget) -> Result<Loaded> {
    let backings = sources.members.iter().map(|member| Backing::open(&member.path, &member.shown, budget));
    let backings: Vec<Backing> = backings.collect::<Result<_>>()?;
    let attempt = |splits_all: bool| {
        let task = |(member, backing)| {
            let reading = Reading { stored, splits_all, ..sources.reading(member, budget) };
            Task { member, reading, backing: Some(backing) }
        };
        let tasks = Vec::from_iter(sources.members.iter().zip(&backings).map(task));
        let mut notes = sources.notes.clone();
        finish(sources, split::all(&tasks, &mut notes)?, notes, pool)
    };
    attempt(false).transpose().or_else(|| attempt(true).transpose()).expect("every column is split")
}

/// Gives `None` if the columns that have not been split are needed to read the others.
fn finish(
    sources: &Sources,
    mut splits: Vec<Split>,
    mut notes: Notes,
    pool: &Pool,
) -> Result<Option<Loaded>> {
    let mut stacks = stack(sources, &mut splits)?;
    stacks.first_mut().into_iter().for_each(Stack::keep_if_serial);
    let files = Vec::from_iter(splits.iter().map(draft_file));
    let Some(choices) = typing::choose(&stacks, &files)? else { return Ok(None) };
    let mut kept = Vec::from_iter(stacks.into_iter().zip(choices));
    // Such a column is just a delimiter at the end of each line.
    kept.retain(|(stack, choice)| !(choice.notations.is_empty() && stack.is_unnamed()));
    note_lacks(&kept, &files, &mut notes);

    let table = Table { columns: Vec::new(), len: files.iter().map(|file| file.rows).sum() };
    let rows = table.len;
    let places = Places::of(files.iter().map(|file| (file.reading.shown, file.rows, file.lines)));
    let (mut loaded, mut copied) = (Loaded { table, places, ..Loaded::default() }, Vec::new());
    let mut interned = Vec::new();
    for (stack, choice) in kept {
        stack.note_unnamed(&files, &mut notes);
        copied.push(CopiedColumn::of(&stack, &choice.notations, &files));
        let (name, need, kind) = (stack.name().to_owned(), stack.need(), choice.kind());
        let found = (!choice.notations.is_empty()).then(|| stack.intern(&choice.notations, &files, pool));
        let (values, spellings) = found.transpose()?.unzip();
        let spellings = spellings.unwrap_or_default();
        interned.push(values);
        loaded.columns.push(LoadedColumn {
            name,
            kind,
            evidence: choice.evidence,
            hint: choice.hint,
            offset: choice.offset,
            is_typed: false,
            storage: None,
            need,
            spellings,
        });
        choice.notes.into_iter().for_each(|(topic, note)| notes.add(&topic, note));
    }
    let columns: Vec<Option<Column>> =
        interned.into_par_iter().map(|it| it.map(Interned::into_values)).collect();
    let nulls = std::cell::LazyCell::new(|| Column::new(vec![Value::NULL; rows]));
    loaded.table.columns =
        columns.into_iter().map(|it| it.unwrap_or_else(|| Column::clone(&nulls))).collect();
    let members = Vec::from_iter(splits.iter().map(|split| split.task.member));
    let added = added::columns(&members, &files, &mut loaded, &mut notes, pool);
    if sources.may_repeat_lines() {
        notes.add("lines", added::merged_lines(&members[0].options, &loaded));
    }
    loaded.notes = notes.into_lines();
    let read = splits.into_iter().map(read_file).collect::<Option<_>>();
    loaded.original =
        read.map(|files| Original { files, wanted: sources.columns.clone(), columns: copied, added });
    Ok(Some(loaded))
}

/// Takes the columns out of the drafts.
fn stack(sources: &Sources, splits: &mut [Split]) -> Result<Vec<Stack>> {
    let headed = splits.iter().map(|split| {
        let picks = split.draft.columns.iter().map(|column| &column.pick).collect();
        Headed { member: split.task.member, names: &split.names, picks }
    });
    let columns = union::columns(&Vec::from_iter(headed), sources)?;
    let drafts = splits.iter_mut().map(|split| Vec::from_iter(split.draft.columns.drain(..).map(Some)));
    let mut drafts = Vec::from_iter(drafts);
    let mut piece = |Occurrence { file, pick }| Some(Piece { file, column: drafts[file][pick].take()? });
    Ok(columns
        .into_iter()
        .map(|found| Stack { pieces: found.into_iter().filter_map(&mut piece).collect() })
        .collect())
}

fn draft_file<'a>(split: &'a Split) -> DraftFile<'a> {
    let semicolons = split.layout.as_ref().is_some_and(|layout| layout.dialect.delimiter == b';');
    let (Task { member, reading, .. }, draft) = (split.task, &split.draft);
    DraftFile { reading, rows: draft.rows, lines: &draft.lines, semicolons, pattern: member.pattern }
}

fn note_lacks(columns: &[(Stack, Choice)], files: &[DraftFile], notes: &mut Notes) {
    let filled = files.iter().enumerate().filter(|(_, file)| file.rows > 0);
    let filled = Vec::from_iter(filled.map(|(number, file)| (number, file.reading.shown)));
    let having =
        columns.iter().map(|(stack, _)| (stack.name(), stack.pieces.iter().map(|it| it.file).collect()));
    union::lacks(&filled, &Vec::from_iter(having))
        .into_iter()
        .for_each(|note| notes.add(&note.clone(), note));
}

/// `None` unless it is a file of the user's.
fn read_file(Split { task, draft, headings, names, layout, fingerprint, .. }: Split) -> Option<ReadFile> {
    let backing = task.backing.filter(|_| task.reading.stored.is_none())?.clone();
    let (member, is_part) = (task.member.clone(), task.reading.is_part);
    Some(ReadFile { member, is_part, backing, fingerprint, rows: draft.rows, layout, headings, names })
}
