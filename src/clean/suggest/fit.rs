//! How well some groups of rows determine a column, and whether that could be chance.

use super::profile::{ColumnProfile, is_few};
use crate::cells::is_scattered;
use crate::table::{Datum, Pool};

/// Chance must give this many times as many exceptions as an FD has, not counting its typos.
const LIFT: f64 = 5.0;
/// Chance must give at least this many exceptions, or the column is as good as constant.
const LEAST_EXPECTED: f64 = 3.0;
/// What an exception takes from the surprise. It is the surprise of an event with a chance of one in twenty.
const PENALTY: f64 = 3.0;
/// How many letters of two texts are compared.
const LETTERS: usize = 48;

#[derive(Default)]
pub struct Fit {
    pub groups: usize,
    /// The rows with a value that are in a group with others.
    shared: usize,
    /// The rows that could have been exceptions: all but one of each group.
    pub tested: usize,
    pub exceptions: Vec<Exception>,
    /// The exceptions in groups that agree on nothing, such as the group of a placeholder. They are set
    /// aside.
    pub scattered: Vec<Exception>,
    /// How many exceptions are not typos.
    strays: usize,
    /// How many strays are part of a strong minority, and so are too many alike to be errors.
    contrary: usize,
    /// How many contrary rows have a value that wins nowhere, as a second thing under the same name would.
    namesakes: usize,
    /// How many exceptions there would be if the groups' values were dealt out at random.
    expected: f64,
    /// The negative logarithm of the chance that as many rows agree by accident.
    pub surprise: f64,
}

/// A row that differs from the majority of its group.
#[derive(Clone, Copy)]
pub struct Exception {
    pub row: u32,
    /// The number of the row's value among those of the column.
    pub odd: u32,
    /// The number of the majority's value.
    pub usual: u32,
    /// Whether several rows of the group have the odd value, and at least a third as many as the majority.
    is_strong: bool,
}

/// The value that most rows of a group have.
struct Majority {
    /// The number of the value among those of the column.
    id: u32,
    rows: u32,
}

impl Fit {
    pub fn of<'a>(groups: impl Iterator<Item = &'a [u32]>, right: &ColumnProfile, pool: &Pool) -> Fit {
        let mut fit = Fit::default();
        let mut counts = vec![0u32; right.partition.keys.len];
        // For each value, the rows in the groups where it wins.
        let mut won = vec![0u32; right.partition.keys.len];
        let mut cells = Vec::new();
        for rows in groups.filter(|rows| !rows.is_empty()) {
            fit.groups += 1;
            cells.clear();
            cells.extend(rows.iter().filter_map(|&row| Some((row, right.id(row)?))));
            let size = cells.len();
            if size < 2 {
                continue;
            }
            let majority = fit.add_exceptions(&cells, right, &mut counts);
            if is_scattered(size, majority.rows as usize) {
                continue;
            }
            won[majority.id as usize] += size as u32;
            fit.shared += size;
            fit.tested += size - 1;
            fit.surprise += f64::from(majority.rows - 1)
                * (right.filled as f64 / right.frequency(majority.id) as f64).ln();
        }
        let chance: f64 = won.iter().map(|&rows| (f64::from(rows) / fit.shared.max(1) as f64).powi(2)).sum();
        fit.expected = fit.tested as f64 * (1.0 - chance);
        fit.count_strays(&won, right, pool);
        fit.surprise -= PENALTY * fit.strays as f64;
        fit
    }

    /// Finds the majority of one group, and records the rows that differ from it. `cells` has each row with
    /// the number of its value. `counts` is scratch space, which is all zeros before and after.
    #[inline]
    fn add_exceptions(
        &mut self,
        cells: &[(u32, u32)],
        right: &ColumnProfile,
        counts: &mut [u32],
    ) -> Majority {
        let ids = || cells.iter().map(|&(_, id)| id);
        let (_, first) = cells[0];
        if ids().all(|id| id == first) {
            return Majority { id: first, rows: cells.len() as u32 };
        }
        for id in ids() {
            counts[id as usize] += 1;
        }
        let most = ids().map(|id| counts[id as usize]).max().unwrap_or(0);
        // Among equals `max_by_key` takes the last, so in reverse the earliest row wins.
        let leaders = ids().rev().filter(|&id| counts[id as usize] == most);
        let usual = leaders.max_by_key(|&id| right.frequency(id)).unwrap_or(first);
        let list =
            if is_scattered(cells.len(), most as usize) { &mut self.scattered } else { &mut self.exceptions };
        for &(row, odd) in cells.iter().filter(|&&(_, id)| id != usual) {
            let odd_rows = counts[odd as usize];
            list.push(Exception { row, odd, usual, is_strong: odd_rows > 1 && 3 * odd_rows >= most });
        }
        for id in ids() {
            counts[id as usize] = 0;
        }
        Majority { id: usual, rows: most }
    }

    /// Counts the exceptions that are not typos. `won` has, for each value, the rows in the groups where it
    /// wins.
    fn count_strays(&mut self, won: &[u32], right: &ColumnProfile, pool: &Pool) {
        // Comparing texts is costly, and cannot save an FD that has too many exceptions anyway.
        let looks_for_typos = self.has_few_exceptions();
        let datum = |id: u32| pool.get(right.value(id));
        for &Exception { odd, usual, is_strong, .. } in &self.exceptions {
            let wins_nowhere = won[odd as usize] == 0;
            if looks_for_typos && wins_nowhere && is_typo(datum(odd), datum(usual)) {
                continue;
            }
            self.strays += 1;
            self.contrary += usize::from(is_strong);
            self.namesakes += usize::from(is_strong && wins_nowhere);
        }
    }

    fn has_few_exceptions(&self) -> bool {
        is_few(self.exceptions.len(), 2 * self.tested) && 5 * self.scattered.len() <= self.tested
    }

    /// Whether the exceptions to the FD are few, and look like errors.
    pub fn holds(&self) -> bool {
        let are_systematic = 100 * self.contrary > self.tested
            || (self.contrary >= 30 && 2 * self.contrary > self.exceptions.len())
            || (self.namesakes > 5 && 300 * self.namesakes > self.tested);
        self.has_few_exceptions() && is_few(self.strays, self.tested) && !are_systematic
    }

    /// Whether the FD holds for a better reason than a nearly unique left side or a nearly constant right
    /// side.
    pub fn beats_chance(&self, right: &ColumnProfile) -> bool {
        !is_few(self.tested, right.filled) && self.expected >= LEAST_EXPECTED.max(LIFT * self.strays as f64)
    }
}

/// Whether at most half of the letters of a text differ from those of the usual one. Any two codes of digits
/// look alike, so they do not count.
fn is_typo(odd: Datum, usual: Datum) -> bool {
    let (Datum::Text(odd), Datum::Text(usual)) = (odd, usual) else { return false };
    if odd.bytes().all(|byte| byte.is_ascii_digit()) {
        return false;
    }
    let letters = |text: &str| Vec::from_iter(text.chars().flat_map(char::to_lowercase).take(LETTERS));
    let odd = letters(odd);
    let usual = letters(usual);
    let differing = odd.iter().zip(&usual).filter(|(a, b)| a != b).count() + odd.len().abs_diff(usual.len());
    2 * differing <= usual.len() || 2 * strsim::generic_levenshtein(&odd, &usual) <= usual.len()
}
