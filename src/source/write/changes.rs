//! `changes.csv`: the list of what a repair has changed, for people and scripts. No repair is read back from it.

use rayon::prelude::*;

use super::cell;
use super::formulas::FormulaEscaper;
use super::staging::StagedFile;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Datum, Pool, Value};

/// The changes of a repair, which are computed on demand from their index.
pub struct Changes<'a> {
    pub len: usize,
    pub get: &'a (dyn Fn(usize) -> RecordedChange<'a> + Sync),
    pub columns: ChangeColumns,
}

/// Which columns the list has. Each choice has those of the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum ChangeColumns {
    Rows,
    Cells,
    Updates,
}

/// A row that is left out, a fact that is inserted, or a cell that is edited.
#[derive(Default)]
pub struct RecordedChange<'a> {
    /// `delete`, `repeat`, `merge`, `insert`, `edit` or `update`.
    pub kind: &'static str,
    pub relation: &'a str,
    /// The file and the line of a row.
    pub place: Option<(&'a str, usize)>,
    /// The values of the whole row. An edit has none.
    pub values: Option<Vec<Value>>,
    /// The column of an edit, with its old and its new value.
    pub edit: Option<(&'a str, [Value; 2])>,
    /// The file and the line of the row that a merged row goes into.
    pub target: Option<(&'a str, usize)>,
    pub constraint: &'a str,
    /// The file and the line of the row that gave an edit its value.
    pub donor: Option<(&'a str, usize)>,
    /// The rows for the winner of an edit's vote, and those against it.
    pub votes: Option<(usize, usize)>,
    pub decided_by: &'static str,
    /// The `file:line` of the `update` or the `delete` that has made the change.
    pub statement: &'a str,
}

impl Changes<'_> {
    #[cfg(test)]
    pub const NONE: Changes<'static> =
        Changes { len: 0, get: &|_| RecordedChange::default(), columns: ChangeColumns::Rows };

    pub(super) fn write(
        &self,
        file: &mut StagedFile,
        formulas: &FormulaEscaper,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<()> {
        const BATCH: usize = 1024;
        const BATCHES_AT_ONCE: usize = 32;
        let mut header = "change,relation,source,values".to_owned();
        if self.columns >= ChangeColumns::Cells {
            header += ",column,from,to,constraint,donor,votes_for,votes_against,decided_by";
        }
        if self.columns >= ChangeColumns::Updates {
            header += ",statement";
        }
        file.append(|out| out.extend(header.bytes().chain([b'\n'])))?;
        let format_batch = |start: usize| {
            let mut text = Vec::with_capacity(96 * BATCH);
            for at in start..self.len.min(start + BATCH) {
                self.append_line(&(self.get)(at), &mut text, formulas, pool);
            }
            text
        };
        let all_starts: Vec<usize> = (0..self.len).step_by(BATCH).collect();
        for starts in all_starts.chunks(BATCHES_AT_ONCE) {
            budget.check()?;
            let texts: Vec<Vec<u8>> = starts.par_iter().copied().map(format_batch).collect();
            for text in &texts {
                file.append(|out| out.extend_from_slice(text))?;
            }
        }
        Ok(())
    }

    fn append_line(
        &self,
        change: &RecordedChange,
        out: &mut Vec<u8>,
        formulas: &FormulaEscaper,
        pool: &Pool,
    ) {
        let place = |out: &mut Vec<u8>, place: Option<(&str, usize)>| {
            let Some((file, line)) = place else { return };
            formulas.cell(out, &Datum::Text(&[file, ":", itoa::Buffer::new().format(line)].concat()));
        };
        let word = |out: &mut Vec<u8>, word: &str| {
            out.push(b',');
            if !word.is_empty() {
                formulas.cell(out, &Datum::Text(word));
            }
        };
        out.extend_from_slice(change.kind.as_bytes());
        word(out, change.relation);
        out.push(b',');
        place(out, change.place);
        out.push(b',');
        if let Some(values) = &change.values {
            append_tuple(out, values, pool);
        }
        if self.columns >= ChangeColumns::Cells {
            let (column, values) = change.edit.unwrap_or(("", [Value::NULL; 2]));
            word(out, column);
            for value in values {
                out.push(b',');
                formulas.cell(out, &pool.get(value));
            }
            // A merge has no new value, so its target fills the column `to`.
            place(out, change.target);
            word(out, change.constraint);
            out.push(b',');
            place(out, change.donor);
            for rows in [change.votes.map(|votes| votes.0), change.votes.map(|votes| votes.1)] {
                out.push(b',');
                if let Some(rows) = rows {
                    out.extend_from_slice(itoa::Buffer::new().format(rows).as_bytes());
                }
            }
            word(out, change.decided_by);
        }
        if self.columns >= ChangeColumns::Updates {
            word(out, change.statement);
        }
        out.push(b'\n');
    }
}

/// Appends the values of a row as one cell, such as `(1, 2)`.
fn append_tuple(out: &mut Vec<u8>, values: &[Value], pool: &Pool) {
    let start = out.len();
    out.push(b'(');
    for (at, &value) in values.iter().enumerate() {
        if at > 0 {
            out.extend_from_slice(b", ");
        }
        pool.get(value).format(out);
    }
    out.push(b')');
    cell::quote_from(out, start, b',');
}
