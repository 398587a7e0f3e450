//! The cells that show a column of numbers to hold codes: two spellings of one number, or a lost sign.

use foldhash::HashMap;

use super::Loaded;
use super::lines::excerpt;
use crate::table::{Pool, Value};

/// A cell as it is written, in one of the columns that are being compared.
pub struct Spelling {
    pub column: usize,
    row: usize,
    word: String,
}

/// A column of a file: the file's name, its contents and the column's number.
pub type Spelt<'a> = (&'a str, &'a Loaded, usize);

impl Spelling {
    /// Two cells of these columns that are written differently and are one number.
    pub fn merged(columns: &[Spelt], pool: &Pool) -> Option<[Spelling; 2]> {
        let spell = |(column, row, word): (usize, usize, &str)| Spelling { column, row, word: word.into() };
        let mut first = HashMap::<Value, (usize, usize, &str)>::default();
        for (column, &(_, loaded, at)) in columns.iter().enumerate() {
            for (row, word) in loaded.columns[at].spellings.odd() {
                let known = *first.entry(loaded.table.columns[at][row]).or_insert((column, row, word));
                if known.2 != word {
                    return Some([known, (column, row, word)].map(spell));
                }
            }
        }
        let plain = |(column, &(_, loaded, at)): (usize, &Spelt)| {
            let (values, spellings) = (&loaded.table.columns[at], &loaded.columns[at].spellings);
            let (row, odd) = spellings.plain_rows().find_map(|row| Some((row, *first.get(&values[row])?)))?;
            let word = pool.get(values[row]).to_string().replace('.', spellings.mark.name());
            Some([(column, row, &*word), odd].map(spell))
        };
        columns.iter().enumerate().filter(|_| !first.is_empty()).find_map(plain)
    }

    /// A cell of these columns that has lost its sign.
    pub fn signed(columns: &[Spelt]) -> Option<Spelling> {
        columns.iter().enumerate().find_map(|(column, &(_, loaded, at))| {
            let (row, word) = loaded.columns[at].spellings.odd().find(|(_, word)| word.starts_with('+'))?;
            Some(Spelling { column, row, word: word.into() })
        })
    }

    /// As in `"1.10" (codes.csv:4)`.
    pub fn show(&self, columns: &[Spelt]) -> String {
        let (shown, loaded, _) = columns[self.column];
        format!("{} ({shown}:{})", excerpt(&self.word), loaded.lines.of(self.row))
    }
}
