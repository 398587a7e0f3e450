//! One relation as a CSV file: the rows that stay as they were written, then the others, spelled in the
//! same way so that one notation reads each whole column.

use std::borrow::Cow;

use super::cell;
use super::staging::StagedFile;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::source::{Notation, Original, Record, Stored, StoredColumn};
use crate::table::{Datum, Pool, Table};

/// A relation without columns has this one, as a CSV row needs a cell.
const PLACEHOLDER: [&str; 2] = ["holds", "true"];

/// What a relation holds after a repair.
pub struct Contents<'a> {
    pub name: &'a str,
    /// One name for each column, in the order of `Loaded::columns` if there is a file.
    pub columns: &'a [String],
    /// The files it was loaded from, and which of their rows, numbered as in `Loaded::table`, stay.
    pub file: Option<(&'a Original, &'a dyn Fn(usize) -> bool)>,
    /// The facts that are in no kept row.
    pub extra: &'a Table,
}

/// Writes the file, and returns how to read it.
pub fn write(contents: &Contents, file: &mut StagedFile, pool: &Pool, budget: &Budget) -> Result<Stored> {
    let Contents { columns, extra, .. } = *contents;
    let copy = contents.file.map(|(original, keep)| (original.duplicate(), keep));
    let mut stored = copy.as_ref().map_or_else(|| fresh(columns), |(copy, _)| copy.describe(columns));
    let (delimiter, line_end) = (stored.delimiter, copy.as_ref().map_or("\n", |(copy, _)| copy.line_end()));
    let (trim, null) = (stored.trim, stored.null.clone());
    let reserved = |word: &str| {
        word.is_empty() || (trim && word.trim() != word) || null.iter().any(|marker| marker == word)
    };
    let texts = || {
        let data = extra.columns.iter().flat_map(|column| column.iter()).map(|&value| pool.get(value));
        data.filter_map(|datum| if let Datum::Text(text) = datum { Some(text) } else { None })
    };
    // Text that cannot stand bare goes between more apostrophes than the file has anywhere else.
    let mut apostrophes =
        texts().any(reserved).then(|| longest_run(texts().chain(null.iter().map(String::as_str))));

    let mut put = |record: Record| {
        file.append(|out| {
            let start = out.len();
            match record {
                Record::Verbatim(text) => out.extend_from_slice(text.as_bytes()),
                Record::Cells(words) => cell::record(out, words, delimiter),
            }
            if let Some(longest) = &mut apostrophes {
                *longest = longest_run([&out[start..]]).max(*longest);
            }
            out.extend_from_slice(line_end.as_bytes());
        })
    };
    let mut row: Vec<Cow<str>> = match copy {
        Some((copy, keep)) => {
            copy.replay(keep, pool, budget, &mut put)?;
            vec!["".into(); copy.width()]
        }
        None if columns.is_empty() => {
            put(Record::Verbatim(PLACEHOLDER[0]))?;
            vec![PLACEHOLDER[1].into()]
        }
        None => {
            put(Record::Cells(&columns.iter().map(Cow::from).collect::<Vec<_>>()))?;
            vec!["".into(); columns.len()]
        }
    };

    for (column, values) in stored.columns.iter_mut().zip(&extra.columns) {
        if column.notation.is_none() {
            column.notation = values.iter().find_map(|&value| pool.get(value).kind()).map(Notation::plain);
        }
        if let Some(Notation::Text { guard }) = &mut column.notation {
            *guard = apostrophes.map(|longest| "'".repeat(longest + 1));
        }
    }
    for number in 0..extra.len {
        if number.is_multiple_of(1024) {
            budget.check()?;
        }
        for (column, values) in stored.columns.iter().zip(&extra.columns) {
            let Some(notation) = &column.notation else { continue };
            let datum = pool.get(values[number]);
            row[column.position] = notation.spell(&datum, reserved).ok_or_else(|| {
                let (kind, name) = (notation.kind(), contents.name);
                let column = format!("the {kind} column `{}` of {name}", column.name);
                Problem::new("write", format!("{datum} cannot be written in {column}"))
            })?;
        }
        file.append(|out| {
            cell::record(out, &row, delimiter);
            out.extend_from_slice(line_end.as_bytes());
        })?;
    }
    Ok(stored)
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
