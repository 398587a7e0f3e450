//! The columns of a relation, found without reading its rows where the format allows.

use std::path::Path;

use rayon::prelude::*;

use super::delimited::layout;
use super::input::{Backing, FileFormat, Sample, unreadable};
use super::lines::empty_file;
use super::naming::Names;
use super::open::{Opened, Unread};
use super::outline::{self, Address, Outline};
use super::pick::{self, Pick};
use super::records::{RawCell, Sink};
use super::sources::{Member, Sources};
use super::union::{self, PickedFile};
use super::{Loaded, LoadedColumn, Need, Reading, Request, delimited, open};
use crate::budget::Budget;
use crate::error::{Problem, Result};

/// A table without rows, in which only the declared columns have types. A later load has the last word.
pub fn headings(sources: &Sources, budget: &Budget) -> Result<Loaded> {
    let of_file = |member: &Member| FileColumns::of(&member.path, sources.reading(member, budget));
    let outcomes: Vec<Result<FileColumns>> = sources.members.par_iter().map(of_file).collect();
    let found: Vec<FileColumns> = outcomes.into_iter().collect::<Result<_>>()?;
    let mut files = Vec::new();
    for (member, FileColumns { names, picks }) in sources.members.iter().zip(&found) {
        files.push(PickedFile { member, names, picks: picks.iter().collect() });
    }
    let unread = |name: &str, kind| LoadedColumn { need: Need::Nothing, ..LoadedColumn::new(name, kind) };
    let mut columns = Vec::new();
    for occurrences in union::columns(&files, sources)? {
        let pick = files[occurrences[0].file].picks[occurrences[0].pick];
        columns.push(unread(&pick.name, pick.declared));
    }
    for (added, name) in &files[0].member.options.added {
        columns.push(unread(name, Some(added.kind())));
    }
    Ok(Loaded::without_rows(columns))
}

/// The columns that one file and its folders give.
struct FileColumns {
    names: Names,
    picks: Vec<Pick>,
}

impl FileColumns {
    fn of(path: &Path, reading: Reading) -> Result<FileColumns> {
        reading.budget.check()?;
        let found = Headings::in_sample(path, reading).or_else(|| Headings::as_declared(path, reading));
        let Headings { headings, reading } = match found {
            Some(found) => found,
            None => Headings::in_whole_file(path, reading)?,
        };
        let names = Names::of(&headings, &reading)?;
        Ok(FileColumns { picks: pick::all(&names, &reading)?, names })
    }
}

impl Outline {
    /// The outline of a delimited or Parquet file, or `None` for anything else.
    pub fn of_file(request: &Request, budget: &Budget) -> Result<Option<Outline>> {
        let Request { path, shown, options, .. } = *request;
        if !path.is_file() {
            return Ok(None);
        }
        let failed = |error| unreadable(shown, &error);
        let sample = Sample::of(path).map_err(failed)?;
        let path = std::path::absolute(path).map_err(failed)?;
        if sample.is_packed() {
            return Ok(None);
        }
        let reading = Reading::of(request, budget);
        let format = sample.format(&path);
        options.suit(&[format], shown)?;
        Ok(Some(match format {
            FileFormat::Delimited | FileFormat::Tabs => {
                let start = sample.text().ok_or_else(|| outline::refusal(shown, "it is not UTF-8 text"))?;
                delimited::outline(vec![Address::File(path)], start, format, &reading)?
            }
            #[cfg(feature = "parquet")]
            FileFormat::Parquet => super::parquet::outline(&path, &reading)?,
            _ => return Ok(None),
        }))
    }

    /// The table of the outlined columns, without any rows.
    pub fn without_rows(&self) -> Loaded {
        let columns = self.columns.iter().map(|column| LoadedColumn::new(&column.name, column.kind));
        Loaded { notes: self.notes.clone(), ..Loaded::without_rows(columns.collect()) }
    }
}

struct Headings<'a> {
    headings: Vec<String>,
    /// The reading that the file's format leads to.
    reading: Reading<'a>,
}

impl<'a> Headings<'a> {
    /// Delimited text in UTF-8 shows its headings in its first lines, and Parquet in its footer.
    fn in_sample(path: &Path, reading: Reading<'a>) -> Option<Headings<'a>> {
        #[cfg(feature = "parquet")]
        if let Ok(Some(file)) = super::parquet::ParquetFile::recognise(path, &reading) {
            return Some(Headings { headings: file.headings(), reading });
        }
        let (layout, format) = layout::of_sample(&Sample::of(path).ok()?, path, &reading)?;
        Some(Headings { headings: layout.headings, reading: reading.for_format(format) })
    }

    /// A declaration that names all the columns is trusted, which spares reading a whole file for them.
    fn as_declared(path: &Path, reading: Reading<'a>) -> Option<Headings<'a>> {
        if reading.columns.is_none() || reading.options.is_open || !path.is_file() {
            return None;
        }
        Some(Headings { headings: reading.sought().map(|column| column.name.clone()).collect(), reading })
    }

    fn in_whole_file(path: &Path, reading: Reading<'a>) -> Result<Headings<'a>> {
        let backing = Backing::open(path, reading.shown, reading.budget)?;
        let mut sink = HeadingsSink { headings: None };
        let opened = open::open(&backing, path, &reading, &mut sink);
        if let Some(headings) = sink.headings {
            return Ok(Headings { headings, reading });
        }
        let Opened { unread, format, .. } = opened?;
        match unread {
            Unread::Nothing => Err(empty_file(reading.shown).into()),
            Unread::Delimited(decoded) => {
                let reading = reading.for_format(format);
                Ok(Headings { headings: layout::find(decoded.text(), format, &reading)?.headings, reading })
            }
            #[cfg(feature = "parquet")]
            Unread::Parquet(file) => Ok(Headings { headings: file.headings(), reading }),
        }
    }
}

/// A sink that stops its source, with an error, as soon as it has the headings.
struct HeadingsSink {
    headings: Option<Vec<String>>,
}

impl Sink for HeadingsSink {
    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        self.headings = Some(headings);
        Err(Problem::new("data", "only the headings are wanted").into())
    }

    fn picks(&self) -> Vec<Pick> {
        Vec::new()
    }

    fn row(&mut self, _: usize, _: &[RawCell]) -> Result<()> {
        Ok(())
    }
}
