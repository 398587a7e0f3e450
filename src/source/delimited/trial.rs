//! Choosing the delimiter, by trying each on the first rows. A tie is an error.

use std::ops::Range;

use super::scan::{BadQuote, Scanner};
use crate::error::{Problem, Result};
use crate::source::input::Format;
use crate::source::lines::{excerpt, on_line};
use crate::source::sample::{SAMPLE_ROWS, SampleRow};
use crate::source::{Reading, footer, header, titles};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// The first rows as one delimiter splits them.
pub struct Trial<'a> {
    pub start: Scanner<'a>,
    pub rows: Vec<SampleRow>,
    /// For each row, where it is and where the next begins.
    pub places: Vec<(Range<usize>, Scanner<'a>)>,
    pub titles: usize,
    /// What ended the sample early.
    pub fault: Option<Problem>,
    /// Whether it ended before the text did.
    pub is_settled: bool,
}

impl<'a> Trial<'a> {
    pub fn new(mut scanner: Scanner<'a>, delimiter: u8, reading: &Reading) -> Trial<'a> {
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
                let written = &scanner.text[place.clone()];
                let is_prose = cells.len() > 1
                    && written.split(char::from(delimiter)).skip(1).all(|it| it.starts_with(' '));
                trial.rows.push(SampleRow { cells, line, after_gap, is_prose });
                trial.places.push((place, scanner));
            }
            after_gap = blank;
        }
        trial.is_settled &= !scanner.is_done();
        if scanner.is_done() && trial.rows.len() > 1 {
            let width = trial.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
            trial.rows.truncate(trial.rows.len() - footer::count(&trial.rows[1..], width, reading));
        }
        trial.titles = titles::count(&trial.rows, reading);
        trial
    }

    pub fn width(&self) -> usize {
        self.rows.get(self.titles).map_or(0, |row| row.cells.len())
    }

    /// Greater is better: it finds the wanted names, splits the header, fits the rows, skips the least.
    fn merit(&self, reading: &Reading) -> impl Ord + use<> {
        let first = self.rows.get(self.titles);
        let named = first.is_some_and(|row| row.names_all(reading));
        let nearly_fits = self.width() > 1 && self.row_width().is_some();
        (named, self.width() > 1, self.fits(), nearly_fits, std::cmp::Reverse(self.titles))
    }

    fn fits(&self) -> bool {
        self.width() > 1
            && self.fault.is_none()
            && self.rows[self.titles..].iter().all(|row| row.cells.len() == self.width())
    }

    /// The number of cells in each row, if they differ from the header only by delimiters at the end of the line.
    pub fn row_width(&self) -> Option<usize> {
        let (header, rows) = self.rows.get(self.titles..)?.split_first()?;
        let rows = rows.iter().filter(|row| row.cells != header.cells);
        let width = rows.clone().next().map_or(header.cells.len(), |row| row.cells.len());
        let least = width.min(header.cells.len());
        let ends_early = |row: &SampleRow| row.cells[least..].iter().all(String::is_empty);
        (ends_early(header) && rows.into_iter().all(|row| row.cells.len() == width && ends_early(row)))
            .then_some(width)
    }
}

pub fn best<'a>(scanner: Scanner<'a>, format: Format, reading: &Reading) -> Result<Trial<'a>> {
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
        .help(r#"put the whole cell in quotes and double each quote inside it; or set `delimiter`, or `quote = ""` if no cell is quoted"#)
}
