//! The order in which withdrawn cells are offered back. Any order gives a repair; this one gives a sensible one.
//!
//! Under keys and FDs alone, the cells that the proposal keeps all come back, in any order.

use std::cmp::{Ordering, Reverse};

use rayon::prelude::*;

use super::evidence::Evidence;
use super::grid::Cell;
use crate::cells::{Correction, Voters};
use crate::conflict::Database;
use crate::table::{Pool, Table};

/// The classes of cells, from the most credible to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// The cell says which thing its row is.
    Identifying,
    /// The cell refers to a parent that has a new value. The rest of its row must fit that new value.
    Following,
    /// A rule joins its row to others by the cell, and finds fault with other cells.
    Joining,
    Unchallenged,
    /// A rule finds fault with the cell.
    Blamed,
    /// The proposal changes the cell.
    Replaced,
}

/// The sort key of a cell within its tier. The lowest is offered first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Credibility {
    level: u32,
    /// Whether the cell may be null.
    is_optional: bool,
    /// How many rules find fault with the cell, with one more if an FD has a better value for it.
    objections: usize,
    frequency: Reverse<u32>,
}

/// Ranks cells. Its lists have an entry for each relation.
pub struct Judge<'a> {
    pub database: Database<'a>,
    pub evidence: &'a [Evidence<'a>],
    pub voters: &'a [Voters<'a>],
}

impl Tier {
    pub const ALL: [Tier; 6] =
        [Tier::Identifying, Tier::Following, Tier::Joining, Tier::Unchallenged, Tier::Blamed, Tier::Replaced];
}

impl Judge<'_> {
    pub fn tier(&self, Cell { relation, row, column }: Cell) -> Tier {
        let evidence = &self.evidence[relation.0];
        if evidence.is_replaced(row, column) {
            Tier::Replaced
        } else if evidence.charges_against(row).any(|charge| charge.tested.contains(&column)) {
            Tier::Blamed
        } else if evidence.is_following(row, column) {
            Tier::Following
        } else if evidence.identifying.contains(&column) {
            Tier::Identifying
        } else if evidence.charges_against(row).any(|charge| charge.joined.contains(&column)) {
            Tier::Joining
        } else {
            Tier::Unchallenged
        }
    }

    /// Sorts the cells of one tier from the most credible to the least.
    pub fn sort(&self, cells: Vec<Cell>, tier: Tier) -> Vec<Cell> {
        let Database { program, tables, pool } = self.database;
        let is_required =
            |id| Vec::from_iter((0..program.schema[id].columns.len()).map(|at| program.is_required(id, at)));
        let is_required: Vec<Vec<bool>> = program.schema.ids().map(is_required).collect();
        let rank = |cell: Cell| {
            let Cell { relation, row, column } = cell;
            let voters = &self.voters[relation.0];
            let is_doubted = tier >= Tier::Blamed;
            let credibility = Credibility {
                level: voters.levels(column)[row as usize],
                is_optional: !is_required[relation.0][column],
                objections: if is_doubted { self.objections(cell) } else { 0 },
                frequency: Reverse(if is_doubted { voters.frequency(column, row) } else { 0 }),
            };
            (credibility, cell)
        };
        let mut ranked: Vec<(Credibility, Cell)> = cells.into_iter().map(rank).collect();
        ranked.par_sort_by(|(own, a), (other, b)| {
            let order = own.cmp(other).then(a.relation.cmp(&b.relation));
            // The proposal has marked all the ties among its cells, so here the order of the rows must not count.
            if tier == Tier::Replaced {
                order.then_with(|| by_values(&tables[a.relation.0], a.row, b.row, pool))
            } else {
                order
            }
        });
        ranked.into_iter().map(|(_, cell)| cell).collect()
    }

    fn objections(&self, Cell { relation, row, column }: Cell) -> usize {
        let evidence = &self.evidence[relation.0];
        let charges = evidence.charges_against(row).filter(|charge| charge.tested.contains(&column));
        let correction =
            evidence.proposal.map(|own| own.votes.correction(row as usize, column, self.database.pool));
        charges.count() + usize::from(correction == Some(Correction::Fits))
    }
}

/// Compares two rows by their values, and so in the same way wherever they stand in the table.
pub fn by_values(table: &Table, one: u32, other: u32, pool: &Pool) -> Ordering {
    let mut pairs = table.row(one as usize).zip(table.row(other as usize));
    pairs.find(|(a, b)| a != b).map_or(Ordering::Equal, |(a, b)| pool.compare(a, b))
}
