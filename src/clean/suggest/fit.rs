//! How well some groups of rows determine a column, and whether that could be chance.

use super::profile::{ColumnProfile, is_few};
use crate::clean::vote::is_scattered;
use crate::table::{Datum, Pool};

/// An FD may have one in this many of the exceptions that chance would give, beside typos.
const LIFT: f64 = 5.0;
/// Chance must give this many, or the column is as good as constant.
const LEAST_EXPECTED: f64 = 3.0;
/// What an exception takes from the surprise: that of an event of one in twenty.
const PENALTY: f64 = 3.0;
/// How many letters of two texts are compared.
const LETTERS: usize = 48;

#[derive(Default)]
pub struct Fit {
    pub groups: usize,
    /// The rows with a value that are in a group with others.
    shared: usize,
    /// Those that could have been exceptions: all but one of each group.
    pub tested: usize,
    pub exceptions: Vec<Exception>,
    /// The exceptions in groups that agree on nothing, as those of a placeholder do. They are set aside.
    pub scattered: Vec<Exception>,
    /// The exceptions that are no typos, and those of them that are too many alike to be errors.
    strays: usize,
    contrary: usize,
    /// Those of the latter whose value wins nowhere, as that of a second thing under the same name would.
    namesakes: usize,
    /// How many there would be if the groups' values were dealt out at random.
    expected: f64,
    /// The negative logarithm of the chance that as many rows agree by accident.
    pub surprise: f64,
}

/// A row that differs from the majority of its group.
#[derive(Clone, Copy)]
pub struct Exception {
    pub row: u32,
    /// The numbers of its value and of the majority's.
    pub odd: u32,
    pub usual: u32,
    /// Whether its value has a third as many rows there, and more than one.
    is_strong: bool,
}

impl Fit {
    pub fn of<'a>(groups: impl Iterator<Item = &'a [u32]>, right: &ColumnProfile, pool: &Pool) -> Fit {
        let values = right.partition.keys.len;
        let (mut fit, mut counts, mut won) = (Fit::default(), vec![0u32; values], vec![0u32; values]);
        let mut cells = Vec::new();
        for rows in groups.filter(|rows| !rows.is_empty()) {
            fit.groups += 1;
            cells.clear();
            cells.extend(rows.iter().filter_map(|&row| Some((row, right.id(row)?))));
            let (&[(_, first), _, ..], size) = (&cells[..], cells.len()) else { continue };
            let (mut usual, mut most) = (first, size as u32);
            if cells.iter().any(|&(_, id)| id != first) {
                cells.iter().for_each(|&(_, id)| counts[id as usize] += 1);
                most = cells.iter().map(|&(_, id)| counts[id as usize]).max().unwrap_or(0);
                let leaders = cells.iter().rev().map(|&(_, id)| id).filter(|&id| counts[id as usize] == most);
                usual = leaders.max_by_key(|&id| right.frequency(id)).unwrap_or(first);
                let list =
                    if is_scattered(size, most as usize) { &mut fit.scattered } else { &mut fit.exceptions };
                list.extend(cells.iter().filter(|&&(_, id)| id != usual).map(|&(row, odd)| Exception {
                    row,
                    odd,
                    usual,
                    is_strong: counts[odd as usize] > 1 && 3 * counts[odd as usize] >= most,
                }));
                cells.iter().for_each(|&(_, id)| counts[id as usize] = 0);
            }
            if is_scattered(size, most as usize) {
                continue;
            }
            won[usual as usize] += size as u32;
            (fit.shared, fit.tested) = (fit.shared + size, fit.tested + size - 1);
            fit.surprise += f64::from(most - 1) * (right.filled as f64 / right.frequency(usual) as f64).ln();
        }
        let chance: f64 = won.iter().map(|&rows| (f64::from(rows) / fit.shared.max(1) as f64).powi(2)).sum();
        fit.expected = fit.tested as f64 * (1.0 - chance);
        let is_worth_a_look = fit.has_few_exceptions();
        for it in &fit.exceptions {
            let texts = || [it.odd, it.usual].map(|id| pool.get(right.value(id)));
            if !(is_worth_a_look && won[it.odd as usize] == 0 && is_typo(texts())) {
                (fit.strays, fit.contrary) = (fit.strays + 1, fit.contrary + usize::from(it.is_strong));
                fit.namesakes += usize::from(it.is_strong && won[it.odd as usize] == 0);
            }
        }
        fit.surprise -= PENALTY * fit.strays as f64;
        fit
    }

    fn has_few_exceptions(&self) -> bool {
        is_few(self.exceptions.len(), 2 * self.tested) && 5 * self.scattered.len() <= self.tested
    }

    /// Whether its exceptions are few, and look like errors.
    pub fn holds(&self) -> bool {
        let are_systematic = 100 * self.contrary > self.tested
            || (self.contrary >= 30 && 2 * self.contrary > self.exceptions.len())
            || (self.namesakes > 5 && 300 * self.namesakes > self.tested);
        self.has_few_exceptions() && is_few(self.strays, self.tested) && !are_systematic
    }

    /// Whether it holds for a better reason than that the left is nearly unique or the right nearly constant.
    pub fn beats_chance(&self, right: &ColumnProfile) -> bool {
        !is_few(self.tested, right.filled) && self.expected >= LEAST_EXPECTED.max(LIFT * self.strays as f64)
    }
}

/// Whether at most half of the letters of a text differ from those of the usual one. Any two codes of digits
/// look alike, so they do not count.
fn is_typo(data: [Datum; 2]) -> bool {
    let [Datum::Text(odd), Datum::Text(usual)] = data else { return false };
    if odd.bytes().all(|byte| byte.is_ascii_digit()) {
        return false;
    }
    let letters = |text: &str| Vec::from_iter(text.chars().flat_map(char::to_lowercase).take(LETTERS));
    let (odd, usual) = (letters(odd), letters(usual));
    let differing = odd.iter().zip(&usual).filter(|(a, b)| a != b).count() + odd.len().abs_diff(usual.len());
    2 * differing <= usual.len() || 2 * strsim::generic_levenshtein(&odd, &usual) <= usual.len()
}
