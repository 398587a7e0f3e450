//! The cells that show a column of numbers to hold codes: two spellings of one number, or a lost sign.

use std::borrow::Cow;

use foldhash::HashMap;

use super::Loaded;
use super::lines::excerpt;
use crate::table::{Pool, Value};

/// A cell as it is written, in one of the columns that are being compared.
#[derive(Clone)]
pub struct Spelling<'a> {
    pub column: usize,
    row: usize,
    word: Cow<'a, str>,
}

/// What was loaded for a relation, and the number of a column.
pub type Spelt<'a> = (&'a Loaded, usize);

impl<'a> Spelling<'a> {
    /// Two cells of these columns that are written differently and are one number.
    pub fn merged(columns: &[Spelt<'a>], pool: &Pool) -> Option<[Self; 2]> {
        let mut first = HashMap::<Value, Spelling>::default();
        for (column, &(loaded, at)) in columns.iter().enumerate() {
            for (row, word) in odd((loaded, at)) {
                let cell = || Spelling { column, row, word: word.clone() };
                let known = first.entry(loaded.table.columns[at][row]).or_insert_with(cell);
                if known.word != word {
                    return Some([known.clone(), cell()]);
                }
            }
        }
        let plain = |(column, &(loaded, at)): (usize, &Spelt)| {
            let (values, spellings) = (&loaded.table.columns[at], &loaded.columns[at].spellings);
            let (row, mark, odd) =
                spellings.plain_rows().find_map(|(row, mark)| Some((row, mark, first.get(&values[row])?)))?;
            let word = pool.get(values[row]).to_string().replace('.', mark.name());
            Some([Spelling { column, row, word: word.into() }, odd.clone()])
        };
        columns.iter().enumerate().filter(|_| !first.is_empty()).find_map(plain)
    }

    /// A cell of these columns that has lost its sign.
    pub fn signed(columns: &[Spelt<'a>]) -> Option<Self> {
        columns.iter().enumerate().find_map(|(column, &(loaded, at))| {
            let (row, word) = odd((loaded, at)).find(|(_, word)| word.starts_with('+'))?;
            Some(Spelling { column, row, word })
        })
    }

    /// As in `"1.10" (codes.csv:4)`.
    pub fn show(&self, columns: &[Spelt]) -> String {
        let (shown, line) = columns[self.column].0.places.of_row(self.row);
        format!("{} ({shown}:{line})", excerpt(&self.word))
    }
}

fn odd((loaded, at): Spelt<'_>) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    loaded.columns[at].spellings.odd(&loaded.table.columns[at])
}
