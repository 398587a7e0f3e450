//! Where the table lies in a delimited text: its delimiter, its header and its first row.

use std::ops::Range;
use std::path::Path;

use super::scan::{BadQuote, Dialect, Scanner};
use crate::error::{Problem, Result};
use crate::source::header::{self, SAMPLE_ROWS, SampleRow};
use crate::source::input::{Format, Sample};
use crate::source::lines::{cell_too_long, excerpt, on_line};
use crate::source::{Reading, options};

const DELIMITERS: [u8; 4] = *b",;\t|";

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub headings: Vec<String>,
    /// The header as it is written, if there is one.
    pub header: Option<Range<usize>>,
    /// The offset and the line at which the rows start.
    pub body_at: usize,
    pub body_line: usize,
    /// Whether lines end as on Windows.
    pub crlf: bool,
    pub note: Option<String>,
    /// Whether it would be the same if the text went on.
    pub is_settled: bool,
}

impl Layout {
    pub fn scanner<'a>(&self, text: &'a str) -> Scanner<'a> {
        Scanner { text, at: self.body_at, line: self.body_line, dialect: self.dialect }
    }
}

/// The first rows as one delimiter splits them.
struct Trial<'a> {
    start: Scanner<'a>,
    rows: Vec<SampleRow>,
    /// For each row, where it is and where the next begins.
    places: Vec<(Range<usize>, Scanner<'a>)>,
    titles: usize,
    /// What ended the sample early.
    fault: Option<Problem>,
    /// Whether it ended before the text did.
    is_settled: bool,
}

impl<'a> Trial<'a> {
    fn new(mut scanner: Scanner<'a>, delimiter: u8, reading: &Reading) -> Trial<'a> {
        scanner.dialect.delimiter = delimiter;
        let mut trial = Trial {
            start: scanner,
            rows: Vec::new(),
            places: Vec::new(),
            titles: 0,
            fault: None,
            is_settled: true,
        };
        let mut after_gap = false;
        while !scanner.is_done() && trial.rows.len() < SAMPLE_ROWS {
            let (line, mut cells) = (scanner.line, Vec::new());
            let place = match scanner.record(|cell| {
                cells.extend((cells.len() <= header::MOST_COLUMNS).then(|| cell.trim().to_owned()))
            }) {
                Ok(place) => place,
                Err(fault) => {
                    trial.is_settled = !matches!(fault, BadQuote::Unclosed);
                    trial.fault = Some(bad_quote(fault, scanner, reading.shown));
                    break;
                }
            };
            let blank = cells.iter().all(String::is_empty) && (reading.stored.is_none() || place.is_empty());
            if !blank {
                trial.rows.push(SampleRow { cells, line, after_gap });
                trial.places.push((place, scanner));
            }
            after_gap = blank;
        }
        trial.is_settled &= !scanner.is_done();
        trial.titles = header::count_titles(&trial.rows, reading);
        trial
    }

    fn width(&self) -> usize {
        self.rows.get(self.titles).map_or(0, |row| row.cells.len())
    }

    /// Greater is better: it finds the wanted names, splits the header, fits the rows, skips the least.
    fn merit(&self, reading: &Reading) -> impl Ord + use<> {
        let first = self.rows.get(self.titles);
        let named = first.is_some_and(|row| row.names_all(reading));
        (named, self.width() > 1, self.fits(), std::cmp::Reverse(self.titles))
    }

    fn fits(&self) -> bool {
        let same_width = |row: &SampleRow| row.cells.len() == self.width();
        self.width() > 1 && self.fault.is_none() && self.rows[self.titles..].iter().all(same_width)
    }
}

pub fn find(text: &str, format: Format, reading: &Reading) -> Result<Layout> {
    let options = reading.options;
    let dialect = Dialect { delimiter: b',', quoting: format != Format::Facts, trim: !options.keep_spaces };
    let mut scanner = Scanner { text, at: 0, line: 1, dialect };
    while scanner.line <= options.skip.unwrap_or(0) && !scanner.is_done() {
        scanner.skip_line();
    }
    // Excel's way of naming the delimiter.
    let announced = scanner.rest_of_line().strip_prefix("sep=").and_then(options::delimiter);
    let announced = announced.filter(|_| reading.stored.is_none());
    if announced.is_some() {
        scanner.skip_line();
    }
    let trial = match options.delimiter.or(announced).or((format == Format::Facts).then_some(b'\t')) {
        Some(delimiter) => Trial::new(scanner, delimiter, reading),
        None => best_trial(scanner, format, reading)?,
    };
    header::admit(trial.width(), reading.shown)?;
    if let Some(row) = trial.rows.get(trial.titles)
        && let Some(cell) = row.cells.iter().find(|cell| cell.len() > reading.budget.limits.cell_bytes)
    {
        return Err(cell_too_long(reading.shown, row.line, cell, reading.budget));
    }
    let dialect = trial.start.dialect;
    let crlf = trial.places.first().is_some_and(|(place, _)| text[place.end..].starts_with("\r\n"));
    if let Some(fault) = trial.fault.filter(|_| trial.rows.is_empty()) {
        return Err(fault.into());
    }
    let (headings, note) = header::headings(&trial.rows, trial.titles, reading)?;
    let (header, body) = match trial.places.get(trial.titles) {
        Some((place, next)) if reading.has_header => (Some(place.clone()), *next),
        _ => (None, scanner),
    };
    Ok(Layout {
        dialect,
        headings,
        header,
        body_at: body.at,
        body_line: body.line,
        crlf,
        note,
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

fn best_trial<'a>(scanner: Scanner<'a>, format: Format, reading: &Reading) -> Result<Trial<'a>> {
    let mut trials = DELIMITERS.map(|delimiter| Trial::new(scanner, delimiter, reading));
    let is_expected = |trial: &Trial| format == Format::Tabs && trial.start.dialect.delimiter == b'\t';
    let rank = |trial: &Trial| std::cmp::Reverse((trial.merit(reading), is_expected(trial)));
    trials.sort_by_cached_key(rank);
    let is_settled = trials.iter().all(|trial| trial.is_settled);
    let [best, next, ..] = trials;
    if best.fits() && rank(&best) == rank(&next) {
        let [first, second] = [&best, &next].map(|trial| name(trial.start.dialect.delimiter));
        let what = format!("both {first} and {second} split every row evenly");
        let help = format!("say which is the delimiter, as in `with (delimiter = {second})`");
        return Err(on_line(reading.shown, best.rows[best.titles].line, what).help(help).into());
    }
    Ok(Trial { is_settled, ..best })
}

pub fn name(delimiter: u8) -> String {
    excerpt(&char::from(delimiter).to_string())
}

/// `scanner` is at the start of the cell.
pub fn bad_quote(fault: BadQuote, scanner: Scanner, shown: &str) -> Problem {
    let what = match fault {
        BadQuote::Unclosed => "is never closed",
        BadQuote::Followed => "closes before the cell ends",
    };
    on_line(shown, scanner.line, format!("the quote that opens {} {what}", excerpt(scanner.rest_of_line())))
        .help("put the whole cell in quotes and double each quote inside it, or set the option `delimiter`")
}
