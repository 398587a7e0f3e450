//! A file split into cells whose types are still open, and the values that its words stand for.
//!
//! Words are interned in order, so their codes do not depend on the number of threads.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::part::ColumnPart;
use super::words::Words;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::source::lines::{Lines, excerpt, on_line};
use crate::source::notation::{Notation, is_missing, is_missing_if_declared};
use crate::source::notes::{RowTally, TallyWording};
use crate::source::pick::Pick;
use crate::source::{Options, Reading};
use crate::table::{Datum, Number, NumberError, Pool, Rows, Type, Value};
use crate::tuning::Threshold;

/// How many of the last rows may be a row of totals, which may have a page number or a date under it.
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
    /// The records that repeat the header.
    pub repeats: RowTally,
    /// The records with a quoted cell over several lines, each of which could be a row.
    pub swallowing: RowTally,
}

impl Oddities {
    /// Adds the oddities of a chunk that counted its lines from `line`.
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
    /// Whether the delimiter is a semicolon, as is usual where the decimal mark is a comma.
    pub semicolons: bool,
    /// A number that the files of one glob or folder share.
    pub pattern: usize,
}

pub struct DraftColumn {
    pub pick: Pick,
    pub parts: Vec<ColumnPart>,
}

/// A cell that a message may name.
#[derive(Clone, Debug)]
pub struct FoundCell {
    pub row: usize,
    pub word: String,
}

impl Draft {
    /// A note on a row of totals, which the first column shows.
    pub fn total_note(&self, shown: &str) -> Option<String> {
        self.columns.first()?.total_note(self.rows, &self.lines, shown)
    }

    /// A note on a quote that may have swallowed some rows.
    pub fn swallowing_note(&self, Reading { shown, options, stored, .. }: &Reading) -> Option<String> {
        if options.quote.is_some() || stored.is_some() {
            return None;
        }
        let TallyWording { line, more } = self.oddities.swallowing.mention()?;
        let help = r#"if it is a stray one, add `with (quote = "")`"#;
        let what = format!("a quote makes one cell of several lines that each look like a row{more}; {help}");
        Some(on_line(shown, line, what).message)
    }
}

impl DraftColumn {
    /// The part that takes `row`, which is the next row. A new part starts after every `part_rows` rows.
    #[inline]
    pub fn part_for(&mut self, row: usize, part_rows: usize, options: &Options) -> &mut ColumnPart {
        if row.is_multiple_of(part_rows) {
            if let Some(full) = self.parts.last_mut() {
                full.seal();
            }
            self.parts.push(ColumnPart::of(&self.pick, 0, options));
        }
        &mut self.parts[row / part_rows]
    }

    /// A note if one of the last cells starts a row of totals. Such a row is read like any other, which the user
    /// is unlikely to want.
    pub fn total_note(&self, rows: usize, lines: &Lines, shown: &str) -> Option<String> {
        let parts = self.parts.iter().rev();
        let words = parts.flat_map(|part| (0..part.codes.len()).rev().map(|row| part.spelling(row)));
        let is_total = |(_, word): &(usize, String)| {
            let totals = ["total", "totals", "grand total", "sum", "subtotal", "overall total"];
            totals.contains(&word.to_lowercase().trim_end_matches(':'))
        };
        let (row, word) = (0..rows).rev().zip(words).take(LAST_ROWS).find(is_total)?;
        let line = lines.of(row);
        Some(format!("{shown}:{line}: the row {} is read as a fact like the others", excerpt(&word)))
    }

    /// The first cell with a word that passes `test`, leaving out the words that mean null.
    pub fn find(&self, options: &Options, test: impl Fn(&str) -> bool + Sync) -> Option<FoundCell> {
        let is_missing = if self.pick.declared.is_some() { is_missing_if_declared } else { is_missing };
        let counts = |word: &str| !is_missing(word) && !options.is_null(word);
        self.find_row(|part| {
            Some(part.first_row_of(part.words.iter().position(|word| test(word) && counts(word))?))
        })
    }

    /// The first cell that `choose` points to in its part.
    pub fn find_row(&self, choose: impl Fn(&ColumnPart) -> Option<usize> + Sync) -> Option<FoundCell> {
        let chosen = self.parts.par_iter().enumerate().find_map_first(|(at, part)| Some((at, choose(part)?)));
        chosen.map(|(at, row)| self.cell_at(at, row))
    }

    /// How many cells pass `test`, as they were written.
    pub fn count(&self, test: impl Fn(&str) -> bool + Sync) -> usize {
        let in_part = |part: &ColumnPart| {
            let passes: Vec<bool> = part.words.iter().map(&test).collect();
            let counts = |&row: &usize| match part.codes[row].slot() {
                Some(word) => passes[word],
                None => !part.codes[row].is_null() && test(&part.spelling(row)),
            };
            (0..part.codes.len()).filter(counts).count()
        };
        self.parts.par_iter().map(in_part).sum()
    }

