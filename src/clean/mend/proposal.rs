//! The cell repair that mending starts from: one of the cheapest, with its ties settled by evidence.
//!
//! It heeds only keys and FDs, and the chase has the last word. So it may be inconsistent in its `tangled` rows.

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
        let mut is_final = !lone_dependencies(&dependencies).contains(&false)
            && stand_alone(&dependencies, relation, database.program);
        let votes = proposer.vote(dependencies, given)?;

        let mut table = given.clone();
        let has_scattered = proposer.empty_scattered(&votes, &mut table);
        let has_mended_keys = proposer.mend_keys(&votes, &mut table)?;
        let Found { votes, versions, tangled } = if has_scattered || has_mended_keys {
            is_final = false;
            let again = proposer.vote(proposer.dependencies(), &table)?;
            Found { votes, ..proposer.search(again)? }
        } else {
            proposer.search(votes)?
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

    /// Where the group of an FD has no real majority, its left side is likely a placeholder. This empties it in the
    /// rows that lose, unless they share a key by it. It says whether there are any.
    fn empty_scattered(&mut self, votes: &Votes, table: &mut Table) -> bool {
        let dependencies = &votes.dependencies;
        let keys = (0..dependencies.all.len()).filter(|&number| dependencies.all[number].is_key);
        let keys: Vec<(usize, Vec<usize>)> = keys.map(|key| (key, dependencies.left_columns(key))).collect();
        let is_in_shared_key = |row: u32, column: usize| {
            let mut own = keys.iter().filter(|(_, columns)| columns.contains(&column));
            own.any(|&(key, _)| {
                votes.partition(key).members(votes.partition(key).ids[row as usize]).len() > 1
            })
        };
        let mut has_emptied = false;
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
                        Column::make_mut(&mut table.columns[column])[row as usize] = Value::NULL;
                        has_emptied = true;
                    }
                }
            }
        }
        has_emptied
    }

    /// A key that an FD speaks against is more likely mistyped than shared, but a cell repair would sooner empty the
    /// rest of its row. So the FDs alone first give the cells of keys their values. It says whether any has changed.
    fn mend_keys(&mut self, votes: &Votes, table: &mut Table) -> Result<bool> {
        let Dependencies { all, is_in_key, .. } = &votes.dependencies;
        let disputes_a_key = |number: usize| {
            !all[number].is_key && is_in_key[all[number].right[0]] && !votes.dissenters(number).is_empty()
        };
        if !(0..all.len()).any(disputes_a_key) {
            return Ok(false);
        }
        let of_fds = self.vote(self.dependencies().without_keys(), table)?;
        let Found { versions, .. } = self.search(of_fds)?;
        let mut has_changed = false;
        for column in (0..is_in_key.len()).filter(|&column| is_in_key[column]) {
            for (cell, &value) in
                Column::make_mut(&mut table.columns[column]).iter_mut().zip(&*versions.columns[column])
            {
                if !cell.is_null() && !value.is_null() && *cell != value {
                    *cell = value;
                    has_changed = true;
                }
            }
        }
        Ok(has_changed)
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
            // A row that loses under an FD may give up its left side instead.
            let left = if dependency.is_key {
                Vec::new()
            } else {
                votes.dependencies.left_columns(vote.dependency as usize)
            };
            for &column in left.iter().chain(&dependency.right) {
                for &row in votes.members(vote) {
                    self.ties.insert(row, column);
                }
            }
        }
        winners[at]
    }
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
