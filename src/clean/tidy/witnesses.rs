//! What the other columns say of a near spelling. If the rows of `Ireland` all have the capital `Dublin`, then a row
//! of `Iceland` with another capital is no misspelling of it.

use fastrand::Rng;

use super::values::{ColumnValues, RelationValues};
use crate::table::Lists;

/// Only so many columns on each side are asked, so that the work grows with the width and not with its square.
const REACH: usize = 16;
/// How many facts of a value are looked at.
const SAMPLE: usize = 24;
/// The greatest share of a word's facts whose value in a witness no other of them has. It is about the chance
/// that one more fact has a new value there.
const MOST_LONE_SHARE: f64 = 0.15;
/// They must agree so well that chance would do it at most this often.
const MOST_CHANCE: f64 = 0.001;

pub struct Witnesses<'r> {
    others: Vec<&'r ColumnValues<'r>>,
    /// The facts of each entry of the column in question.
    facts: Lists<u32>,
}

impl<'r> Witnesses<'r> {
    pub fn of(column: &ColumnValues, relation: &'r RelationValues<'r>) -> Witnesses<'r> {
        let around =
            relation.columns.iter().take(column.at + REACH + 1).skip(column.at.saturating_sub(REACH));
        let placed = column.entries.iter().zip(0..).map(|(&entry, fact)| (entry as usize, fact));
        Witnesses {
            others: around.filter(|other| other.at != column.at).collect(),
            facts: Lists::from_pairs(column.values.len(), placed),
        }
    }

    /// Drops the entries whose rows differ from those of the word in more witnesses than they agree in.
    pub fn retain_alike(&self, word: usize, entries: &mut Vec<usize>) {
        let usual =
            Vec::from_iter(self.others.iter().filter_map(|&other| Some((other, self.usual(word, other)?))));
        entries.retain(|&entry| {
            let mut balance = 0;
            for (other, usual) in &usual {
                let found = self.sample(entry, other);
                if !found.is_empty() {
                    let agreeing = found.iter().filter(|own| usual.contains(own)).count();
                    balance += if 2 * agreeing >= found.len() { 1 } else { -1 };
                }
            }
            balance >= 0
        });
    }

    /// The few entries of another column that go with a word, beyond what chance explains.
    fn usual(&self, word: usize, other: &ColumnValues) -> Option<Vec<usize>> {
        let mut found = self.sample(word, other);
        let facts = found.len();
        found.sort_unstable();
        let lone = found.chunk_by(|a, b| a == b).filter(|run| run.len() == 1).count();
        found.dedup();
        let share = found.iter().map(|&own| other.counts[own]).sum::<usize>() as f64 / other.rows as f64;
        let chance = share.powi((facts - found.len()) as i32);
        (lone as f64 <= MOST_LONE_SHARE * facts as f64 && chance <= MOST_CHANCE).then_some(found)
    }

    /// The entries of another column in some facts of an entry, without nulls.
    fn sample(&self, entry: usize, other: &ColumnValues) -> Vec<usize> {
        let facts = &self.facts[entry];
        // Even steps could keep time with a column that repeats, such as the hour of the day.
        let mut rng = Rng::with_seed(entry as u64);
        let spread = facts.chunks(facts.len().div_ceil(SAMPLE)).filter_map(|stretch| rng.choice(stretch));
        spread.map(|&fact| other.entry(fact as usize)).filter(|&own| !other.values[own].is_null()).collect()
    }
}
