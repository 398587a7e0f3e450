//! Finding the rows of a table by some of its columns, while it grows.

use std::cmp::Ordering;
use std::ops::Range;

use datafrog::{Iteration, Variable};

use super::Frame;
use super::filter::Filter;
use super::frame::digest;
use super::join::{Entries, Keyed, Merge, both};
use crate::error::Result;
use crate::program::Var;
use crate::table::{Column, Lookup, NONE, Rows, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// What an index holds: the rows with these constants, keyed by these columns.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub constants: Vec<(usize, Value)>,
    pub key: Vec<usize>,
}

/// The rows of a predicate that a literal sees in a round.
#[derive(Clone, Copy, PartialEq)]
pub enum Window {
    Stable,
    Recent,
    All,
}

/// The right side of a join.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub table: &'a Table,
    pub pattern: &'a Pattern,
    /// Where the table's recent rows start, if it has any.
    pub recent: Option<usize>,
    pub window: Window,
}

#[derive(Default)]
pub struct Index {
    /// Sorted when first needed. datafrog keeps the batches few, so growing a row at a time stays near-linear.
    entries: Option<Variable<(u32, u32)>>,
    /// No digest has more rows.
    longest: usize,
    scans: usize,
}

impl Window {
    /// For a literal before, at or after the lead. So a match with several recent rows is made only once.
    pub fn of(place: Ordering) -> Window {
        match place {
            Ordering::Less => Window::Stable,
            Ordering::Equal => Window::Recent,
            Ordering::Greater => Window::All,
        }
    }

    pub fn range(self, recent: Option<usize>, len: usize) -> Range<usize> {
        match self {
            Window::Stable => 0..recent.unwrap_or(len),
            Window::Recent => recent.unwrap_or(len)..len,
            Window::All => 0..len,
        }
    }
}

impl Pattern {
    fn keyed(&self, table: &Table, rows: Rows) -> Keyed {
        Keyed::of(&table.project(&self.key).columns, &table.rows_with(self.constants.iter().copied(), rows))
    }
}

/// The pairs of rows that agree on the variables that two frames share, and that pass the filter.
pub fn join_frames(small: &Frame, large: &Frame, filter: &Filter) -> Result<[Rows; 2]> {
    let shared: Vec<Var> = small.vars.iter().copied().filter(|&var| large.binds(var)).collect();
    let keys = [small, large].map(|side| side.columns(&shared));
    // Where the shared variables are a key of one side, its rows are looked up.
    let side = usize::from(small.vars.len() > shared.len() && large.vars.len() == shared.len());
    let lookup = Lookup::of(&keys[side], keys[1 - side].len);
    if lookup.is_unique && Shortcut::KeyLookups.is_on() {
        let found = lookup.find(&keys[1 - side]);
        let met = |row: usize| Some(found[row]).filter(|&met| met != NONE);
        if side == 1 {
            return filter.pairs(found.len(), met);
        }
        let rights = Rows::all(found.len())
            .retain(|row| met(row).is_some_and(|left| filter.passes(left as usize, row)));
        return filter.finish().map(|()| [Rows::Listed(rights.map(|row| found[row])), rights]);
    }
    let pattern = &Pattern { constants: Vec::new(), key: (0..shared.len()).collect() };
    let target = Target { table: &keys[1], pattern, recent: None, window: Window::All };
    Index::default().join(&keys[0], target, filter, &mut Iteration::new())
}

impl Index {
    /// Joins the rows of `probe` with the stable rows of the target, or with all. It keeps what it sorts as
    /// a variable of `iteration`.
    pub fn join(
        &mut self,
        probe: &Table,
        target: Target,
        filter: &Filter,
        iteration: &mut Iteration,
    ) -> Result<[Rows; 2]> {
        let Target { table, pattern, recent, window } = target;
        let (key, large) = (table.project(&pattern.key).columns, Threshold::LargeIndex.get());
        let merge = Merge { keys: [&probe.columns, &key], filter };
        let ask = || Keyed::of(&probe.columns, &Rows::all(probe.len));
        let asked = match &self.entries {
            Some(_) => ask(),
            None if self.scans < Threshold::IndexScans.get() && table.len > large.max(4 * probe.len) => {
                self.scans += 1;
                let rows = sift(Rows::Range(window.range(recent, table.len)), &key, probe);
                let (asked, likely) = (ask(), pattern.keyed(table, rows));
                return merge.run(&asked.entries, &[&likely.entries], likely.longest);
            }
            None => {
                let sort =
                    |window: Window| pattern.keyed(table, Rows::Range(window.range(recent, table.len)));
                let (asked, [stable, recent]) =
                    both(table.len > large, ask, || [Window::Stable, Window::Recent].map(sort));
                self.longest = stable.longest + recent.longest;
                let entries = self.entries.insert(iteration.variable_indistinct("index"));
                entries.stable.borrow_mut().push(stable.entries);
                entries.recent.replace(recent.entries);
                asked
            }
        };
        let entries = self.entries.as_ref().expect("it has been sorted");
        let (stable, recent) = (entries.stable.borrow(), entries.recent.borrow());
        let batches = stable.iter().chain((window == Window::All).then_some(&*recent));
        let batches: Vec<&Entries> = batches.filter(|batch| !batch.is_empty()).collect();
        merge.run(&asked.entries, &batches, self.longest)
    }

    /// Takes in the rows that the table has gained. They are recent in the next round.
    pub fn extend(&mut self, table: &Table, pattern: &Pattern, rows: Range<usize>) {
        let Some(entries) = &self.entries else { return };
        let added = pattern.keyed(table, Rows::Range(rows));
        self.longest += added.longest;
        entries.insert(added.entries);
    }
}

/// Those of `rows` whose key is a row of `probe`, and a few more.
pub fn sift(mut rows: Rows, key: &[Column], probe: &Table) -> Rows {
    // One column is quicker to go through than all, and often rules out most rows.
    if let Some((first, wanted)) = key.first().map(|first| &first[..]).zip(probe.columns.first()) {
        rows = sift_by(rows, wanted.iter().map(|value| value.0), |row| first[row].0);
    }
    if key.len() > 1 {
        rows = sift_by(rows, (0..probe.len).map(|row| digest(&probe.columns, row)), |row| digest(key, row));
    }
    rows
}

/// Those of `rows` whose digest is one of `asked`, and a few more: a Bloom filter with one bit.
fn sift_by(
    rows: Rows,
    asked: impl ExactSizeIterator<Item = u32>,
    digest: impl Fn(usize) -> u32 + Sync,
) -> Rows {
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
    use crate::budget::Budget;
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
            let (mut index, pattern) = (Index::default(), Pattern { constants: Vec::new(), key });
            for _ in 0..Threshold::IndexScans.get() + 2 {
                let (probe, keys) = (draw(8, pattern.key.len()), table.project(&pattern.key));
                let target = Target { table: &table, pattern: &pattern, recent: None, window: Window::All };
                let [lefts, rights] =
                    index.join(&probe, target, &Filter::none(&pool, &budget), &mut Iteration::new()).unwrap();
                let mut found: Vec<_> = lefts.iter().zip(rights.iter()).collect();
                found.sort_unstable();
                let pairs = (0..probe.len).flat_map(|left| (0..table.len).map(move |right| (left, right)));
                let expected = pairs.filter(|&(left, right)| probe.row(left).eq(keys.row(right)));
                assert_eq!(found, Vec::from_iter(expected));
            }
        }
    }
}
