//! What the given rows say of each other: who wins the vote in each group, and which rows break a rule.
//!
//! The rows that nothing speaks against satisfy the constraints together. The others are *withdrawn*.

use rayon::prelude::*;

use super::constraints::Constraints;
use super::denial::Denial;
use super::dependency::FunctionalDependency;
use crate::cells::{Tally, Voters, Winner};
use crate::clean::identity::{blamed_columns, identifying_columns};
use crate::conflict::Database;
use crate::program::{Program, RelId};
use crate::table::{Table, Value};

/// How a cell on the right of a dependency fares in its group.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// No other row agrees with the cell, and none wins against it.
    Alone,
    /// The cell wins, together with another row.
    Backed,
    Lost,
    /// The cell has lost, but only by the order of the rows.
    Tied,
    /// The group has no real majority, so it is the left side that is in doubt.
    Scattered,
    /// The cell is null under a key, and another row has a value.
    Lacking,
}

/// The standing of each row in one column of one dependency.
pub struct Ballot {
    pub left: Vec<usize>,
    pub right: usize,
    is_key: bool,
    pub standings: Vec<Standing>,
}

/// The rows of a relation that are held to break one rule.
pub struct Charge {
    /// The columns that join a row to the other rows of a match.
    pub joined: Vec<usize>,
    /// The columns that the rule finds fault with.
    pub tested: Vec<usize>,
    pub is_against: Vec<bool>,
}

/// The rows of a relation whose parent under one foreign key has lost the value that they refer to.
pub struct Followers {
    pub columns: Vec<usize>,
    pub is_following: Vec<bool>,
}

/// The evidence about the rows of one relation.
pub struct Evidence {
    pub ballots: Vec<Ballot>,
    pub charges: Vec<Charge>,
    pub followers: Vec<Followers>,
    pub is_withdrawn: Vec<bool>,
    /// The columns that say which thing a row is.
    pub identifying: Vec<usize>,
}

impl Evidence {
    /// `is_suspect` marks the rows that a repair under the denial constraints deletes.
    pub fn of(
        relation: RelId,
        database: Database,
        voters: &Voters,
        constraints: &Constraints,
        is_suspect: &[bool],
    ) -> Evidence {
        let Database { program, tables, .. } = database;
        let table = &tables[relation.0];
        let ballots = ballots(relation, table, voters, &constraints.dependencies);
        let mut charges = denial_charges(relation, program, &constraints.denials, is_suspect);
        let mut followers = Vec::new();
        for reference in
            constraints.references.iter().filter(|reference| reference.child.relation == relation)
        {
            let is_following = (0..table.len as u32).map(|row| reference.has_lost_parent(row)).collect();
            followers.push(Followers { columns: reference.child.columns.clone(), is_following });
            let is_against = reference.orphans(tables);
            charges.push(Charge { joined: Vec::new(), tested: reference.blamed.clone(), is_against });
        }

        let mut is_withdrawn = vec![false; table.len];
        for ballot in &ballots {
            for (is_withdrawn, standing) in is_withdrawn.iter_mut().zip(&ballot.standings) {
                *is_withdrawn |= !matches!(standing, Standing::Alone | Standing::Backed);
            }
        }
        if program.schema[relation].is_editable() {
            let charged = charges.iter().map(|charge| &charge.is_against);
            let following = followers.iter().map(|followers| &followers.is_following);
            for rows in charged.chain(following) {
                for (is_withdrawn, is_listed) in is_withdrawn.iter_mut().zip(rows) {
                    *is_withdrawn |= is_listed;
                }
            }
        }
        Evidence {
            ballots,
            charges,
            followers,
            is_withdrawn,
            identifying: identifying_columns(program, relation),
        }
    }

    /// Whether an FD speaks against a cell.
    pub fn is_outvoted(&self, row: u32, column: usize) -> bool {
        let mut of_fds = self.ballots.iter().filter(|ballot| !ballot.is_key && ballot.right == column);
        of_fds.any(|ballot| ballot.standings[row as usize] == Standing::Lost)
    }

    /// Whether a cell has lost a tie, and has lost no vote outright.
    pub fn is_tied(&self, row: u32, column: usize) -> bool {
        let has_standing = |standing: Standing| {
            self.ballots
                .iter()
                .any(|ballot| ballot.right == column && ballot.standings[row as usize] == standing)
        };
        has_standing(Standing::Tied) && !has_standing(Standing::Lost)
    }
}

/// One ballot for each column on the right of each dependency of a relation.
fn ballots(
    relation: RelId,
    table: &Table,
    voters: &Voters,
    dependencies: &[FunctionalDependency],
) -> Vec<Ballot> {
    let mut columns = Vec::new();
    for dependency in dependencies.iter().filter(|dependency| dependency.relation == relation) {
        columns.extend(dependency.rights.iter().map(|right| (dependency, right.column)));
    }
    columns
        .into_par_iter()
        .map(|(dependency, right)| Ballot::of(dependency, right, table, voters, |_, _| ()))
        .collect()
}

/// One charge for each atom over a relation in a denial constraint.
fn denial_charges(
    relation: RelId,
    program: &Program,
    denials: &[Denial],
    is_suspect: &[bool],
) -> Vec<Charge> {
    let mut charges = Vec::new();
    for Denial { rule, .. } in denials {
        for atom in rule.body.iter().filter(|atom| atom.relation == relation) {
            let tested = blamed_columns(rule, atom, program);
            let joined =
                rule.read_columns(atom).into_iter().filter(|column| !tested.contains(column)).collect();
            charges.push(Charge { joined, tested, is_against: is_suspect.into() });
        }
    }
    charges
}

impl Ballot {
    /// Holds the vote in each group. `on_winner` is called with each row that shares its group, and the value
    /// that wins there.
    pub fn of(
        dependency: &FunctionalDependency,
        right: usize,
        table: &Table,
        voters: &Voters,
        mut on_winner: impl FnMut(usize, Value),
    ) -> Ballot {
        let cells = &table.columns[right][..];
        let mut tally = Tally::default();
        let mut standings = vec![Standing::Alone; table.len];
        for members in dependency.partition.members.iter().filter(|members| members.len() > 1) {
            tally.count(members, cells, right, voters);
            let Winner { class: winner, is_tie } = tally.winner(right, voters);
            let loss = if !dependency.is_key && tally.is_scattered() {
                Standing::Scattered
            } else if is_tie {
                Standing::Tied
            } else {
                Standing::Lost
            };
            for &row in members {
                on_winner(row as usize, winner.value);
                standings[row as usize] = match cells[row as usize] {
                    Value::NULL if dependency.is_key && !winner.value.is_null() => Standing::Lacking,
                    Value::NULL => Standing::Alone,
                    value if value != winner.value => loss,
                    _ if winner.rows > 1 => Standing::Backed,
                    _ => Standing::Alone,
                };
            }
        }
        Ballot { left: dependency.reads.clone(), right, is_key: dependency.is_key, standings }
    }
}
