//! The first stage of a load: each file of a relation as a draft. No file is open for longer than it is read.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::delimited::Streamed;
use super::delimited::layout::Layout;
use super::input::{Backing, Format};
use super::lines::{excerpt, on_line};
use super::naming::{self, Names};
use super::notes::Notes;
use super::open::{self, Opened};
use super::sources::{self, Member};
use super::typing::{Builder, Draft, DraftColumn, Part};
use super::{Need, Reading, delimited, header, pick};
use crate::error::Result;
use crate::table::Number;

/// A file to be split.
pub(super) struct Task<'a> {
    pub member: &'a Member,
    pub reading: Reading<'a>,
    /// `None` for a source that is no file.
    pub backing: Option<&'a Backing>,
}

pub(super) struct Split<'a> {
    pub task: &'a Task<'a>,
    pub draft: Draft,
    pub headings: Vec<String>,
    pub names: Names,
    /// `None` unless the file is delimited text.
    pub layout: Option<Layout>,
    pub fingerprint: u64,
    format: Option<Format>,
    /// Which of the file's tables it is.
    table: Option<String>,
    /// Each under its topic.
    notes: Vec<(&'static str, Option<String>)>,
}

/// The threads are shared out by size, so that several files are cut no finer than one would be.
pub(super) fn all<'a>(tasks: &'a [Task<'a>], notes: &mut Notes) -> Result<Vec<Split<'a>>> {
    let size = |task: &Task| task.backing.map_or(0, Backing::size).max(1) as f64;
    let sizes = Vec::from_iter(tasks.iter().map(size));
    let per_byte = rayon::current_num_threads() as f64 / sizes.iter().sum::<f64>();
    let threads = |size: f64| ((size * per_byte - 0.15).ceil() as usize).max(1);
    let split =
        |(task, size): (&'a Task<'a>, f64)| task.backing.map(|backing| one(task, backing, threads(size)));
    let splits: Vec<Result<Split>> = tasks.par_iter().zip(sizes).filter_map(split).collect();
    let splits: Vec<Split> = splits.into_iter().collect::<Result<_>>()?;
    for group in splits.chunk_by(|a, b| Arc::ptr_eq(&a.task.member.options, &b.task.member.options)) {
        let Member { options, shown, .. } = group[0].task.member;
        options.suit(&Vec::from_iter(group.iter().filter_map(|split| split.format)), shown)?;
    }

    let (mut kept, mut tables, mut contents) = (Vec::new(), HashMap::default(), HashMap::default());
    for mut split in splits {
        let Member { shown, real, partitions, .. } = split.task.member;
        // Only now is it known that `sheet = 1` and `sheet = "May"` are one.
        if let Some(first) = tables.insert((real, split.table.clone()), shown) {
            notes.add("twice", sources::twice(shown, first));
            continue;
        }
        let first = contents.entry((split.fingerprint, split.table.clone(), partitions)).or_insert(shown);
        if *first != shown && split.draft.rows > 0 && split.fingerprint != 0 {
            notes.add("copy", format!("{shown} is a copy of {first}, and the rows of both are read"));
        }
        split.notes.drain(..).for_each(|(topic, note)| notes.add(topic, note));
        kept.push(split);
    }
    Ok(kept)
}

fn one<'a>(task: &'a Task<'a>, backing: &Backing, threads: usize) -> Result<Split<'a>> {
    let reading = &task.reading;
    reading.budget.check()?;
    let mut builder = Builder::new(reading);
    let (mut layout, opened) =
        match backing.path().map_or(Ok(None), |path| in_place(path, threads, &mut builder))? {
            Some(found) => found,
            None => (None, open::open(backing, &task.member.path, reading, &mut builder)?),
        };
    let Opened { delimited, format, fingerprint } = opened;
    if let Some(decoded) = delimited {
        let (found, draft) =
            delimited::read_whole(decoded.text(), format, threads, &reading.for_format(format))?;
        (layout, builder.draft) = (Some(found), draft);
    }
    if let Some(layout) = &mut layout {
        builder.headings.clone_from(&layout.headings);
        builder.notes.append(&mut layout.notes);
    }
    Ok(Split { layout, fingerprint, format: Some(format), ..Split::of(task, builder)? })
}

/// Fills the draft from a file that need not be in memory whole.
fn in_place(path: &Path, threads: usize, builder: &mut Builder) -> Result<Option<(Option<Layout>, Opened)>> {
    #[cfg(feature = "parquet")]
    if let Some(fingerprint) = super::parquet::draft(path, builder)? {
        return Ok(Some((None, Opened::of(Format::Parquet, fingerprint))));
    }
    Ok(delimited::stream(path, threads, builder.reading)?.map(
        |Streamed { layout, format, draft, fingerprint }| {
            builder.draft = draft;
            (Some(layout), Opened::of(format, fingerprint))
        },
    ))
}

impl<'a> Split<'a> {
    /// Adds the columns of the folders to those of the file.
    pub fn of(task: &'a Task<'a>, builder: Builder) -> Result<Split<'a>> {
        let (Builder { mut draft, headings, table, mut notes, .. }, reading) = (builder, &task.reading);
        let names = Names::of(&headings, reading)?;
        notes.push(("repeats", header::repeats_note(draft.oddities.repeats, reading.shown)));
        notes.push(("quote", draft.swallowing_note(reading)));
        notes.push(("total", draft.total_note(reading.shown)));
        notes.push(("folder", names.shadowed.iter().find_map(|&pair| disagreement(&draft, pair, reading))));
        let picks = draft.columns.iter().map(|column| &column.pick);
        let read = picks.filter(|pick| pick.need > Need::Nothing).map(|pick| &*pick.name);
        notes.push(("index", naming::index_note(read, reading)));
        if reading.is_part && headings.is_empty() && draft.rows == 0 {
            notes.push(("empty", Some(format!("{} is empty", reading.shown))));
        }
        for pick in pick::of_folders(&names, reading)? {
            let cell = pick.partition.map_or("", |at| reading.options.trimmed(&reading.partitions[at].cell));
            let parts = vec![Part::of(&pick, draft.rows, reading.options).repeating(cell, draft.rows)];
            draft.columns.push(DraftColumn { pick, parts });
        }
        if reading.is_part && draft.columns.is_empty() && draft.rows > 0 && !headings.is_empty() {
            return Err(pick::has_none(&names, reading).into());
        }
        Ok(Split { task, draft, headings, names, layout: None, fingerprint: 0, format: None, table, notes })
    }
}

/// A column that both the file and a folder give is the file's, which may say more.
fn disagreement(draft: &Draft, (position, partition): (usize, usize), reading: &Reading) -> Option<String> {
    let is_it = |column: &&DraftColumn| column.pick.position == position && column.pick.need > Need::Nothing;
    let (column, folder) = (draft.columns.iter().find(is_it)?, &reading.partitions[partition].cell);
    let agrees =
        |word: &str| word == folder || Number::parse(word).is_ok_and(|own| Number::parse(folder) == Ok(own));
    let cell = column.find_row(|part| {
        let is_new = |row: &usize| *row == 0 || part.codes[*row] != part.codes[row - 1];
        (0..part.codes.len()).filter(is_new).find(|&row| !agrees(&part.spelling(row)))
    })?;
    let (name, [own, folder]) =
        (column.pick.name.escape_debug(), [&cell.word, folder].map(|word| excerpt(word)));
    let what = format!("`{name}` is {own} in the file and {folder} in its folder; the file's cells are read");
    Some(on_line(reading.shown, draft.lines.of(cell.row), what).message)
}
