//! What each edit rests on: the row that gave the value, the vote, and what decided it.
//!
//! The votes are always those of the given rows.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::grid::{Cell, CellSet};
use crate::budget::Budget;
use crate::cells::{Partition, Vote, Votes};
use crate::conflict::Place;
use crate::error::Result;
use crate::table::{NONE, Pool, Table, Value};

/// A cell that differs from the given one.
pub struct Edit {
    pub cell: Cell,
    pub to: Value,
    pub constraint: usize,
    /// A fact that was given with the new value.
    pub donor: Option<Place>,
    /// The rows for the winner of the vote, and those against it.
    pub votes: Option<(u32, u32)>,
    pub decided_by: DecidedBy,
}

/// What has settled an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecidedBy {
    /// The winner has more rows than any other value.
    Votes,
    /// The winner has no more rows than another value, and `prefer` ranks it higher.
    Prefer,
    /// Another constraint rules out the given value, or the one that would have won.
    Constraint,
    /// The vote is level, and the rest of the table favours the winner: it is twice as common in its column, or it
    /// costs fewer cells.
    Context,
    /// Nothing has: another value is as good, and the order of the rows may change the result.
    Tie,
}

/// Finds the grounds of the edits of one relation.
pub struct Grounds<'a> {
    pub votes: &'a Votes,
    /// The rows after the edits.
    pub versions: &'a Table,
    pub ties: &'a CellSet,
    /// The cells that rank last because a constraint rules them out.
    pub vetoed: &'a [(u32, usize)],
    pub pool: &'a Pool,
}

/// The rows of a group that were given with one value.
#[derive(Clone, Copy)]
struct Support {
    first: u32,
    rows: u32,
}

impl Edit {
    /// An edit for which no row has voted.
    pub fn new(cell: Cell, to: Value, constraint: usize) -> Edit {
        Edit { cell, to, constraint, donor: None, votes: None, decided_by: DecidedBy::Constraint }
    }
}

impl DecidedBy {
    pub(crate) fn name(self) -> &'static str {
        match self {
            DecidedBy::Votes => "votes",
            DecidedBy::Prefer => "prefer",
            DecidedBy::Constraint => "constraint",
            DecidedBy::Context => "context",
            DecidedBy::Tie => "tie",
        }
    }
}

