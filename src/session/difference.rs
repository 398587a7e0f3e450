//! How another database differs from the given facts.

use super::dataset::Dataset;
use super::repaired::Repair;
use crate::conflict::Place;
use crate::table::{Lookup, NONE, Table};

pub struct Difference {
    /// The given tables, and after their rows those that only the other database has.
    pub tables: Vec<Table>,
    /// The rows of those tables that the other database lacks or adds.
    pub changes: Vec<Place>,
}

impl Dataset {
    /// The rows of each table of `other` must differ from each other. Those of views are ignored.
    pub(super) fn difference(&self, other: &[Table]) -> Difference {
        let mut tables = self.store().tables.clone();
        let mut changes = Vec::new();
        for relation in self.program().schema.stored_ids() {
            let table = &mut tables[relation.0];
            let rows = &other[relation.0];
            let mut is_changed = vec![true; table.len];
            for (row, given_row) in Lookup::of(table, rows.len).find(rows).into_iter().enumerate() {
                if given_row == NONE {
                    table.push(rows.row(row));
                } else {
                    is_changed[given_row as usize] = false;
                }
            }
            is_changed.resize(table.len, true);
            changes.extend((0..table.len).filter(|&row| is_changed[row]).map(|row| Place { relation, row }));
        }
        Difference { tables, changes }
    }

    /// The changes that turn the given facts into another database.
    pub(super) fn changes_to(&self, other: &[Table]) -> Repair {
        let Difference { tables, changes } = self.difference(other);
        self.snapshot(tables).repair(changes)
    }
}
