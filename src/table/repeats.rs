//! Narrowing a search for equal rows down to a few suspects, without numbering all the rows.
//!
//! Each row marks a bit, and those that share theirs are suspects. Equal rows always do.

use rayon::prelude::*;

use super::{Rows, Table, Value};
use crate::tuning::Threshold;

/// For each row, so that at most one in so many is suspected for nothing.
const BITS: usize = 16;

impl Table {
    /// In ascending order, every row that equals another, and perhaps more.
    pub fn suspects(&self) -> Rows {
        if self.is_ascending() {
            return Rows::all(0);
        } else if self.len < Threshold::SiftedRows.get() {
            return Rows::all(self.len);
        }
        let size = (BITS * self.len).next_power_of_two().clamp(64, 1 << 31);
        let Some(bits) = self.bits(size) else { return Rows::all(self.len) };
        let (mut words, mut shared) = (vec![[0u64; 2]; size / 64], 0);
        for (stretch, done) in bits.chunks(self.len.div_ceil(16).max(1)).zip(1..) {
            for &bit in stretch {
                let ([once, twice], mask) = (&mut words[bit as usize / 64], 1 << (bit % 64));
                shared += usize::from(*once & mask != 0);
                (*once, *twice) = (*once | mask, *twice | *once & mask);
            }
            // Where repeats are that common, few rows would be cleared.
            if 4 * shared > done * stretch.len() {
                return Rows::all(self.len);
            }
        }
        let (words, bits) = (&words[..], &bits[..]);
        Rows::all(if shared == 0 { 0 } else { self.len })
            .retain(move |row| words[bits[row] as usize / 64][1] >> (bits[row] % 64) & 1 == 1)
    }

    /// A number below `size` for each row. Rows that are close in the first column get close numbers if its
    /// values lie close together, which suits the cache when the table is in the order of its key.
    /// `None` if there are too few values for most rows to differ.
    fn bits(&self, size: usize) -> Option<Vec<u32>> {
        let spread = |column: &[Value]| {
            let ends = |(low, high): (u32, u32), value: &Value| (low.min(value.0), high.max(value.0));
            let (low, high) = column.iter().fold((u32::MAX, 0), ends);
            high.saturating_sub(low) as usize + 1
        };
        let spreads: Vec<usize> = self.columns.par_iter().map(|column| spread(column)).collect();
        let span = spreads.iter().fold(1, |span: usize, &spread| span.saturating_mul(spread));
        let is_dense = (span > self.len / 2).then_some(span <= size)?;
        let (mut bits, task) = (vec![0u32; self.len], Threshold::ScanTask.at_least_one());
        bits.par_chunks_mut(task).enumerate().for_each(|(at, bits)| {
            for (column, &spread) in self.columns.iter().zip(&spreads) {
                let factor = if is_dense { spread as u32 } else { 0x9e37_79b1 };
                let digits = bits.iter_mut().zip(&column[at * task..]);
                digits.for_each(|(bit, value)| *bit = bit.wrapping_mul(factor).wrapping_add(value.0));
            }
            let mixed = |bit: u32| {
                if is_dense {
                    bit
                } else {
                    (bit ^ bit >> 15).wrapping_mul(0x85eb_ca6b).rotate_left(size.ilog2())
                }
            };
            bits.iter_mut().for_each(|bit| *bit = mixed(*bit) & (size - 1) as u32);
        });
        Some(bits)
    }
}

#[cfg(test)]
mod tests {
    use foldhash::HashMap;

    use super::*;

    #[test]
    fn every_repeated_row_is_a_suspect_and_few_others_are() {
        let mut rng = fastrand::Rng::with_seed(1);
        for spreads in [&[100_000][..], &[30_000, 7], &[u32::MAX], &[500, 500, 500]] {
            let mut table = Table::empty(spreads.len());
            for _ in 0..Threshold::SiftedRows.get() {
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
