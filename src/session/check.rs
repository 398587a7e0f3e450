//! Checking the given rows: their violations, and the rows that a key lets pass.

use std::sync::Arc;

use super::dataset::WholeDatabase;
use super::facts::Snapshot;
use super::store::StoredRow;
use super::violation::ViolationList;
use super::{Fact, Session, Violation};
use crate::budget::Budget;
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{Constraint, Grouped, RelId};

/// Rows that break no key, and are still worth knowing of.
#[derive(Default)]
pub struct RemarkableRows {
    /// The rows that equal an earlier one, in a relation with a key that applies to them.
    pub repeats: Vec<KeyedRow>,
    /// The rows to which some key does not apply, because they have a null in it.
    pub null_keys: Vec<KeyedRow>,
}

/// A row, and the first key under which it is a repeat or has a null.
pub struct KeyedRow {
    pub fact: Fact,
    row: usize,
    /// The number of the key's constraint.
    pub key_number: usize,
}

impl RemarkableRows {
    pub fn is_empty(&self) -> bool {
        self.repeats.is_empty() && self.null_keys.is_empty()
    }
}

impl KeyedRow {
    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    pub fn key(&self) -> &Constraint {
        self.fact.constraint(self.key_number)
    }
}

impl Session {
    /// The violations, by constraint. There are none if the facts are consistent.
    pub fn check(&self) -> Result<Vec<Violation>> {
        Ok(self.with_all_rows(WholeDatabase::check)?.violations)
    }
}

impl WholeDatabase {
    pub fn check(&self, budget: &Budget) -> Result<ViolationList> {
        let found = self.violations(self.store(), budget)?;
        self.note_placeholders(budget)?;
        let by_constraint = found.violations.chunk_by(|a, b| a.number == b.number);
        self.note_missing_conclusions(&Vec::from_iter(by_constraint.map(|broken| broken[0].number)), budget)?;
        Ok(found)
    }

    pub fn keyed_rows(&self, budget: &Budget) -> Result<RemarkableRows> {
        let snapshot = self.snapshot_of_given();
        let mut all = RemarkableRows::default();
        for id in self.program().schema.ids() {
            budget.check()?;
            let RemarkableRows { repeats, null_keys } = self.keyed_rows_of(id, &snapshot);
            all.repeats.extend(repeats);
            all.null_keys.extend(null_keys);
        }
        Ok(all)
    }

    fn keyed_rows_of(&self, id: RelId, snapshot: &Arc<Snapshot>) -> RemarkableRows {
        let store = self.store();
        let table = &store.tables[id.0];
        let keys: Vec<_> = self.program().keys(id).collect();
        let is_exempt = |key: &Grouped, row: StoredRow| key.exempts(table, row.fact as usize, &self.pool);
        let keyed = |row: StoredRow, key_number: usize| KeyedRow {
            fact: snapshot.fact(Place { relation: id, row: row.fact as usize }),
            row: row.number as usize,
            key_number,
        };

        let mut found = RemarkableRows::default();
        for &row in store.duplicates(id) {
            if let Some(&(number, _)) = keys.iter().find(|(_, key)| !is_exempt(key, row)) {
                found.repeats.push(keyed(row, number));
            }
        }
        let has_nulls = |&column: &usize| table.columns[column].iter().any(|value| value.is_null());
        if keys.iter().any(|(_, key)| !key.computed.is_empty() || key.left.iter().any(has_nulls)) {
            for row in store.rows(id) {
                if let Some(&(number, _)) = keys.iter().find(|(_, key)| is_exempt(key, row)) {
                    found.null_keys.push(keyed(row, number));
                }
            }
        }
        found.repeats.sort_by_key(|keyed| (keyed.key_number, keyed.row));
        found.null_keys.sort_by_key(|keyed| (keyed.key_number, keyed.row));
        found
    }
}
