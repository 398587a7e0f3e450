//! A choice of rows from a table, which costs nothing while it is all of them.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

/// Rows to a task: enough that handing them to a thread is worth it.
const TASK: usize = 1 << 16;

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
        match self {
            _ if self.len() < 2 * TASK => self.iter().map(f).collect(),
            Rows::Range(range) => range.clone().into_par_iter().with_min_len(TASK).map(&f).collect(),
            Rows::Listed(rows) => rows.par_iter().with_min_len(TASK).map(|&row| f(row as usize)).collect(),
        }
    }

    pub fn gather<T: Copy + Send + Sync>(&self, column: &Arc<Vec<T>>) -> Arc<Vec<T>> {
        let cells = &column[..];
        match self {
            Rows::Range(range) if range.len() == cells.len() => Arc::clone(column),
            _ => Arc::new(self.map(|row| cells[row])),
        }
    }

    pub fn retain(self, keep: impl Fn(usize) -> bool + Sync) -> Rows {
        // Listing starts at the first row dropped, and does not branch on the test.
        let task = |start: usize| {
            let end = self.len().min(start + TASK);
            let dropped = (start..end).find(|&at| !keep(self.get(at)))?;
            let mut kept: Vec<u32> = (start..dropped).map(|at| self.get(at) as u32).collect();
            let mut count = kept.len();
            kept.resize(end - start, 0);
            for row in (dropped + 1..end).map(|at| self.get(at)) {
                kept[count] = row as u32;
                count += usize::from(keep(row));
            }
            kept.truncate(count);
            Some(kept)
        };
        if self.len() <= TASK {
            return task(0).map_or(self, Rows::Listed);
        }
        let parts: Vec<_> = (0..self.len()).into_par_iter().step_by(TASK).map(task).collect();
        if parts.iter().all(Option::is_none) {
            return self;
        }
        let mut kept =
            Vec::with_capacity(parts.iter().map(|part| part.as_ref().map_or(TASK, Vec::len)).sum());
        for (part, start) in parts.into_iter().zip((0..).step_by(TASK)) {
            match part {
                Some(part) => kept.extend(part),
                None => kept.extend((start..self.len().min(start + TASK)).map(|at| self.get(at) as u32)),
            }
        }
        Rows::Listed(kept)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retaining_in_tasks_is_filtering() {
        let tests: [fn(usize) -> bool; 4] = [|_| true, |_| false, |row| row % 3 == 0, |row| row != TASK + 9];
        for keep in tests {
            let range = 5..2 * TASK + 77;
            assert!(Rows::Range(range.clone()).retain(keep).iter().eq(range.filter(|&row| keep(row))));
        }
    }
}
