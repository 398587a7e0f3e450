//! Chooses the delimiter, by trying each usual one on the first rows. A tie is an error.

use std::cmp::Reverse;
use std::ops::Range;

use super::scan::{BadQuote, Scanner};
use crate::error::{Problem, Result};
use crate::source::input::FileFormat;
use crate::source::lines::{excerpt, on_line};
use crate::source::sample::{SAMPLE_ROWS, SampleRow};
use crate::source::{Reading, footer, header, titles};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// The first rows as one delimiter splits them.
pub struct Trial<'a> {
    pub start: Scanner<'a>,
    pub rows: Vec<SampleRow>,
    /// The place of each of the rows.
    pub places: Vec<RowPlace<'a>>,
    /// How many of the rows are titles above the table.
    pub titles: usize,
    /// The bad quote that ended the sample early, if any.
    pub fault: Option<Problem>,
    /// Whether the sample ended before the text did, so that more text would not change it.
    pub is_settled: bool,
}

pub struct RowPlace<'a> {
    /// Where the row is in the text, without its line end.
    pub range: Range<usize>,
    /// A scanner at the start of the next line.
    pub next: Scanner<'a>,
}

/// How well a delimiter suits the first rows. Greater is better, and an earlier field outweighs all later ones.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct DelimiterMerit {
    finds_declared_names: bool,
    splits_header: bool,
    fits_all_rows: bool,
    fits_but_for_trailing_delimiters: bool,
    fewest_titles: Reverse<usize>,
    suits_file_name: bool,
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
            let line = scanner.line;
            let mut cells = Vec::new();
            let scanned = scanner.record(|cell| {
                if cells.len() <= header::MOST_COLUMNS {
                    cells.push(cell.trim().to_owned());
                }
            });
            let place = match scanned {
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
                // In a sentence, a space follows each comma.
                let is_prose = cells.len() > 1
                    && written.split(char::from(delimiter)).skip(1).all(|cell| cell.starts_with(' '));
                trial.rows.push(SampleRow { cells, line, after_gap, is_prose });
                trial.places.push(RowPlace { range: place, next: scanner });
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

    /// The number of cells in the first row after the titles.
    pub fn width(&self) -> usize {
        self.rows.get(self.titles).map_or(0, |row| row.cells.len())
    }

    fn merit(&self, format: FileFormat, reading: &Reading) -> DelimiterMerit {
        DelimiterMerit {
            finds_declared_names: self.rows.get(self.titles).is_some_and(|row| row.names_all(reading)),
            splits_header: self.width() > 1,
            fits_all_rows: self.fits(),
            fits_but_for_trailing_delimiters: self.width() > 1 && self.row_width().is_some(),
            fewest_titles: Reverse(self.titles),
            suits_file_name: format == FileFormat::Tabs && self.start.dialect.delimiter == b'\t',
        }
    }

    /// Whether the delimiter splits every row into the same number of cells, and more than one.
    fn fits(&self) -> bool {
        self.width() > 1
            && self.fault.is_none()
            && self.rows[self.titles..].iter().all(|row| row.cells.len() == self.width())
    }

    /// The number of cells in each row, if they differ from the header only by delimiters at the end of the line.
    pub fn row_width(&self) -> Option<usize> {
        let (header, rows) = self.rows.get(self.titles..)?.split_first()?;
        let mut rows = rows.iter().filter(|row| row.cells != header.cells);
        let width = rows.clone().next().map_or(header.cells.len(), |row| row.cells.len());
        let least = width.min(header.cells.len());
        let ends_early = |row: &SampleRow| row.cells[least..].iter().all(String::is_empty);
        let all_agree = ends_early(header) && rows.all(|row| row.cells.len() == width && ends_early(row));
        all_agree.then_some(width)
    }
}

/// The trial of the delimiter with the greatest merit.
pub fn best<'a>(scanner: Scanner<'a>, format: FileFormat, reading: &Reading) -> Result<Trial<'a>> {
    let mut trials = DELIMITERS.map(|delimiter| Trial::new(scanner, delimiter, reading));
    let rank = |trial: &Trial| Reverse(trial.merit(format, reading));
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

/// A delimiter as messages show it.
pub fn name(delimiter: u8) -> String {
    excerpt(&char::from(delimiter).to_string())
}

/// The error for a cell with a bad quote. `scanner` is at the start of the cell.
pub fn bad_quote(fault: BadQuote, scanner: Scanner, shown: &str) -> Problem {
    let what = match fault {
        BadQuote::Unclosed => "is never closed",
        BadQuote::Followed => "closes before the cell ends",
    };
    on_line(shown, scanner.line, format!("the quote that opens {} {what}", excerpt(scanner.rest_of_line())))
        .help(r#"put the whole cell in quotes and double each quote inside it; or set `delimiter`, or `quote = ""` if no cell is quoted"#)
}
