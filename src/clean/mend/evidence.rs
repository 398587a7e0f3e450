//! What the given rows say of each other: who wins the vote in each group, and which rows break a rule.
//!
//! The rows that nothing speaks against satisfy the constraints together. The others are *withdrawn*.

use rayon::prelude::*;

use super::denial::Denial;
use super::dependency::Dependency;
use super::reference::Reference;
use crate::clean::identity::{blamed_columns, identifying_columns};
use crate::clean::vote::{Tally, Voters};
use crate::conflict::Database;
use crate::program::RelId;
use crate::table::{Table, Value};

/// How a cell on the right of a dependency fares in its group.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// No other row agrees, and none wins against it.
    Alone,
    /// It wins, together with another row.
    Backed,
    Lost,
    /// It has lost, and only by the order of the rows.
    Tied,
    /// The group has no majority to speak of, so it is the left side that is in doubt.
    Astray,
    /// It is null under a key, and another row has a value.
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
    /// The columns that find the other rows of a match, and those that the rule finds fault with.
    pub joined: Vec<usize>,
    pub tested: Vec<usize>,
    pub is_against: Vec<bool>,
}

/// The rows of a relation whose parent under one foreign key has lost the value that they refer to.
pub struct Followers {
    pub columns: Vec<usize>,
    pub is_following: Vec<bool>,
}

/// About one relation.
pub struct Evidence {
    pub ballots: Vec<Ballot>,
    pub charges: Vec<Charge>,
    pub followers: Vec<Followers>,
    pub is_withdrawn: Vec<bool>,
    /// The columns that say which thing a row is.
    pub identifying: Vec<usize>,
}

impl Evidence {
    /// `is_suspect` has the rows that a repair under the denial constraints deletes.
    pub fn of(
        relation: RelId,
        (Database { program, tables, .. }, voters): (Database, &Voters),
        (dependencies, references, denials): (&[Dependency], &[Reference], &[Denial]),
        is_suspect: &[bool],
    ) -> Evidence {
        let table = &tables[relation.0];
        let own = dependencies.iter().filter(|dependency| dependency.relation == relation);
        let rights = Vec::from_iter(own.flat_map(|it| it.rights.iter().map(move |right| (it, right.column))));
        let ballots: Vec<Ballot> = rights
            .into_par_iter()
            .map(|(dependency, right)| Ballot::of(dependency, right, table, voters, |_, _| ()))
            .collect();

        let identifying = identifying_columns(program, relation);
        let mut charges = Vec::new();
        for Denial { rule, .. } in denials {
            for atom in rule.body.iter().filter(|atom| atom.relation == relation) {
                let tested = blamed_columns(rule, atom, program);
                let joined = rule.read_columns(atom).into_iter().filter(|it| !tested.contains(it)).collect();
                charges.push(Charge { joined, tested, is_against: is_suspect.into() });
            }
        }
        let mut followers = Vec::new();
        for reference in references.iter().filter(|reference| reference.child.relation == relation) {
            let is_following = (0..table.len as u32).map(|row| reference.has_lost_parent(row)).collect();
            followers.push(Followers { columns: reference.child.columns.clone(), is_following });
            let is_against = reference.orphans(tables);
            charges.push(Charge { joined: Vec::new(), tested: reference.blamed.clone(), is_against });
        }

        let mut is_withdrawn = vec![false; table.len];
        for Ballot { standings, .. } in &ballots {
            let loses = standings.iter().map(|it| !matches!(it, Standing::Alone | Standing::Backed));
            is_withdrawn.iter_mut().zip(loses).for_each(|(is_out, loses)| *is_out |= loses);
        }
        if !program.schema[relation].trusted {
            let charged = charges.iter().map(|it| &it.is_against);
            for rows in charged.chain(followers.iter().map(|it| &it.is_following)) {
                is_withdrawn.iter_mut().zip(rows).for_each(|(is_out, is_listed)| *is_out |= is_listed);
            }
        }
        Evidence { ballots, charges, followers, is_withdrawn, identifying }
    }

    /// Whether an FD speaks against a cell.
    pub fn is_outvoted(&self, row: u32, column: usize) -> bool {
        self.ballots
            .iter()
            .any(|it| !it.is_key && it.right == column && it.standings[row as usize] == Standing::Lost)
    }

    /// Whether a cell has lost a tie, and nothing else.
    pub fn is_tied(&self, row: u32, column: usize) -> bool {
        let mut own =
            self.ballots.iter().filter(|it| it.right == column).map(|it| it.standings[row as usize]);
        own.clone().any(|it| it == Standing::Tied) && own.all(|it| it != Standing::Lost)
    }
}

impl Ballot {
    /// `tell` hears the winner for each row that shares its group.
    pub fn of(
        dependency: &Dependency,
        right: usize,
        table: &Table,
        voters: &Voters,
        mut tell: impl FnMut(usize, Value),
    ) -> Ballot {
        let (cells, mut tally) = (&table.columns[right][..], Tally::default());
        let mut standings = vec![Standing::Alone; table.len];
        for members in dependency.partition.members.iter().filter(|members| members.len() > 1) {
            tally.count(members, cells, voters);
            let (winner, is_tie) = tally.winner(right, voters);
            let loss = match is_tie {
                _ if !dependency.is_key && tally.is_scattered() => Standing::Astray,
                true => Standing::Tied,
                false => Standing::Lost,
            };
            for &row in members {
                tell(row as usize, winner.value);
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
