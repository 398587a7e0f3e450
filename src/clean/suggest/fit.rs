//! How well some groups of rows determine a column, and whether that could be chance.

use std::sync::OnceLock;

use super::profile::{ColumnProfile, is_few};
use crate::cells::is_scattered;
use crate::table::{Datum, Pool};

/// Chance must give this many times as many exceptions as an FD has, not counting its typos.
const LIFT: f64 = 5.0;
/// The same for an FD that holds only loosely, whose exceptions must also lie as errors do.
const LOOSE_LIFT: f64 = 2.0;
/// The greatest share of exceptions in an FD that holds loosely. A quarter of wrong cells on each side gives 44%.
const LOOSE_SHARE: f64 = 0.5;
/// Sources have a consensus if at most this share of their reports differ from the commonest one,
const MOST_DISSENT: f64 = 0.6;
/// and chance would make at least this share differ. With few values to choose from, any opinions often agree.
const LEAST_CHANCE_DISSENT: f64 = 0.8;
/// A typo is rare: the usual value is this many times as common, unless the typo occurs only once or twice.
const RARITY: usize = 10;
/// A typo has one slip, or one for every so many letters.
const LETTERS_PER_SLIP: usize = 4;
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
    pub shared: usize,
    /// The groups that those rows make.
    pub votes: Vec<Vote>,
    /// For each value, the rows in the groups where it wins.
    pub won: Vec<u32>,
    /// The nulls that the FD would fill.
    pub nulls: usize,
    /// The rows that could have been exceptions: all but one of each group.
    pub tested: usize,
    pub exceptions: Vec<Exception>,
    /// The exceptions in groups that agree on nothing, such as the group of a placeholder. They are set
    /// aside.
    pub scattered: Vec<Exception>,
    /// The row of each exception with the value that wins over it, sorted. It is made when it is first needed.
    winners: OnceLock<Vec<(u32, u32)>>,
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
    /// The position of its group among the votes.
    pub group: u32,
    /// How many rows of the group have each of the two values.
    pub odd_rows: u32,
    pub usual_rows: u32,
    is_typo: bool,
}

