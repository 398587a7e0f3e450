//! A file split into cells whose types are still open, and its conversion to columns of values.
//!
//! Threads only prepare words. They are interned column by column and part by part, so their codes
//! do not depend on the number of threads.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::Reading;
use super::header::Pick;
use super::lines::{Lines, excerpt, on_line};
use super::notation::{Notation, is_missing};
use super::part::Part;
use crate::data::pool::Batch;
use crate::data::{Column, Datum, Number, NumberError, Pool, Type, Value};
use crate::error::{Error, ErrorKind, Problem, Result};

/// How many parts are prepared at a time, which bounds the memory that takes.
const WAVE: usize = 8;

pub(super) struct Draft {
    pub columns: Vec<DraftColumn>,
    pub rows: usize,
    pub lines: Lines,
}

pub(super) struct DraftColumn {
    pub pick: Pick,
    pub parts: Vec<Part>,
}

/// A cell that a message may name.
#[derive(Clone, Debug)]
pub(super) struct Witness {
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
    pub fn find(&self, null: &[String], test: impl Fn(&str) -> bool + Sync) -> Option<Witness> {
        let counts = |word: &str| !is_missing(word) && !null.iter().any(|marker| marker == word);
        self.find_row(|part| {
            Some(part.first_row_of(part.words().position(|word| test(word) && counts(word))?))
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

    pub fn into_values(
        mut self,
        notation: &Notation,
        lines: &Lines,
        reading: &Reading,
        pool: &Pool,
    ) -> Result<Column> {
        if notation.kind() != Type::Number {
            self.parts.par_iter_mut().for_each(Part::spell_integers);
        }
        pool.reserve(self.parts.iter().filter(|part| part.is_distinct).map(|part| part.words().len()).sum());
        let mut meanings: Vec<Vec<Value>> = Vec::new();
        for wave in self.parts.chunks(WAVE) {
            reading.budget.check()?;
            let composed: Vec<_> = wave.par_iter().map(compose).collect();
            let batches: Vec<_> = (wave, &composed)
                .into_par_iter()
                .map(|(part, composed)| prepare(part, composed.as_deref(), notation, reading))
                .collect();
            reading.budget.check()?;
            for (part, batch) in wave.iter().zip(batches) {
                let batch = batch.map_err(|(word, error)| {
                    let cell = self.witness(meanings.len(), part.first_row_of(word));
                    self.unreadable(&cell, notation, error, lines, reading)
                })?;
                meanings.push(pool.intern_batch(&batch));
            }
        }
        Ok(Arc::new(join(&self.parts, &meanings)))
    }

    /// A problem with `cell`, of which `what` ends the sentence.
    pub fn problem(&self, cell: &Witness, what: &str, lines: &Lines, reading: &Reading) -> Problem {
        let (word, name) = (excerpt(&cell.word), self.pick.name.escape_debug());
        on_line(reading.shown, lines.of(cell.row), format!("{word} in the column `{name}` {what}"))
    }

    fn unreadable(
        &self,
        cell: &Witness,
        notation: &Notation,
        error: NumberError,
        lines: &Lines,
        reading: &Reading,
    ) -> Error {
        if error == NumberError::TooLarge {
            let what = format!("is a number of over {} digits, which is the limit", Number::MOST_DIGITS);
            let problem = self.problem(cell, &what, lines, reading);
            return Error::new(ErrorKind::Limit, problem.help("declare the column `text` if it holds codes"));
        }
        let (what, option) = match notation {
            Notation::Number(mark) => (
                format!("is not a number with the decimal mark \"{}\"", mark.name()),
                "set the option `decimal`",
            ),
            Notation::Date(Some(format)) => {
                (format!("is not a date in the format {format}"), "set `date_format`")
            }
            _ => ("is not a date".to_owned(), r#"give its format, as in `date_format = "%d/%m/%y"`"#),
        };
        let help =
            format!("correct it, {option}, or use `null = [{}]` if it means no value", excerpt(&cell.word));
        self.problem(cell, &what, lines, reading).help(help).into()
    }
}

/// The words of a part in NFC, unless they plainly are already.
fn compose(part: &Part) -> Option<Vec<Cow<'_, str>>> {
    let compose =
        |word| if is_nfc(word) { Cow::from(word) } else { Cow::from(word.nfc().collect::<String>()) };
    (!part.is_ascii()).then(|| part.words().map(compose).collect())
}

/// The data of a part's words, or the number of the first word that has none.
fn prepare<'a>(
    part: &'a Part,
    composed: Option<&'a [Cow<str>]>,
    notation: &Notation,
    reading: &Reading,
) -> Result<Batch<'a>, (usize, NumberError)> {
    let mut data = Vec::with_capacity(part.words().len());
    for (number, word) in part.words().enumerate() {
        // Huge numbers are slow to read. The caller checks the budget again before using the batch.
        if number % 1024 == 1023 && reading.budget.check().is_err() {
            break;
        }
        data.push(if reading.options.null.iter().any(|marker| marker == word) {
            Datum::Null
        } else {
            let word = composed.map_or(word, |composed| &composed[number]);
            notation.read(word).map_err(|error| (number, error))?
        });
    }
    Ok(Batch::new(data))
}

/// The parts end to end, each word replaced by its meaning.
fn join(parts: &[Part], meanings: &[Vec<Value>]) -> Vec<Value> {
    // Zeroed integers come from the allocator untouched, so the threads share the page faults.
    let mut joined = vec![0u32; parts.iter().map(|part| part.codes.len()).sum()];
    let mut rest = &mut joined[..];
    let places: Vec<_> = parts.iter().filter_map(|part| rest.split_off_mut(..part.codes.len())).collect();
    (places, parts, meanings).into_par_iter().for_each(|(place, part, meanings)| {
        let cells = place.iter_mut().zip(&part.codes);
        if meanings.is_empty() {
            cells.for_each(|(cell, code)| *cell = code.0);
        } else {
            cells.for_each(|(cell, &code)| *cell = code.slot().map_or(code, |word| meanings[word]).0);
        }
    });
    joined.into_iter().map(Value).collect()
}
