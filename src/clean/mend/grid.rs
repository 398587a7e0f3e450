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

/// Some cells of one table.
pub struct CellSet {
    rows: usize,
    /// For each column, whether each row is in the set. It is empty if none is.
    columns: Vec<Vec<bool>>,
}

impl CellSet {
    /// An empty set.
    pub fn within(table: &Table) -> CellSet {
        CellSet { rows: table.len, columns: vec![Vec::new(); table.columns.len()] }
    }

    pub fn insert(&mut self, row: u32, column: usize) {
        self.columns[column].resize(self.rows, false);
        self.columns[column][row as usize] = true;
    }

    pub fn contains(&self, row: u32, column: usize) -> bool {
        self.columns[column].get(row as usize) == Some(&true)
    }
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
    pub fn replace(&mut self, relation: RelId, column: usize, cells: &'a [Value], constraint: usize) {
        if cells == &self.given[relation.0].columns[column][..] {
            return;
        }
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

    /// The cells that differ from the given ones, in order of relation, row and column. `describe` gets each with its
    /// value and the constraint to blame.
    pub fn changes<T>(&self, describe: impl Fn(Cell, Value, usize) -> T) -> Vec<T> {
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
                        edits.push(describe(cell, self.get(cell), constraint));
                    }
                }
            }
        }
        edits
    }

    pub fn into_tables(self) -> Vec<Table> {
        let column = |(cells, given): (Cow<[Value]>, &Column)| match cells {
            Cow::Borrowed(cells) if std::ptr::eq(cells, &given[..]) => given.clone(),
            cells => Column::new(cells.into_owned()),
        };
        let table = |(cells, given): (Vec<_>, &Table)| Table {
            columns: cells.into_iter().zip(&given.columns).map(column).collect(),
            len: given.len,
        };
        self.cells.into_iter().zip(self.given).map(table).collect()
    }
}
