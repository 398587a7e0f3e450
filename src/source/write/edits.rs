//! Puts new values into a copied row. The other cells stay as they are written, with their quotes and spaces.

use std::borrow::Cow;

use super::cell;
use crate::source::CopiedRecord;
use crate::source::delimited::{CsvDialect, Scanner};

/// The word that goes at a position of a record.
pub(super) struct Replacement<'a> {
    pub position: usize,
    pub word: Cow<'a, str>,
}

/// Appends a record with its replacements, and without its line end. Those that lie past its end add cells to it.
pub(super) fn record(
    out: &mut Vec<u8>,
    record: CopiedRecord,
    replacements: &[Replacement],
    dialect: CsvDialect,
) {
    match record {
        CopiedRecord::Verbatim(text) if replacements.is_empty() => out.extend_from_slice(text.as_bytes()),
        CopiedRecord::Cells(words) if replacements.is_empty() => cell::record(out, words, dialect.delimiter),
        CopiedRecord::Cells(words) => {
            let own = words.iter().enumerate().map(|(at, word)| word_at(replacements, at).unwrap_or(word));
            let all: Vec<&str> = own.chain(words_from(replacements, words.len())).collect();
            cell::record(out, &all, dialect.delimiter)
        }
        CopiedRecord::Verbatim(text) => splice(out, text, replacements, dialect),
    }
}

fn word_at<'a>(replacements: &'a [Replacement], position: usize) -> Option<&'a str> {
    let found = replacements.iter().find(|replacement| replacement.position == position)?;
    Some(&found.word)
}

/// The words for the positions from `first` on.
fn words_from<'a>(replacements: &'a [Replacement], first: usize) -> impl Iterator<Item = &'a str> {
    (first..).map_while(|position| word_at(replacements, position))
}

/// Copies the text of a record cell by cell, except for the cells that are replaced.
fn splice(out: &mut Vec<u8>, text: &str, replacements: &[Replacement], dialect: CsvDialect) {
    let mut scanner = Scanner { text, at: 0, line: 1, dialect };
    let mut scratch = String::new();
    let record_start = out.len();
    for position in 0.. {
        let start = scanner.at;
        scanner.cell(&mut scratch).expect("the record has just been scanned");
        match word_at(replacements, position) {
            Some(word) => cell::word(out, word, dialect.delimiter),
            None => out.extend_from_slice(&text.as_bytes()[start..scanner.at]),
        }
        if !scanner.step_to_next_cell() {
            for word in words_from(replacements, position + 1) {
                out.push(dialect.delimiter);
                cell::word(out, word, dialect.delimiter);
            }
            break;
        }
        out.push(dialect.delimiter);
    }
    // Readers skip an empty line.
    if out.len() == record_start {
        out.extend_from_slice(b"\"\"");
    }
}
