//! One relation as a CSV file: the rows that stay as they were written, then the others. New values are
//! spelled in the same way, so that one notation reads each whole column.

use std::borrow::Cow;

use super::formulas::{Formulas, is_no_text};
use super::staging::StagedFile;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::source::delimited::Dialect;
use crate::source::{Notation, Original, Record, Stored, StoredColumn};
use crate::table::{Datum, Pool, Table, Value};

/// A relation without columns has this one, as a CSV row needs a cell.
const PLACEHOLDER: [&str; 2] = ["holds", "true"];

/// What a relation holds after a repair.
pub struct Contents<'a> {
    pub name: &'a str,
    /// One name for each column, in the order of `Loaded::columns` if there is a file.
    pub columns: &'a [String],
    /// The files it was loaded from, and which of their rows, numbered as in `Loaded::table`, stay.
    pub file: Option<(&'a Original, &'a dyn Fn(usize) -> bool)>,
    /// In the order of their rows.
    pub edits: &'a [NewValue],
    /// The facts that are in no kept row.
    pub extra: &'a Table,
}

/// A cell of a file that changes.
pub struct NewValue {
    pub row: usize,
    pub column: usize,
    pub value: Value,
}

/// Writes the file, and returns how to read it.
pub fn write(
    contents: &Contents,
    file: &mut StagedFile,
    formulas: &Formulas,
    pool: &Pool,
    budget: &Budget,
) -> Result<Stored> {
    let Contents { columns, edits, extra, .. } = *contents;
    let copy = contents.file.map(|(original, keep)| (original.duplicate(), keep));
    let mut stored = copy.as_ref().map_or_else(|| fresh(columns), |(copy, _)| copy.describe(columns));
    make_room(&mut stored, contents, pool, budget)?;
    let dialect = Dialect::standard(stored.delimiter, stored.trim);
    let line_end = copy.as_ref().map_or("\n", |(copy, _)| copy.line_end());
    let spell = |column: usize, value: Value| -> Result<(usize, Cow<str>)> {
        let (column @ StoredColumn { position, notation, .. }, datum) =
            (&stored.columns[column], pool.get(value));
        let Some(notation) = notation else { return Ok((*position, Cow::from(""))) };
        let is_reserved = |word: &str| is_reserved(&stored, word);
        let word = match datum {
            Datum::Text(text) if let Some(escaped) = formulas.escape(text) => {
                notation.spell(&Datum::Text(&escaped), is_reserved).map(|word| word.into_owned().into())
            }
            _ => notation.spell(&datum, is_reserved),
        };
        let word = word.ok_or_else(|| {
            let column = format!("the {} column `{}` of {}", notation.kind(), column.name, contents.name);
            Problem::new("write", format!("{datum} cannot be written in {column}"))
        })?;
        Ok((*position, word))
    };
    let mut append = |record: Record, words: &[(usize, Cow<str>)]| {
        file.append(|out| {
            super::edits::record(out, record, words, dialect);
            out.extend_from_slice(line_end.as_bytes());
        })
    };

    let (mut edits, mut words, mut escaped_headings) = (edits.iter().peekable(), Vec::new(), Vec::new());
    // The header is the record without a row.
    let mut put = |row: Option<usize>, record: Record| {
        let Some(row) = row else {
            escaped_headings = formulas.escapes_in(&record, dialect, |_, _| false);
            return append(record, &escaped_headings);
        };
        while edits.next_if(|edit| edit.row < row).is_some() {}
        words.clear();
        while let Some(edit) = edits.next_if(|edit| edit.row == row) {
            words.push(spell(edit.column, edit.value)?);
        }
        let escapes = formulas.escapes_in(&record, dialect, |position, word| {
            words.iter().any(|(edited, _)| *edited == position) || is_no_text(&stored, position, word)
        });
        words.extend(escapes);
        append(record, &words)
    };
    let mut row: Vec<Cow<str>> = match &copy {
        Some((copy, keep)) => {
            copy.replay(*keep, pool, budget, &mut put)?;
            vec!["".into(); copy.width()]
        }
        None if columns.is_empty() => {
            put(None, Record::Verbatim(PLACEHOLDER[0]))?;
            vec![PLACEHOLDER[1].into()]
        }
        None => {
            put(None, Record::Cells(&columns.iter().map(Cow::from).collect::<Vec<_>>()))?;
            vec!["".into(); columns.len()]
        }
    };
    for number in 0..extra.len {
        if number.is_multiple_of(1024) {
            budget.check()?;
        }
        for (column, value) in extra.row(number).enumerate() {
            let (position, word) = spell(column, value)?;
            row[position] = word;
        }
        append(Record::Cells(&row), &[])?;
    }
    for (position, heading) in escaped_headings {
        if let Some(column) = stored.columns.iter_mut().find(|column| column.position == position) {
            column.heading = heading.into();
        }
    }
    Ok(stored)
}

/// Whether a word would not be read as the text that it is.
fn is_reserved(stored: &Stored, word: &str) -> bool {
    word.is_empty() || (stored.trim && word.trim() != word) || stored.null.iter().any(|marker| marker == word)
}

/// Gives each column a notation in which its new values can be written.
fn make_room(stored: &mut Stored, contents: &Contents, pool: &Pool, budget: &Budget) -> Result<()> {
    let of_extra = contents.extra.columns.iter().enumerate();
    let of_extra = of_extra.flat_map(|(column, values)| values.iter().map(move |&value| (column, value)));
    let new = contents.edits.iter().map(|edit| (edit.column, edit.value)).chain(of_extra);
    for (column, value) in new.clone() {
        if let notation @ None = &mut stored.columns[column].notation {
            *notation = pool.get(value).kind().map(Notation::plain);
        }
    }
    let texts =
        new.filter_map(|(_, value)| if let Datum::Text(text) = pool.get(value) { Some(text) } else { None });
    // Text that cannot stand bare goes between more apostrophes than the file has anywhere else.
    let mut longest = None;
    if texts.clone().any(|text| is_reserved(stored, text)) {
        let longest = longest.insert(longest_run(texts.chain(stored.null.iter().map(String::as_str))));
        if let Some((original, keep)) = contents.file {
            original.duplicate().replay(keep, pool, budget, &mut |_, record| {
                *longest = (*longest).max(match record {
                    Record::Verbatim(text) => longest_run([text]),
                    Record::Cells(words) => longest_run(words.iter().map(|word| &**word)),
                });
                Ok(())
            })?;
        }
    }
    for column in &mut stored.columns {
        if let Some(Notation::Text { guard }) = &mut column.notation {
            *guard = longest.map(|longest| "'".repeat(longest + 1));
        }
    }
    Ok(())
}

/// How a relation that had no file is written.
fn fresh(names: &[String]) -> Stored {
    let column =
        |position, name: String| StoredColumn { heading: name.clone(), name, position, notation: None };
    let columns = names.iter().enumerate().map(|(position, name)| column(position, name.clone())).collect();
    Stored { delimiter: b',', trim: false, null: Vec::new(), columns }
}

/// The most apostrophes in a row.
fn longest_run(texts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> usize {
    let longest = |text: &[u8]| text.split(|&byte| byte != b'\'').map(<[u8]>::len).max();
    texts.into_iter().filter_map(|text| longest(text.as_ref())).max().unwrap_or(0)
}
