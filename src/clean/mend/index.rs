//! An index of the rows that may match one atom of a denial constraint, once some variables have values.
//!
//! The index may give too many rows, since the caller tests each. So no row is ever taken out of it.

use std::cmp::Ordering;

use foldhash::HashMap;

use super::grid::{Cell, Grid};
use crate::budget::Budget;
use crate::cells::{Partition, values_of};
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Atom, Expr, Formula, Kind, RelId, Term, Test, Var};
use crate::syntax::ast::Comparison;
use crate::table::{Column, Pool, Rows, Value, sort};
use crate::tuning::Threshold;

pub struct AtomIndex {
    relation: RelId,
    /// The terms over the atom's columns that the rows are grouped by.
    key: Vec<Expr>,
    /// What each term of `key` must equal, over the variables that have values.
    probe: Vec<Expr>,
    partition: Partition,
    /// The inequalities between a column and a variable that has a value.
    limits: Vec<CellBound>,
    is_suspect: Vec<bool>,
    /// For each group that has been asked about, its given rows that are not suspect.
    regular: HashMap<u32, Vec<Zone>>,
    /// For each group, the rows that are suspect or have a new value.
    irregular: HashMap<u32, Vec<u32>>,
}

struct CellBound {
    cells: Column,
    comparison: Comparison,
    var: Var,
}

impl CellBound {
    /// Of the cells of these rows, the one that comes nearest to meeting the limit.
    fn extreme(&self, rows: &[u32], pool: &Pool) -> Option<Value> {
        let nearer = if self.comparison.accepts(Ordering::Less) { Ordering::Less } else { Ordering::Greater };
        let cells = rows.iter().map(|&row| self.cells[row as usize]);
        cells.reduce(|best, cell| if pool.compare(cell, best) == nearer { cell } else { best })
    }
}

/// Rows that lie close in the column of the first limit.
struct Zone {
    rows: Vec<u32>,
    /// For each limit, the cell that comes nearest to meeting it. If that cell fails the limit, all the rows
    /// do.
    extremes: Vec<Value>,
}

impl AtomIndex {
    pub fn of(
        atom: &Atom,
        bound: &[Var],
        guards: &[Formula],
        Database { tables, pool, .. }: Database,
        is_suspect: &[bool],
        budget: &Budget,
    ) -> Result<AtomIndex> {
        let table = &tables[atom.relation.0];
        let column = |var: Var| atom.terms.iter().position(|&term| term == Term::Var(var));
        let shared = bound.iter().filter_map(|&var| Some((Expr::Var(Var(column(var)?)), Expr::Var(var))));
        let (mut key, mut probe): (Vec<_>, Vec<_>) = shared.unzip();
        let mut limits = Vec::new();
        for guard in guards {
            let Kind::Test(Test::Compare(a, comparison, b)) = &guard.kind else { continue };
            for (here, comparison, known) in [(a, *comparison, b), (b, comparison.mirrored(), a)] {
                let is_here = here.vars().into_iter().all(|var| column(var).is_some());
                if !is_here || !known.vars().iter().all(|var| bound.contains(var)) {
                    continue;
                }
                match (here.renamed(&|var| Var(column(var).unwrap_or_default())), known) {
                    (here, _) if comparison == Comparison::Equal && here.is_strict() => {
                        key.push(here);
                        probe.push(known.clone());
                    }
                    (Expr::Var(Var(at)), &Expr::Var(var)) if comparison.orders() => {
                        limits.push(CellBound { cells: table.columns[at].clone(), comparison, var })
                    }
                    _ => {}
                }
            }
        }
        let partition = Partition::by(table, &key, pool, budget)?;
        Ok(AtomIndex {
            relation: atom.relation,
            key,
            probe,
            partition,
            limits,
            is_suspect: is_suspect.into(),
            regular: HashMap::default(),
            irregular: HashMap::default(),
        })
    }

    /// Files a row under the values that it now has.
    pub fn add_irregular(&mut self, row: u32, grid: &Grid, pool: &Pool) {
        let cell = |Var(column)| grid.get(Cell { relation: self.relation, row, column });
        if let Some(values) = values_of(&self.key, &cell, pool) {
            let rows = self.irregular.entry(self.partition.find_or_add(&values)).or_default();
            if rows.last() != Some(&row) {
                rows.push(row);
            }
        }
    }

    /// The group that matches these values of the variables.
    pub fn find(&mut self, values: &[Value], pool: &Pool) -> Option<u32> {
        let group = self.partition.find(&values_of(&self.probe, &|var| values[var.0], pool)?)?;
        if !self.regular.contains_key(&group) {
            self.regular.insert(group, self.zones(group, pool));
        }
        Some(group)
    }

    /// The value that each limit compares with, given these values of the variables.
    pub fn bounds(&self, values: &[Value]) -> Vec<Value> {
        self.limits.iter().map(|limit| values[limit.var.0]).collect()
    }

    pub fn irregular(&self, group: u32) -> &[u32] {
        self.irregular.get(&group).map_or(&[], |rows| rows)
    }

    /// The regular rows of a group in the zones that may meet the bounds. `find` must have given the group.
    pub fn regular(&self, group: u32, bounds: &[Value], pool: &Pool) -> impl Iterator<Item = &u32> {
        let may_match = move |zone: &&Zone| {
            let mut pairs = self.limits.iter().zip(zone.extremes.iter().zip(bounds));
            pairs.all(|(limit, (&extreme, &bound))| limit.comparison.accepts(pool.compare(extreme, bound)))
        };
        self.regular[&group].iter().filter(may_match).flat_map(|zone| &zone.rows)
    }

    /// Sorts the regular rows of a group by the column of the first limit, and cuts them into zones.
    fn zones(&self, group: u32, pool: &Pool) -> Vec<Zone> {
        let is_candidate =
            |row: usize| !self.is_suspect[row] && self.limits.iter().all(|limit| !limit.cells[row].is_null());
        let members = self.partition.members(group).iter().copied();
        let rows: Vec<u32> = members.filter(|&row| is_candidate(row as usize)).collect();
        let Some(first) = self.limits.first() else { return vec![Zone { rows, extremes: Vec::new() }] };
        let cells = Column::new(Rows::Listed(rows.clone()).map(|row| first.cells[row]));
        let mut ranked: Vec<(u32, u32)> =
            sort::ranks(&cells, pool).iter().map(|rank| rank.0).zip(rows).collect();
        sort::by_key(&mut ranked);
        let zone = |ranked: &[(u32, u32)]| {
            let rows: Vec<u32> = ranked.iter().map(|&(_, row)| row).collect();
            Zone {
                extremes: self.limits.iter().filter_map(|limit| limit.extreme(&rows, pool)).collect(),
                rows,
            }
        };
        let zone_rows = ranked.len().isqrt().max(Threshold::ZoneRows.at_least_one());
        ranked.chunks(zone_rows).map(zone).collect()
    }
}
