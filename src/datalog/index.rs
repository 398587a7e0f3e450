//! Finds the rows of a table by some of its columns, while the table grows.

use std::cmp::Ordering;
use std::ops::Range;

use datafrog::{Iteration, Variable};

use super::Frame;
use super::filter::{Filter, RowPairs};
use super::frame::{digest, is_far_smaller};
use super::join::{Entries, KeyedRows, MergeJoin};
use crate::error::Result;
use crate::table::{Column, Lookup, NONE, Rows, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// An index holds the rows that have these constants in these columns, sorted by the columns of the key.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct IndexPattern {
    pub constants: Vec<(usize, Value)>,
    pub key: Vec<usize>,
}

/// The rows of a predicate that a literal sees in a round.
#[derive(Clone, Copy, PartialEq)]
pub enum Window {
    /// The rows from before the last round.
    Stable,
    /// The rows that the last round derived.
    Recent,
    All,
}

/// The right side of a join.
#[derive(Clone, Copy)]
pub struct JoinTarget<'a> {
    pub table: &'a Table,
    pub pattern: &'a IndexPattern,
    /// Where the table's recent rows start, if it has any.
    pub recent: Option<usize>,
    pub window: Window,
}

#[derive(Default)]
pub struct Index {
    /// The rows are sorted when they are first needed. datafrog keeps their batches few, so growing a row at
    /// a time stays near-linear.
    entries: Option<Variable<(u32, u32)>>,
    /// An upper bound on the number of rows with one digest.
    longest_run: usize,
    /// How many probes have scanned the table, to put off sorting it.
    scans: usize,
}

impl Window {
    /// The window of a literal that stands before, at or after the lead. With these windows, a match that has
    /// several recent rows is made only once.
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

impl IndexPattern {
    fn sort(&self, table: &Table, rows: Rows) -> KeyedRows {
        KeyedRows::of(
            &table.project(&self.key).columns,
            &table.rows_with(self.constants.iter().copied(), rows),
        )
    }
}

impl JoinTarget<'_> {
    fn rows(&self, window: Window) -> Rows {
        Rows::Range(window.range(self.recent, self.table.len))
    }
}

/// The pairs of rows that agree on the variables that two frames share, and that pass the filter.
pub fn join_frames(small: &Frame, large: &Frame, filter: &Filter) -> Result<RowPairs> {
    let shared = small.shared_vars(large);
    let small_keys = small.columns(&shared);
    let large_keys = large.columns(&shared);
    // Where the shared variables are a key of one side, that side's rows are looked up.
    let looks_up_large = small.vars.len() > shared.len() && large.vars.len() == shared.len();
    let (looked_up, asking) =
        if looks_up_large { (&large_keys, &small_keys) } else { (&small_keys, &large_keys) };
    let lookup = Lookup::of(looked_up, asking.len);
    if lookup.is_unique && Shortcut::KeyLookups.is_on() {
        let found = lookup.find(asking);
        let partner = |row: usize| Some(found[row]).filter(|&partner| partner != NONE);
        if looks_up_large {
            return filter.pairs(found.len(), partner);
        }
        let rights = Rows::all(found.len())
            .retain(|right| partner(right).is_some_and(|left| filter.passes(left as usize, right)));
        filter.finish()?;
        return Ok(RowPairs { lefts: Rows::Listed(rights.map(|right| found[right])), rights });
    }
    let pattern = &IndexPattern { constants: Vec::new(), key: (0..shared.len()).collect() };
    let target = JoinTarget { table: &large_keys, pattern, recent: None, window: Window::All };
    Index::default().join(&small_keys, target, filter, &mut Iteration::new())
}

