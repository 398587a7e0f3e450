//! Repairs as the library hands them out.

use std::sync::Arc;

use super::edits::{Edit, Merge};
use super::facts::{Fact, Snapshot};
use crate::conflict::Place;

/// The changes that turn the given facts into a repair.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repair {
    /// Given facts that the repair lacks.
    pub delete: Vec<Fact>,
    /// Facts of the repair that were not given, other than those in `derive`.
    pub insert: Vec<Fact>,
    /// Facts that it adds to derived relations. They are conclusions, and no changes.
    pub derive: Vec<Fact>,
    /// Under [`Semantics::Cells`](crate::Semantics::Cells), the cells that change in the rows that stay.
    pub edit: Vec<Edit>,
    /// Under that semantics, the rows that the edits leave equal to an earlier row with the same key.
    pub merge: Vec<Merge>,
}

/// The changes that make the given rows consistent, with as many of their cells kept as the evidence allows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellRepair {
    /// The cells that change, by relation, row and column.
    pub edit: Vec<Edit>,
    /// The rows that the edits leave equal to an earlier row with the same key.
    pub merge: Vec<Merge>,
    /// Given facts that no edit could mend.
    pub delete: Vec<Fact>,
    /// Facts that were not given.
    pub insert: Vec<Fact>,
    /// Facts that are added to derived relations. They are conclusions, and no changes.
    pub derive: Vec<Fact>,
}

impl Snapshot {
    /// The repair that deletes, inserts or derives these rows. Those of views are left out.
    pub fn repair(self: &Arc<Self>, changes: impl IntoIterator<Item = Place>) -> Repair {
        let mut repair = Repair {
            delete: Vec::new(),
            insert: Vec::new(),
            derive: Vec::new(),
            edit: Vec::new(),
            merge: Vec::new(),
        };
        for place in changes {
            let relation = &self.program.schema[place.relation];
            if place.row < self.store.tables[place.relation.0].len {
                repair.delete.push(self.fact(place));
            } else if !relation.is_derived() {
                repair.insert.push(self.fact(place));
            } else if !relation.is_view {
                repair.derive.push(self.fact(place));
            }
        }
        repair
    }
}
