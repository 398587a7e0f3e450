//! The records of mended tables: the facts that share a key, and so have become equal.

use crate::budget::Budget;
use crate::cells::{Partition, left_terms};
use crate::conflict::Database;
use crate::error::Result;
use crate::program::RelId;
use crate::table::Rows;

#[derive(Clone, Copy)]
pub struct Record {
    /// The first fact of the record.
    pub first: u32,
    /// The number of the key's constraint.
    pub key: u32,
}

/// The record of each of the `count` given facts of a relation, or `None` for a fact without a key. The
/// database holds what the `kept` facts have become.
pub fn records(
    Database { program, tables, pool }: Database,
    relation: RelId,
    count: usize,
    kept: &Rows,
    budget: &Budget,
) -> Result<Vec<Option<Record>>> {
    let mut records = vec![None; count];
    for (number, key) in program.keys(relation) {
        for members in Partition::by(&tables[relation.0], &left_terms(key), pool, budget)?.members.iter() {
            for &row in members {
                let first = kept.get(members[0] as usize) as u32;
                records[kept.get(row as usize)].get_or_insert(Record { first, key: number as u32 });
            }
        }
    }
    Ok(records)
}
