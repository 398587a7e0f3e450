//! New values in a copied row. The other cells stay as they are written, with their quotes and spaces.

use std::borrow::Cow;

use super::cell;
use crate::source::Record;
use crate::source::delimited::{Dialect, Scanner};

/// Appends a record without its line end. Each of `edits` is a position and the word that goes there.
pub(super) fn record(out: &mut Vec<u8>, record: Record, edits: &[(usize, Cow<str>)], dialect: Dialect) {
    let new = |position: usize| edits.iter().find(|(at, _)| *at == position).map(|(_, word)| &**word);
    match record {
        Record::Verbatim(text) if edits.is_empty() => out.extend_from_slice(text.as_bytes()),
        Record::Cells(words) if edits.is_empty() => cell::record(out, words, dialect.delimiter),
        Record::Cells(words) => {
            let words = words.iter().enumerate().map(|(at, word)| new(at).unwrap_or(word));
            cell::record(out, &Vec::from_iter(words), dialect.delimiter)
        }
        Record::Verbatim(text) => {
            let (mut scanner, mut scratch) = (Scanner { text, at: 0, line: 1, dialect }, String::new());
            let first = out.len();
            for position in 0.. {
                let start = scanner.at;
                scanner.cell(&mut scratch).expect("the record has just been scanned");
                match new(position) {
                    Some(word) => cell::word(out, word, dialect.delimiter),
                    None => out.extend_from_slice(&text.as_bytes()[start..scanner.at]),
                }
                if !scanner.more() {
                    break;
                }
                out.push(dialect.delimiter);
            }
            // Readers skip an empty line.
            if out.len() == first {
                out.extend_from_slice(b"\"\"");
            }
        }
    }
}
