//! Where the table lies in a delimited text: its delimiter, its header and its first row.

use std::ops::Range;
use std::path::Path;

use super::facts;
use super::scan::{Dialect, Scanner};
use super::trial::{self, Trial};
use crate::error::Result;
use crate::source::header::{self, Header};
use crate::source::input::{Format, Sample};
use crate::source::lines::cell_too_long;
use crate::source::options::Quote;
use crate::source::sample::SampleRow;
use crate::source::{Reading, footer, settings};

/// How much of the end of a text is searched for a footer.
pub const TAIL_BYTES: usize = 4096;

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub headings: Vec<String>,
    /// The header as it is written, if there is one.
    pub header: Option<Range<usize>>,
    /// The header as it is written, if a row that equals it is skipped.
    repeatable: Option<String>,
    /// How many cells a row has. Those beyond the headings are empty: each row ends in a delimiter.
    pub width: usize,
    /// Whether its header and its rows mean the same in any reader of CSV.
    pub is_regular: bool,
    /// The offset and the line at which the rows start.
    pub body_at: usize,
    pub body_line: usize,
    /// The offset of the footer, once [`Layout::end_at_footer`] has looked for one.
    pub body_end: usize,
    /// Whether lines end as on Windows.
    pub crlf: bool,
    /// Each under its topic.
    pub notes: Vec<(&'static str, Option<String>)>,
    /// Whether it would be the same if the text went on.
    pub is_settled: bool,
}

impl Layout {
    pub fn scanner<'a>(&self, text: &'a str) -> Scanner<'a> {
        Scanner { text, at: self.body_at, line: self.body_line, dialect: self.dialect }
    }

    /// Steps over the next line if it is the header again, as where files have been joined.
    #[inline(always)]
    pub fn skips_header(&self, scanner: &mut Scanner) -> bool {
        let Some((header, &first)) = self.repeatable.as_ref().zip(scanner.text.as_bytes().get(scanner.at))
        else {
            return false;
        };
        let is_repeat = (first == header.as_bytes()[0] || first == 0xEF)
            && starts_with_line(scanner.text, scanner.at, header);
        if is_repeat {
            let mut next = *scanner;
            next.skip_line();
            *scanner = next;
        }
        is_repeat
    }

    pub fn repeatable(&self) -> Option<&str> {
        self.repeatable.as_deref()
    }

    /// `tail` is the text from the offset `at` to its end. What comes before its first line end is not looked at,
    /// unless that is the first row.
    pub fn end_at_footer(&mut self, tail: &str, at: usize, reading: &Reading) {
        let mut scanner = Scanner { at: self.body_at.saturating_sub(at), ..self.scanner(tail) };
        if at > self.body_at {
            scanner.skip_line();
        }
        let (mut rows, mut starts, mut after_gap) = (Vec::new(), Vec::new(), false);
        while !scanner.is_done() {
            let (text, start) = (scanner.rest_of_line(), scanner.at);
            let mut cells = Vec::new();
            let is_whole =
                Scanner { text, at: 0, ..scanner }.record(|cell| cells.push(cell.trim().to_owned())).is_ok();
            // A line with half a pair of quotes may be the end of a record.
            if !is_whole || text.matches('"').count() % 2 == 1 {
                rows.clear();
                starts.clear();
            } else if cells.iter().any(|cell| !cell.is_empty()) {
                rows.push(SampleRow { cells, line: 0, after_gap, is_prose: false });
                starts.push(start);
            }
            after_gap = text.bytes().all(|byte| byte == b' ' || byte == self.dialect.delimiter);
            scanner.skip_line();
        }
        let last = &rows[rows.len().saturating_sub(footer::MOST_ROWS)..];
        let body = rows.len() - footer::count(last, self.width, reading);
        self.body_end = at + starts.get(body).unwrap_or(&tail.len());
        self.notes.push(("footer", footer::note(&rows[body..], reading.shown)));
    }
}

