//! The cell repair that mending starts from: one of the cheapest, with its ties settled by evidence.
//!
//! It heeds only keys and FDs, and the chase has the last word. So it may be inconsistent in its `tangled` rows.

use std::ops::Range;

use super::grid::CellSet;
use super::ties::{TieBreak, mark_open_cells};
use crate::budget::Budget;
use crate::cells::{
    Choices, Dependencies, EditedRelation, Vote, Voters, Votes, is_voted_on, lone_dependencies,
};
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{ConstraintForm, Program, RelId};
use crate::table::{Column, Table, Value};
use crate::tuning::Threshold;

/// A vote with more winners is settled before the search, in which each of its rows would try them all.
const MOST_WINNERS: usize = 8;

/// One cell repair of one relation.
pub struct Proposal {
    /// The votes of the given rows.
    pub votes: Votes,
    /// The version of each row.
    pub versions: Table,
    /// The cells whose values may depend on the order of the rows.
    pub ties: CellSet,
    /// The rows on which the search has given up.
    pub tangled: Vec<u32>,
    /// Whether the chase would leave the versions as they are, since all the votes are lone and nothing else bears on
    /// them.
    pub is_final: bool,
}

struct Proposer<'a> {
    relation: RelId,
    database: Database<'a>,
    voters: &'a Voters<'a>,
    ties: CellSet,
    budget: &'a Budget,
}

/// The versions that one search has found.
struct Found {
    votes: Votes,
    versions: Table,
    tangled: Vec<u32>,
}

impl Proposal {
    /// It is `None` for a relation whose rows vote on nothing.
    pub fn of(
        relation: RelId,
        database: Database,
        voters: &Voters,
        budget: &Budget,
    ) -> Result<Option<Proposal>> {
        let given = &database.tables[relation.0];
        let mut proposer = Proposer { relation, database, voters, ties: CellSet::within(given), budget };
        let dependencies = proposer.dependencies();
        if dependencies.all.is_empty() {
            return Ok(None);
        }
        let is_lone = !lone_dependencies(&dependencies).contains(&false);
        let is_final = is_lone && stand_alone(&dependencies, relation, database.program);
        let votes = proposer.vote(dependencies, given)?;
        let (Found { votes, versions, tangled }, is_final) = match proposer.without_scattered(&votes) {
            Some(table) => {
                let again = proposer.vote(proposer.dependencies(), &table)?;
                (Found { votes, ..proposer.by_fds_then_keys(again)? }, false)
            }
            None if is_lone => (proposer.search(votes)?, is_final),
            None => (proposer.by_fds_then_keys(votes)?, false),
        };
        Ok(Some(Proposal { votes, versions, ties: proposer.ties, tangled, is_final }))
    }

    #[inline]
    pub fn changes(&self, row: u32, column: usize) -> bool {
        self.versions.columns[column][row as usize] != self.votes.terms.columns[column][row as usize]
    }

    #[inline]
    pub fn leaves_null(&self, row: u32, column: usize) -> bool {
        self.versions.columns[column][row as usize].is_null()
    }

    /// If a cell is in a right side of several columns, and its key has voted for that of another row, the vote.
    pub fn overruling(&self, row: u32, column: usize) -> Option<Vote> {
        let all = &self.votes.dependencies.all;
        let mut wide =
            (0..all.len()).filter(|&at| all[at].right.len() > 1 && all[at].right.contains(&column));
        wide.find_map(|number| {
            let given: Vec<Value> = self.votes.terms.row(row as usize).collect();
            let vote = self.votes.binding(number, row as usize, &given)?;
            let has_value = all[number].right.iter().any(|&at| !self.leaves_null(row, at));
            let has_lost_tie = has_value && self.leaves_null(row, column);
            (has_lost_tie || self.votes.winner_like(vote, &given).is_none()).then_some(vote)
        })
    }
}