    fn cell_at(&self, part: usize, row: usize) -> FoundCell {
        let before: usize = self.parts[..part].iter().map(|part| part.codes.len()).sum();
        FoundCell { row: before + row, word: self.parts[part].spelling(row) }
    }

    /// For each part, the value of each word.
    pub fn word_values(&self, notation: &Notation, file: &DraftFile, pool: &Pool) -> Result<Vec<Vec<Value>>> {
        let reader =
            WordReader { notation, keeps_misfits: self.pick.keeps_misfits, options: file.reading.options };
        let run_words = Threshold::RunWords.at_least_one();
        let mut all = Vec::new();
        for (at, part) in self.parts.iter().enumerate() {
            let count = part.words.len();
            let mut values = Vec::with_capacity(count);
            for first in (0..count).step_by(run_words) {
                file.reading.budget.check()?;
                match reader.intern(&part.words, first..count.min(first + run_words), pool) {
                    Ok(run) => values.extend(run),
                    Err(Misfit { word, error }) => {
                        let cell = self.cell_at(at, part.first_row_of(word));
                        return Err(self.unreadable(&cell, notation, error, file));
                    }
                }
            }
            all.push(values);
        }
        Ok(all)
    }

    /// A problem with `cell`, of which `what` ends the sentence.
    pub fn problem(&self, cell: &FoundCell, what: &str, file: &DraftFile) -> Problem {
        let word = excerpt(&cell.word);
        let name = self.pick.name.escape_debug();
        on_line(file.reading.shown, file.lines.of(cell.row), format!("{word} in the column `{name}` {what}"))
    }

    /// A problem with `cell` that stops the load. `help` is for a file, since a frame is mended where it was made.
    pub fn refusal(&self, cell: &FoundCell, what: &str, help: String, file: &DraftFile) -> Problem {
        let problem = self.problem(cell, what, file);
        if file.reading.options.is_for_frames {
            problem.help("convert the column in the frame, or make the cell null if it means no value")
        } else {
            problem.help(help)
        }
    }

    fn unreadable(
        &self,
        cell: &FoundCell,
        notation: &Notation,
        error: NumberError,
        file: &DraftFile,
    ) -> Error {
        let options = file.reading.options;
        if error == NumberError::TooLarge {
            let what = format!("is a number of over {} digits, which is the limit", Number::MOST_DIGITS);
            let declaration = options.declaring(&self.pick.name, Type::Text);
            let help = format!("if it holds codes, keep them with {declaration}");
            return Error::new(ErrorKind::Limit, self.refusal(cell, &what, help, file));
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
        let word = excerpt(&cell.word);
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
        self.refusal(cell, &what, help, file).into()
    }
}

/// A word that its notation cannot read.
struct Misfit {
    /// The number of the word in its part.
    word: usize,
    error: NumberError,
}

/// Reads the words of one column of one file.
struct WordReader<'a> {
    notation: &'a Notation,
    keeps_misfits: bool,
    options: &'a Options,
}

impl WordReader<'_> {
    /// The values of the words with these numbers.
    fn intern(&self, words: &Words, run: Range<usize>, pool: &Pool) -> Result<Vec<Value>, Misfit> {
        let composed = compose(words, run.clone());
        let read = |number: usize| {
            let word = words.get(number);
            if self.options.is_null(word) {
                return Ok(Datum::Null);
            }
            let word = composed.as_ref().map_or(word, |composed| &composed[number - run.start]);
            match self.notation.read(word) {
                Err(_) if self.keeps_misfits => Ok(Datum::Text(word)),
                outcome => outcome,
            }
        };
        // The threads only flag that there is a misfit. The first one is then sought in order.
        let has_misfit = AtomicBool::new(false);
        let data = Rows::Range(run.clone()).map(|number| {
            read(number).unwrap_or_else(|_| {
                has_misfit.store(true, Ordering::Relaxed);
                Datum::Null
            })
        });
        if has_misfit.into_inner() {
            for word in run.clone() {
                read(word).map_err(|error| Misfit { word, error })?;
            }
        }
        Ok(pool.intern_all(&data))
    }
}

/// A run of words in NFC, or `None` if they are ASCII, and so in NFC already.
fn compose(words: &Words, run: Range<usize>) -> Option<Vec<Cow<'_, str>>> {
    if words.are_ascii(run.clone()) {
        return None;
    }
    let compose =
        |word| if is_nfc(word) { Cow::from(word) } else { Cow::from(word.nfc().collect::<String>()) };
    Some(Rows::Range(run).map(|number| compose(words.get(number))))
}
