//! The list of what a repair has changed, for people and scripts. Nothing reads it back.

use rayon::prelude::*;

use super::cell::{self, csv_cell};
use super::staging::StagedFile;
use crate::budget::Budget;
use crate::error::Result;
use crate::syntax::list;
use crate::table::{Pool, Value};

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

    pub(super) fn write(&self, file: &mut StagedFile, pool: &Pool, budget: &Budget) -> Result<()> {
        const BATCH: usize = 1024;
        let more = if self.has_cells { ",column,from,to,constraint" } else { "" };
        file.append(|out| out.extend(format!("change,relation,source,values{more}\n").bytes()))?;
        let spell = |start: usize| {
            let mut text = Vec::new();
            (start..self.len.min(start + BATCH)).for_each(|at| self.spell(&(self.get)(at), &mut text, pool));
            text
        };
        for starts in Vec::from_iter((0..self.len).step_by(BATCH)).chunks(32) {
            budget.check()?;
            let texts: Vec<Vec<u8>> = starts.par_iter().copied().map(spell).collect();
            texts.iter().try_for_each(|text| file.append(|out| out.extend_from_slice(text)))?;
        }
        Ok(())
    }

    fn spell(&self, change: &Change, out: &mut Vec<u8>, pool: &Pool) {
        let place = |place: Option<(&str, usize)>| {
            place
                .map(|(file, line)| [file, ":", itoa::Buffer::new().format(line)].concat())
                .unwrap_or_default()
        };
        let values = change.values.as_ref().map(|values| list(values.iter().map(|&it| pool.get(it)), ", "));
        let values = values.map(|values| format!("({values})")).unwrap_or_default();
        cell::record(out, &[change.kind, change.relation, &place(change.place), &values], b',');
        if self.has_cells {
            out.push(b',');
            match change.edit {
                Some((column, values)) => {
                    cell::word(out, column, b',');
                    for value in values {
                        out.push(b',');
                        csv_cell(out, &pool.get(value), false);
                    }
                }
                None => cell::record(out, &["", "", &place(change.target)], b','),
            }
            out.push(b',');
            cell::word(out, change.constraint, b',');
        }
        out.push(b'\n');
    }
}
