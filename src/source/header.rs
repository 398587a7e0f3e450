//! The headings of a table, from the rows under its titles, and doubts about whether they are headings.

use super::lines::{empty_file, on_line};
use super::notes::{RowTally, TallyWording};
use super::sample::{SampleRow, is_value, names_values, value_columns};
use super::{Reading, pick, titles};
use crate::error::{Error, ErrorKind, Problem, Result};

pub(super) const MOST_COLUMNS: usize = 65_536;

/// Fails if a table has too many columns.
pub(super) fn admit(columns: usize, shown: &str) -> Result<()> {
    if columns <= MOST_COLUMNS {
        return Ok(());
    }
    let problem =
        Problem::new("limit", format!("{shown} has over {MOST_COLUMNS} columns, which is the limit"));
    Err(Error::new(ErrorKind::Limit, problem))
}

#[derive(Default)]
pub(super) struct Header {
    pub headings: Vec<String>,
    /// How many of the rows come before the first fact.
    pub body: usize,
    /// The row that, if it comes again, is the header of a further file that was joined to this one.
    pub repeatable: Option<usize>,
    /// Each note with its topic.
    pub notes: Vec<(&'static str, Option<String>)>,
}

/// The header of the table under the `titles` among `rows`.
pub(super) fn find(rows: &[SampleRow], titles: usize, reading: &Reading) -> Result<Header> {
    let headings = match rows.get(titles) {
        Some(_) if reading.has_header => return Ok(under_titles(rows, titles, reading)),
        None if reading.is_part && (reading.has_header || reading.columns.is_none()) => Vec::new(),
        None if reading.has_header || reading.columns.is_none() => {
            return Err(empty_file(reading.shown).into());
        }
        _ if reading.options.pad => {
            pick::by_position(rows.iter().map(|row| row.cells.len()).max().unwrap_or(0), reading)?
        }
        row => pick::by_position(row.map_or(0, |row| row.cells.len()), reading)?,
    };
    Ok(Header { headings, ..Header::default() })
}

fn under_titles(rows: &[SampleRow], titles: usize, reading: &Reading) -> Header {
    let first = &rows[titles];
    let mut body = rows.len().min(titles + reading.header_rows());
    let headings = joined(&rows[titles..body]);
    let mut notes = vec![("layout", titles::note(&rows[..titles], first, reading.shown))];
    if reading.drops_rows()
        && let Some(dashes) = rows.get(body)
        && dashes.is_dashes()
    {
        let what = "skipped the dashes under the header; `with (all_rows = true)` reads them as a row";
        notes.push(("rule", Some(on_line(reading.shown, dashes.line, what).message)));
        body += 1;
    }
    if reading.options.header.is_none() && reading.stored.is_none() {
        notes.push(("header", doubt_note(first, &rows[body..], reading)));
    }
    // Among texts, a row of single letters may well be data.
    let differs_from_data = || {
        first.cells.iter().any(|cell| cell.len() > 1)
            || rows.get(body).is_some_and(|row| !row.could_be_header())
    };
    let is_repeatable =
        reading.drops_rows() && first.filled() > 1 && first.could_be_header() && differs_from_data();
    Header { headings, body, repeatable: is_repeatable.then_some(titles), notes }
}

/// The headings of a header that may have several rows. The first row names the columns. Where a heading there
/// spans several columns, or is missing, the rows below tell the columns apart.
fn joined(rows: &[SampleRow]) -> Vec<String> {
    let mut headings = rows[0].cells.clone();
    for lower in &rows[1..] {
        for column in 1..headings.len() {
            if headings[column].is_empty() && !lower.cell(column).is_empty() {
                headings[column] = headings[column - 1].clone();
            }
        }
        let mut uses = foldhash::HashMap::<String, usize>::default();
        for heading in &headings {
            *uses.entry(heading.clone()).or_default() += 1;
        }
        for (column, heading) in headings.iter_mut().enumerate() {
            if heading.is_empty() || uses[heading] > 1 {
                *heading = format!("{heading} {}", lower.cell(column)).trim().to_owned();
            }
        }
    }
    headings
}

/// A note if the header reads like a fact, or the first fact like more of the header.
fn doubt_note(header: &SampleRow, body: &[SampleRow], reading: &Reading) -> Option<String> {
    let is_year = |cell: &&String| cell.parse().is_ok_and(|year: u16| (1800..2200).contains(&year));
    let years = header.cells.iter().filter(is_year).count();
    let columns = value_columns(body);
    let is_fact = !columns.is_empty() && columns.iter().all(|&column| is_value(header.cell(column)));
    if is_fact && years < 2 && !header.names_all(reading) {
        let what = "the header reads like a row of values; if it is one, add `with (header = false)`";
        return Some(on_line(reading.shown, header.line, what).message);
    }
    let (first, below) = body.split_first()?;
    if below.len() > 1 && names_values(first, below) {
        let what = "the first row has words above numbers or dates, and is read as a fact; if it is a second header \
                    row or a row of units, add `with (header = 2)`, and if it is the header, set `skip`";
        return Some(on_line(reading.shown, first.line, what).message);
    }
    None
}

pub(super) fn repeats_note(repeats: RowTally, shown: &str) -> Option<String> {
    let TallyWording { line, more } = repeats.mention()?;
    let what = format!("skipped a repeat of the header{more}; `with (all_rows = true)` reads it as a row");
    Some(on_line(shown, line, what).message)
}
