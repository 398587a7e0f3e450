//! Finding the header among the first rows.
//!
//! A row is passed over as a title only on evidence, and always with a note.

use super::lines::{empty_file, excerpt, on_line};
use super::notation::{Mark, is_missing_if_declared, numbers};
use super::notes::Tally;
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
    /// Whether its delimiters read as the commas of a sentence, each before a space.
    pub is_prose: bool,
}

fn is_value(cell: &str) -> bool {
    numbers::shape(cell, Mark::Point).is_some() || Date::parse(cell).is_some()
}

/// The columns in which `rows` have numbers or dates, and nothing else.
fn value_columns(rows: &[SampleRow]) -> Vec<usize> {
    let holds_values = |column: &usize| {
        let cells = rows.iter().filter_map(|row| row.cells.get(*column));
        let mut cells = cells.filter(|cell| !cell.is_empty() && !is_missing_if_declared(cell)).peekable();
        cells.peek().is_some()
            && cells.all(|cell| is_value(cell) || numbers::shape(cell, Mark::Comma).is_some())
    };
    (0..rows.first().map_or(0, |row| row.cells.len())).filter(holds_values).collect()
}

impl SampleRow {
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn could_be_header(&self) -> bool {
        !self.cells.iter().any(|cell| is_value(cell))
    }

    /// Whether it is a line of dashes, as sqlcmd draws under a header.
    fn is_rule(&self) -> bool {
        self.cells.iter().all(|cell| !cell.is_empty() && cell.bytes().all(|byte| byte == b'-'))
            && self.cells.iter().any(|cell| cell.len() > 1)
    }

    pub fn names_all(&self, reading: &Reading) -> bool {
        reading.is_named_by(self.cells.iter().map(String::as_str))
    }

    /// Whether it reads like `# a comment` or `Exported:,today`.
    pub fn is_remark(&self) -> bool {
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
        let by_shape = titles_by_shape(rows, reading);
        return if rows[by_shape].names_all(reading) { by_shape } else { named };
    }
    titles_by_shape(rows, reading)
}

/// Titles are narrower than the header, and either single cells or set off by an empty row.
fn titles_by_shape(rows: &[SampleRow], reading: &Reading) -> usize {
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
    let candidates = || 1..rows.len().min(30);
    let is_cut_up = |at: &usize| !reading.options.pad && follows_cut_titles(rows, *at);
    candidates().find(|&at| heads_table(at)).or_else(|| candidates().find(is_cut_up)).unwrap_or(0)
}

/// Delimiters in a title cut it into any number of cells. That it fits no row does not show that it is a title:
/// it must also read as a sentence, or the next row must put names above numbers.
fn follows_cut_titles(rows: &[SampleRow], at: usize) -> bool {
    let (above, header, below) = (&rows[..at], &rows[at], &rows[at + 1..]);
    let is_misfit =
        |row: &SampleRow| row.cells.len() != header.cells.len() && row.filled() != header.cells.len();
    let is_sentence = |row: &SampleRow| row.is_prose || row.filled() == 1;
    header.filled() > 1
        && header.could_be_header()
        && !below.is_empty()
        && below.iter().all(|row| row.cells.len() == header.cells.len())
        && above.iter().all(is_misfit)
        && ((above.iter().all(is_sentence) && !header.is_prose) || names_values(header, below))
}

/// Whether `row` has no number or date, but a word above some column of those.
fn names_values(row: &SampleRow, below: &[SampleRow]) -> bool {
    let is_word =
        |column: &usize| !row.cell(*column).is_empty() && !is_missing_if_declared(row.cell(*column));
    row.could_be_header() && value_columns(below).iter().any(is_word)
}

