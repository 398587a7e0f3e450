//! The general join: datafrog's merge of two relations sorted by key. It counts before it builds.

use datafrog::Relation;
use rayon::prelude::*;

use super::Filter;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Rows, Table, sort};
use crate::tuning::Threshold;

/// A join that filters may look at this many times the rows that one may hold.
const LOOKS_PER_ROW: usize = 20;

/// Row numbers under a digest of their key columns.
///
/// datafrog's tuples have static types, and one word serves for keys of every width: a single column
/// is its own digest, and a join on more checks the columns of each pair that it finds.
pub struct Keyed {
    pub entries: Relation<(u32, u32)>,
    /// No digest has more rows.
    pub longest: usize,
}

#[inline]
pub fn digest(columns: &[Column], row: usize) -> u32 {
    columns.iter().fold(0, |digest, column| digest.wrapping_mul(0x9e37_79b1).wrapping_add(column[row].0))
}

impl Keyed {
    /// The rows must ascend.
    pub fn of(columns: &[Column], rows: &Rows) -> Keyed {
        let mut elements = rows.map(|row| (digest(columns, row), row as u32));
        sort::by_key(&mut elements);
        let has_run_over =
            |length: usize| elements.iter().zip(elements.iter().skip(length)).any(|(a, b)| a.0 == b.0);
        let longest = [1, Threshold::ShortRun.get()]
            .into_iter()
            .find(|&length| !has_run_over(length))
            .unwrap_or(elements.len());
        Keyed { entries: Relation { elements }, longest }
    }
}

/// The pairs of rows with equal keys that pass `filter`, as two lists. It sorts each side into `sorted`,
/// unless that has been done.
pub fn join(
    keys: [&Table; 2],
    sorted: &mut [Option<Keyed>; 2],
    filter: &Filter,
    budget: &Budget,
) -> Result<[Rows; 2]> {
    let is_large =
        keys.iter().zip(&*sorted).all(|(key, done)| key.len > Threshold::JoinTask.get() && done.is_none());
    let [left, right] = sorted;
    let sort = |key: &Table| Keyed::of(&key.columns, &Rows::all(key.len));
    let sides: [&mut Keyed; 2] = both(
        is_large,
        || left.get_or_insert_with(|| sort(keys[0])),
        || right.get_or_insert_with(|| sort(keys[1])),
    )
    .into();
    // The smaller side leads, and the other is galloped through.
    let lead = usize::from(keys[1].len < keys[0].len);
    let merge = Merge { keys: keys.map(|key| &key.columns[..]), lead, end: usize::MAX, filter, budget };
    merge.run(&sides[lead].entries, std::slice::from_ref(&sides[1 - lead].entries), sides[1 - lead].longest)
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
    /// The side that is cut into tasks.
    pub lead: usize,
    /// Only rows of the right side below this count.
    pub end: usize,
    pub filter: &'a Filter<'a>,
    pub budget: &'a Budget,
}

type Entries = Relation<(u32, u32)>;

impl Merge<'_> {
    /// The other side comes in sorted batches, with at most `longest` rows for a digest.
    pub fn run(&self, leading: &Entries, batches: &[Entries], longest: usize) -> Result<[Rows; 2]> {
        let looks = if self.filter.is_empty() { 1 } else { LOOKS_PER_ROW };
        let mut tasks: Vec<(&[(u32, u32)], &Entries)> = Vec::new();
        let is_harmless = longest <= Threshold::ShortRun.get()
            && leading.len() * longest <= 4 * self.budget.limits.derived_rows;
        let mut count = 0;
        for batch in batches {
            if is_harmless {
                tasks.extend(
                    leading.chunks(Threshold::JoinTask.at_least_one().div_ceil(2)).map(|part| (part, batch)),
                );
            } else {
                count += divide(leading, batch, &mut tasks);
            }
        }
        self.budget.admit_times(looks, count, "a join")?;

        let [mut lefts, mut rights] =
            [(); 2].map(|()| Vec::with_capacity(if looks == 1 { count } else { 0 }));
        for wave in tasks.chunks(32 * rayon::current_num_threads()) {
            let run = |&(part, batch): &(&[(u32, u32)], &Entries)| self.pairs(part, batch);
            let is_small = count.max(leading.len()) < Threshold::JoinTask.get();
            let parts: Vec<_> =
                if is_small { wave.iter().map(run).collect() } else { wave.par_iter().map(run).collect() };
            for (more_lefts, more_rights) in parts {
                lefts.extend(more_lefts);
                rights.extend(more_rights);
            }
            self.filter.finish()?;
            self.budget.admit(lefts.len(), "a join")?;
        }
        Ok([Rows::Listed(lefts), Rows::Listed(rights)])
    }

    fn pairs(&self, part: &[(u32, u32)], batch: &Entries) -> (Vec<u32>, Vec<u32>) {
        let (mut lefts, mut rights) = (Vec::with_capacity(part.len()), Vec::with_capacity(part.len()));
        let [ours, theirs] = self.keys.map(|key| if key.len() > 1 { key } else { &[] });
        let is_exact = ours.is_empty() && self.filter.is_empty();
        let passes = |a: usize, b: usize| {
            ours.iter().zip(theirs).all(|(x, y)| x[a] == y[b]) && self.filter.passes(a, b)
        };
        // The pairs go to two lists in the order found; a relation of them would be sorted in vain.
        Relation::from_join(&Relation { elements: part.to_vec() }, batch, |_, &one, &other| {
            let (left, right) = if self.lead == 0 { (one, other) } else { (other, one) };
            if (right as usize) < self.end && (is_exact || passes(left as usize, right as usize)) {
                lefts.push(left);
                rights.push(right);
            }
        });
        (lefts, rights)
    }
}

/// Cuts `leading` into tasks that each meet about a task's worth of the rows of `batch`, and counts the pairs.
fn divide<'a>(
    leading: &'a Entries,
    batch: &'a Entries,
    tasks: &mut Vec<(&'a [(u32, u32)], &'a Entries)>,
) -> usize {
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
