//! The columns of a relation, found without reading its rows where the format allows.

use std::path::Path;

use rayon::prelude::*;

use super::delimited::layout;
use super::input::{Backing, Format, Sample, unreadable};
use super::lines::empty_file;
use super::naming::Names;
use super::open::Opened;
use super::outline::{self, Address, Outline};
use super::records::{Cell, Sink};
use super::sources::{Member, Sources};
use super::union::{self, Headed};
use super::{Loaded, LoadedColumn, Need, Reading, Request, delimited, open, pick};
use crate::budget::Budget;
use crate::error::{Problem, Result};

/// A table without rows, in which only the declared columns have types. A later load has the last word.
pub fn headings(sources: &Sources, budget: &Budget) -> Result<Loaded> {
    let of_file = |member: &Member| -> Result<_> {
        let (path, reading) = (&*member.path, sources.reading(member, budget));
        budget.check()?;
        let (headings, reading) = of_ends(path, reading)
            .or_else(|| as_declared(path, reading))
            .map_or_else(|| of_whole(path, reading), Ok)?;
        let names = Names::of(&headings, &reading)?;
        Ok(([pick::columns(&headings, &reading)?, pick::of_folders(&names, &reading)?].concat(), names))
    };
    let found: Vec<Result<_>> = sources.members.par_iter().map(of_file).collect();
    let found: Vec<_> = found.into_iter().collect::<Result<_>>()?;
    let files = sources.members.iter().zip(&found);
    let files = Vec::from_iter(files.map(|(member, (picks, names))| Headed {
        member,
        names,
        picks: picks.iter().collect(),
    }));
    let columns =
        union::columns(&files, sources)?.into_iter().map(|found| files[found[0].file].picks[found[0].pick]);
    let columns = columns.map(|pick| LoadedColumn::new(&pick.name, pick.declared));
    let added =
        files[0].member.options.added.iter().map(|(added, name)| LoadedColumn::new(name, Some(added.kind())));
    let unread = columns.chain(added).map(|column| LoadedColumn { need: Need::Nothing, ..column });
    Ok(Loaded::without_rows(unread.collect()))
}

impl Outline {
    /// The outline of a delimited or Parquet file, or `None` for anything else.
    pub fn of_file(request: &Request, budget: &Budget) -> Result<Option<Outline>> {
        let Request { path, shown, options, .. } = *request;
        if !path.is_file() {
            return Ok(None);
        }
        let failed = |error| unreadable(shown, &error);
        let (sample, path) = (Sample::of(path).map_err(failed)?, std::path::absolute(path).map_err(failed)?);
        if sample.is_packed() {
            return Ok(None);
        }
        let (reading, format) = (Reading::of(request, budget), sample.format(&path));
        options.suit(&[format], shown)?;
        Ok(Some(match format {
            Format::Delimited | Format::Tabs => {
                let start = sample.text().ok_or_else(|| outline::refusal(shown, "it is not UTF-8 text"))?;
                delimited::outline(vec![Address::File(path)], start, format, &reading)?
            }
            #[cfg(feature = "parquet")]
            Format::Parquet => super::parquet::outline(&path, &reading)?,
            _ => return Ok(None),
        }))
    }

    /// The columns, without any rows.
    pub fn without_rows(&self) -> Loaded {
        let columns = self.columns.iter().map(|column| LoadedColumn::new(&column.name, column.kind));
        Loaded { notes: self.notes.clone(), ..Loaded::without_rows(columns.collect()) }
    }
}

/// The headings, and the reading that the format leads to.
type Found<'a> = (Vec<String>, Reading<'a>);

/// Delimited text in UTF-8 shows them in its first lines, and Parquet in its footer.
fn of_ends<'a>(path: &Path, reading: Reading<'a>) -> Option<Found<'a>> {
    #[cfg(feature = "parquet")]
    if let Ok(Some(headings)) = super::parquet::headings(path, &reading) {
        return Some((headings, reading));
    }
    let (layout, format) = layout::of_sample(&Sample::of(path).ok()?, path, &reading)?;
    Some((layout.headings, reading.for_format(format)))
}

/// A declaration that names all the columns is taken at its word, rather than read a whole file for them.
fn as_declared<'a>(path: &Path, reading: Reading<'a>) -> Option<Found<'a>> {
    let is_closed = reading.columns.is_some() && !reading.options.is_open && path.is_file();
    is_closed.then(|| (reading.sought().map(|column| column.name.clone()).collect(), reading))
}

fn of_whole<'a>(path: &Path, reading: Reading<'a>) -> Result<Found<'a>> {
    let (backing, mut first) = (Backing::open(path, reading.shown, reading.budget)?, FirstRow(None));
    let opened = open::open(&backing, path, &reading, &mut first);
    if let Some(headings) = first.0 {
        return Ok((headings, reading));
    }
    let Opened { delimited, format, .. } = opened?;
    let decoded = delimited.ok_or_else(|| empty_file(reading.shown))?;
    let reading = reading.for_format(format);
    Ok((layout::find(decoded.text(), format, &reading)?.headings, reading))
}

/// Stops a source as soon as it has given its headings.
struct FirstRow(Option<Vec<String>>);

impl Sink for FirstRow {
    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        self.0 = Some(headings);
        Err(Problem::new("data", "only the headings are wanted").into())
    }

    fn row(&mut self, _: usize, _: &[Cell]) -> Result<()> {
        Ok(())
    }
}
