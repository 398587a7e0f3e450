//! The rows of a growing predicate, sorted by some of its columns.

use datafrog::{Iteration, Variable};

use super::Filter;
use super::join::{Keyed, Merge, both, digest};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Rows, Table, Value};
use crate::tuning::Threshold;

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
        if self.seen == 0
            && self.scans < Threshold::IndexScans.get()
            && end > Threshold::LargeIndex.get().max(4 * probe.len)
        {
            self.scans += 1;
            let (asked, mut rows) = (asked(), Rows::all(end));
            // One column is quicker to go through than all, and often rules out most rows.
            if let (Some(first), Some(wanted)) = (key.first().map(|first| &first[..]), probe.columns.first())
            {
                rows = sift(rows, wanted.iter().map(|value| value.0), |row| first[row].0);
            }
            if key.len() > 1 {
                rows = sift(rows, asked.entries.iter().map(|entry| entry.0), |row| digest(&key, row));
            }
            let likely = keyed(rows);
            return merge.run(&asked.entries, &[likely.entries], likely.longest);
        }
        let unseen = self.seen..end.max(self.seen);
        self.seen = unseen.end;
        let (asked, added) =
            both(unseen.len() > Threshold::LargeIndex.get(), asked, || keyed(Rows::Range(unseen)));
        self.longest += if added.entries.is_empty() { 0 } else { added.longest };
        self.entries.insert(added.entries);
        while self.iteration.changed() {}
        merge.run(&asked.entries, &self.entries.stable.borrow(), self.longest)
    }
}

/// Those of `rows` whose digest is one of `asked`, and a few more: a Bloom filter with one bit.
fn sift(rows: Rows, asked: impl ExactSizeIterator<Item = u32>, digest: impl Fn(usize) -> u32 + Sync) -> Rows {
    let bits = (32 * asked.len()).next_power_of_two().clamp(1 << 16, 1 << 28);
    // Neighbouring keys keep neighbouring bits, which suits the cache when the table is in key order.
    let bit = |digest: u32| (digest ^ (digest >> 20).wrapping_mul(0x9e37_79b1)) as usize & (bits - 1);
    let mut words = vec![0u64; bits / 64];
    asked.map(bit).for_each(|bit| words[bit / 64] |= 1 << (bit % 64));
    rows.retain(|row| {
        let bit = bit(digest(row));
        words[bit / 64] >> (bit % 64) & 1 == 1
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Pool;

    /// The first probes sift the table, and the later ones use the index.
    #[test]
    fn small_probes_of_a_large_table_find_exactly_the_matching_rows() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut draw = |len: usize, width: usize| {
            let mut table = Table::empty(width);
            (0..len).for_each(|_| table.push((0..width).map(|_| Value(rng.u32(..200) * 65_537))));
            table
        };
        let (table, pool, budget) =
            (draw(Threshold::LargeIndex.get() + 500, 2), Pool::default(), Budget::default());
        for key in [vec![1], vec![0, 1]] {
            let (mut index, pattern) = (Index::new(), Pattern { constants: Vec::new(), key });
            for _ in 0..Threshold::IndexScans.get() + 2 {
                let (probe, keys) = (draw(8, pattern.key.len()), table.project(&pattern.key));
                let [lefts, rights] = index
                    .join(&probe, (&table, &pattern, table.len), &Filter::none(&pool, &budget), &budget)
                    .unwrap();
                let mut found: Vec<_> = lefts.iter().zip(rights.iter()).collect();
                found.sort_unstable();
                let pairs = (0..probe.len).flat_map(|left| (0..table.len).map(move |right| (left, right)));
                assert_eq!(
                    found,
                    Vec::from_iter(pairs.filter(|&(left, right)| probe.row(left).eq(keys.row(right))))
                );
            }
        }
    }
}