impl Index {
    /// Joins the rows of `probe` with the stable rows of the target, or with all its rows. If it sorts the
    /// target, it keeps the result as a variable of `iteration`.
    pub fn join(
        &mut self,
        probe: &Table,
        target: JoinTarget,
        filter: &Filter,
        iteration: &mut Iteration,
    ) -> Result<RowPairs> {
        let JoinTarget { table, pattern, window, .. } = target;
        let key = table.project(&pattern.key).columns;
        let is_large = table.len > Threshold::LargeIndex.get();
        let merge = MergeJoin { keys: [&probe.columns, &key], filter };
        let sort_probe = || KeyedRows::of(&probe.columns, &Rows::all(probe.len));
        let sorted_probe = match &self.entries {
            Some(_) => sort_probe(),
            // For a few small probes, it is quicker to scan a large table than to sort it.
            None if self.scans < Threshold::IndexScans.get()
                && is_large
                && is_far_smaller(probe.len, table.len) =>
            {
                self.scans += 1;
                let likely = pattern.sort(table, likely_matches(target.rows(window), &key, probe));
                return merge.run(&sort_probe().entries, &[&likely.entries], likely.longest_run);
            }
            None => {
                let sort_target = || {
                    [Window::Stable, Window::Recent].map(|window| pattern.sort(table, target.rows(window)))
                };
                let (sorted_probe, [stable, recent]) = if is_large {
                    rayon::join(sort_probe, sort_target)
                } else {
                    (sort_probe(), sort_target())
                };
                self.longest_run = stable.longest_run + recent.longest_run;
                let entries = self.entries.insert(iteration.variable_indistinct("index"));
                entries.stable.borrow_mut().push(stable.entries);
                entries.recent.replace(recent.entries);
                sorted_probe
            }
        };
        let entries = self.entries.as_ref().expect("the target has been sorted");
        let stable = entries.stable.borrow();
        let recent = entries.recent.borrow();
        let batches = stable.iter().chain((window == Window::All).then_some(&*recent));
        let batches: Vec<&Entries> = batches.filter(|batch| !batch.is_empty()).collect();
        merge.run(&sorted_probe.entries, &batches, self.longest_run)
    }

    /// Adds the rows that the table has gained. They are recent in the next round.
    pub fn extend(&mut self, table: &Table, pattern: &IndexPattern, rows: Range<usize>) {
        let Some(entries) = &self.entries else { return };
        let added = pattern.sort(table, Rows::Range(rows));
        self.longest_run += added.longest_run;
        entries.insert(added.entries);
    }
}

/// The rows whose key is a row of `probe`, and a few others.
pub fn likely_matches(mut rows: Rows, key: &[Column], probe: &Table) -> Rows {
    // One column is quicker to go through than all, and often rules out most rows.
    if let (Some(first), Some(wanted)) = (key.first(), probe.columns.first()) {
        let first = &first[..];
        rows = bloom_filter(rows, wanted.iter().map(|value| value.0), |row| first[row].0);
    }
    if key.len() > 1 {
        rows =
            bloom_filter(rows, (0..probe.len).map(|row| digest(&probe.columns, row)), |row| digest(key, row));
    }
    rows
}

/// The rows whose digest is one of `wanted`, and a few others. Each digest sets one bit.
fn bloom_filter(
    rows: Rows,
    wanted: impl ExactSizeIterator<Item = u32>,
    digest: impl Fn(usize) -> u32 + Sync,
) -> Rows {
    let bits = (32 * wanted.len()).next_power_of_two().clamp(1 << 16, 1 << 28);
    // Neighbouring keys keep neighbouring bits, which suits the cache when the table is in key order.
    let bit = |digest: u32| (digest ^ (digest >> 20).wrapping_mul(0x9e37_79b1)) as usize & (bits - 1);
    let mut words = vec![0u64; bits / 64];
    for bit in wanted.map(bit) {
        words[bit / 64] |= 1 << (bit % 64);
    }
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

    /// The first probes scan the table, and the later ones use the index.
    #[test]
    fn small_probes_of_a_large_table_find_exactly_the_matching_rows() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut draw = |len: usize, width: usize| {
            let mut table = Table::empty(width);
            for _ in 0..len {
                table.push((0..width).map(|_| Value(rng.u32(..200) * 65_537)));
            }
            table
        };
        let table = draw(Threshold::LargeIndex.get() + 500, 2);
        let pool = Pool::default();
        let budget = Budget::default();
        for key in [vec![1], vec![0, 1]] {
            let mut index = Index::default();
            let pattern = IndexPattern { constants: Vec::new(), key };
            for _ in 0..Threshold::IndexScans.get() + 2 {
                let probe = draw(8, pattern.key.len());
                let keys = table.project(&pattern.key);
                let target =
                    JoinTarget { table: &table, pattern: &pattern, recent: None, window: Window::All };
                let RowPairs { lefts, rights } =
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
