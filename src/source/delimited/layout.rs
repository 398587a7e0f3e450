//! Where the table lies in a delimited text: its delimiter, its header and its first row.

use std::ops::Range;
use std::path::Path;

use super::facts;
use super::scan::{CsvDialect, Scanner};
use super::trial::{self, Trial};
use crate::error::Result;
use crate::source::header::{self, Header};
use crate::source::input::{FileFormat, Sample};
use crate::source::lines::cell_too_long;
use crate::source::options::Quote;
use crate::source::sample::SampleRow;
use crate::source::{Reading, footer, settings};

/// How much of the end of a text is searched for a footer.
pub const TAIL_BYTES: usize = 4096;

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: CsvDialect,
    pub headings: Vec<String>,
    /// Where the header is in the text, if there is one.
    pub header: Option<Range<usize>>,
    /// The text of the header, if rows that repeat it are skipped.
    repeatable: Option<String>,
    /// How many cells a row has. This exceeds the headings if each row ends in a delimiter.
    pub width: usize,
    /// Whether the header and the rows mean the same in any reader of CSV.
    pub is_regular: bool,
    /// The offset and the line at which the rows start.
    pub body_at: usize,
    pub body_line: usize,
    /// The offset of the footer, once [`Layout::end_at_footer`] has looked for one.
    pub body_end: usize,
    /// Whether lines end as on Windows.
    pub crlf: bool,
    /// The notes for the user, each after its topic.
    pub notes: Vec<(&'static str, Option<String>)>,
    /// Whether the layout would be the same if the text went on.
    pub is_settled: bool,
}

