//! The votes of one relation: for each dependency and each value of its left side, the values that win.
//!
//! A winner is held as a given row that has it, so it stands for a right side of any number of columns.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::dependencies::{Dependencies, Dependency};
use super::partition::Partition;
use super::tally::{Tally, Voters};
use crate::budget::Budget;
use crate::datalog::Frame;
use crate::error::Result;
use crate::table::{Column, Grouping, Lists, NONE, Pool, RowSet, Table, Value};

/// The vote on one dependency among the given rows that share one left side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Vote {
    pub dependency: u32,
    pub group: u32,
}

/// How a vote went. The numbers are of rows, and so count equal ones.
#[derive(Clone, Copy)]
pub struct Margin {
    /// The rows that have the winner, or any one of the winners.
    pub rows_for: u32,
    /// The rows that have another value.
    pub rows_against: u32,
    /// Whether a value that has as many rows has lost by their rank.
    pub is_by_rank: bool,
    /// Whether several values have the best rank and the most rows.
    pub is_level: bool,
    /// Whether the group is large and has no real majority.
    pub is_scattered: bool,
}

#[derive(Clone)]
pub struct Votes {
    pub dependencies: Dependencies,
    /// The given rows, with a column for each term.
    pub terms: Table,
    /// For each given row, how many equal rows it stands for.
    pub weights: Vec<u32>,
    /// For each left side.
    groups: Arc<[LeftGroups]>,
    /// For each dependency.
    outcomes: Vec<Outcomes>,
}

/// The given rows, grouped by one left side.
struct LeftGroups {
    partition: Partition,
    /// The groups that have several rows, in ascending order.
    shared: Vec<u32>,
    /// For each group, its place in `shared`, or [`NONE`].
    places: Vec<u32>,
    index: OnceLock<RowSet>,
}

/// The results of the votes on one dependency. A row that is alone in its group needs no vote.
#[derive(Clone)]
struct Outcomes {
    /// For each given row, a code that stands for its whole right side. It is null if all of that is.
    codes: Column,
    /// For each shared group, the winners, in the order of their first rows.
    winners: Lists<u32>,
    margins: Vec<Margin>,
    /// The rows whose right side is not the only winner of their group, unless that has no winner.
    dissenters: Vec<u32>,
}

