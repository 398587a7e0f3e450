//! A quick filter for the search for equal rows, which spares numbering all the rows.
//!
//! Each row is hashed to one bit of a bitmap. A row that shares its bit with another is a *suspect*. Equal
//! rows always share their bit, so only suspects can be repeated.

use std::ops::Range;

use rayon::prelude::*;

use super::{Column, Rows, Table, Value};
use crate::tuning::Threshold;

/// The size of the bitmap for each row. At most one row in so many is a suspect without being repeated.
const BITS_PER_ROW: usize = 16;
/// How many rows are hashed at a time.
const BATCH: usize = 1024;

/// Maps each row to a bit. If the codes in each column lie close together, only equal rows share a bit, and
/// rows in the order of their key get bits in order, which suits the cache.
struct RowHasher<'t> {
    table: &'t Table,
    /// For each column, how many codes lie from its least to its greatest. It is `None` unless the bitmap has
    /// a bit for every combination of those codes.
    spreads: Option<Vec<u32>>,
    /// The number of bits in the bitmap, which is a power of two.
    size: usize,
}

/// One word of the bitmap, as `[once, twice]`: the bits that at least one row has, and those that at least
/// two have. It is an array and not a struct, so that `vec!` asks for zeroed memory and does not fill it.
type BitmapWord = [u64; 2];

impl Table {
    /// In ascending order, every row that equals another, and perhaps more.
    pub fn suspects(&self) -> Rows {
        if self.len >= Threshold::SiftedRows.at_least_one()
            && let Some(hasher) = RowHasher::of(self)
            && let Some(shared) = hasher.shared_bits()
        {
            return hasher.rows_with_bits(&shared);
        }
        Rows::all(self.len)
    }
}

impl RowHasher<'_> {
    /// A hasher for `table`, or `None` if the table has too few values for most of its rows to differ.
    fn of(table: &Table) -> Option<RowHasher<'_>> {
        let spread = |column: &Column| {
            let ends = |(low, high): (u32, u32), value: &Value| (low.min(value.0), high.max(value.0));
            let (low, high) = column.iter().fold((u32::MAX, 0), ends);
            high.saturating_sub(low).saturating_add(1)
        };
        let spreads: Vec<u32> = table.columns.par_iter().map(spread).collect();
        let span = spreads.iter().fold(1, |span: usize, &spread| span.saturating_mul(spread as usize));
        if span <= table.len / 2 {
            return None;
        }
        let size = span.min(BITS_PER_ROW * table.len).clamp(64, 1 << 31).next_power_of_two();
        Some(RowHasher { table, spreads: (span <= size).then_some(spreads), size })
    }

    /// The bitmap of the bits that several rows have, or `None` if repeats are too common for it to help.
    fn shared_bits(&self) -> Option<Vec<u64>> {
        let len = self.table.len;
        // A sample of the first rows often shows that repeats are common, before the full bitmap is
        // allocated.
        let sample = Threshold::SiftedRows.get();
        if len > 8 * sample {
            let size = (BITS_PER_ROW * sample).max(64).next_power_of_two();
            RowHasher { table: self.table, spreads: None, size }.mark(0..sample)?;
        }
        let is_halved = len > 8 * Threshold::ScanTask.get() && rayon::current_num_threads() > 1;
        if !is_halved {
            return Some(self.mark(0..len)?.into_iter().map(|[_, twice]| twice).collect());
        }
        let (first, second) = rayon::join(|| self.mark(0..len / 2), || self.mark(len / 2..len));
        let halves = first?.into_iter().zip(second?);
        Some(
            halves
                .map(|([once_a, twice_a], [once_b, twice_b])| twice_a | twice_b | (once_a & once_b))
                .collect(),
        )
    }

    /// The rows whose bits are set in `bitmap`.
    fn rows_with_bits(&self, bitmap: &[u64]) -> Rows {
        let task_size = 4 * Threshold::ScanTask.at_least_one();
        if bitmap.iter().all(|&word| word == 0) {
            return Rows::Listed(Vec::new());
        }
        let task = |start: usize| {
            let end = self.table.len.min(start + task_size);
            let mut rows = Vec::new();
            let mut buffer = [0; BATCH];
            for first in (start..end).step_by(BATCH) {
                for (&bit, row) in self.hash_batch(first..end, &mut buffer).iter().zip(first as u32..) {
                    if bitmap[bit as usize / 64] >> (bit % 64) & 1 == 1 {
                        rows.push(row);
                    }
                }
            }
            rows
        };
        let starts = (0..self.table.len).into_par_iter().step_by(task_size);
        Rows::Listed(starts.map(task).collect::<Vec<_>>().concat())
    }

    /// Marks the bits of `rows`. It gives up, with `None`, once about a quarter of them have found theirs
    /// taken.
    fn mark(&self, rows: Range<usize>) -> Option<Vec<BitmapWord>> {
        let mut bitmap = vec![[0u64; 2]; self.size / 64];
        let mut collisions = 0;
        let mut buffer = [0; BATCH];
        for first in rows.clone().step_by(BATCH) {
            for &bit in self.hash_batch(first..rows.end, &mut buffer) {
                let [once, twice] = &mut bitmap[bit as usize / 64];
                let mask = 1 << (bit % 64);
                collisions += usize::from(*once & mask != 0);
                *twice |= *once & mask;
                *once |= mask;
            }
            let marked = first + BATCH - rows.start;
            if 4 * collisions > marked.max(rows.len() / 16) {
                return None;
            }
        }
        Some(bitmap)
    }

    /// The bits of the first [`BATCH`] of `rows`, written into `buffer`.
    #[inline]
    fn hash_batch<'b>(&self, rows: Range<usize>, buffer: &'b mut [u32; BATCH]) -> &'b [u32] {
        let bits = &mut buffer[..rows.len().min(BATCH)];
        let cells = self.table.columns.first().map_or(&[][..], |column| &column[rows.start..]);
        for (bit, value) in bits.iter_mut().zip(cells) {
            *bit = value.0;
        }
        for (at, column) in self.table.columns.iter().enumerate().skip(1) {
            let factor = self.spreads.as_ref().map_or(0x9e37_79b1, |spreads| spreads[at]);
            for (bit, value) in bits.iter_mut().zip(&column[rows.start..]) {
                *bit = bit.wrapping_mul(factor).wrapping_add(value.0);
            }
        }
        if self.spreads.is_some() {
            let mask = (self.size - 1) as u32;
            for bit in bits.iter_mut() {
                *bit &= mask;
            }
        } else {
            let spare = 32 - self.size.ilog2();
            for bit in bits.iter_mut() {
                *bit = scatter(*bit) >> spare;
            }
        }
        bits
    }
}

