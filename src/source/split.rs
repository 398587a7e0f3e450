//! The first stage of a load: each file of a relation as a draft. No file is open for longer than it is read.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::delimited::Streamed;
use super::delimited::layout::Layout;
use super::input::{Backing, FileFormat};
use super::lines::{excerpt, on_line};
use super::naming::{self, Names, Shadowed};
use super::notes::Notes;
use super::open::{self, Opened, Unread};
use super::sources::{self, Member};
use super::typing::{Builder, ColumnPart, Draft, DraftColumn, TypedColumn};
use super::{Need, Reading, delimited, header, pick};
use crate::error::Result;
use crate::table::Number;

/// A file that is to be split into cells.
pub(super) struct FileTask<'a> {
    pub member: &'a Member,
    pub reading: Reading<'a>,
    /// `None` for a frame or a table of a server.
    pub backing: Option<&'a Backing>,
}

/// A file that has been split into cells.
pub(super) struct SplitFile<'a> {
    pub task: &'a FileTask<'a>,
    pub draft: Draft,
    /// For a frame, what it gave for each column of the draft. It is empty for a file.
    pub typed_columns: Vec<TypedColumn>,
    pub headings: Vec<String>,
    pub names: Names,
    /// `None` for a frame or a table of a server.
    pub content: Option<FileContent>,
    /// Which of the file's members, sheets or tables was read, if it may have several.
    pub table: Option<String>,
    /// Each note with its topic.
    pub notes: Vec<(&'static str, Option<String>)>,
}

/// What reading a file has shown of its bytes.
pub(super) struct FileContent {
    pub format: FileFormat,
    /// It is 0 if it was not taken.
    pub fingerprint: u64,
    /// `None` unless the file is delimited text.
    pub layout: Option<Layout>,
}

/// Splits the files side by side, and leaves out a table that proves to be named twice.
pub(super) fn all<'a>(tasks: &'a [FileTask<'a>], notes: &mut Notes) -> Result<Vec<SplitFile<'a>>> {
    let split = |(task, threads): (&'a FileTask<'a>, usize)| Some(split_file(task, task.backing?, threads));
    let outcomes: Vec<Result<SplitFile>> =
        tasks.par_iter().zip(share_threads(tasks)).filter_map(split).collect();
    let splits: Vec<SplitFile> = outcomes.into_iter().collect::<Result<_>>()?;
    for group in splits.chunk_by(|a, b| Arc::ptr_eq(&a.task.member.options, &b.task.member.options)) {
        let Member { options, shown, .. } = group[0].task.member;
        let contents = group.iter().filter_map(|split| split.content.as_ref());
        let formats: Vec<FileFormat> = contents.map(|content| content.format).collect();
        options.suit(&formats, shown)?;
    }
    Ok(without_repeats(splits, notes))
}

/// How many threads each file gets. They are shared by size, so that several files are cut no finer than one would be.
fn share_threads(tasks: &[FileTask]) -> Vec<usize> {
    let size = |task: &FileTask| task.backing.map_or(0, Backing::size).max(1) as f64;
    let sizes: Vec<f64> = tasks.iter().map(size).collect();
    let per_byte = rayon::current_num_threads() as f64 / sizes.iter().sum::<f64>();
    sizes.iter().map(|size| ((size * per_byte - 0.15).ceil() as usize).max(1)).collect()
}

/// Keeps the first of the splits of each table, and moves the notes of those that are kept to `notes`.
fn without_repeats<'a>(splits: Vec<SplitFile<'a>>, notes: &mut Notes) -> Vec<SplitFile<'a>> {
    let mut kept = Vec::new();
    let mut by_path = HashMap::default();
    let mut by_content = HashMap::default();
    for mut split in splits {
        let Member { shown, real, partitions, .. } = split.task.member;
        // Only now is it known that `sheet = 1` and `sheet = "May"` are one table.
        if let Some(first) = by_path.insert((real, split.table.clone()), shown) {
            notes.add("twice", sources::twice(shown, first));
            continue;
        }
        let fingerprint = split.content.as_ref().map_or(0, |content| content.fingerprint);
        let first = by_content.entry((fingerprint, split.table.clone(), partitions)).or_insert(shown);
        if *first != shown && split.draft.rows > 0 && fingerprint != 0 {
            notes.add("copy", format!("{shown} is a copy of {first}, and the rows of both are read"));
        }
        for (topic, note) in split.notes.drain(..) {
            notes.add(topic, note);
        }
        kept.push(split);
    }
    kept
}

fn split_file<'a>(task: &'a FileTask<'a>, backing: &Backing, threads: usize) -> Result<SplitFile<'a>> {
    task.reading.budget.check()?;
    let mut builder = Builder::new(&task.reading);
    let mut content = if let Some(path) = backing.path()
        && let Some(content) = read_in_place(path, threads, &mut builder)?
    {
        content
    } else {
        read_in_memory(backing, &task.member.path, threads, &mut builder)?
    };
    if let Some(layout) = &mut content.layout {
        builder.headings.clone_from(&layout.headings);
        builder.notes.append(&mut layout.notes);
    }
    Ok(SplitFile { content: Some(content), ..SplitFile::of_builder(task, builder)? })
}

