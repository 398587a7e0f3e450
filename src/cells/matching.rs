//! The rows of some table that each given row may become, judging its cells one by one.
//!
//! No open cells are multiplied out. A row follows only those of their values that the table has.

use rayon::prelude::*;

use super::choices::OptionId;
use super::edited::EditedRelation;
use super::open::OpenCells;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Lists, Lookup, NONE, Table};

pub struct Matches<'a> {
    open: OpenCells<'a>,
    table: &'a Table,
    /// For each given row, the rows of the table in which each cell has a value that some repair gives that cell.
    pub rows: Lists<u32>,
}

/// The rows of a table in an order in which those that agree in the first few `columns` are next to each other.
struct SortedRows {
    columns: Vec<usize>,
    rows: Vec<u32>,
}

impl<'a> Matches<'a> {
    /// The rows of `table` must differ from each other.
    pub fn of(edited: &'a EditedRelation, table: &'a Table, budget: &Budget) -> Result<Matches<'a>> {
        let mut matches = Matches { open: OpenCells::of(edited), table, rows: Lists::default() };

        let mut sorted = None;
        let equal_rows = Lookup::of(table, edited.settled.len).find(&edited.settled);
        for (row, equal_row) in equal_rows.into_iter().enumerate() {
            if row % 1024 == 0 {
                budget.check()?;
            }
            if matches.open.is_settled(row) {
                matches.rows.push((equal_row != NONE).then_some(equal_row));
            } else {
                let found = matches.search(row, sorted.get_or_insert_with(|| SortedRows::of(table, edited)));
                matches.rows.push(found);
            }
        }
        Ok(matches)
    }

    /// For each open cell of a given row, the options that give it the value that a row of the table has.
    pub fn options(&self, given_row: usize, row: usize) -> impl Iterator<Item = Vec<OptionId>> {
        self.open.of_row(given_row).map(move |(column, values)| {
            values.filter(|own| own.value == self.table.columns[column][row]).map(|own| own.option).collect()
        })
    }

    fn search(&self, given_row: usize, sorted: &SortedRows) -> Vec<u32> {
        let mut runs = vec![&sorted.rows[..]];
        let mut narrower = Vec::new();
        let mut values = Vec::new();
        for &column in &sorted.columns {
            self.open.possible_values(given_row, column, &mut values);
            let cell = |row: &u32| self.table.columns[column][*row as usize];
            for run in runs.drain(..) {
                for &value in &values {
                    let start = run.partition_point(|row| cell(row) < value);
                    let len = run[start..].partition_point(|row| cell(row) == value);
                    if len > 0 {
                        narrower.push(&run[start..start + len]);
                    }
                }
            }
            std::mem::swap(&mut runs, &mut narrower);
        }
        runs.concat()
    }
}

impl SortedRows {
    /// The columns with the fewest open cells come first, so that a search has narrowed before it branches.
    fn of(table: &Table, edited: &EditedRelation) -> SortedRows {
        let mut columns: Vec<usize> = (0..table.columns.len()).collect();
        columns.sort_by_key(|&column| edited.open[column].len());
        let cells = |row: u32| columns.iter().map(move |&column| table.columns[column][row as usize]);
        let mut rows: Vec<u32> = (0..table.len as u32).collect();
        rows.par_sort_unstable_by(|&a, &b| cells(a).cmp(cells(b)));
        SortedRows { columns, rows }
    }
}
