//! A file split into cells whose types are still open, and the values that its words stand for.
//!
//! Words are interned in order, so their codes do not depend on the number of threads.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::part::Part;
use super::words::Words;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::source::lines::{Lines, excerpt, on_line};
use crate::source::notation::{Notation, is_missing, is_missing_if_declared};
use crate::source::notes::Tally;
use crate::source::pick::Pick;
use crate::source::{Options, Reading};
use crate::table::{Datum, Number, NumberError, Pool, Rows, Type, Value};
use crate::tuning::Threshold;

/// A total may have a page number, a date or the like under it.
const LAST_ROWS: usize = 4;

#[derive(Default)]
pub struct Draft {
    pub columns: Vec<DraftColumn>,
    pub rows: usize,
    pub lines: Lines,
    pub oddities: Oddities,
}

/// The records of a delimited text that get a note.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Oddities {
    /// Of the header.
    pub repeats: Tally,
    /// Those with a quoted cell over several lines, each of which could be a row.
    pub swallowing: Tally,
}

impl Oddities {
    /// Adds those of a chunk that counted its lines from `line`.
    pub fn append(&mut self, later: Oddities, line: usize) {
        self.repeats.append(later.repeats, line);
        self.swallowing.append(later.swallowing, line);
    }
}

/// What is known of a file, beside its columns.
pub struct DraftFile<'a> {
    pub reading: &'a Reading<'a>,
    pub rows: usize,
    pub lines: &'a Lines,
    /// Whether they are the delimiter, as is usual where the decimal mark is a comma.
    pub semicolons: bool,
    /// The same for the files of one glob or folder.
    pub pattern: usize,
}

pub struct DraftColumn {
    pub pick: Pick,
    pub parts: Vec<Part>,
}

/// A cell that a message may name.
#[derive(Clone, Debug)]
pub struct Witness {
    pub row: usize,
    pub word: String,
}

impl Draft {
    /// A row of totals near the end is data like any other, which the user is unlikely to want.
    pub fn total_note(&self, shown: &str) -> Option<String> {
        let parts = self.columns.first()?.parts.iter().rev();
        let words = parts.flat_map(|part| (0..part.codes.len()).rev().map(|row| part.spelling(row)));
        let is_total = |(_, word): &(usize, String)| {
            let totals = ["total", "totals", "grand total", "sum", "subtotal", "overall total"];
            totals.contains(&word.to_lowercase().trim_end_matches(':'))
        };
        let (row, word) = (0..self.rows).rev().zip(words).take(LAST_ROWS).find(is_total)?;
        let line = self.lines.of(row);
        Some(format!("{shown}:{line}: the row {} is read as a fact like the others", excerpt(&word)))
    }

    pub fn swallowing_note(&self, Reading { shown, options, stored, .. }: &Reading) -> Option<String> {
        let (line, more) =
            self.oddities.swallowing.told().filter(|_| options.quote.is_none() && stored.is_none())?;
        let help = r#"if it is a stray one, add `with (quote = "")`"#;
        let what = format!("a quote makes one cell of several lines that each look like a row{more}; {help}");
        Some(on_line(shown, line, what).message)
    }
}

impl DraftColumn {
    /// The first cell with a word that passes `test`, leaving out the words that mean null.
    pub fn find(&self, options: &Options, test: impl Fn(&str) -> bool + Sync) -> Option<Witness> {
        let is_missing = if self.pick.declared.is_some() { is_missing_if_declared } else { is_missing };
        let counts = |word: &str| !is_missing(word) && !options.is_null(word);
        self.find_row(|part| {
            Some(part.first_row_of(part.words.iter().position(|word| test(word) && counts(word))?))
        })
    }

    /// The first cell that `choose` points to in its part.
    pub fn find_row(&self, choose: impl Fn(&Part) -> Option<usize> + Sync) -> Option<Witness> {
        let chosen = self.parts.par_iter().enumerate().find_map_first(|(at, part)| Some((at, choose(part)?)));
        chosen.map(|(at, row)| self.witness(at, row))
    }

    /// How many cells pass `test`, as they were written.
    pub fn count(&self, test: impl Fn(&str) -> bool + Sync) -> usize {
        let in_part = |part: &Part| {
            let passes = Vec::from_iter(part.words.iter().map(&test));
            let counts = |&row: &usize| match part.codes[row].slot() {
                Some(word) => passes[word],
                None => !part.codes[row].is_null() && test(&part.spelling(row)),
            };
            (0..part.codes.len()).filter(counts).count()
        };
        self.parts.par_iter().map(in_part).sum()
    }

    fn witness(&self, part: usize, row: usize) -> Witness {
        let before: usize = self.parts[..part].iter().map(|part| part.codes.len()).sum();
        Witness { row: before + row, word: self.parts[part].spelling(row) }
    }

