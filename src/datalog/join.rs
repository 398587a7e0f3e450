//! The general join: datafrog's merge of two relations that are sorted by key. A join that may be large is
//! counted before it is built, so that it can be refused.

use datafrog::Relation;
use rayon::prelude::*;

use super::filter::{Filter, RowPairs};
use super::frame::digest;
use crate::error::Result;
use crate::stats::CrateWork;
use crate::table::{Column, Rows, sort};
use crate::tuning::Threshold;

/// A join with a filter, or one in batches, may look at this many pairs for each row that a join may hold.
pub(super) const LOOKS_PER_ROW: usize = 20;

/// Pairs of a digest of a row's key and the number of that row.
///
/// datafrog's tuples have static types, so a join on several columns checks them for each pair that it finds.
pub type Entries = Relation<(u32, u32)>;

/// Some rows, sorted by key.
pub struct KeyedRows {
    pub entries: Entries,
    /// An upper bound on the number of rows with one digest.
    pub longest_run: usize,
}

impl KeyedRows {
    /// The rows must be in ascending order.
    pub fn of(key: &[Column], rows: &Rows) -> KeyedRows {
        let mut elements = rows.map(|row| (digest(key, row), row as u32));
        sort::by_key(&mut elements);
        let has_run_over =
            |length: usize| elements.iter().zip(elements.iter().skip(length)).any(|(a, b)| a.0 == b.0);
        let bounds = [0, 1, Threshold::ShortRun.get()];
        let longest_run = bounds.into_iter().find(|&length| !has_run_over(length)).unwrap_or(elements.len());
        KeyedRows { entries: Relation { elements }, longest_run }
    }
}

pub struct MergeJoin<'a> {
    /// The key columns of the left side and of the right.
    pub keys: [&'a [Column]; 2],
    pub filter: &'a Filter<'a>,
}

/// The work that one thread takes at a time.
struct JoinTask<'a> {
    left: &'a [(u32, u32)],
    right: &'a Entries,
}

impl MergeJoin<'_> {
    /// The right side comes in batches, which have at most `longest_run` rows with one digest.
    pub fn run(&self, left: &Entries, right: &[&Entries], longest_run: usize) -> Result<RowPairs> {
        let budget = self.filter.budget;
        let needs_no_count = longest_run <= Threshold::ShortRun.get()
            && left.len() * longest_run <= 4 * budget.limits.derived_rows;
        let mut tasks = Vec::new();
        let mut count = 0;
        for &batch in right {
            if needs_no_count {
                let stretches = left.chunks(Threshold::JoinTask.at_least_one().div_ceil(2));
                tasks.extend(stretches.map(|stretch| JoinTask { left: stretch, right: batch }));
            } else {
                count += count_and_divide(left, batch, &mut tasks);
            }
        }
        budget.admit_times(if self.filter.is_empty() { 1 } else { LOOKS_PER_ROW }, count, "a join")?;

        let capacity = if self.filter.is_empty() { count } else { 0 };
        let mut lefts = Vec::with_capacity(capacity);
        let mut rights = Vec::with_capacity(capacity);
        // The size of the result is checked after each wave of tasks.
        for wave in tasks.chunks(32 * rayon::current_num_threads()) {
            let run = |task| self.run_task(task);
            let is_small = count.max(left.len()) < Threshold::JoinTask.get();
            let results: Vec<_> =
                if is_small { wave.iter().map(run).collect() } else { wave.par_iter().map(run).collect() };
            for (more_lefts, more_rights) in results {
                lefts.extend(more_lefts);
                rights.extend(more_rights);
            }
            self.filter.finish()?;
            budget.admit(lefts.len(), "a join")?;
        }
        Ok(RowPairs { lefts: Rows::Listed(lefts), rights: Rows::Listed(rights) })
    }

    /// The left rows and the right rows of the pairs that one task finds.
    fn run_task(&self, task: &JoinTask) -> (Vec<u32>, Vec<u32>) {
        let left = Relation { elements: task.left.to_vec() };
        // With the digest in front, the result comes out sorted, as a relation must be.
        let mut pairs =
            Relation::from_join(&left, task.right, |&digest, &left, &right| (digest, left, right)).elements;
        CrateWork::DatafrogTuples.add(pairs.len());
        // A key of one column is its own digest, and needs no second look.
        let [left_key, right_key] = self.keys.map(|key| if key.len() > 1 { key } else { &[] });
        if !left_key.is_empty() || !self.filter.is_empty() {
            let passes = |left: usize, right: usize| {
                left_key.iter().zip(right_key).all(|(a, b)| a[left] == b[right])
                    && self.filter.passes(left, right)
            };
            pairs.retain(|&(_, left, right)| passes(left as usize, right as usize));
        }
        pairs.into_iter().map(|(_, left, right)| (left, right)).unzip()
    }
}

/// Counts the pairs of a join, and cuts its left side into tasks that each find about equally many.
fn count_and_divide<'a>(left: &'a Entries, right: &'a Entries, tasks: &mut Vec<JoinTask<'a>>) -> usize {
    let task_size = Threshold::JoinTask.at_least_one();
    let mut count = 0;
    let mut task_start = 0;
    let mut task_pairs = 0;
    let mut rest = &right[..];
    let mut last_key = None;
    let mut matches = 0;
    for (at, &(key, _)) in left.iter().enumerate() {
        if last_key != Some(key) {
            rest = &rest[gallop(rest, |other| other < key)..];
            last_key = Some(key);
            matches = gallop(rest, |other| other == key);
        }
        task_pairs += matches;
        if task_pairs >= task_size || (at + 1 == left.len() && task_pairs > 0) {
            tasks.push(JoinTask { left: &left[task_start..=at], right });
            count += task_pairs;
            task_start = at + 1;
            task_pairs = 0;
        }
    }
    count
}

/// How many leading entries have keys that pass `test`, in time logarithmic in that number.
#[inline]
fn gallop(entries: &[(u32, u32)], test: impl Fn(u32) -> bool) -> usize {
    let mut passed = 0;
    let mut step = 1;
    while entries.get(passed + step - 1).is_some_and(|entry| test(entry.0)) {
        passed += step;
        step = passed.div_ceil(2);
    }
    passed + entries[passed..entries.len().min(passed + step - 1)].partition_point(|entry| test(entry.0))
}
