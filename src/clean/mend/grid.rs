//! The cells as they now stand, beside those that were given.
//!
//! A cell is *open* while it is null and was not given so: it has been withdrawn, and has no value yet.

use std::borrow::Cow;

use crate::program::RelId;
use crate::table::{Column, Table, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    pub relation: RelId,
    pub row: u32,
    pub column: usize,
}

pub struct Grid<'a> {
    pub given: &'a [Table],
    /// The present values, by relation and column. A column is copied when it is first changed.
    cells: Vec<Vec<Cow<'a, [Value]>>>,
    /// For a cell that differs from the given one, the number of the constraint that calls for that.
    causes: Vec<Vec<Vec<u32>>>,
}

/// A cell that differs from the given one.
pub struct Edit {
    pub cell: Cell,
    pub to: Value,
    pub constraint: usize,
    /// Whether only the order of the rows has decided against the given value.
    pub settles_tie: bool,
}

impl<'a> Grid<'a> {
    pub fn of(given: &'a [Table]) -> Grid<'a> {
        let borrowed = |table: &'a Table| table.columns.iter().map(|column| Cow::from(&column[..])).collect();
        let causes = given.iter().map(|table| vec![Vec::new(); table.columns.len()]).collect();
        Grid { given, cells: given.iter().map(borrowed).collect(), causes }
    }

    #[inline]
    pub fn get(&self, cell: Cell) -> Value {
        self.cells[cell.relation.0][cell.column][cell.row as usize]
    }

    #[inline]
    pub fn given(&self, cell: Cell) -> Value {
        self.given[cell.relation.0].columns[cell.column][cell.row as usize]
    }

    #[inline]
    pub fn is_open(&self, cell: Cell) -> bool {
        self.get(cell).is_null() && !self.given(cell).is_null()
    }

    #[inline]
    pub fn set(&mut self, cell: Cell, value: Value) {
        self.cells[cell.relation.0][cell.column].to_mut()[cell.row as usize] = value;
    }

    pub fn column(&self, relation: RelId, column: usize) -> &[Value] {
        &self.cells[relation.0][column]
    }

    /// Gives a whole column new values, and blames one constraint for every change in it.
    pub fn replace(&mut self, relation: RelId, column: usize, cells: Vec<Value>, constraint: usize) {
        self.causes[relation.0][column] = vec![constraint as u32; cells.len()];
        self.cells[relation.0][column] = cells.into();
    }

    /// Records the constraint that keeps a cell from having its given value.
    pub fn blame(&mut self, cell: Cell, constraint: usize) {
        let causes = &mut self.causes[cell.relation.0][cell.column];
        if causes.is_empty() {
            *causes = vec![0; self.given[cell.relation.0].len];
        }
        causes[cell.row as usize] = constraint as u32;
    }

    /// The cells that differ from the given ones, in order of relation, row and column.
    pub fn edits(&self, is_tied: impl Fn(Cell) -> bool) -> Vec<Edit> {
        let mut edits = Vec::new();
        for (id, table) in self.given.iter().enumerate() {
            let blamed: Vec<usize> =
                (0..table.columns.len()).filter(|&at| !self.causes[id][at].is_empty()).collect();
            if blamed.is_empty() {
                continue;
            }
            let mut is_edited = vec![false; table.len];
            for &column in &blamed {
                let pairs = self.cells[id][column].iter().zip(table.columns[column].iter());
                for (is_edited, (now, given)) in is_edited.iter_mut().zip(pairs) {
                    *is_edited |= now != given;
                }
            }
            for row in (0..table.len).filter(|&row| is_edited[row]) {
                for &column in &blamed {
                    let cell = Cell { relation: RelId(id), row: row as u32, column };
                    if self.get(cell) != self.given(cell) {
                        let constraint = self.causes[id][column][row] as usize;
                        edits.push(Edit { cell, to: self.get(cell), constraint, settles_tie: is_tied(cell) });
                    }
                }
            }
        }
        edits
    }

    pub fn into_tables(self) -> Vec<Table> {
        let column = |(cells, given): (Cow<[Value]>, &Column)| match cells {
            Cow::Borrowed(_) => given.clone(),
            Cow::Owned(cells) => Column::new(cells),
        };
        let table = |(cells, given): (Vec<_>, &Table)| Table {
            columns: cells.into_iter().zip(&given.columns).map(column).collect(),
            len: given.len,
        };
        self.cells.into_iter().zip(self.given).map(table).collect()
    }
}