#[derive(Default)]
pub(super) struct Header {
    pub headings: Vec<String>,
    /// How many of the rows come before the first fact.
    pub body: usize,
    /// The row that, if it comes again, is the header of a further file that was joined to this one.
    pub repeatable: Option<usize>,
    /// Each under its topic.
    pub notes: Vec<(&'static str, Option<String>)>,
}

/// The header of the table under the `titles` among `rows`.
pub(super) fn find(rows: &[SampleRow], titles: usize, reading: &Reading) -> Result<Header> {
    let headings = match rows.get(titles) {
        Some(_) if reading.has_header => return Ok(at(rows, titles, reading)),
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

fn at(rows: &[SampleRow], titles: usize, reading: &Reading) -> Header {
    let (first, mut body) = (&rows[titles], rows.len().min(titles + reading.header_rows()));
    let headings = joined(&rows[titles..body]);
    let mut notes = vec![("layout", title_note(&rows[..titles], first, reading.shown))];
    if let Some(rule) = rows.get(body).filter(|row| row.is_rule() && reading.drops_rows()) {
        let what = "skipped the dashes under the header; `with (all_rows = true)` reads them as a row";
        notes.push(("rule", Some(on_line(reading.shown, rule.line, what).message)));
        body += 1;
    }
    if reading.options.header.is_none() && reading.stored.is_none() {
        notes.push(("header", doubt(first, &rows[body..], reading)));
    }
    // Among texts, a row of single letters may well be data.
    let is_telling = || {
        first.cells.iter().any(|cell| cell.len() > 1)
            || rows.get(body).is_some_and(|row| !row.could_be_header())
    };
    let is_repeatable = reading.drops_rows() && first.filled() > 1 && first.could_be_header() && is_telling();
    Header { headings, body, repeatable: is_repeatable.then_some(titles), notes }
}

/// A column is named by the first row of the header. Where a heading there spans several columns, or is
/// missing, the rows below tell the columns apart.
fn joined(rows: &[SampleRow]) -> Vec<String> {
    let mut headings = rows[0].cells.clone();
    for lower in &rows[1..] {
        for column in 1..headings.len() {
            if headings[column].is_empty() && !lower.cell(column).is_empty() {
                headings[column] = headings[column - 1].clone();
            }
        }
        let mut uses = foldhash::HashMap::<String, usize>::default();
        headings.iter().for_each(|heading| *uses.entry(heading.clone()).or_default() += 1);
        for (column, heading) in headings.iter_mut().enumerate() {
            if heading.is_empty() || uses[heading] > 1 {
                *heading = format!("{heading} {}", lower.cell(column)).trim().to_owned();
            }
        }
    }
    headings
}

/// A note if the header reads like a fact, or the first fact like more of the header.
fn doubt(header: &SampleRow, body: &[SampleRow], reading: &Reading) -> Option<String> {
    let is_year = |cell: &&String| cell.parse().is_ok_and(|year: u16| (1800..2200).contains(&year));
    let (columns, years) = (value_columns(body), header.cells.iter().filter(is_year).count());
    let is_fact = !columns.is_empty() && columns.iter().all(|&column| is_value(header.cell(column)));
    let (line, what) = match body {
        _ if is_fact && years < 2 && !header.names_all(reading) => {
            (header.line, "the header reads like a row of values; if it is one, add `with (header = false)`")
        }
        [first, below @ ..] if below.len() > 1 && names_values(first, below) => (
            first.line,
            "the first row has words above numbers or dates, and is read as a fact; if it is a second header row \
             or a row of units, add `with (header = 2)`, and if it is the header, set `skip`",
        ),
        _ => return None,
    };
    Some(on_line(reading.shown, line, what).message)
}

pub(super) fn repeats_note(repeats: Tally, shown: &str) -> Option<String> {
    let (line, more) = repeats.told()?;
    let what = format!("skipped a repeat of the header{more}; `with (all_rows = true)` reads it as a row");
    Some(on_line(shown, line, what).message)
}

fn title_note(titles: &[SampleRow], header: &SampleRow, shown: &str) -> Option<String> {
    let first = excerpt(titles.first()?.cells.iter().find(|cell| !cell.is_empty())?);
    let rows =
        if titles.len() == 1 { "1 title row".to_owned() } else { format!("{} title rows", titles.len()) };
    let skipped = format!("{shown}: skipped {rows} ({first}) above the header on line {}", header.line);
    Some(skipped + "; the option `skip` overrides this")
}
