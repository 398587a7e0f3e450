//! Which of the values in a group has the best claim: that of the best ranked row, and then that of most rows.

use std::cmp::Reverse;
use std::sync::OnceLock;

use crate::budget::Budget;
use crate::conflict::{Database, levels};
use crate::error::Result;
use crate::program::RelId;
use crate::table::{Grouping, Rows, Table, Value};

/// For each relation, how many rows spell each of its facts.
pub type Weights = [Vec<u32>];

/// The facts of one relation, as they vote.
pub struct Voters<'a> {
    table: &'a Table,
    pub weights: &'a [u32],
    /// Where `prefer` puts each fact. Lower is better.
    pub levels: Vec<u32>,
    /// For each column, how many rows share the value of each fact.
    frequencies: Vec<OnceLock<Vec<u32>>>,
}

/// The facts of a group that have one value.
#[derive(Clone, Copy)]
pub struct Class {
    pub value: Value,
    pub rows: u32,
    level: u32,
    first: u32,
}

impl Class {
    /// Lower is better. Null never wins.
    fn claim(&self) -> impl Ord + use<> {
        (self.value.is_null(), self.level, Reverse(self.rows))
    }

    fn absorb(&mut self, later: &Class) {
        self.rows += later.rows;
        self.level = self.level.min(later.level);
    }
}

/// The classes of one group, the best first. It is kept between groups for its memory.
#[derive(Default)]
pub struct Tally {
    pub classes: Vec<Class>,
}

impl<'a> Voters<'a> {
    pub fn of(
        database: Database<'a>,
        id: RelId,
        weights: &'a Weights,
        budget: &Budget,
    ) -> Result<Voters<'a>> {
        let table = &database.tables[id.0];
        let criteria = database.program.preferences.by(id).map_or(&[][..], |(_, criteria)| criteria);
        let levels = levels(criteria, (table, &Rows::all(table.len)), database.pool, budget)?;
        let frequencies = vec![OnceLock::new(); table.columns.len()];
        Ok(Voters { table, weights: &weights[id.0], levels, frequencies })
    }

    /// How many rows of the whole table have the value of this cell.
    pub fn frequency(&self, column: usize, fact: u32) -> u32 {
        self.frequencies[column].get_or_init(|| {
            let grouping = Grouping::of(&self.table.project(&[column]));
            let mut rows = vec![0; grouping.len()];
            grouping.ids.iter().zip(self.weights).for_each(|(&id, weight)| rows[id as usize] += weight);
            grouping.ids.iter().map(|&id| rows[id as usize]).collect()
        })[fact as usize]
    }
}

/// Whether a group of so many rows has no majority to speak of, so that its left side is likely a placeholder.
pub fn is_scattered(rows: usize, most: usize) -> bool {
    rows >= 10 && 5 * most <= rows
}

impl Tally {
    pub fn count(&mut self, members: &[u32], cells: &[Value], voters: &Voters) {
        self.classes.clear();
        for &fact in members {
            let at = fact as usize;
            let class =
                Class { value: cells[at], rows: voters.weights[at], level: voters.levels[at], first: fact };
            // Most facts have one of the first two values, and then there is little to sort.
            match self.classes.iter_mut().take(2).find(|known| known.value == class.value) {
                Some(known) => known.absorb(&class),
                None => self.classes.push(class),
            }
        }
        if self.classes.len() > 3 {
            self.classes.sort_unstable_by_key(|class| (class.value, class.first));
            self.classes
                .dedup_by(|later, known| (later.value == known.value).then(|| known.absorb(later)).is_some());
        }
        self.classes.sort_unstable_by_key(|class| (class.claim(), class.first));
    }

    /// The classes that share the best claim.
    fn leaders(&self) -> &[Class] {
        &self.classes[..self.classes.partition_point(|class| class.claim() == self.classes[0].claim())]
    }

    pub fn sole_leader(&self) -> Option<Value> {
        if let [only] = self.leaders() { Some(only.value) } else { None }
    }

    /// Whether neither ranks nor numbers give any value a real claim.
    pub fn is_scattered(&self) -> bool {
        let valued = || self.classes.iter().filter(|class| !class.value.is_null());
        let (rows, most) = (valued().map(|it| it.rows as usize).sum(), self.classes[0].rows as usize);
        is_scattered(rows, most)
            && valued().nth(1).is_some_and(|second| second.level == self.classes[0].level)
    }

    /// The first leader that is more than half as common in the whole column as any other. A typo is rare, and
    /// among ordinary values, taking the first in every column keeps a record together.
    ///
    /// It also says whether nothing but that order has decided.
    pub fn winner(&self, column: usize, voters: &Voters) -> (Class, bool) {
        let leaders @ [_, _, ..] = self.leaders() else { return (self.classes[0], false) };
        let frequency = |class: &Class| voters.frequency(column, class.first);
        let most = leaders.iter().map(frequency).max().unwrap_or(0);
        let mut common = leaders.iter().filter(|class| frequency(class) > most / 2);
        (*common.next().unwrap_or(&leaders[0]), common.next().is_some())
    }
}
