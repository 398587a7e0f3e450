//! The rows of a growing predicate, sorted by some of its columns.

use datafrog::{Iteration, Variable};

use super::Filter;
use super::join::{Keyed, Merge, both, digest};
use crate::budget::Budget;
use crate::data::{Column, Rows, Table, Value};
use crate::error::Result;

/// Sorting a table costs about this many scans, so that many small probes scan it instead.
const SCANS: usize = 4;
const LARGE: usize = 1 << 14;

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
    /// No digest has more rows.
    longest: usize,
    scans: usize,
}

impl Index {
    pub fn new() -> Index {
        let mut iteration = Iteration::new();
        Index { entries: iteration.variable_indistinct("index"), iteration, seen: 0, longest: 0, scans: 0 }
    }

    /// Joins all the rows of `probe` with those of `table` below `end`.
    pub fn join(
        &mut self,
        probe: &Table,
        (table, pattern, end): (&Table, &Pattern, usize),
        filter: &Filter,
        budget: &Budget,
    ) -> Result<[Rows; 2]> {
        let key: Vec<Column> = table.project(&pattern.key).columns;
        let merge = Merge { keys: [&probe.columns, &key], lead: 0, end, filter, budget };
        let asked = || Keyed::of(&probe.columns, &Rows::all(probe.len));
        let keyed = |rows| Keyed::of(&key, &table.rows_with(pattern.constants.iter().copied(), rows));
        if self.seen == 0 && self.scans < SCANS && end > LARGE.max(4 * probe.len) {
            self.scans += 1;
            let asked = asked();
            let likely = keyed(sift(&key, end, &asked));
            return merge.run(&asked.entries, &[likely.entries], likely.longest);
        }
        let unseen = self.seen..end.max(self.seen);
        self.seen = unseen.end;
        let (asked, added) = both(unseen.len() > LARGE, asked, || keyed(Rows::Range(unseen)));
        self.longest += if added.entries.is_empty() { 0 } else { added.longest };
        self.entries.insert(added.entries);
        while self.iteration.changed() {}
        merge.run(&asked.entries, &self.entries.stable.borrow(), self.longest)
    }
}

/// The rows below `end` whose digests are asked for, and a few more: a Bloom filter with one bit.
fn sift(key: &[Column], end: usize, asked: &Keyed) -> Rows {
    let bits = (32 * asked.entries.len()).next_power_of_two().clamp(1 << 16, 1 << 28);
    // Neighbouring keys keep neighbouring bits, which suits the cache when the table is in key order.
    let bit = |digest: u32| (digest ^ (digest >> 20).wrapping_mul(0x9e37_79b1)) as usize & (bits - 1);
    let mut words = vec![0u64; bits / 64];
    asked.entries.iter().for_each(|&(digest, _)| words[bit(digest) / 64] |= 1 << (bit(digest) % 64));
    Rows::all(end).retain(|row| {
        let bit = bit(digest(key, row));
        words[bit / 64] >> (bit % 64) & 1 == 1
    })
}
