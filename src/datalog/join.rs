//! The general join: datafrog's merge of two relations sorted by key. It counts before it builds.

use datafrog::Relation;
use rayon::prelude::*;

use super::filter::Filter;
use super::frame::digest;
use crate::error::Result;
use crate::table::{Column, Rows, sort};
use crate::tuning::Threshold;

/// A join that filters may look at this many times the rows that one may hold.
const LOOKS_PER_ROW: usize = 20;

/// Row numbers under a digest of their key columns.
///
/// datafrog's tuples have static types, so a join on several columns checks them for each pair it finds.
pub struct Keyed {
    pub entries: Relation<(u32, u32)>,
    /// No digest has more rows.
    pub longest: usize,
}

impl Keyed {
    /// The rows must ascend.
    pub fn of(columns: &[Column], rows: &Rows) -> Keyed {
        let mut elements = rows.map(|row| (digest(columns, row), row as u32));
        sort::by_key(&mut elements);
        let has_run_over =
            |length: usize| elements.iter().zip(elements.iter().skip(length)).any(|(a, b)| a.0 == b.0);
        let bounds = [0, 1, Threshold::ShortRun.get()];
        let longest = bounds.into_iter().find(|&length| !has_run_over(length)).unwrap_or(elements.len());
        Keyed { entries: Relation { elements }, longest }
    }
}

/// Runs the two, in parallel if that is worth waking a thread for.
pub fn both<A: Send, B: Send>(
    is_large: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if is_large { rayon::join(a, b) } else { (a(), b()) }
}

pub struct Merge<'a> {
    pub keys: [&'a [Column]; 2],
    pub filter: &'a Filter<'a>,
}

pub type Entries = Relation<(u32, u32)>;

/// A stretch of the left side, and a batch of the right.
type Task<'a> = (&'a [(u32, u32)], &'a Entries);

impl Merge<'_> {
    /// The left side is cut into tasks. The right comes in batches, of at most `longest` rows for a digest.
    pub fn run(&self, leading: &Entries, batches: &[&Entries], longest: usize) -> Result<[Rows; 2]> {
        let looks = if self.filter.is_empty() { 1 } else { LOOKS_PER_ROW };
        let mut tasks: Vec<Task> = Vec::new();
        let is_harmless = longest <= Threshold::ShortRun.get()
            && leading.len() * longest <= 4 * self.filter.budget.limits.derived_rows;
        let mut count = 0;
        for &batch in batches {
            if is_harmless {
                let parts = leading.chunks(Threshold::JoinTask.at_least_one().div_ceil(2));
                tasks.extend(parts.map(|part| (part, batch)));
            } else {
                count += divide(leading, batch, &mut tasks);
            }
        }
        self.filter.budget.admit_times(looks, count, "a join")?;

        let [mut lefts, mut rights] =
            [(); 2].map(|()| Vec::with_capacity(if looks == 1 { count } else { 0 }));
        for wave in tasks.chunks(32 * rayon::current_num_threads()) {
            let run = |&(part, batch): &Task| self.pairs(part, batch);
            let is_small = count.max(leading.len()) < Threshold::JoinTask.get();
            let parts: Vec<_> =
                if is_small { wave.iter().map(run).collect() } else { wave.par_iter().map(run).collect() };
            for (more_lefts, more_rights) in parts {
                lefts.extend(more_lefts);
                rights.extend(more_rights);
            }
            self.filter.finish()?;
            self.filter.budget.admit(lefts.len(), "a join")?;
        }
        Ok([Rows::Listed(lefts), Rows::Listed(rights)])
    }

    fn pairs(&self, part: &[(u32, u32)], batch: &Entries) -> (Vec<u32>, Vec<u32>) {
        // With the digest in front the result comes out sorted, as a relation must be.
        let part = Relation { elements: part.to_vec() };
        let mut pairs =
            Relation::from_join(&part, batch, |&digest, &left, &right| (digest, left, right)).elements;
        let [ours, theirs] = self.keys.map(|key| if key.len() > 1 { key } else { &[] });
        if !ours.is_empty() || !self.filter.is_empty() {
            let passes = |a: usize, b: usize| {
                ours.iter().zip(theirs).all(|(x, y)| x[a] == y[b]) && self.filter.passes(a, b)
            };
            pairs.retain(|&(_, left, right)| passes(left as usize, right as usize));
        }
        pairs.into_iter().map(|(_, left, right)| (left, right)).unzip()
    }
}

/// Cuts `leading` into tasks that each meet about a task's worth of the rows of `batch`, and counts the pairs.
fn divide<'a>(leading: &'a Entries, batch: &'a Entries, tasks: &mut Vec<Task<'a>>) -> usize {
    let (mut start, mut pairs, mut count, size) = (0, 0, 0, Threshold::JoinTask.at_least_one());
    let (mut rest, mut run) = (&batch[..], (None, 0));
    for (at, &(key, _)) in leading.iter().enumerate() {
        if run.0 != Some(key) {
            rest = &rest[gallop(rest, |other| other < key)..];
            run = (Some(key), gallop(rest, |other| other == key));
        }
        pairs += run.1;
        if pairs >= size || (at + 1 == leading.len() && pairs > 0) {
            tasks.push((&leading[start..=at], batch));
            (start, pairs, count) = (at + 1, 0, count + pairs);
        }
    }
    count
}

/// How many leading entries have keys that pass `test`, in time logarithmic in that number.
#[inline]
fn gallop(entries: &[(u32, u32)], test: impl Fn(u32) -> bool) -> usize {
    let (mut passed, mut step) = (0, 1);
    while entries.get(passed + step - 1).is_some_and(|entry| test(entry.0)) {
        passed += step;
        step = passed.div_ceil(2);
    }
    passed + entries[passed..entries.len().min(passed + step - 1)].partition_point(|entry| test(entry.0))
}
