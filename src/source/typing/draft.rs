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
use crate::source::notation::{Notation, is_missing};
use crate::source::pick::Pick;
use crate::source::{Options, Reading};
use crate::table::{Datum, Number, NumberError, Pool, Rows, Type, Value};
use crate::tuning::Threshold;

#[derive(Default)]
pub struct Draft {
    pub columns: Vec<DraftColumn>,
    pub rows: usize,
    pub lines: Lines,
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
    /// A last row of totals is data like any other, which the user is unlikely to want.
    pub fn total_note(&self, shown: &str) -> Option<String> {
        let part = self.columns.first()?.parts.iter().rfind(|part| !part.codes.is_empty())?;
        let word = part.spelling(part.codes.len() - 1);
        let is_total =
            ["total", "totals", "grand total", "sum"].contains(&word.to_lowercase().trim_end_matches(':'));
        let line = self.lines.of(self.rows - 1);
        is_total
            .then(|| format!("{shown}:{line}: the row {} is read as a fact like the others", excerpt(&word)))
    }
}

impl DraftColumn {
    /// The first cell with a word that passes `test`, leaving out the words that mean null.
    pub fn find(&self, options: &Options, test: impl Fn(&str) -> bool + Sync) -> Option<Witness> {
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

    fn witness(&self, part: usize, row: usize) -> Witness {
        let before: usize = self.parts[..part].iter().map(|part| part.codes.len()).sum();
        Witness { row: before + row, word: self.parts[part].spelling(row) }
    }

    /// For each part, the value of each word.
    pub fn meanings(&self, notation: &Notation, file: &DraftFile, pool: &Pool) -> Result<Vec<Vec<Value>>> {
        let meanings = |(at, part): (usize, &Part)| {
            intern(&part.words, notation, file.reading, pool)?.map_err(|(word, error)| {
                self.unreadable(&self.witness(at, part.first_row_of(word)), notation, error, file)
            })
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
            Notation::Date(Some(format)) => {
                (format!("is not a date in the format {format}"), "set `date_format`")
            }
            Notation::Boolean => (
                "is not a boolean: true or false, t or f, yes or no, y or n, 1 or 0".to_owned(),
                "declare the column `text`",
            ),
            _ => ("is not a date".to_owned(), r#"give its format, as in `date_format = "%d/%m/%y"`"#),
        };
        let help =
            format!("correct it, {option}, or use `null = [{}]` if it means no value", excerpt(&cell.word));
        self.problem(cell, &what, file).help(help).into()
    }
}

/// The number of a word that has no datum, and why.
type Misfit = (usize, NumberError);

/// The value of each word.
fn intern(
    words: &Words,
    notation: &Notation,
    reading: &Reading,
    pool: &Pool,
) -> Result<Result<Vec<Value>, Misfit>> {
    let (size, mut values) = (Threshold::RunWords.at_least_one(), Vec::with_capacity(words.len()));
    for run in (0..words.len()).step_by(size).map(|first| first..words.len().min(first + size)) {
        reading.budget.check()?;
        let (composed, is_misfit) = (compose(words, run.clone()), AtomicBool::new(false));
        let read = |number: usize| match words.get(number) {
            word if reading.options.is_null(word) => Ok(Datum::Null),
            word => notation.read(composed.as_ref().map_or(word, |composed| &composed[number - run.start])),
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
