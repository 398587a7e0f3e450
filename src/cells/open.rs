//! The open cells of a relation, by row.

use super::choices::{Choices, OptionId};
use super::edited::{EditedRelation, OpenValue};
use crate::table::{Lists, Value};

pub struct OpenCells<'a> {
    pub edited: &'a EditedRelation,
    /// For each given row, the values of its open cells with their columns, in the order of the columns.
    values: Lists<(usize, OpenValue)>,
}

impl<'a> OpenCells<'a> {
    pub fn of(edited: &'a EditedRelation) -> OpenCells<'a> {
        let columns = edited.open.iter().enumerate();
        let values =
            columns.flat_map(|(at, open)| open.iter().map(move |&own| (own.row as usize, (at, own))));
        OpenCells { edited, values: Lists::from_pairs(edited.settled.len, values) }
    }

    pub fn is_settled(&self, row: usize) -> bool {
        self.values[row].is_empty()
    }

    /// The open cells of a row, each as its column and its values.
    pub fn of_row(&self, row: usize) -> impl Iterator<Item = (usize, impl Iterator<Item = OpenValue>)> {
        let cells = self.values[row].chunk_by(|a, b| a.0 == b.0);
        cells.map(|cell| (cell[0].0, cell.iter().map(|&(_, value)| value)))
    }

    /// The values of one cell. It has none if it is settled.
    pub fn of_cell(&self, row: usize, column: usize) -> impl Iterator<Item = OpenValue> {
        self.values[row].iter().filter(move |(at, _)| *at == column).map(|&(_, value)| value)
    }

    /// Makes `values` the distinct values that a cell may have, be it open or settled, in the order of their codes.
    pub fn possible_values(&self, row: usize, column: usize, values: &mut Vec<Value>) {
        values.clear();
        values.extend(self.of_cell(row, column).map(|open| open.value));
        if values.is_empty() {
            values.push(self.edited.settled.columns[column][row]);
        }
        values.sort_unstable();
        values.dedup();
    }

    /// The version of a row in some selection that takes `option`, or in any if there is none.
    pub fn some_version(&self, row: usize, option: Option<OptionId>, choices: &Choices) -> Vec<Value> {
        let mut version: Vec<Value> = self.edited.settled.row(row).collect();
        let mut taken = Vec::from_iter(option);
        for (column, mut values) in self.of_row(row) {
            let fits =
                |own: &OpenValue| !taken.iter().any(|&other| choices.exclude_each_other(own.option, other));
            let open = values.find(fits).expect("each selection gives the cell a value");
            version[column] = open.value;
            taken.push(open.option);
        }
        version
    }
}