#[inline(never)]
fn starts_with_line(text: &str, at: usize, line: &str) -> bool {
    let rest = text.get(at..).unwrap_or_default().trim_start_matches('\u{FEFF}');
    rest.strip_prefix(line).is_some_and(|rest| rest.is_empty() || rest.starts_with(['\n', '\r']))
}

/// As [`find`], for a text that is there to its end.
pub fn of_whole(text: &str, format: Format, reading: &Reading) -> Result<Layout> {
    let mut layout = find(text, format, reading)?;
    let tail = text.ceil_char_boundary(text.len().saturating_sub(TAIL_BYTES));
    layout.end_at_footer(&text[tail..], tail, reading);
    Ok(layout)
}

pub fn find(text: &str, format: Format, reading: &Reading) -> Result<Layout> {
    let options = reading.options;
    let quote = options.quote.unwrap_or(if format == Format::Facts { Quote::None } else { Quote::Double });
    let dialect = Dialect { delimiter: b',', quote, escape: reading.escape, trim: !options.keep_spaces };
    let mut scanner = Scanner { text, at: 0, line: 1, dialect };
    while scanner.line <= options.skip.unwrap_or(0) && !scanner.is_done() {
        scanner.skip_line();
    }
    // Excel's way of naming the delimiter.
    let announced = scanner.rest_of_line().strip_prefix("sep=").and_then(settings::delimiter);
    let announced = announced.filter(|_| reading.stored.is_none());
    if announced.is_some() {
        scanner.skip_line();
    }
    let trial = match options.delimiter.or(announced).or((format == Format::Facts).then_some(b'\t')) {
        Some(delimiter) => Trial::new(scanner, delimiter, reading),
        None => trial::best(scanner, format, reading)?,
    };
    header::admit(trial.width(), reading.shown)?;
    if let Some(row) = trial.rows.get(trial.titles)
        && let Some(cell) = row.cells.iter().find(|cell| cell.len() > reading.budget.limits.cell_bytes)
    {
        return Err(cell_too_long(reading.shown, row.line, cell, reading.budget));
    }
    let dialect = trial.start.dialect;
    let crlf = trial.places.first().is_some_and(|(place, _)| text[place.end..].starts_with("\r\n"));
    if let Some(fault) = trial.fault.clone().filter(|_| trial.rows.is_empty()) {
        return Err(fault.into());
    }
    let facts_note = if format == Format::Facts { facts::note(&trial.rows, reading)? } else { None };
    let Header { mut headings, body, repeatable, mut notes } =
        header::find(&trial.rows, trial.titles, reading)?;
    let header =
        trial.places.get(trial.titles).filter(|_| reading.has_header).map(|(place, _)| place.clone());
    let start = body.checked_sub(1).map_or(scanner, |last| trial.places[last].1);
    let is_shaped = reading.has_header && !options.pad && reading.stored.is_none();
    let width = trial.row_width().filter(|_| is_shaped).unwrap_or(headings.len());
    let is_regular =
        dialect.is_standard() && width == headings.len() && !options.pad && reading.header_rows() < 2;
    let trailing =
        format!("{}: each row has a delimiter more than the header, and nothing after it", reading.shown);
    notes.extend([("facts", facts_note), ("trailing", (width > headings.len()).then_some(trailing))]);
    headings.truncate(width);
    let repeatable = repeatable.map(|at| text[trial.places[at].0.clone()].to_owned());
    Ok(Layout {
        dialect,
        headings,
        header,
        repeatable: repeatable.filter(|header| !header.contains(['\n', '\r'])),
        width,
        is_regular,
        body_at: start.at,
        body_line: start.line,
        body_end: usize::MAX,
        crlf,
        notes,
        is_settled: trial.is_settled,
    })
}

/// What [`find`] would give for a file, if it is delimited text in UTF-8 and its first lines show that.
pub fn of_sample(sample: &Sample, name: &Path, reading: &Reading) -> Option<(Layout, Format)> {
    let format =
        Some(sample.format(name)).filter(|it| it.is_delimited() && reading.options.encoding.is_none())?;
    let layout = find(sample.text()?, format, &reading.for_format(format)).ok()?;
    (layout.is_settled || !sample.is_cut()).then_some((layout, format))
}
