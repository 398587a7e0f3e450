//! The columns of a file, found without reading its rows where the format allows.

use super::delimited::layout;
use super::input::{Backing, Format, Sample, unreadable};
use super::lines::empty_file;
use super::outline::{self, Outline};
use super::records::{Cell, Sink};
use super::{Loaded, LoadedColumn, Need, Reading, Request, delimited, header, open, pick};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::table::Type;

/// A table without rows, in which only the declared columns have types. A later load has the last word.
pub fn headings(request: &Request, budget: &Budget) -> Result<Loaded> {
    let reading = Reading::of(request, budget);
    let (headings, reading) = of_start(request, reading).map_or_else(|| of_whole(request, reading), Ok)?;
    let picks = pick::columns(&headings, &reading)?;
    let columns = picks.iter().map(|pick| LoadedColumn::new(&pick.name, pick.declared));
    let line = request.options.line.iter().map(|name| LoadedColumn::new(name, Some(Type::Number)));
    let unread = columns.chain(line).map(|column| LoadedColumn { need: Need::Nothing, ..column });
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
        let (reading, format) = (Reading::of(request, budget), sample.format(&path));
        options.suit(format, shown)?;
        let (location, columns) = match format {
            Format::Delimited | Format::Tabs => delimited::outline(path, &sample, format, &reading)?,
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                (outline::Location::Parquet(path.clone()), super::parquet::outline(&path, &reading)?)
            }
            _ => return Ok(None),
        };
        outline::admit_options(options, &location, shown)?;
        Ok(Some(Outline::new(location, columns, shown, options)))
    }

    /// The columns, without any rows.
    pub fn without_rows(&self) -> Loaded {
        let columns = self.columns.iter().map(|column| LoadedColumn::new(&column.name, column.kind));
        Loaded { notes: self.notes.clone(), ..Loaded::without_rows(columns.collect()) }
    }
}

/// The headings, and the reading that the format leads to.
type Found<'a> = (Vec<String>, Reading<'a>);

fn of_text<'a>(text: &str, format: Format, reading: Reading<'a>) -> Result<Found<'a>> {
    let reading = reading.for_format(format);
    Ok((layout::find(text, format, &reading)?.headings, reading))
}

/// Delimited text in UTF-8 shows them in its first lines.
fn of_start<'a>(request: &Request, reading: Reading<'a>) -> Option<Found<'a>> {
    let sample = Sample::of(request.path).ok().filter(|_| reading.options.encoding.is_none())?;
    let format = Some(sample.format(request.path)).filter(|format| format.is_delimited())?;
    let text = sample
        .text()
        .filter(|text| !sample.is_cut() || text.lines().nth(10 * header::SAMPLE_ROWS).is_some())?;
    of_text(text, format, reading).ok()
}

fn of_whole<'a>(request: &Request, reading: Reading<'a>) -> Result<Found<'a>> {
    let (backing, mut first) = (Backing::open(request.path, request.shown, reading.budget)?, FirstRow(None));
    let opened = open::open(&backing, request.path, &reading, &mut first);
    if let Some(headings) = first.0 {
        return Ok((headings, reading));
    }
    let (decoded, format) = opened?.delimited.ok_or_else(|| empty_file(request.shown))?;
    of_text(decoded.text(), format, reading)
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
