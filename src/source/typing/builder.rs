//! The sink that makes a draft of typed cells.
//!
//! They are typed and converted by the same code as those of a CSV file, so the same data gives the
//! same facts wherever it is kept.

use super::draft::{Draft, DraftColumn};
use super::part::{Part, trimmed};
use crate::error::Result;
use crate::source::lines::cell_too_long;
use crate::source::notation::is_missing;
use crate::source::records::{Cell, Sink};
use crate::source::{Reading, pick};
use crate::table::Value;
use crate::tuning::Threshold;

pub struct Builder<'a> {
    pub reading: &'a Reading<'a>,
    pub headings: Vec<String>,
    pub draft: Draft,
    pub table: Option<String>,
    /// Each under its topic.
    pub notes: Vec<(&'static str, Option<String>)>,
}

impl<'a> Builder<'a> {
    pub fn new(reading: &'a Reading<'a>) -> Builder<'a> {
        Builder { reading, headings: Vec::new(), draft: Draft::default(), table: None, notes: Vec::new() }
    }
}

impl Sink for Builder<'_> {
    fn table(&mut self, name: &str) {
        self.table.get_or_insert_default().extend([name, "/"]);
    }

    fn note(&mut self, topic: &'static str, note: Option<String>) {
        self.notes.push((topic, note));
    }

    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        let mut needed = vec![false; headings.len()];
        for pick in pick::columns(&headings, self.reading)? {
            let Some(need) = needed.get_mut(pick.position) else {
                return Err(pick::too_narrow(headings.len(), self.reading).into());
            };
            *need = pick.is_split;
            self.draft.columns.push(DraftColumn { pick, parts: Vec::new() });
        }
        self.headings = headings;
        Ok(needed)
    }

    fn row(&mut self, line: usize, cells: &[Cell]) -> Result<()> {
        let (row, size) = (self.draft.rows, Threshold::PartRows.at_least_one());
        if row.is_multiple_of(1024) {
            self.reading.budget.check()?;
        }
        for DraftColumn { pick, parts } in self.draft.columns.iter_mut().filter(|column| column.pick.is_split)
        {
            if row.is_multiple_of(size) {
                parts.last_mut().into_iter().for_each(Part::seal);
                parts.push(Part::of(pick, 0, self.reading.options));
            }
            let (part, cell) = (&mut parts[row / size], cells.get(pick.position).unwrap_or(&Cell::Null));
            put(part, cell, line, self.reading)?;
        }
        self.draft.lines.push(row, line);
        self.draft.rows += 1;
        Ok(())
    }
}

/// Adds a cell to a part. `line` places it in messages.
#[inline]
pub fn put(part: &mut Part, cell: &Cell, line: usize, reading: &Reading) -> Result<()> {
    let Reading { shown, options, budget, .. } = *reading;
    if let &Cell::Integer(integer) = cell
        && let Some(small) = Value::small(integer).filter(|_| part.takes_integers)
    {
        part.codes.push(small);
        return Ok(());
    }
    let spelling = cell.word(part.is_text, options);
    let word = if options.keep_spaces { &spelling } else { trimmed(&spelling) };
    if word.len() > budget.limits.cell_bytes {
        return Err(cell_too_long(shown, line, word, budget));
    }
    let is_null = || word.is_empty() || is_missing(word) || options.is_null(word);
    match cell {
        Cell::Number(_) => part.has_typed_number = true,
        Cell::String(_) if part.first_string.is_none() && !is_null() => {
            part.first_string = Some(part.codes.len());
        }
        _ => {}
    }
    part.push(word);
    Ok(())
}
