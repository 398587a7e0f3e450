//! Narrowing a search for equal rows down to a few suspects, without numbering all the rows.
//!
//! Each row marks a bit, and those that share theirs are suspects. Equal rows always do.

use std::ops::Range;

use rayon::prelude::*;

use super::{Column, Rows, Table, Value};
use crate::tuning::Threshold;

/// For each row, so that at most one in so many is suspected for nothing.
const BITS: usize = 16;
/// Rows are numbered so many at a time.
const BLOCK: usize = 1024;

/// Gives each row a bit. If the values of the columns lie close together, only equal rows share one, and rows
/// in the order of their key get bits in order, which suits the cache.
struct Numbering<'t> {
    table: &'t Table,
    /// For each column, how many codes lie from its least to its greatest, if that gives few enough rows.
    spreads: Option<Vec<u32>>,
    /// A power of two.
    size: usize,
}

/// The bits that some row has marked, and those that several have.
type Marks = Vec<[u64; 2]>;

impl Table {
    /// In ascending order, every row that equals another, and perhaps more.
    pub fn suspects(&self) -> Rows {
        if self.is_ascending() {
            return Rows::all(0);
        }
        let is_large = self.len >= Threshold::SiftedRows.at_least_one();
        is_large.then(|| Numbering::of(self)?.suspects()).flatten().unwrap_or(Rows::all(self.len))
    }
}

impl Numbering<'_> {
    /// `None` if there are too few values for most rows to differ.
    fn of(table: &Table) -> Option<Numbering<'_>> {
        let spread = |column: &Column| {
            let ends = |(low, high): (u32, u32), value: &Value| (low.min(value.0), high.max(value.0));
            let (low, high) = column.iter().fold((u32::MAX, 0), ends);
            high.saturating_sub(low).saturating_add(1)
        };
        let spreads: Vec<u32> = table.columns.par_iter().map(spread).collect();
        let span = spreads.iter().fold(1, |span: usize, &spread| span.saturating_mul(spread as usize));
        let size = span.min(BITS * table.len).clamp(64, 1 << 31).next_power_of_two();
        (span > table.len / 2).then(|| Numbering { table, spreads: (span <= size).then_some(spreads), size })
    }

    /// `None` if repeats are so common that few rows would be cleared.
    fn suspects(&self) -> Option<Rows> {
        // The first rows often show that, before there is a bit for every row to clear.
        let (len, first) = (self.table.len, Threshold::SiftedRows.get());
        if len > 8 * first {
            Numbering { table: self.table, spreads: None, size: (BITS * first).max(64).next_power_of_two() }
                .mark(0..first)?;
        }
        let is_halved = len > 8 * Threshold::ScanTask.get() && rayon::current_num_threads() > 1;
        let (first, second) = match is_halved {
            true => rayon::join(|| self.mark(0..len / 2), || self.mark(len / 2..len)),
            false => (self.mark(0..len), Some(Vec::new())),
        };
        let (first, mut second) = (first?, second?.into_iter());
        let shared =
            |[once, twice]: [u64; 2]| second.next().map_or(twice, |other| twice | other[1] | once & other[0]);
        let shared = Vec::from_iter(first.into_iter().map(shared));
        let size = 4 * Threshold::ScanTask.at_least_one();
        let starts =
            (0..if shared.iter().all(|&word| word == 0) { 0 } else { len }).into_par_iter().step_by(size);
        let sift = |start: usize| {
            let (mut rows, mut bits) = (Vec::new(), [0; BLOCK]);
            for first in (start..len.min(start + size)).step_by(BLOCK) {
                let bits = self.fill(first..len.min(start + size), &mut bits).iter().zip(first as u32..);
                rows.extend(
                    bits.filter(|&(&bit, _)| shared[bit as usize / 64] >> (bit % 64) & 1 == 1)
                        .map(|(_, row)| row),
                );
            }
            rows
        };
        Some(Rows::Listed(starts.map(sift).collect::<Vec<_>>().concat()))
    }

    fn mark(&self, rows: Range<usize>) -> Option<Marks> {
        let (mut marks, mut shared, mut bits) = (vec![[0u64; 2]; self.size / 64], 0, [0; BLOCK]);
        for first in rows.clone().step_by(BLOCK) {
            for &bit in self.fill(first..rows.end, &mut bits) {
                let ([once, twice], mask) = (&mut marks[bit as usize / 64], 1 << (bit % 64));
                shared += usize::from(*once & mask != 0);
                (*once, *twice) = (*once | mask, *twice | *once & mask);
            }
            (4 * shared <= (first + BLOCK - rows.start).max(rows.len() / 16)).then_some(())?;
        }
        Some(marks)
    }

    /// The bits of the first block of `rows`.
    #[inline]
    fn fill<'b>(&self, rows: Range<usize>, bits: &'b mut [u32; BLOCK]) -> &'b [u32] {
        let bits = &mut bits[..rows.len().min(BLOCK)];
        let cells = self.table.columns.first().map_or(&[][..], |column| &column[rows.start..]);
        bits.iter_mut().zip(cells).for_each(|(bit, value)| *bit = value.0);
        for (at, column) in self.table.columns.iter().enumerate().skip(1) {
            let factor = self.spreads.as_ref().map_or(0x9e37_79b1, |spreads| spreads[at]);
            let digits = bits.iter_mut().zip(&column[rows.start..]);
            digits.for_each(|(bit, value)| *bit = bit.wrapping_mul(factor).wrapping_add(value.0));
        }
        let (mask, spare) = ((self.size - 1) as u32, 32 - self.size.ilog2());
        match self.spreads {
            Some(_) => bits.iter_mut().for_each(|bit| *bit &= mask),
            None => bits.iter_mut().for_each(|bit| *bit = scatter(*bit) >> spare),
        }
        bits
    }
}

/// One multiplication is not enough: keys that come in regular runs would pile up.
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
                (0..1 + usize::from(rng.u8(..30) == 0)).for_each(|_| table.push(row.iter().copied()));
            }
            let mut counts = HashMap::<Vec<Value>, usize>::default();
            (0..table.len).for_each(|row| *counts.entry(table.row(row).collect()).or_default() += 1);
            let is_repeated = |&row: &usize| counts[&Vec::from_iter(table.row(row))] > 1;
            let suspects = table.suspects();
            assert!(suspects.iter().filter(is_repeated).eq((0..table.len).filter(is_repeated)));
            assert!(suspects.iter().filter(|row| !is_repeated(row)).count() < table.len / 12);
        }
    }
}
