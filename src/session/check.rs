//! Checking the given rows: their violations, and what a key lets pass.

use std::sync::Arc;

use super::{Fact, Session, Violation};
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{Grouped, RelId};

pub(crate) struct Listing {
    /// How many facts are in some violation.
    pub facts: usize,
    pub violations: Vec<Violation>,
}

/// What breaks no key, and is still worth knowing.
#[derive(Default)]
pub(crate) struct KeyedRows {
    /// Further rows that spell a fact under a key.
    pub repeats: Vec<KeyedRow>,
    pub null_keys: Vec<KeyedRow>,
}

/// A row, and the first key by which it is remarkable.
pub(crate) struct KeyedRow {
    pub fact: Fact,
    pub row: usize,
    /// The number of the key's constraint.
    pub key: usize,
}

impl KeyedRows {
    pub fn is_empty(&self) -> bool {
        self.repeats.is_empty() && self.null_keys.is_empty()
    }
}

impl Session {
    /// The violations, by constraint. There are none if the facts are consistent.
    pub fn check(&self) -> Result<Vec<Violation>> {
        Ok(self.listing()?.violations)
    }

    pub(crate) fn listing(&self) -> Result<Listing> {
        let (facts, violations) = self.violations(self.store(), &self.budget())?;
        self.note_placeholders()?;
        Ok(Listing { facts, violations })
    }

    pub(crate) fn keyed_rows(&self) -> Result<KeyedRows> {
        let (snapshot, budget) = (self.snapshot(self.store().tables.clone()), self.budget());
        let mut found = KeyedRows::default();
        for id in self.program().schema.ids() {
            budget.check()?;
            self.add_keyed_rows(id, &snapshot, &mut found);
        }
        Ok(found)
    }

    fn add_keyed_rows(&self, id: RelId, snapshot: &Arc<super::Snapshot>, found: &mut KeyedRows) {
        let (store, keys) = (self.store(), Vec::from_iter(self.program().keys(id)));
        let table = &store.tables[id.0];
        let keyed = |row: super::store::Row, with_null: bool| {
            let has_null = |key: &Grouped| key.exempts(table, row.fact as usize, &self.pool);
            let &(key, _) = keys.iter().find(|(_, key)| has_null(key) == with_null)?;
            let fact = snapshot.fact(Place { relation: id, row: row.fact as usize });
            Some(KeyedRow { fact, row: row.number as usize, key })
        };
        let mut repeats: Vec<_> = store.further(id).iter().filter_map(|&row| keyed(row, false)).collect();
        let mut null_keys = Vec::new();
        let has_nulls = |&at: &usize| table.columns[at].iter().any(|value| value.is_null());
        if keys.iter().any(|(_, key)| !key.computed.is_empty() || key.left.iter().any(has_nulls)) {
            null_keys.extend(store.rows(id).filter_map(|row| keyed(row, true)));
        }
        for (rows, all) in [(&mut repeats, &mut found.repeats), (&mut null_keys, &mut found.null_keys)] {
            rows.sort_by_key(|keyed| (keyed.key, keyed.row));
            all.append(rows);
        }
    }
}