/// Fills the draft from a file on disk, if it is one that need not be in memory whole.
fn read_in_place(path: &Path, threads: usize, builder: &mut Builder) -> Result<Option<FileContent>> {
    let reading = builder.reading;
    #[cfg(feature = "parquet")]
    if let Some(file) = super::parquet::ParquetFile::recognise(path, reading)? {
        file.load(builder)?;
        // A fingerprint takes every byte, and serves only to copy the rows and to tell the files of a union apart.
        let mut fingerprint = 0;
        if reading.needs.is_none() || reading.is_part {
            let taken = super::blocks::Blocks::of(path).and_then(|blocks| blocks.fingerprint());
            fingerprint = taken.map_err(|error| super::input::unreadable(reading.shown, &error))?;
        }
        return Ok(Some(FileContent { format: FileFormat::Parquet, fingerprint, layout: None }));
    }
    let Some(Streamed { layout, format, draft, fingerprint }) = delimited::stream(path, threads, reading)?
    else {
        return Ok(None);
    };
    builder.draft = draft;
    Ok(Some(FileContent { format, fingerprint, layout: Some(layout) }))
}

fn read_in_memory(
    backing: &Backing,
    name: &Path,
    threads: usize,
    builder: &mut Builder,
) -> Result<FileContent> {
    let reading = builder.reading;
    let Opened { unread, format, fingerprint } = open::open(backing, name, reading, builder)?;
    let mut content = FileContent { format, fingerprint, layout: None };
    match unread {
        Unread::Nothing => {}
        Unread::Delimited(decoded) => {
            let (layout, draft) =
                delimited::read_whole(decoded.text(), format, threads, &reading.for_format(format))?;
            content.layout = Some(layout);
            builder.draft = draft;
        }
        #[cfg(feature = "parquet")]
        Unread::Parquet(file) => file.load(builder)?,
    }
    Ok(content)
}

impl<'a> SplitFile<'a> {
    pub fn new(task: &'a FileTask<'a>, draft: Draft, headings: Vec<String>, names: Names) -> SplitFile<'a> {
        SplitFile {
            task,
            draft,
            typed_columns: Vec::new(),
            headings,
            names,
            content: None,
            table: None,
            notes: Vec::new(),
        }
    }

    /// Completes what a builder has gathered with the notes on it and the columns of the file's folders.
    pub fn of_builder(task: &'a FileTask<'a>, builder: Builder) -> Result<SplitFile<'a>> {
        let Builder { draft, headings, table, notes, .. } = builder;
        let reading = &task.reading;
        let names = Names::of(&headings, reading)?;
        let mut split = SplitFile { table, notes, ..SplitFile::new(task, draft, headings, names) };
        split.add_notes();
        split.add_columns_of_folders()?;
        let SplitFile { draft, headings, names, .. } = &split;
        if reading.is_part && draft.columns.is_empty() && draft.rows > 0 && !headings.is_empty() {
            return Err(pick::has_none(names, reading).into());
        }
        Ok(split)
    }

    fn add_notes(&mut self) {
        let SplitFile { task, draft, headings, names, notes, .. } = self;
        let reading = &task.reading;
        notes.push(("repeats", header::repeats_note(draft.oddities.repeats, reading.shown)));
        notes.push(("quote", draft.swallowing_note(reading)));
        notes.push(("total", draft.total_note(reading.shown)));
        notes.push(("folder", names.shadowed.iter().find_map(|&column| folder_note(draft, column, reading))));
        let picks = draft.columns.iter().map(|column| &column.pick);
        let read = picks.filter(|pick| pick.need > Need::Nothing).map(|pick| &*pick.name);
        notes.push(("index", naming::index_note(read, reading)));
        if reading.is_part && headings.is_empty() && draft.rows == 0 {
            notes.push(("empty", Some(format!("{} is empty", reading.shown))));
        }
    }

    fn add_columns_of_folders(&mut self) -> Result<()> {
        let reading = &self.task.reading;
        let rows = self.draft.rows;
        for pick in pick::of_folders(&self.names, reading)? {
            let cell = pick.partition.map_or("", |at| reading.options.trimmed(&reading.partitions[at].cell));
            let parts = vec![ColumnPart::of(&pick, rows, reading.options).repeating(cell, rows)];
            self.draft.columns.push(DraftColumn { pick, parts });
        }
        Ok(())
    }
}

/// A note if a column that both the file and a folder give has a cell that differs from the folder's. The file's
/// cells are read, since they may say more.
fn folder_note(draft: &Draft, shadowed: Shadowed, reading: &Reading) -> Option<String> {
    let mut columns = draft.columns.iter();
    let column = columns
        .find(|column| column.pick.position == shadowed.position && column.pick.need > Need::Nothing)?;
    let folder = &reading.partitions[shadowed.partition].cell;
    let agrees =
        |word: &str| word == folder || Number::parse(word).is_ok_and(|own| Number::parse(folder) == Ok(own));
    let cell = column.find_row(|part| {
        let starts_run = |row: &usize| *row == 0 || part.codes[*row] != part.codes[row - 1];
        (0..part.codes.len()).filter(starts_run).find(|&row| !agrees(&part.spelling(row)))
    })?;
    let what = format!(
        "`{}` is {} in the file and {} in its folder; the file's cells are read",
        column.pick.name.escape_debug(),
        excerpt(&cell.word),
        excerpt(folder)
    );
    Some(on_line(reading.shown, draft.lines.of(cell.row), what).message)
}
