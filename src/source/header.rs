//! Finding the header among the first rows.
//!
//! A row is passed over as a title only on evidence, and always with a note.

use super::lines::{empty_file, excerpt};
use super::notation::{Mark, numbers};
use super::{Reading, pick};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::table::Date;

/// How many rows are examined to find the header and the delimiter.
pub(super) const SAMPLE_ROWS: usize = 100;

pub(super) const MOST_COLUMNS: usize = 65_536;

pub(super) fn admit(columns: usize, shown: &str) -> Result<()> {
    if columns <= MOST_COLUMNS {
        return Ok(());
    }
    let problem =
        Problem::new("limit", format!("{shown} has over {MOST_COLUMNS} columns, which is the limit"));
    Err(Error::new(ErrorKind::Limit, problem))
}

/// One of the first rows that are not empty.
pub(super) struct SampleRow {
    pub cells: Vec<String>,
    pub line: usize,
    pub after_gap: bool,
}

impl SampleRow {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn could_be_header(&self) -> bool {
        let is_value =
            |cell: &String| numbers::shape(cell, Mark::Point).is_some() || Date::parse(cell).is_some();
        !self.cells.iter().any(is_value)
    }

    pub fn names_all(&self, reading: &Reading) -> bool {
        reading.is_named_by(self.cells.iter().map(String::as_str))
    }

    /// Whether it reads like `# a comment` or `Exported:,today`.
    fn is_remark(&self) -> bool {
        let first = &self.cells[0];
        (first.starts_with('#') && self.filled() == 1) || (first.ends_with(':') && self.filled() <= 2)
    }
}

/// How many of `rows` are titles above the header.
pub(super) fn count_titles(rows: &[SampleRow], reading: &Reading) -> usize {
    if reading.options.skip.is_some() || !reading.has_header {
        return 0;
    }
    if reading.sought().next().is_some()
        && let Some(named) = rows.iter().position(|row| row.names_all(reading))
    {
        // A title may happen to be the name of the only column that is wanted.
        let by_shape = titles_by_shape(rows);
        return if rows[by_shape].names_all(reading) { by_shape } else { named };
    }
    titles_by_shape(rows)
}

/// Titles are narrower than the header, and either single cells or set off by an empty row.
fn titles_by_shape(rows: &[SampleRow]) -> usize {
    let heads_table = |at: usize| {
        let (above, header, below) = (&rows[..at], &rows[at], &rows[at + 1..]);
        let narrow = |row: &SampleRow| row.filled() < header.filled() || row.is_remark();
        let single = |row: &SampleRow| (row.filled() == 1 && !row.cells[0].is_empty()) || row.is_remark();
        let regular = !below.is_empty() && below.iter().all(|row| row.cells.len() == header.cells.len());
        // Under a title and a gap, the names of columns may well be years.
        let set_off = header.after_gap && (header.could_be_header() || (at == 1 && single(&above[0])));
        header.filled() > 1
            && !header.is_remark()
            && above.iter().all(narrow)
            && (set_off || (regular && header.could_be_header() && above.iter().all(single)))
    };
    // Under a first row that names every column, an empty row is only an empty row.
    let complete = |first: &SampleRow| {
        let is_full = first.filled() > 1 && first.cells.last().is_some_and(|last| !last.is_empty());
        is_full && !first.is_remark() && rows.iter().all(|row| row.cells.len() == first.cells.len())
    };
    if rows.first().is_none_or(complete) {
        return 0;
    }
    (1..rows.len().min(30)).find(|&at| heads_table(at)).unwrap_or(0)
}

/// The headings of the table under the `titles` among `rows`, and a note if there are any.
pub fn headings(
    rows: &[SampleRow],
    titles: usize,
    reading: &Reading,
) -> Result<(Vec<String>, Option<String>)> {
    match rows.get(titles) {
        Some(row) if reading.has_header => {
            Ok((row.cells.clone(), title_note(&rows[..titles], row, reading.shown)))
        }
        None if reading.is_part && (reading.has_header || reading.columns.is_none()) => {
            Ok(Default::default())
        }
        None if reading.has_header || reading.columns.is_none() => Err(empty_file(reading.shown).into()),
        row => Ok((pick::by_position(row.map_or(0, |row| row.cells.len()), reading)?, None)),
    }
}

fn title_note(titles: &[SampleRow], header: &SampleRow, shown: &str) -> Option<String> {
    let first = excerpt(titles.first()?.cells.iter().find(|cell| !cell.is_empty())?);
    let rows =
        if titles.len() == 1 { "1 title row".to_owned() } else { format!("{} title rows", titles.len()) };
    let skipped = format!("{shown}: skipped {rows} ({first}) above the header on line {}", header.line);
    Some(skipped + "; the option `skip` overrides this")
}