/// Mixes the bits of a word. One multiplication is not enough: keys that come in regular runs would collide.
#[inline]
fn scatter(word: u32) -> u32 {
    let word = (word ^ word >> 16).wrapping_mul(0x85eb_ca6b);
    (word ^ word >> 13).wrapping_mul(0xc2b2_ae35)
}

#[cfg(test)]
mod tests {
    use foldhash::HashMap;

    use super::*;

    #[test]
    fn keys_in_regular_runs_are_not_all_suspected() {
        for (run, period) in [(8, 32), (1, 1000), (1, 1 << 12), (3, 10)] {
            let keys =
                (0..200_000).chain([0]).map(|at: u32| Value((1 << 28) + 1 + at / run * period + at % run));
            assert!(
                Table::of_column(Column::new(keys.collect())).suspects().len() < 20_000,
                "{run} of {period}"
            );
        }
    }

    #[test]
    fn every_repeated_row_is_a_suspect_and_few_others_are() {
        let mut rng = fastrand::Rng::with_seed(1);
        for spreads in [&[1_000_000][..], &[300_000, 7], &[u32::MAX], &[500, 500, 500]] {
            let mut table = Table::empty(spreads.len());
            for _ in 0..[1, 8][spreads.len() % 2] * Threshold::SiftedRows.get() {
                let row =
                    Vec::from_iter(spreads.iter().map(|&spread| Value(rng.u32(..spread).saturating_add(77))));
                for _ in 0..1 + usize::from(rng.u8(..30) == 0) {
                    table.push(row.iter().copied());
                }
            }
            let mut counts = HashMap::<Vec<Value>, usize>::default();
            for row in 0..table.len {
                *counts.entry(table.row(row).collect()).or_default() += 1;
            }
            let is_repeated = |&row: &usize| counts[&Vec::from_iter(table.row(row))] > 1;
            let suspects = table.suspects();
            assert!(suspects.iter().filter(is_repeated).eq((0..table.len).filter(is_repeated)));
            assert!(suspects.iter().filter(|row| !is_repeated(row)).count() < table.len / 12);
        }
    }
}
