//! The vote among the values of a group. The value of the best ranked row wins, and then the value of most
//! rows.

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

use crate::budget::Budget;
use crate::conflict::{Database, levels};
use crate::error::Result;
use crate::program::RelId;
use crate::table::{Grouping, Rows, Table, Value};

/// For each relation, the number of source rows behind each of its facts.
pub type Weights = [Vec<u32>];

/// The facts of one relation, as they vote.
pub struct Voters<'a> {
    table: &'a Table,
    pub weights: &'a [u32],
    /// For each column, the rank that `prefer` gives to each fact in the votes on it. Lower is better.
    levels: Vec<Arc<Vec<u32>>>,
    /// For each column, how many rows share the value of each fact.
    frequencies: Vec<OnceLock<Vec<u32>>>,
}

/// The facts of a group that have one value.
#[derive(Clone, Copy)]
pub struct VotingClass {
    pub value: Value,
    pub rows: u32,
    level: u32,
    /// The first of the facts.
    first: u32,
    /// The first of those that rank best.
    pub donor: u32,
}

impl VotingClass {
    /// The key by which classes are ranked. Lower is better, and null comes last.
    fn claim(&self) -> impl Ord + use<> {
        (self.value.is_null(), self.level, Reverse(self.rows))
    }

    fn absorb(&mut self, later: &VotingClass) {
        self.rows += later.rows;
        if later.level < self.level {
            self.level = later.level;
            self.donor = later.donor;
        }
    }
}

/// The classes of one group, the best first. One tally serves many groups, to reuse its memory.
#[derive(Default)]
pub struct Tally {
    pub classes: Vec<VotingClass>,
}

pub struct Winner {
    pub class: VotingClass,
    /// Whether only the order of the rows has decided the vote.
    pub is_tie: bool,
}

impl<'a> Voters<'a> {
    /// The voters of each relation.
    pub fn of_all(database: Database<'a>, weights: &'a Weights, budget: &Budget) -> Result<Vec<Voters<'a>>> {
        database.program.schema.ids().map(|id| Voters::of(database, id, weights, budget)).collect()
    }

    pub fn of(
        database: Database<'a>,
        id: RelId,
        weights: &'a Weights,
        budget: &Budget,
    ) -> Result<Voters<'a>> {
        let table = &database.tables[id.0];
        let preferences = &database.program.preferences;
        let levels_by = |criteria| levels(criteria, (table, &Rows::all(table.len)), database.pool, budget);
        let of_rows = Arc::new(levels_by(preferences.by(id).map_or(&[], |(_, criteria)| criteria))?);
        let mut levels = vec![of_rows; table.columns.len()];
        for preference in preferences.of(id).filter(|preference| !preference.columns().is_empty()) {
            let of_columns = Arc::new(levels_by(preference.criteria())?);
            for &column in preference.columns() {
                levels[column] = Arc::clone(&of_columns);
            }
        }
        let frequencies = vec![OnceLock::new(); table.columns.len()];
        Ok(Voters { table, weights: &weights[id.0], levels, frequencies })
    }

    pub fn levels(&self, column: usize) -> &[u32] {
        &self.levels[column]
    }

    /// Ranks some facts below all the others in the votes on a column. Among themselves they keep their order.
    pub fn demote(&mut self, column: usize, facts: impl Iterator<Item = u32>) {
        let mut ranks: Vec<(bool, u32)> = self.levels[column].iter().map(|&level| (false, level)).collect();
        for fact in facts {
            ranks[fact as usize].0 = true;
        }
        let mut distinct = ranks.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let level = |rank| distinct.partition_point(|other| other < rank) as u32;
        self.levels[column] = Arc::new(ranks.iter().map(level).collect());
    }

    /// Settles a level vote among the values of some facts. The winner is the first whose value is more than half as
    /// common in the whole column as any other. That rules out typos, which are rare. Among ordinary values, taking
    /// the first in every column keeps a record together.
    ///
    /// It gives the position of the winner, and whether only the order has decided.
    pub fn break_tie(&self, column: usize, facts: impl Iterator<Item = u32> + Clone) -> (usize, bool) {
        let frequencies = facts.map(|fact| self.frequency(column, fact));
        let most = frequencies.clone().max().unwrap_or(0);
        let mut common = frequencies.enumerate().filter(|&(_, frequency)| frequency > most / 2);
        (common.next().map_or(0, |(at, _)| at), common.next().is_some())
    }

    /// How many rows of the whole table have the value of this cell.
    pub fn frequency(&self, column: usize, fact: u32) -> u32 {
        self.frequencies[column].get_or_init(|| {
            let grouping = Grouping::of(&self.table.project(&[column]));
            let mut rows = vec![0; grouping.len()];
            for (&id, weight) in grouping.ids.iter().zip(self.weights) {
                rows[id as usize] += weight;
            }
            grouping.ids.iter().map(|&id| rows[id as usize]).collect()
        })[fact as usize]
    }
}

/// Whether a large group has no real majority, so that its left side is likely a placeholder.
pub fn is_scattered(rows: usize, leading_rows: usize) -> bool {
    rows >= 10 && 5 * leading_rows <= rows
}

impl Tally {
    /// Counts the `cells` of some facts, which are ranked as they are in the votes on `column`.
    pub fn count(&mut self, members: &[u32], cells: &[Value], column: usize, voters: &Voters) {
        let levels = voters.levels(column);
        self.classes.clear();
        for &fact in members {
            let at = fact as usize;
            let class = VotingClass {
                value: cells[at],
                rows: voters.weights[at],
                level: levels[at],
                first: fact,
                donor: fact,
            };
            // Most facts have one of the first two values, and then there is little to sort.
            match self.classes.iter_mut().take(2).find(|known| known.value == class.value) {
                Some(known) => known.absorb(&class),
                None => self.classes.push(class),
            }
        }
        if self.classes.len() > 3 {
            self.merge_equal_classes();
        }
        self.classes.sort_unstable_by_key(|class| (class.claim(), class.first));
    }

    fn merge_equal_classes(&mut self) {
        self.classes.sort_unstable_by_key(|class| (class.value, class.first));
        let mut last = 0;
        for at in 1..self.classes.len() {
            let class = self.classes[at];
            if class.value == self.classes[last].value {
                self.classes[last].absorb(&class);
            } else {
                last += 1;
                self.classes[last] = class;
            }
        }
        self.classes.truncate(last + 1);
    }

    /// The classes that share the best claim.
    pub fn leaders(&self) -> &[VotingClass] {
        &self.classes[..self.classes.partition_point(|class| class.claim() == self.classes[0].claim())]
    }

    pub fn sole_leader(&self) -> Option<Value> {
        if let [only] = self.leaders() { Some(only.value) } else { None }
    }

    /// Whether neither the ranks nor the counts of rows give any value a real claim.
    pub fn is_scattered(&self) -> bool {
        let not_null = || self.classes.iter().filter(|class| !class.value.is_null());
        let rows = not_null().map(|class| class.rows as usize).sum();
        let best = self.classes[0];
        is_scattered(rows, best.rows as usize)
            && not_null().nth(1).is_some_and(|second| second.level == best.level)
    }

    pub fn winner(&self, column: usize, voters: &Voters) -> Winner {
        let leaders = self.leaders();
        if leaders.len() < 2 {
            return Winner { class: self.classes[0], is_tie: false };
        }
        let (at, is_tie) = voters.break_tie(column, leaders.iter().map(|class| class.first));
        Winner { class: leaders[at], is_tie }
    }
}