    /// For each part, the value of each word.
    pub fn meanings(&self, notation: &Notation, file: &DraftFile, pool: &Pool) -> Result<Vec<Vec<Value>>> {
        let meanings = |(at, part): (usize, &Part)| {
            intern(&part.words, notation, self.pick.keeps_misfits, file.reading, pool)?.map_err(
                |(word, error)| {
                    self.unreadable(&self.witness(at, part.first_row_of(word)), notation, error, file)
                },
            )
        };
        self.parts.iter().enumerate().map(meanings).collect()
    }

    /// A problem with `cell`, of which `what` ends the sentence.
    pub fn problem(&self, cell: &Witness, what: &str, file: &DraftFile) -> Problem {
        let (word, name) = (excerpt(&cell.word), self.pick.name.escape_debug());
        on_line(file.reading.shown, file.lines.of(cell.row), format!("{word} in the column `{name}` {what}"))
    }

    fn unreadable(&self, cell: &Witness, notation: &Notation, error: NumberError, file: &DraftFile) -> Error {
        if error == NumberError::TooLarge {
            let what = format!("is a number of over {} digits, which is the limit", Number::MOST_DIGITS);
            let problem = self.problem(cell, &what, file);
            let text = file.reading.options.declaring(&self.pick.name, Type::Text);
            let help = format!("if it holds codes, keep them with {text}");
            return Error::new(ErrorKind::Limit, problem.help(help));
        }
        let (what, option) = match notation {
            Notation::Number(mark) => (
                format!("is not a number with the decimal mark \"{}\"", mark.name()),
                "set the option `decimal`",
            ),
            Notation::Date(Some(pattern)) => {
                (format!("is not a date in the format {}", pattern.format), "set `date_format`")
            }
            Notation::Date(None) if cell.word.len() > 11 && cell.word.parse::<i64>().is_ok() => (
                "is not a date".to_owned(),
                r#"give its format, which is `date_format = "epoch_ms"` if pandas wrote it"#,
            ),
            Notation::Boolean => (
                "is not a boolean: true or false, t or f, yes or no, y or n, 1 or 0".to_owned(),
                "declare the column `text`",
            ),
            _ => ("is not a date".to_owned(), r#"give its format, as in `date_format = "%d/%m/%y"`"#),
        };
        let (word, options) = (excerpt(&cell.word), file.reading.options);
        let mut help = format!("correct it, {option}, or use `null = [{word}]` if it means no value");
        if cell.row == 0 && file.reading.header_rows() == 1 {
            help += "; a second header row or a row of units needs `header = 2`";
        }
        let misfits = self.count(|word| !options.is_null(word) && notation.read(word).is_err());
        let what = match (misfits, self.count(|word| word == cell.word)) {
            (..=1, _) => what,
            (_, same) if same == misfits => format!("{what}; {misfits} cells of the column hold it"),
            _ => format!("{what}; {misfits} cells of the column are not"),
        };
        self.problem(cell, &what, file).help(help).into()
    }
}

/// The number of a word that has no datum, and why.
type Misfit = (usize, NumberError);

/// The value of each word.
fn intern(
    words: &Words,
    notation: &Notation,
    keeps_misfits: bool,
    reading: &Reading,
    pool: &Pool,
) -> Result<Result<Vec<Value>, Misfit>> {
    let (size, mut values) = (Threshold::RunWords.at_least_one(), Vec::with_capacity(words.len()));
    for run in (0..words.len()).step_by(size).map(|first| first..words.len().min(first + size)) {
        reading.budget.check()?;
        let (composed, is_misfit) = (compose(words, run.clone()), AtomicBool::new(false));
        let read = |number: usize| match words.get(number) {
            word if reading.options.is_null(word) => Ok(Datum::Null),
            word => {
                let word = composed.as_ref().map_or(word, |composed| &composed[number - run.start]);
                notation
                    .read(word)
                    .or_else(|error| if keeps_misfits { Ok(Datum::Text(word)) } else { Err(error) })
            }
        };
        let datum = |number| read(number).inspect_err(|_| is_misfit.store(true, Ordering::Relaxed));
        let data = Rows::Range(run.clone()).map(|number| datum(number).unwrap_or(Datum::Null));
        if is_misfit.into_inner()
            && let Some(misfit) = run.clone().find_map(|number| Some((number, read(number).err()?)))
        {
            return Ok(Err(misfit));
        }
        values.extend(pool.intern_all(&data));
    }
    Ok(Ok(values))
}

/// A run of words in NFC, unless they plainly are already.
fn compose(words: &Words, run: Range<usize>) -> Option<Vec<Cow<'_, str>>> {
    let compose =
        |word| if is_nfc(word) { Cow::from(word) } else { Cow::from(word.nfc().collect::<String>()) };
    (!words.are_ascii(run.clone())).then(|| Rows::Range(run).map(|number| compose(words.get(number))))
}
