//! A selection of rows from a table. Selecting all rows, or a range of them, allocates nothing.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::Value;
use crate::tuning::Threshold;

#[derive(Clone, Debug)]
pub enum Rows {
    Range(Range<usize>),
    Listed(Vec<u32>),
}

impl Rows {
    pub fn all(len: usize) -> Rows {
        Rows::Range(0..len)
    }

    pub fn len(&self) -> usize {
        match self {
            Rows::Range(range) => range.len(),
            Rows::Listed(rows) => rows.len(),
        }
    }

    #[inline]
    pub fn get(&self, at: usize) -> usize {
        match self {
            Rows::Range(range) => range.start + at,
            Rows::Listed(rows) => rows[at] as usize,
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        (0..self.len()).map(|at| self.get(at))
    }

    /// `f` of each row, in order.
    pub fn map<T: Send>(&self, f: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let size = Threshold::ScanTask.at_least_one();
        if self.len() < 2 * size {
            return match self {
                Rows::Range(range) => range.clone().map(f).collect(),
                Rows::Listed(rows) => rows.iter().map(|&row| f(row as usize)).collect(),
            };
        }
        // Each parallel iterator is compiled anew for each caller, and twice if it ends in `collect`.
        let mut results = Vec::new();
        let places = (0..self.len()).into_par_iter().with_min_len(size);
        places.map(|at| f(self.get(at))).collect_into_vec(&mut results);
        results
    }

    pub fn gather<T: Copy + Send + Sync>(&self, column: &Arc<Vec<T>>) -> Arc<Vec<T>> {
        let cells = &column[..];
        match self {
            Rows::Range(range) if range.len() == cells.len() => Arc::clone(column),
            _ => Arc::new(self.map(|row| cells[row])),
        }
    }

    pub fn without_nulls(self, column: &[Value]) -> Rows {
        // A scan that never stops early is vectorised.
        let is_clean =
            self.len() > column.len() / 8 && !column.iter().fold(false, |any, value| any | value.is_null());
        if is_clean { self } else { self.retain(|row| !column[row].is_null()) }
    }

    pub fn retain(self, keep: impl Fn(usize) -> bool + Sync) -> Rows {
        let size = Threshold::ScanTask.at_least_one();
        let task = |start: usize| {
            let end = self.len().min(start + size);
            match &self {
                Rows::Range(range) => sieve((range.start + start) as u32..(range.start + end) as u32, &keep),
                Rows::Listed(rows) => sieve(rows[start..end].iter().copied(), &keep),
            }
        };
        let kept = if self.len() <= size { task(0) } else { in_parallel(self.len(), size, &task) };
        if kept.len() == self.len() { self } else { Rows::Listed(kept) }
    }
}

/// Runs `task` from every `size`th row and concatenates the results. It is not generic, and so is compiled
/// once.
fn in_parallel(len: usize, size: usize, task: &(dyn Fn(usize) -> Vec<u32> + Sync)) -> Vec<u32> {
    (0..len).into_par_iter().step_by(size).map(task).collect::<Vec<_>>().concat()
}

/// Filters without a branch on the test.
#[inline]
fn sieve(rows: impl ExactSizeIterator<Item = u32>, keep: &impl Fn(usize) -> bool) -> Vec<u32> {
    let mut kept = vec![0; rows.len()];
    let mut count = 0;
    for row in rows {
        kept[count] = row;
        count += usize::from(keep(row as usize));
    }
    kept.truncate(count);
    kept.shrink_to_fit();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retaining_in_tasks_is_filtering() {
        const TASK: usize = 1 << 14;
        assert_eq!(Threshold::ScanTask.get(), TASK);
        let tests: [fn(usize) -> bool; 4] = [|_| true, |_| false, |row| row % 3 == 0, |row| row != TASK + 9];
        for keep in tests {
            let range = 5..2 * TASK + 77;
            assert!(Rows::Range(range.clone()).retain(keep).iter().eq(range.filter(|&row| keep(row))));
        }
    }
}
