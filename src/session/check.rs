//! Checking the given rows: their violations, and what a key lets pass.

use std::sync::Arc;

use super::{Fact, Session, Violation};
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{Grouped, RelId};

/// All that `check` reports.
pub(crate) struct Findings {
    /// How many facts are in some violation.
    pub facts: usize,
    pub violations: Vec<Violation>,
    /// Further rows that spell a fact under a key.
    pub repeats: Vec<KeyedRow>,
    pub null_keys: Vec<KeyedRow>,
    pub has_constraints: bool,
}

/// A row, and the first key by which it is remarkable.
pub(crate) struct KeyedRow {
    pub fact: Fact,
    pub row: usize,
    /// The number of the key's constraint.
    pub key: usize,
}

impl Findings {
    /// Whether there are constraints, and nothing at all was found.
    pub fn are_spotless(&self) -> bool {
        let are_keys_sound = self.repeats.is_empty() && self.null_keys.is_empty();
        self.has_constraints && self.violations.is_empty() && are_keys_sound
    }
}

impl Session {
    /// The violations, by constraint. There are none if the facts are consistent.
    pub fn check(&self) -> Result<Vec<Violation>> {
        Ok(self.violations(self.store(), &self.budget())?.1)
    }

    pub(crate) fn findings(&self) -> Result<Findings> {
        let (program, budget) = (self.program(), self.budget());
        let (facts, violations) = self.violations(self.store(), &budget)?;
        let has_constraints = !program.constraints.is_empty();
        let mut findings =
            Findings { facts, violations, repeats: Vec::new(), null_keys: Vec::new(), has_constraints };
        let snapshot = self.snapshot(self.store().tables.clone());
        for id in program.schema.ids() {
            budget.check()?;
            self.add_keyed_rows(id, &snapshot, &mut findings);
        }
        Ok(findings)
    }

    fn add_keyed_rows(&self, id: RelId, snapshot: &Arc<super::Snapshot>, findings: &mut Findings) {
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
        for (rows, all) in [(&mut repeats, &mut findings.repeats), (&mut null_keys, &mut findings.null_keys)]
        {
            rows.sort_by_key(|keyed| (keyed.key, keyed.row));
            all.append(rows);
        }
    }
}
