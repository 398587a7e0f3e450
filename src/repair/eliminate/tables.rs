//! Truth tables over variables with finitely many values. `sizes` says how many each variable has, and
//! `values` gives one to each.

use crate::table::Lists;
use crate::tuning::Threshold;

/// A table has a cell for each choice of values for the variables of its *scope*. The first turns fastest.
#[derive(Default)]
pub struct Tables {
    pub scopes: Lists<usize>,
    pub cells: Lists<bool>,
}

impl Tables {
    pub fn len(&self) -> usize {
        self.scopes.len()
    }

    /// Adds a table and gives its number.
    pub fn push(
        &mut self,
        scope: impl IntoIterator<Item = usize>,
        cells: impl IntoIterator<Item = bool>,
    ) -> usize {
        self.scopes.push(scope);
        self.cells.push(cells)
    }

    #[inline]
    pub fn holds(&self, table: usize, values: &[usize], sizes: &[usize]) -> bool {
        self.cells[table][cell(&self.scopes[table], values, sizes)]
    }

    /// How many more cells may be added.
    pub fn room(&self) -> usize {
        (Threshold::Tables.get() * Threshold::TableCells.get()).saturating_sub(self.cells.items().len())
    }
}

/// How many cells a table over these variables has, unless more than `most`.
pub fn cells<'s>(scope: impl IntoIterator<Item = &'s usize>, sizes: &[usize], most: usize) -> Option<usize> {
    let mut cells: usize = 1;
    for &variable in scope {
        cells = cells.checked_mul(sizes[variable])?;
        if cells > most {
            return None;
        }
    }
    Some(cells)
}

/// The cell that these values choose in a table over `scope`.
#[inline]
pub fn cell(scope: &[usize], values: &[usize], sizes: &[usize]) -> usize {
    scope.iter().rev().fold(0, |at, &variable| at * sizes[variable] + values[variable])
}

/// Sets the values of the scope to those of its next cell. After the last they are all zero again.
#[inline]
pub fn advance(scope: &[usize], values: &mut [usize], sizes: &[usize]) {
    for &variable in scope {
        values[variable] += 1;
        if values[variable] < sizes[variable] {
            return;
        }
        values[variable] = 0;
    }
}
