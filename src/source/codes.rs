//! The cells that show a column of numbers to hold codes: two spellings of one number, or a lost sign.

use std::borrow::Cow;

use foldhash::HashMap;

use super::Loaded;
use super::lines::excerpt;
use crate::table::{Pool, Value};

/// A cell as it is written, in one of the columns that are being compared.
#[derive(Clone)]
pub struct Spelling<'a> {
    /// The number of the column among those that are being compared.
    pub column: usize,
    row: usize,
    word: Cow<'a, str>,
}

/// One column of a loaded relation.
#[derive(Clone, Copy)]
pub struct ComparedColumn<'a> {
    pub loaded: &'a Loaded,
    pub at: usize,
}

impl<'a> Spelling<'a> {
    /// Two cells of these columns that are written differently and are one number.
    pub fn merged(columns: &[ComparedColumn<'a>], pool: &Pool) -> Option<[Self; 2]> {
        let mut first = HashMap::<Value, Spelling>::default();
        for (column, &ComparedColumn { loaded, at }) in columns.iter().enumerate() {
            for (row, word) in odd(loaded, at) {
                let cell = || Spelling { column, row, word: word.clone() };
                let known = first.entry(loaded.table.columns[at][row]).or_insert_with(cell);
                if known.word != word {
                    return Some([known.clone(), cell()]);
                }
            }
        }
        if first.is_empty() {
            return None;
        }
        // Each number has at most one odd spelling, which may still differ from a plain one.
        for (column, &ComparedColumn { loaded, at }) in columns.iter().enumerate() {
            let values = &loaded.table.columns[at];
            for (row, mark) in loaded.columns[at].spellings.plain_rows() {
                if let Some(odd) = first.get(&values[row]) {
                    let word = pool.get(values[row]).to_string().replace('.', mark.name());
                    return Some([Spelling { column, row, word: word.into() }, odd.clone()]);
                }
            }
        }
        None
    }

    /// A cell of these columns that has lost its sign.
    pub fn signed(columns: &[ComparedColumn<'a>]) -> Option<Self> {
        columns.iter().enumerate().find_map(|(column, &ComparedColumn { loaded, at })| {
            let (row, word) = odd(loaded, at).find(|(_, word)| word.starts_with('+'))?;
            Some(Spelling { column, row, word })
        })
    }

    /// The cell and its place, as in `"1.10" (codes.csv:4)`.
    pub fn show(&self, columns: &[ComparedColumn]) -> String {
        let (shown, line) = columns[self.column].loaded.places.of_row(self.row);
        format!("{} ({shown}:{line})", excerpt(&self.word))
    }
}

/// The cells of a column that are not written the way their number prints, each with its row.
fn odd(loaded: &Loaded, at: usize) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    loaded.columns[at].spellings.odd(&loaded.table.columns[at])
}
