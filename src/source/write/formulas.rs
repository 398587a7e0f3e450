//! Notices or escapes text that a spreadsheet would run as a formula when it opens a CSV file.
//!
//! The file of a relation is read back, so an escape there must be reversible. A formula therefore gets an
//! apostrophe in front even if it already has some.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cell::{csv_cell, is_formula};
use super::edits::Replacement;
use crate::source::delimited::{CsvDialect, Scanner};
use crate::source::{CopiedRecord, Loaded, Notation, Resemblance, Stored, likeness};
use crate::table::{Datum, Pool, Type};

/// Whether formulas are escaped, and whether one has been written unescaped.
#[derive(Default)]
pub struct FormulaEscaper {
    pub escapes: bool,
    were_seen: AtomicBool,
}

impl FormulaEscaper {
    pub fn new(escapes: bool) -> FormulaEscaper {
        FormulaEscaper { escapes, were_seen: AtomicBool::new(false) }
    }

    /// Whether a formula has been written unescaped since the last call.
    pub fn take_seen(&mut self) -> bool {
        std::mem::take(self.were_seen.get_mut())
    }

    /// Appends a cell that nothing reads back.
    #[inline]
    pub fn cell(&self, line: &mut Vec<u8>, datum: &Datum) {
        if let Datum::Text(text) = datum {
            self.notice(text);
        }
        csv_cell(line, datum, self.escapes);
    }

    pub fn record<'a>(&self, line: &mut Vec<u8>, cells: impl IntoIterator<Item = Datum<'a>>) {
        for (at, datum) in cells.into_iter().enumerate() {
            if at > 0 {
                line.push(b',');
            }
            self.cell(line, &datum);
        }
        line.push(b'\n');
    }

    #[inline]
    fn notice(&self, text: &str) {
        if !self.escapes && is_formula(text) {
            self.were_seen.store(true, Ordering::Relaxed);
        }
    }

    /// The escaped form of a text in the file of a relation, or `None` if the text is written unchanged.
    pub(super) fn escape(&self, text: &str) -> Option<String> {
        self.notice(text);
        (self.escapes && needs_escape(text)).then(|| format!("'{text}"))
    }

    /// The escaped forms of the formulas in a copied record. `is_exempt` takes a cell's position and its word.
    pub(super) fn escapes_in(
        &self,
        record: &CopiedRecord,
        dialect: CsvDialect,
        is_exempt: impl Fn(usize, &str) -> bool,
    ) -> Vec<Replacement<'static>> {
        let mut escapes = Vec::new();
        if self.were_seen.load(Ordering::Relaxed) {
            // Formulas are not being escaped, and one has been noticed already.
            return escapes;
        }
        let mut position = 0;
        let mut visit = |cell: &str| {
            let word = if dialect.trim { cell.trim() } else { cell };
            if needs_escape(word)
                && !is_exempt(position, word)
                && let Some(escaped) = self.escape(word)
            {
                escapes.push(Replacement { position, word: escaped.into() });
            }
            position += 1;
        };
        match *record {
            CopiedRecord::Cells(cells) => {
                for cell in cells {
                    visit(cell);
                }
            }
            CopiedRecord::Verbatim(text) if may_hold_formula(text) => {
                let mut scanner = Scanner { text, at: 0, line: 1, dialect };
                scanner.record(visit).expect("the record has just been scanned");
            }
            CopiedRecord::Verbatim(_) => {}
        }
        escapes
    }
}

fn needs_escape(text: &str) -> bool {
    is_formula(text.trim_start_matches('\''))
}

/// Whether the record has one of the signs that start a formula, other than after a letter or digit as in a date
/// or a mail address. This test spares most records a second scan.
fn may_hold_formula(record: &str) -> bool {
    let is_sign = |byte: u8| (byte == b'=') | (byte == b'@') | (byte == b'+') | (byte == b'-');
    let Some((&first, rest)) = record.as_bytes().split_first() else { return false };
    let pairs = record.bytes().zip(rest);
    pairs.fold(is_sign(first), |any, (before, &byte)| any | (is_sign(byte) & !before.is_ascii_alphanumeric()))
}

/// Whether a copied word stands for null or a number, as `--` and `-1,5` may. An apostrophe would make it text.
pub(super) fn stands_for_other_than_text(stored: &Stored, position: usize, word: &str) -> bool {
    if stored.null.iter().any(|marker| marker == word) {
        return true;
    }
    let column = stored.columns.iter().find(|column| column.position == position);
    match column.and_then(|column| column.notation.as_ref()) {
        Some(Notation::Text { .. }) => false,
        Some(notation) => notation.read(word).is_ok(),
        None => likeness(word) == Resemblance::Number,
    }
}

/// Undoes [`FormulaEscaper::escape`] in the rows that were read from the file of a relation.
pub(super) fn unescape(loaded: &mut Loaded, pool: &Pool) {
    for (column, cells) in loaded.columns.iter().zip(&mut loaded.table.columns) {
        if column.kind != Some(Type::Text) {
            continue;
        }
        for cell in Arc::make_mut(cells) {
            if let Datum::Text(text) = pool.get(*cell)
                && let Some(given) = text.strip_prefix('\'').filter(|rest| needs_escape(rest))
            {
                *cell = pool.intern(&Datum::Text(given));
            }
        }
    }
}