/// A group in which several rows have a value, and some value has a majority.
pub struct Vote {
    pub rows: u32,
    /// The number of the majority's value.
    pub usual: u32,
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
        fit.won = vec![0; right.partition.keys.len];
        let mut cells = Vec::new();
        for rows in groups.filter(|rows| !rows.is_empty()) {
            fit.groups += 1;
            cells.clear();
            cells.extend(rows.iter().filter_map(|&row| Some((row, right.id(row)?))));
            let size = cells.len();
            if size > 0 {
                fit.nulls += rows.len() - size;
            }
            if size < 2 {
                continue;
            }
            let majority = fit.add_exceptions(&cells, right, &mut counts);
            if is_scattered(size, majority.rows as usize) {
                continue;
            }
            fit.won[majority.id as usize] += size as u32;
            fit.votes.push(Vote { rows: size as u32, usual: majority.id });
            fit.shared += size;
            fit.tested += size - 1;
            fit.surprise += f64::from(majority.rows - 1)
                * (right.filled as f64 / right.frequency(majority.id) as f64).ln();
        }
        let chance: f64 =
            fit.won.iter().map(|&rows| (f64::from(rows) / fit.shared.max(1) as f64).powi(2)).sum();
        fit.expected = fit.tested as f64 * (1.0 - chance);
        fit.count_strays(right, pool);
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
        let group = self.votes.len() as u32;
        let list =
            if is_scattered(cells.len(), most as usize) { &mut self.scattered } else { &mut self.exceptions };
        for &(row, odd) in cells.iter().filter(|&&(_, id)| id != usual) {
            let odd_rows = counts[odd as usize];
            list.push(Exception { row, odd, usual, group, odd_rows, usual_rows: most, is_typo: false });
        }
        for id in ids() {
            counts[id as usize] = 0;
        }
        Majority { id: usual, rows: most }
    }

    /// Marks the exceptions that are typos, and counts the others.
    fn count_strays(&mut self, right: &ColumnProfile, pool: &Pool) {
        // Comparing texts is costly, and cannot save an FD that has too many exceptions anyway.
        let looks_for_typos = self.has_few_exceptions() || self.has_majorities();
        let datum = |id: u32| pool.get(right.value(id));
        for exception in &mut self.exceptions {
            let Exception { odd, usual, odd_rows, usual_rows, .. } = *exception;
            let wins_nowhere = self.won[odd as usize] == 0;
            let is_rare = right.frequency(odd) <= 2.max(right.frequency(usual) / RARITY);
            exception.is_typo =
                looks_for_typos && wins_nowhere && is_rare && is_near(&datum(odd), &datum(usual));
            if exception.is_typo {
                continue;
            }
            let is_strong = odd_rows > 1 && 3 * odd_rows >= usual_rows;
            self.strays += 1;
            self.contrary += usize::from(is_strong);
            self.namesakes += usize::from(is_strong && wins_nowhere);
        }
    }

    /// The exceptions that are not typos.
    pub fn strays(&self) -> impl Iterator<Item = &Exception> {
        self.exceptions.iter().filter(|exception| !exception.is_typo)
    }

    /// If a row is an exception, the number of the value that wins over it.
    pub fn winner_over(&self, row: u32) -> Option<u32> {
        let winners = self.winners.get_or_init(|| {
            let mut winners = Vec::from_iter(self.exceptions.iter().map(|own| (own.row, own.usual)));
            winners.sort_unstable();
            winners
        });
        winners.binary_search_by_key(&row, |&(row, _)| row).ok().map(|at| winners[at].1)
    }

    fn has_majorities(&self) -> bool {
        self.scattered.is_empty() && self.exceptions.len() as f64 <= LOOSE_SHARE * self.tested as f64
    }

    fn has_few_exceptions(&self) -> bool {
        is_few(self.exceptions.len(), 2 * self.tested) && 5 * self.scattered.len() <= self.tested
    }

    /// Whether the exceptions to the FD are few, and form no large groups of their own.
    pub fn holds(&self) -> bool {
        let are_systematic = 100 * self.contrary > self.tested
            || (self.contrary >= 30 && 2 * self.contrary > self.exceptions.len())
            || (self.namesakes > 5 && 300 * self.namesakes > self.tested);
        self.has_few_exceptions() && is_few(self.strays, self.tested) && !are_systematic
    }

    /// Whether most rows keep the FD, and far more than chance would make do so.
    pub fn holds_loosely(&self) -> bool {
        self.has_majorities() && self.expected >= LOOSE_LIFT * self.strays as f64
    }

    /// Whether the rows of a group agree as reports of one fact do, though many of them may be wrong.
    pub fn is_consensus(&self) -> bool {
        let tested = self.tested as f64;
        self.tested >= 2 * self.votes.len()
            && self.expected >= LEAST_EXPECTED.max(LEAST_CHANCE_DISSENT * tested)
            && self.exceptions.len() as f64 <= MOST_DISSENT * tested
            && is_few(self.scattered.len(), self.tested)
    }

    /// Whether the FD holds for a better reason than a nearly unique left side or a nearly constant right
    /// side.
    pub fn beats_chance(&self, right: &ColumnProfile) -> bool {
        let lift = if self.holds() { LIFT } else { LOOSE_LIFT };
        !is_few(self.tested, right.filled) && self.expected >= LEAST_EXPECTED.max(lift * self.strays as f64)
    }
}

/// Whether a value is a near spelling of the usual one. Any two numbers or codes look alike, so with other digits
/// it takes one character too many or too few, as in `85` for `8.5`.
pub fn is_near(odd: &Datum, usual: &Datum) -> bool {
    let spelling = |datum: &Datum| match datum {
        Datum::Text(text) => Some(String::from_iter(text.chars().flat_map(char::to_lowercase).take(LETTERS))),
        Datum::Number(number) => Some(String::from_iter(number.to_string().chars().take(LETTERS))),
        _ => None,
    };
    let (Some(odd), Some(usual)) = (spelling(odd), spelling(usual)) else { return false };
    let length = usual.chars().count();
    if length < 2 || odd == usual {
        return odd == usual;
    }
    let slips = strsim::osa_distance(&odd, &usual);
    let is_figure = |c: char| c.is_ascii_digit() || c == '.';
    if odd.split(is_figure).flat_map(str::chars).eq(usual.split(is_figure).flat_map(str::chars)) {
        return slips == 1 && odd.len() != usual.len() && length > 2;
    }
    slips <= 1.max(length / LETTERS_PER_SLIP)
}