impl Votes {
    pub fn of(
        dependencies: Dependencies,
        table: &Table,
        voters: &Voters,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Votes> {
        let frame = Frame::of_columns(table.clone());
        let mut terms = table.clone();
        for term in dependencies.width..dependencies.term_count() {
            terms.columns.push(frame.compute(&dependencies.expr(term), pool, budget)?);
        }
        let groups: Vec<LeftGroups> =
            dependencies.lefts.par_iter().map(|left| LeftGroups::of(&terms.project(left))).collect();
        let hold_votes = |dependency: &Dependency| {
            budget.check()?;
            Ok(Outcomes::of(dependency, &groups[dependency.left], table, voters))
        };
        let outcomes = dependencies.all.par_iter().map(hold_votes).collect::<Result<_>>()?;
        Ok(Votes { dependencies, terms, weights: voters.weights.to_vec(), groups: groups.into(), outcomes })
    }

    #[inline]
    fn groups_of(&self, dependency: usize) -> &LeftGroups {
        &self.groups[self.dependencies.all[dependency].left]
    }

    /// The votes of the FDs alone. Emptying the cell of a key costs as much as before.
    pub fn without_keys(mut self) -> Votes {
        let keys = self.dependencies.key_count();
        self.dependencies.all.drain(..keys);
        self.outcomes.drain(..keys);
        self
    }

    /// The given rows, grouped by the left side of a dependency.
    pub fn partition(&self, dependency: usize) -> &Partition {
        &self.groups_of(dependency).partition
    }

    /// Leaves some tied votes on a dependency with one winner. `settled` has them in ascending order.
    pub fn settle(&mut self, dependency: usize, settled: &[(Vote, u32)]) {
        let mut settled = settled.iter().peekable();
        let mut winners = Lists::default();
        for vote in self.shared(dependency) {
            match settled.next_if(|(own, _)| *own == vote) {
                Some(&(_, winner)) => winners.push([winner]),
                None => winners.push(self.winners(vote).iter().copied()),
            };
        }
        self.outcomes[dependency].winners = winners;
    }

    /// The vote that binds a version of a row, whose terms are `terms`. It is `None` if no given row has that left
    /// side, which must have no null.
    #[inline]
    pub fn find(&self, dependency: usize, row: usize, terms: &[Value]) -> Option<Vote> {
        let LeftGroups { partition, index, .. } = self.groups_of(dependency);
        let left = self.dependencies.left_of(dependency);
        let group = if left.iter().all(|&term| terms[term] == self.terms.columns[term][row]) {
            partition.ids[row]
        } else {
            let index = index.get_or_init(|| RowSet::of(&partition.keys));
            index.find(&partition.keys, left.iter().map(|&term| terms[term]))? as u32
        };
        Some(Vote { dependency: dependency as u32, group })
    }

    /// The votes on a dependency in which several rows take part.
    pub fn shared(&self, dependency: usize) -> impl Iterator<Item = Vote> {
        let groups = self.groups_of(dependency).shared.iter();
        groups.map(move |&group| Vote { dependency: dependency as u32, group })
    }

    /// The given rows that have the left side of a vote.
    #[inline]
    pub fn members(&self, vote: Vote) -> &[u32] {
        self.groups_of(vote.dependency as usize).partition.members(vote.group)
    }

    /// For each value that wins a vote, a best-ranked row that has it.
    #[inline]
    pub fn winners(&self, vote: Vote) -> &[u32] {
        let outcomes = &self.outcomes[vote.dependency as usize];
        match self.groups_of(vote.dependency as usize).places[vote.group as usize] {
            NONE if outcomes.codes[self.members(vote)[0] as usize].is_null() => &[],
            NONE => self.members(vote),
            place => &outcomes.winners[place as usize],
        }
    }

    /// The winner of a vote whose right side a row with these terms has.
    #[inline]
    pub fn winner_like(&self, vote: Vote, terms: &[Value]) -> Option<u32> {
        let right = &self.dependencies.all[vote.dependency as usize].right;
        let is_alike = |row: u32| right.iter().all(|&at| self.terms.columns[at][row as usize] == terms[at]);
        self.winners(vote).iter().copied().find(|&row| is_alike(row))
    }

    pub fn margin(&self, vote: Vote) -> Margin {
        match self.groups_of(vote.dependency as usize).places[vote.group as usize] {
            NONE => {
                let rows_for = self.winners(vote).first().map_or(0, |&row| self.weights[row as usize]);
                Margin { rows_for, rows_against: 0, is_by_rank: false, is_level: false, is_scattered: false }
            }
            place => self.outcomes[vote.dependency as usize].margins[place as usize],
        }
    }

    /// The rows that the votes on a dependency may have to change.
    pub fn dissenters(&self, dependency: usize) -> &[u32] {
        &self.outcomes[dependency].dissenters
    }
}

impl LeftGroups {
    fn of(left: &Table) -> LeftGroups {
        let partition = Partition::of(left);
        let mut shared = Vec::new();
        let mut places = vec![NONE; partition.members.len()];
        for (group, members) in partition.members.iter().enumerate() {
            if members.len() > 1 {
                places[group] = shared.len() as u32;
                shared.push(group as u32);
            }
        }
        LeftGroups { partition, shared, places, index: OnceLock::new() }
    }
}

impl Outcomes {
    fn of(dependency: &Dependency, groups: &LeftGroups, table: &Table, voters: &Voters) -> Outcomes {
        let codes = codes_of(&table.project(&dependency.right));
        let mut winners = Lists::default();
        let mut margins = Vec::new();
        let mut dissenters = Vec::new();
        let mut tally = Tally::default();
        for &group in &groups.shared {
            let members = groups.partition.members(group);
            tally.count(members, &codes, dependency.right[0], voters);
            let leaders = tally.leaders().iter().filter(|class| !class.value.is_null());
            winners.push(leaders.map(|class| class.donor));
            margins.push(Margin::of(&tally));
            if tally.classes.len() > 1 {
                let sole_winner = tally.sole_leader();
                dissenters.extend(members.iter().filter(|&&row| Some(codes[row as usize]) != sole_winner));
            }
        }
        Outcomes { codes, winners, margins, dissenters }
    }
}

impl Margin {
    fn of(tally: &Tally) -> Margin {
        let mut rows = tally.classes.iter().filter(|class| !class.value.is_null()).map(|class| class.rows);
        let rows_for = rows.next().unwrap_or(0);
        let is_by_rank = rows.clone().skip(tally.leaders().len() - 1).any(|own| own >= rows_for);
        let is_level = tally.leaders().len() > 1;
        Margin {
            rows_for,
            rows_against: rows.sum(),
            is_by_rank,
            is_level,
            is_scattered: tally.is_scattered(),
        }
    }
}

/// A column that has equal cells where the table has equal rows, and null where they are all null.
fn codes_of(table: &Table) -> Column {
    if let [column] = &table.columns[..] {
        return column.clone();
    }
    let ids = Grouping::of(table).ids.into_iter().enumerate();
    let code = |(row, id)| if table.row(row).all(Value::is_null) { Value::NULL } else { Value(id) };
    Column::new(ids.map(code).collect())
}
