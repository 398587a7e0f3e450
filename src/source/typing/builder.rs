//! The sink that makes a draft of typed cells.
//!
//! Those cells are typed and converted by the same code as those of a CSV file, so the same data gives the
//! same facts wherever it is kept.

use super::draft::{Draft, DraftColumn};
use crate::error::Result;
use crate::source::Reading;
use crate::source::pick::{self, Pick};
use crate::source::records::{RawCell, Sink};
use crate::tuning::Threshold;

pub struct Builder<'a> {
    pub reading: &'a Reading<'a>,
    pub headings: Vec<String>,
    pub draft: Draft,
    /// Which of the file's members, sheets or tables is read, if it may have several.
    pub table: Option<String>,
    /// Each note with its topic.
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
            let Some(is_needed) = needed.get_mut(pick.position) else {
                return Err(pick::too_narrow(headings.len(), self.reading).into());
            };
            *is_needed = pick.is_split;
            self.draft.columns.push(DraftColumn { pick, parts: Vec::new() });
        }
        self.headings = headings;
        Ok(needed)
    }

    fn picks(&self) -> Vec<Pick> {
        self.draft.columns.iter().map(|column| column.pick.clone()).collect()
    }

    fn row(&mut self, line: usize, cells: &[RawCell]) -> Result<()> {
        let row = self.draft.rows;
        if row.is_multiple_of(1024) {
            self.reading.budget.check()?;
        }
        let part_rows = Threshold::PartRows.at_least_one();
        for column in self.draft.columns.iter_mut().filter(|column| column.pick.is_split) {
            let cell = cells.get(column.pick.position).unwrap_or(&RawCell::Null);
            column.part_for(row, part_rows, self.reading.options).push_cell(cell, line, self.reading)?;
        }
        self.draft.lines.push(row, line);
        self.draft.rows += 1;
        Ok(())
    }
}
