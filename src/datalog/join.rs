//! The one join: datafrog's merge of two relations sorted by key. It counts before it builds.

use datafrog::Relation;
use rayon::prelude::*;

use crate::budget::Budget;
use crate::data::{Column, Rows, Table, sort};
use crate::error::Result;

/// Pairs to a task, which is also how often the budget is polled.
const TASK: usize = 1 << 15;
/// A join that filters may look at this many times the rows that one may hold.
const LOOKS_PER_ROW: usize = 20;

/// Row numbers under a digest of their key columns.
///
/// datafrog's tuples have static types, and one word serves for keys of every width: a single column
/// is its own digest, and a join on more checks the columns of each pair that it finds.
pub type Keyed = Relation<(u32, u32)>;

pub fn digests(columns: &[Column], rows: &Rows) -> Vec<(u32, u32)> {
    match columns {
        [column] => rows.map(|row| (column[row].0, row as u32)),
        _ => rows.map(|row| {
            let mix =
                |digest: u32, column: &Column| digest.wrapping_mul(0x9e37_79b1).wrapping_add(column[row].0);
            (columns.iter().fold(0, mix), row as u32)
        }),
    }
}

/// The rows must ascend.
pub fn sorted(mut elements: Vec<(u32, u32)>) -> Keyed {
    sort::by_key(&mut elements);
    Relation { elements }
}

/// A further test on pairs of rows.
pub type Filter<'a> = Option<&'a (dyn Fn(usize, usize) -> bool + Sync)>;

/// The pairs of rows with equal keys that pass `filter`, as two lists. It sorts each side into `sorted`,
/// unless that has been done.
pub fn join(
    keys: [&Table; 2],
    sorted: &mut [Option<Keyed>; 2],
    filter: Filter,
    budget: &Budget,
) -> Result<[Rows; 2]> {
    let is_large = keys.iter().zip(&*sorted).all(|(key, done)| key.len > TASK && done.is_none());
    let [left, right] = sorted;
    let sort = |key: &Table| self::sorted(digests(&key.columns, &Rows::all(key.len)));
    let (left, right) = both(
        is_large,
        || left.get_or_insert_with(|| sort(keys[0])),
        || right.get_or_insert_with(|| sort(keys[1])),
    );
    merge(keys.map(|key| &key.columns[..]), left, std::slice::from_ref(right), usize::MAX, filter, budget)
}

/// Runs the two, in parallel if that is worth waking a thread for.
pub fn both<A: Send, B: Send>(
    is_large: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if is_large { rayon::join(a, b) } else { (a(), b()) }
}

/// As [`join`], with the right side in sorted batches, of which only rows below `end` count.
pub fn merge(
    keys: [&[Column]; 2],
    left: &Keyed,
    batches: &[Keyed],
    end: usize,
    filter: Filter,
    budget: &Budget,
) -> Result<[Rows; 2]> {
    let tasks: Vec<Task> = batches.iter().flat_map(|batch| divide(left, batch)).collect();
    let count: usize = tasks.iter().map(|task| task.pairs).sum();
    budget.admit_times(if filter.is_some() { LOOKS_PER_ROW } else { 1 }, count, "a join")?;

    let unchecked = if keys[0].len() > 1 { keys[0].len() } else { 0 };
    let columns: Vec<_> = (0..unchecked).map(|at| (&keys[0][at][..], &keys[1][at][..])).collect();
    let run = |task: &Task| {
        let (mut lefts, mut rights) = (Vec::with_capacity(task.pairs), Vec::with_capacity(task.pairs));
        // The pairs go to two lists in the order found; a relation of them would be sorted in vain.
        Relation::from_join(&Relation { elements: task.left.to_vec() }, task.right, |_, &l, &r| {
            let (a, b) = (l as usize, r as usize);
            if b < end
                && columns.iter().all(|(x, y)| x[a] == y[b])
                && filter.is_none_or(|filter| filter(a, b))
            {
                lefts.push(l);
                rights.push(r);
            }
        });
        (lefts, rights)
    };
    let room = if filter.is_some() { 0 } else { count };
    let (mut lefts, mut rights) = (Vec::with_capacity(room), Vec::with_capacity(room));
    for wave in tasks.chunks(16 * rayon::current_num_threads()) {
        let parts: Vec<_> =
            if count < TASK { wave.iter().map(run).collect() } else { wave.par_iter().map(run).collect() };
        for (more_lefts, more_rights) in parts {
            lefts.extend(more_lefts);
            rights.extend(more_rights);
        }
        budget.admit(lefts.len(), "a join")?;
    }
    Ok([Rows::Listed(lefts), Rows::Listed(rights)])
}

struct Task<'a> {
    left: &'a [(u32, u32)],
    right: &'a Keyed,
    pairs: usize,
}

/// Cuts `left` into stretches that each meet about [`TASK`] rows of `right`.
fn divide<'a>(left: &'a Keyed, right: &'a Keyed) -> Vec<Task<'a>> {
    let (mut tasks, mut start, mut pairs) = (Vec::new(), 0, 0);
    let (mut rest, mut run) = (&right[..], (None, 0));
    for (at, &(key, _)) in left.iter().enumerate() {
        if run.0 != Some(key) {
            rest = &rest[gallop(rest, |other| other < key)..];
            run = (Some(key), gallop(rest, |other| other == key));
        }
        pairs += run.1;
        if pairs >= TASK || (at + 1 == left.len() && pairs > 0) {
            tasks.push(Task { left: &left[start..=at], right, pairs });
            (start, pairs) = (at + 1, 0);
        }
    }
    tasks
}

/// How many leading entries have keys that pass `test`, in time logarithmic in that number.
#[inline]
fn gallop(entries: &[(u32, u32)], test: impl Fn(u32) -> bool) -> usize {
    let (mut passed, mut step) = (0, 1);
    while entries.get(passed + step - 1).is_some_and(|entry| test(entry.0)) {
        passed += step;
        step = passed.div_ceil(4);
    }
    passed + entries[passed..entries.len().min(passed + step - 1)].partition_point(|entry| test(entry.0))
}
