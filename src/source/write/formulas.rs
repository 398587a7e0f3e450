//! Text that a spreadsheet would run as a formula when it opens a CSV file: noticing it, or escaping it.
//!
//! The file of a relation is read back, so its escape can be undone: a formula gets one more apostrophe than it
//! has in front already.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cell::{csv_cell, is_formula};
use crate::source::delimited::{Dialect, Scanner};
use crate::source::{Likeness, Loaded, Notation, Record, Stored, likeness};
use crate::table::{Datum, Pool, Type};

/// What to do about such text, and whether any has been written as it is.
#[derive(Default)]
pub struct Formulas {
    pub escapes: bool,
    were_seen: AtomicBool,
}

impl Formulas {
    pub fn new(escapes: bool) -> Formulas {
        Formulas { escapes, were_seen: AtomicBool::new(false) }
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
            line.extend((at > 0).then_some(b','));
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

    /// What the file of a relation has in place of this text, if that differs.
    pub(super) fn escape(&self, text: &str) -> Option<String> {
        self.notice(text);
        (self.escapes && needs_escape(text)).then(|| format!("'{text}"))
    }

    /// The cells of a copied record to replace, each as its position and its new word.
    pub(super) fn escapes_in(
        &self,
        record: &Record,
        dialect: Dialect,
        is_exempt: impl Fn(usize, &str) -> bool,
    ) -> Vec<(usize, Cow<'static, str>)> {
        let (mut escapes, mut position) = (Vec::new(), 0);
        if self.were_seen.load(Ordering::Relaxed) {
            // Nothing is to be escaped, and there is nothing more to learn.
            return escapes;
        }
        let mut visit = |cell: &str| {
            let word = if dialect.trim { cell.trim() } else { cell };
            if needs_escape(word) && !is_exempt(position, word) {
                escapes.extend(self.escape(word).map(|word| (position, Cow::from(word))));
            }
            position += 1;
        };
        match *record {
            Record::Cells(cells) => cells.iter().for_each(|cell| visit(cell)),
            Record::Verbatim(text) if may_hold_formula(text) => {
                let mut scanner = Scanner { text, at: 0, line: 1, dialect };
                scanner.record(visit).expect("the record has just been scanned");
            }
            Record::Verbatim(_) => {}
        }
        escapes
    }
}

fn needs_escape(text: &str) -> bool {
    is_formula(text.trim_start_matches('\''))
}

/// Whether a sign that starts a formula comes other than inside a word, as it does in a date or an address.
/// This spares most records a second scan.
fn may_hold_formula(record: &str) -> bool {
    let is_sign = |byte: u8| (byte == b'=') | (byte == b'@') | (byte == b'+') | (byte == b'-');
    let Some((&first, rest)) = record.as_bytes().split_first() else { return false };
    let pairs = record.bytes().zip(rest);
    pairs.fold(is_sign(first), |any, (before, &byte)| any | (is_sign(byte) & !before.is_ascii_alphanumeric()))
}

/// Whether a copied word stands for null or a number, as `--` and `-1,5` may. An apostrophe would make it text.
pub(super) fn is_no_text(stored: &Stored, position: usize, word: &str) -> bool {
    if stored.null.iter().any(|marker| marker == word) {
        return true;
    }
    let column = stored.columns.iter().find(|column| column.position == position);
    match column.and_then(|column| column.notation.as_ref()) {
        Some(Notation::Text { .. }) => false,
        Some(notation) => notation.read(word).is_ok(),
        None => likeness(word) == Likeness::Number,
    }
}

/// Undoes [`Formulas::escape`] in the rows that were read from the file of a relation.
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
