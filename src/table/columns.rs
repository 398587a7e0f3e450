//! Rows of values, stored by column.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use hashbrown::HashTable;

use super::{Rows, Value};

/// The cells of one column. They are shared, so that passing a column on unchanged copies nothing.
pub type Column = Arc<Vec<Value>>;

/// Every column has `len` cells. A table without columns still has a length.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub columns: Vec<Column>,
    pub len: usize,
}

impl Table {
    pub fn empty(width: usize) -> Table {
        Table { columns: vec![Column::default(); width], len: 0 }
    }

    pub fn of_column(column: Column) -> Table {
        Table { len: column.len(), columns: vec![column] }
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = Value> + Clone + '_ {
        self.columns.iter().map(move |column| column[row])
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        for (column, value) in self.columns.iter_mut().zip(row) {
            Arc::make_mut(column).push(value);
        }
        self.len += 1;
    }

    pub fn append(&mut self, other: Table) {
        if self.len == 0 {
            *self = other;
        } else if other.len > 0 {
            for (column, more) in self.columns.iter_mut().zip(&other.columns) {
                match Arc::get_mut(column) {
                    Some(own) => own.extend_from_slice(more),
                    // A shared column must be copied. Room to grow spares a second copy at the next append.
                    None => {
                        let mut own = Vec::with_capacity((column.len() + more.len()) * 9 / 8);
                        own.extend_from_slice(column);
                        own.extend_from_slice(more);
                        *column = Arc::new(own);
                    }
                }
            }
            self.len += other.len;
        }
    }

    pub fn gather(&self, rows: &Rows) -> Table {
        Table { columns: self.columns.iter().map(|column| rows.gather(column)).collect(), len: rows.len() }
    }

    pub fn project(&self, columns: &[usize]) -> Table {
        Table { columns: columns.iter().map(|&column| self.columns[column].clone()).collect(), len: self.len }
    }

    /// The first row with these values, by a scan.
    pub fn find(&self, values: &[Value]) -> Option<usize> {
        self.rows_with(values.iter().copied().enumerate(), Rows::all(self.len)).iter().next()
    }

    /// The rows that hold the given values in the given columns, by a scan.
    pub fn rows_with(&self, cells: impl IntoIterator<Item = (usize, Value)>, among: Rows) -> Rows {
        let mut rows = among;
        for (column, value) in cells {
            let column = &self.columns[column][..];
            rows = rows.retain(|row| column[row] == value);
        }
        rows
    }
}

/// Finds rows of one table by their values. The table may only grow.
#[derive(Default)]
pub struct RowSet(HashTable<u32>);

impl RowSet {
    pub fn of(table: &Table) -> RowSet {
        let mut set = RowSet::default();
        set.catch_up(table);
        set
    }

    /// Indexes the rows that the table has gained since the last call.
    pub fn catch_up(&mut self, table: &Table) {
        let rehash = |&row: &u32| hash(table.row(row as usize));
        self.0.reserve(table.len - self.0.len(), rehash);
        for row in self.0.len()..table.len {
            self.0.insert_unique(hash(table.row(row)), row as u32, rehash);
        }
    }

    pub fn find(&self, table: &Table, values: impl Iterator<Item = Value> + Clone) -> Option<usize> {
        let found = self.0.find(hash(values.clone()), |&row| table.row(row as usize).eq(values.clone()));
        found.map(|&row| row as usize)
    }
}

fn hash(values: impl Iterator<Item = Value>) -> u64 {
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    for value in values {
        hasher.write_u32(value.0);
    }
    hasher.finish()
}