impl Proposer<'_> {
    fn dependencies(&self) -> Dependencies {
        Dependencies::of(self.database.program, self.relation)
    }

    fn vote(&self, dependencies: Dependencies, table: &Table) -> Result<Votes> {
        Votes::of(dependencies, table, self.voters, self.database.pool, self.budget)
    }

    /// Where the group of an FD has no real majority, its left side is likely a placeholder. This gives the table with
    /// that side emptied in the rows that lose, unless they share a key by it. It is `None` if there are no such rows.
    fn without_scattered(&mut self, votes: &Votes) -> Option<Table> {
        let dependencies = &votes.dependencies;
        let keys = Vec::from_iter((0..dependencies.key_count()).map(|key| dependencies.left_columns(key)));
        let is_in_shared_key = |row: u32, column: usize| {
            (0..keys.len()).any(|key| keys[key].contains(&column) && shares(votes, key, row))
        };
        let mut table = None;
        for number in keys.len()..dependencies.all.len() {
            let left = dependencies.left_columns(number);
            let cells = &votes.terms.columns[dependencies.all[number].right[0]];
            for vote in votes.shared(number).filter(|&vote| votes.margin(vote).is_scattered) {
                let winner = cells[self.winner(votes, vote) as usize];
                for &row in votes.members(vote) {
                    if cells[row as usize].is_null() || cells[row as usize] == winner {
                        continue;
                    }
                    for &column in left.iter().filter(|&&column| !is_in_shared_key(row, column)) {
                        let table =
                            table.get_or_insert_with(|| self.database.tables[self.relation.0].clone());
                        Column::make_mut(&mut table.columns[column])[row as usize] = Value::NULL;
                    }
                }
            }
        }
        table
    }

    /// A key votes for all the cells that a row was given with. So a cell repair can only empty a typo in a row that has
    /// its key to itself, and empties the rest of a row whose key is mistyped. To mend such cells, the FDs alone go first.
    /// In a row that shares a key, they only give new values to the cells of keys.
    fn by_fds_then_keys(&mut self, votes: Votes) -> Result<Found> {
        let Dependencies { all, is_in_key, .. } = &votes.dependencies;
        let keys = votes.dependencies.key_count();
        let has_dissent =
            |numbers: Range<usize>| numbers.into_iter().any(|own| !votes.dissenters(own).is_empty());
        if keys == 0 || !has_dissent(keys..all.len()) {
            return self.search(votes);
        }
        let Found { mut versions, tangled, .. } = self.search(votes.clone().without_keys())?;
        let changes_key =
            |column: usize| is_in_key[column] && versions.columns[column] != votes.terms.columns[column];
        if !has_dissent(0..keys) && !(0..is_in_key.len()).any(changes_key) {
            return Ok(Found { votes, versions, tangled });
        }
        let mut sharing: Vec<u32> = (0..keys)
            .flat_map(|key| votes.shared(key))
            .flat_map(|vote| votes.members(vote))
            .copied()
            .collect();
        sharing.sort_unstable();
        sharing.dedup();
        for (column, cells) in versions.columns.iter_mut().enumerate() {
            for row in sharing.iter().map(|&row| row as usize) {
                let given = votes.terms.columns[column][row];
                let is_mended_key = is_in_key[column] && !given.is_null() && !cells[row].is_null();
                if cells[row] != given && !is_mended_key {
                    Column::make_mut(cells)[row] = given;
                }
            }
        }
        let again = self.vote(self.dependencies(), &versions)?;
        Ok(Found { votes, ..self.search(again)? })
    }

    /// Finds the cheapest versions, and takes the best. Where ties are too tangled to be weighed against each other,
    /// each is settled by itself, and the search is made once more.
    fn search(&mut self, mut votes: Votes) -> Result<Found> {
        let Database { program, pool, .. } = self.database;
        let is_lone = lone_dependencies(&votes.dependencies);
        self.settle(&mut votes, |votes, vote| {
            is_lone[vote.dependency as usize] || votes.winners(vote).len() > MOST_WINNERS
        });
        let most_ways = Some(Threshold::TangleWays.get());
        let mut choices = Choices::default();
        let mut edited = EditedRelation::of_votes(votes, most_ways, &mut choices, pool, self.budget)?;
        if !edited.tangled.is_empty() {
            let EditedRelation { mut votes, tangled, .. } = edited;
            let mut is_tangled = vec![false; votes.terms.len];
            for row in tangled {
                is_tangled[row as usize] = true;
            }
            self.settle(&mut votes, |votes, vote| {
                votes.members(vote).iter().any(|&row| is_tangled[row as usize])
            });
            choices = Choices::default();
            edited = EditedRelation::of_votes(votes, most_ways, &mut choices, pool, self.budget)?;
        }

        let best = TieBreak::of(&choices, &[(self.relation, &edited)], program, pool);
        mark_open_cells(
            &edited,
            |option| best.takes(option) && best.is_tied(option, &choices),
            &mut self.ties,
        );
        for &row in &edited.tangled {
            for column in 0..edited.open.len() {
                self.ties.insert(row, column);
            }
        }
        let versions = edited.versions(|option| best.takes(option));
        Ok(Found { votes: edited.votes, versions, tangled: edited.tangled })
    }

    /// Leaves one winner in each level vote that is due.
    fn settle(&mut self, votes: &mut Votes, is_due: impl Fn(&Votes, Vote) -> bool) {
        for number in 0..votes.dependencies.all.len() {
            let due =
                votes.shared(number).filter(|&vote| votes.winners(vote).len() > 1 && is_due(votes, vote));
            let settled: Vec<(Vote, u32)> = due.map(|vote| (vote, self.winner(votes, vote))).collect();
            if !settled.is_empty() {
                votes.settle(number, &settled);
            }
        }
    }

    /// The best of the winners of a vote. If that is a tie, it marks the cells that take part.
    fn winner(&mut self, votes: &Votes, vote: Vote) -> u32 {
        let dependency = &votes.dependencies.all[vote.dependency as usize];
        let winners = votes.winners(vote);
        let (at, is_tie) = self.voters.break_tie(dependency.right[0], winners.iter().copied());
        if is_tie {
            // A row that loses may give up its left side instead.
            let left = votes.dependencies.left_columns(vote.dependency as usize);
            for &column in left.iter().chain(&dependency.right) {
                for &row in votes.members(vote) {
                    self.ties.insert(row, column);
                }
            }
        }
        winners[at]
    }
}

/// Whether a row shares the left side of a dependency with another.
fn shares(votes: &Votes, dependency: usize, row: u32) -> bool {
    let partition = votes.partition(dependency);
    partition.members(partition.ids[row as usize]).len() > 1
}

/// Whether any other constraint on a relation is a foreign key that refers to columns which no vote can change.
fn stand_alone(dependencies: &Dependencies, relation: RelId, program: &Program) -> bool {
    let is_on_right = |column: &usize| dependencies.all.iter().any(|own| own.right.contains(column));
    program.forms().all(|(number, form)| match form {
        ConstraintForm::Grouped(grouped) => {
            grouped.relation != relation || is_voted_on(grouped, number, program)
        }
        ConstraintForm::Rule(rule) if form.is_foreign_key() => {
            let [(child, _), (parent, columns)] = rule.linked_columns();
            child != relation && (parent != relation || !columns.iter().any(is_on_right))
        }
        ConstraintForm::Rule(rule) => rule.body.iter().all(|atom| atom.relation != relation),
    })
}
