//! The rows of a growing predicate, sorted by some of its columns.

use datafrog::{Iteration, Variable};

use super::join::{self, Filter};
use crate::budget::Budget;
use crate::data::{Column, Rows, Table, Value};
use crate::error::Result;

/// What an index holds: the rows with these constants, keyed by these columns.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub constants: Vec<(usize, Value)>,
    pub key: Vec<usize>,
}

/// datafrog keeps the sorted batches few, so growing a row at a time stays near-linear.
pub struct Index {
    iteration: Iteration,
    entries: Variable<(u32, u32)>,
    /// How many rows of the table it has taken in.
    seen: usize,
}

impl Index {
    pub fn new() -> Index {
        let mut iteration = Iteration::new();
        Index { entries: iteration.variable_indistinct("index"), iteration, seen: 0 }
    }

    /// Joins all the rows of `probe` with those of `table` below `end`.
    pub fn join(
        &mut self,
        probe: &Table,
        (table, pattern, end): (&Table, &Pattern, usize),
        filter: Filter,
        budget: &Budget,
    ) -> Result<[Rows; 2]> {
        let key: Vec<Column> = table.project(&pattern.key).columns;
        let unseen = Rows::Range(self.seen..end.max(self.seen));
        self.seen = end.max(self.seen);
        let is_large = unseen.len() > 1 << 14;
        let asked = || join::sorted(join::digests(&probe.columns, &Rows::all(probe.len)));
        let added =
            || join::sorted(join::digests(&key, &table.rows_with(pattern.constants.iter().copied(), unseen)));
        let (asked, added) = join::both(is_large, asked, added);
        self.entries.insert(added);
        while self.iteration.changed() {}
        join::merge([&probe.columns, &key], &asked, &self.entries.stable.borrow(), end, filter, budget)
    }
}