impl Layout {
    /// A scanner at the first row.
    pub fn scanner<'a>(&self, text: &'a str) -> Scanner<'a> {
        Scanner { text, at: self.body_at, line: self.body_line, dialect: self.dialect }
    }

    /// Steps over the next line if it is the header again, as it is where files have been concatenated.
    #[inline(always)]
    pub fn skips_header(&self, scanner: &mut Scanner) -> bool {
        let Some((header, &first)) = self.repeatable.as_ref().zip(scanner.text.as_bytes().get(scanner.at))
        else {
            return false;
        };
        // 0xEF starts a byte order mark, which each of the files may have had.
        let is_repeat = (first == header.as_bytes()[0] || first == 0xEF)
            && starts_with_line(scanner.text, scanner.at, header);
        if is_repeat {
            // The call gets a copy, so that the caller's scanner can stay in registers.
            let mut next = *scanner;
            next.skip_line();
            *scanner = next;
        }
        is_repeat
    }

    pub fn repeatable(&self) -> Option<&str> {
        self.repeatable.as_deref()
    }

    /// Looks for a footer, and sets `body_end`. `tail` is the text from the offset `at` to its end. The first line of
    /// `tail` may be cut, so it is ignored unless it is the table's first row.
    pub fn end_at_footer(&mut self, tail: &str, at: usize, reading: &Reading) {
        let mut scanner = Scanner { at: self.body_at.saturating_sub(at), ..self.scanner(tail) };
        if at > self.body_at {
            scanner.skip_line();
        }
        let mut rows = Vec::new();
        let mut starts = Vec::new();
        let mut after_gap = false;
        while !scanner.is_done() {
            let text = scanner.rest_of_line();
            let mut cells = Vec::new();
            let is_whole =
                Scanner { text, at: 0, ..scanner }.record(|cell| cells.push(cell.trim().to_owned())).is_ok();
            // A line with half a pair of quotes may be the end of a record.
            if !is_whole || text.matches('"').count() % 2 == 1 {
                rows.clear();
                starts.clear();
            } else if cells.iter().any(|cell| !cell.is_empty()) {
                rows.push(SampleRow { cells, line: 0, after_gap, is_prose: false });
                starts.push(scanner.at);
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

/// The layout of a complete text, including where its footer starts.
pub fn of_whole(text: &str, format: FileFormat, reading: &Reading) -> Result<Layout> {
    let mut layout = find(text, format, reading)?;
    let tail = text.ceil_char_boundary(text.len().saturating_sub(TAIL_BYTES));
    layout.end_at_footer(&text[tail..], tail, reading);
    Ok(layout)
}

/// Splits the first rows, after the lines that `skip` names, with the given delimiter or else the best one.
fn first_rows<'a>(text: &'a str, format: FileFormat, reading: &Reading) -> Result<Trial<'a>> {
    let options = reading.options;
    let quote =
        options.quote.unwrap_or(if format == FileFormat::Facts { Quote::None } else { Quote::Double });
    let dialect = CsvDialect { delimiter: b',', quote, escape: reading.escape, trim: !options.keep_spaces };
    let mut scanner = Scanner { text, at: 0, line: 1, dialect };
    while scanner.line <= options.skip.unwrap_or(0) && !scanner.is_done() {
        scanner.skip_line();
    }
    let mut delimiter = options.delimiter;
    // Excel names the delimiter in a line such as `sep=;`.
    if reading.stored.is_none()
        && let Some(announced) = scanner.rest_of_line().strip_prefix("sep=").and_then(settings::delimiter)
    {
        delimiter = delimiter.or(Some(announced));
        scanner.skip_line();
    }
    match delimiter {
        Some(delimiter) => Ok(Trial::new(scanner, delimiter, reading)),
        None if format == FileFormat::Facts => Ok(Trial::new(scanner, b'\t', reading)),
        None => trial::best(scanner, format, reading),
    }
}

/// Fails if the table's first row is too wide, has a cell that is too long, or could not be split.
fn check_first_row(trial: &Trial, reading: &Reading) -> Result<()> {
    header::admit(trial.width(), reading.shown)?;
    if let Some(row) = trial.rows.get(trial.titles)
        && let Some(cell) = row.cells.iter().find(|cell| cell.len() > reading.budget.limits.cell_bytes)
    {
        return Err(cell_too_long(reading.shown, row.line, cell, reading.budget));
    }
    match &trial.fault {
        Some(fault) if trial.rows.is_empty() => Err(fault.clone().into()),
        _ => Ok(()),
    }
}

/// The layout that the start of a text shows. No footer is looked for.
pub fn find(text: &str, format: FileFormat, reading: &Reading) -> Result<Layout> {
    let options = reading.options;
    let trial = first_rows(text, format, reading)?;
    check_first_row(&trial, reading)?;
    let dialect = trial.start.dialect;
    let crlf = trial.places.first().is_some_and(|place| text[place.range.end..].starts_with("\r\n"));
    let facts_note = if format == FileFormat::Facts { facts::note(&trial.rows, reading)? } else { None };
    let Header { mut headings, body, repeatable, mut notes } =
        header::find(&trial.rows, trial.titles, reading)?;
    let header = match trial.places.get(trial.titles) {
        Some(place) if reading.has_header => Some(place.range.clone()),
        _ => None,
    };
    let start = body.checked_sub(1).map_or(trial.start, |last| trial.places[last].next);
    let rows_decide_width = reading.has_header && !options.pad && reading.stored.is_none();
    let width = match trial.row_width() {
        Some(width) if rows_decide_width => width,
        _ => headings.len(),
    };
    let is_regular =
        dialect.is_standard() && width == headings.len() && !options.pad && reading.header_rows() < 2;
    let trailing =
        format!("{}: each row has a delimiter more than the header, and nothing after it", reading.shown);
    notes.extend([("facts", facts_note), ("trailing", (width > headings.len()).then_some(trailing))]);
    headings.truncate(width);
    let repeatable = repeatable.map(|at| text[trial.places[at].range.clone()].to_owned());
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

/// The layout of a file, if it is delimited text in UTF-8 and the sample of its first lines is enough to tell.
pub fn of_sample(sample: &Sample, name: &Path, reading: &Reading) -> Option<(Layout, FileFormat)> {
    let format = sample.format(name);
    if !format.is_delimited() || reading.options.encoding.is_some() {
        return None;
    }
    let layout = find(sample.text()?, format, &reading.for_format(format)).ok()?;
    (layout.is_settled || !sample.is_cut()).then_some((layout, format))
}