impl Grounds<'_> {
    /// Fills in the grounds of the edits that keys and FDs call for.
    pub fn explain(&self, edits: &mut [Edit], budget: &Budget) -> Result<()> {
        let all = &self.votes.dependencies.all;
        let is_voted = |edit: &Edit| all.iter().any(|dependency| dependency.constraint == edit.constraint);
        let vetoed = self.votes_with_vetoes();
        edits.par_chunks_mut(1024).try_for_each(|edits| {
            let mut version = Vec::new();
            for edit in edits.iter_mut().filter(|edit| is_voted(edit)) {
                version.clear();
                version.extend(self.versions.row(edit.cell.row as usize));
                self.by_vote(edit, &version, &vetoed);
            }
            budget.check()
        })?;
        let lacks_donor = |edit: &Edit| edit.donor.is_none() && !edit.to.is_null() && is_voted(edit);
        for (number, dependency) in all.iter().enumerate() {
            let own = edits
                .iter_mut()
                .filter(|edit| lacks_donor(edit) && dependency.right.contains(&edit.cell.column));
            self.by_final_groups(number, own.collect(), budget)?;
        }
        let unexplained: Vec<usize> = (0..edits.len()).filter(|&at| lacks_donor(&edits[at])).collect();
        self.by_other_edits(edits, &unexplained, budget)?;
        for edit in edits.iter_mut().filter(|edit| is_voted(edit)) {
            if self.ties.contains(edit.cell.row, edit.cell.column) {
                edit.decided_by = DecidedBy::Tie;
            }
        }
        Ok(())
    }

    fn votes_with_vetoes(&self) -> HashSet<Vote> {
        let mut votes = HashSet::default();
        for (number, dependency) in self.votes.dependencies.all.iter().enumerate() {
            let groups = &self.votes.partition(number).ids;
            let cells = self.vetoed.iter().filter(|(_, column)| dependency.right.contains(column));
            votes.extend(
                cells.map(|&(row, _)| Vote { dependency: number as u32, group: groups[row as usize] }),
            );
        }
        votes
    }

    /// Explains a value by the vote that it has won, and a null by the vote that the given value stands against.
    fn by_vote(&self, edit: &mut Edit, version: &[Value], vetoed: &HashSet<Vote>) {
        let Cell { relation, row, column } = edit.cell;
        let Some(decision) = self.votes.decision(row as usize, column, version, self.pool) else { return };
        edit.constraint = decision.constraint;
        edit.donor = decision.donor.map(|row| Place { relation, row: row as usize });
        let Some(vote) = decision.vote else { return };
        let margin = self.votes.margin(vote);
        if edit.donor.is_none() && margin.rows_for == 0 {
            return;
        }
        edit.votes = Some((margin.rows_for, margin.rows_against));
        edit.decided_by = match (margin.is_level, margin.is_by_rank) {
            (true, _) => DecidedBy::Context,
            (false, true) if vetoed.contains(&vote) => DecidedBy::Constraint,
            (false, true) => DecidedBy::Prefer,
            (false, false) => DecidedBy::Votes,
        };
    }

    /// Explains values that have won no vote, by the rows that share the left side of a dependency after the edits.
    /// Either the winner was refused, or edits have brought the rows together.
    fn by_final_groups(&self, dependency: usize, mut edits: Vec<&mut Edit>, budget: &Budget) -> Result<()> {
        if edits.is_empty() {
            return Ok(());
        }
        let dependencies = &self.votes.dependencies;
        let partition = self.final_groups(dependency, budget)?;
        let ballot = |edit: &Edit| (partition.ids[edit.cell.row as usize], edit.cell.column);
        edits.sort_by_key(|edit| ballot(edit));
        for edits in edits.chunk_by_mut(|a, b| ballot(a) == ballot(b)) {
            let (group, column) = ballot(edits[0]);
            let supports = self.supports(partition.members(group), column);
            let total: u32 = supports.values().map(|support| support.rows).sum();
            for edit in edits {
                let Some(&Support { first, rows }) = supports.get(&edit.to) else { continue };
                edit.constraint = dependencies.all[dependency].constraint;
                edit.donor = Some(Place { relation: edit.cell.relation, row: first as usize });
                edit.votes = Some((rows, total - rows));
                edit.decided_by = if 2 * rows > total { DecidedBy::Votes } else { DecidedBy::Constraint };
            }
        }
        Ok(())
    }

    /// Explains values that no row of their group was given with. Another edit has brought each there, and passes on its
    /// own grounds.
    fn by_other_edits(&self, edits: &mut [Edit], unexplained: &[usize], budget: &Budget) -> Result<()> {
        if unexplained.is_empty() {
            return Ok(());
        }
        let all = &self.votes.dependencies.all;
        let partitions: Vec<Partition> =
            (0..all.len()).map(|at| self.final_groups(at, budget)).collect::<Result<_>>()?;
        let groups_of = |&Edit { cell, to, .. }: &Edit| {
            let deciding = (0..all.len()).filter(move |&at| all[at].right.contains(&cell.column));
            let partitions = &partitions;
            deciding
                .map(move |at| (at, partitions[at].ids[cell.row as usize], cell.column, to))
                .filter(|&(_, group, ..)| group != NONE)
        };
        let mut waiting: HashMap<_, Vec<usize>> = HashMap::default();
        for &at in unexplained {
            for group in groups_of(&edits[at]) {
                waiting.entry(group).or_default().push(at);
            }
        }
        let mut explained: VecDeque<usize> =
            (0..edits.len()).filter(|&at| edits[at].donor.is_some()).collect();
        while let Some(source) = explained.pop_front() {
            let Edit { donor, votes, decided_by, .. } = edits[source];
            for group @ (dependency, ..) in groups_of(&edits[source]) {
                for at in waiting.remove(&group).into_iter().flatten() {
                    if edits[at].donor.is_none() {
                        edits[at] = Edit {
                            constraint: all[dependency].constraint,
                            donor,
                            votes,
                            decided_by,
                            ..edits[at]
                        };
                        explained.push_back(at);
                    }
                }
            }
        }
        Ok(())
    }

    /// The rows that share the left side of a dependency after the edits.
    fn final_groups(&self, dependency: usize, budget: &Budget) -> Result<Partition> {
        let dependencies = &self.votes.dependencies;
        let left =
            Vec::from_iter(dependencies.left_of(dependency).iter().map(|&term| dependencies.expr(term)));
        Partition::by(self.versions, &left, self.pool, budget)
    }

    fn supports(&self, rows: &[u32], column: usize) -> HashMap<Value, Support> {
        let given = &self.votes.terms.columns[column];
        let mut supports = HashMap::default();
        for &row in rows.iter().filter(|&&row| !given[row as usize].is_null()) {
            let support = supports.entry(given[row as usize]).or_insert(Support { first: row, rows: 0 });
            support.rows += self.votes.weights[row as usize];
        }
        supports
    }
}
