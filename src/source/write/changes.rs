//! The list of what a repair has changed, for people and scripts. Nothing reads it back.

use rayon::prelude::*;

use super::cell;
use super::formulas::Formulas;
use super::staging::StagedFile;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Datum, Pool, Value};

pub struct Changes<'a> {
    pub len: usize,
    pub get: &'a (dyn Fn(usize) -> Change<'a> + Sync),
    /// Whether it has the columns of a repair of cells.
    pub has_cells: bool,
}

/// A row that is left out, a fact that is inserted, or a cell that is edited.
#[derive(Default)]
pub struct Change<'a> {
    /// `delete`, `repeat`, `merge`, `insert` or `edit`.
    pub kind: &'static str,
    pub relation: &'a str,
    /// The file and the line of a row.
    pub place: Option<(&'a str, usize)>,
    /// Those of the whole row, except for an edit.
    pub values: Option<Vec<Value>>,
    /// The column of an edit, with its old and its new value.
    pub edit: Option<(&'a str, [Value; 2])>,
    /// The file and the line of the row that it is merged into.
    pub target: Option<(&'a str, usize)>,
    pub constraint: &'a str,
}

impl Changes<'_> {
    #[cfg(test)]
    pub const NONE: Changes<'static> = Changes { len: 0, get: &|_| Change::default(), has_cells: false };

    pub(super) fn write(
        &self,
        file: &mut StagedFile,
        formulas: &Formulas,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<()> {
        const BATCH: usize = 1024;
        let more = if self.has_cells { ",column,from,to,constraint" } else { "" };
        file.append(|out| out.extend(format!("change,relation,source,values{more}\n").bytes()))?;
        let spell = |start: usize| {
            let mut text = Vec::with_capacity(96 * BATCH);
            (start..self.len.min(start + BATCH))
                .for_each(|at| self.spell(&(self.get)(at), &mut text, formulas, pool));
            text
        };
        for starts in Vec::from_iter((0..self.len).step_by(BATCH)).chunks(32) {
            budget.check()?;
            let texts: Vec<Vec<u8>> = starts.par_iter().copied().map(spell).collect();
            texts.iter().try_for_each(|text| file.append(|out| out.extend_from_slice(text)))?;
        }
        Ok(())
    }

    fn spell(&self, change: &Change, out: &mut Vec<u8>, formulas: &Formulas, pool: &Pool) {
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
        next_cell(out, |out| {
            let Some(values) = &change.values else { return };
            out.push(b'(');
            for (at, &value) in values.iter().enumerate() {
                out.extend_from_slice(if at > 0 { b", " } else { b"" });
                pool.get(value).spell(out);
            }
            out.push(b')');
        });
        if self.has_cells {
            let (column, values) = change.edit.unwrap_or(("", [Value::NULL; 2]));
            word(out, column);
            for value in values {
                out.push(b',');
                formulas.cell(out, &pool.get(value));
            }
            place(out, change.target);
            word(out, change.constraint);
        }
        out.push(b'\n');
    }
}

fn next_cell(out: &mut Vec<u8>, spell: impl FnOnce(&mut Vec<u8>)) {
    out.push(b',');
    let start = out.len();
    spell(out);
    cell::quote_from(out, start, b',');
}
