//! Weighing the conflicts that some doubts depend on, and putting them in order.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::conflict::{OpenConflict, is_local};
use super::dependents::Dependents;
use super::doubts::{Doubts, Total, TotalColumn};
use super::moves::{Move, Moves, Narrowing, Ways};
use super::neighbours::{Stakes, add_to};
use super::open::OpenConflicts;
use crate::answer::Context;
use crate::answer::lineage::{Lineage, Summand};
use crate::datalog::Event;
use crate::error::Result;
use crate::table::Number;

/// How many totals a review follows. More would not fit on a screen.
const MOST_TOTALS: usize = 50;
/// The moves of this many rows are held at a time, since each row may depend on every conflict.
const ROWS_AT_ONCE: usize = 1024;

pub struct WeighedConflict {
    pub conflict: OpenConflict,
    /// It is zero without [`Swings`].
    pub swing: Number,
    pub is_exact: bool,
    pub answers: usize,
    /// Its number before the conflicts were sorted.
    number: usize,
    /// What it does to the totals, each after its place among them.
    moves: Vec<(usize, Move)>,
}

/// The count or the sum that the swings are of.
pub struct Swings {
    pub column: usize,
    /// Its range in the rows that the listed conflicts move most.
    pub totals: Vec<Total>,
}

/// Where a conflict stands in the list. Many may have the same bounds and answers, and what is at stake in their own
/// facts then tells them apart.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Standing {
    swing: Number,
    answers: usize,
    own_stake: Number,
    direct_answers: usize,
}

impl WeighedConflict {
    /// What a way does to the totals. Nothing is known of that in a tangle.
    pub fn narrowings(&self, way: usize) -> impl Iterator<Item = Narrowing> {
        self.moves.iter().map(move |(total, moved)| moved.narrowing(way, *total))
    }
}

/// The conflicts that the doubts depend on, the weightiest first. Only the first `listed` know their narrowings.
pub fn weigh(
    doubts: Doubts,
    listed: usize,
    lineage: &mut Lineage,
    context: Context,
) -> Result<(Vec<WeighedConflict>, Option<Swings>)> {
    let space = context.space;
    let components = space.components().holding_any(lineage.facts_of(doubts.events()));
    let open = OpenConflicts::of(&components, context)?;
    let ways = Ways::of(doubts.events(), &open, lineage, context)?;

    let mut dependents = Dependents::new(&open, context);
    let rows: Vec<&[Event]> = doubts.rows.chunk_by(|a, b| a == b).collect();
    for rows in rows.chunks(ROWS_AT_ONCE) {
        let moves_of = |alike: &&[Event]| ways.moves(&[Summand { event: alike[0], amount: 1.into() }]);
        let all: Vec<Moves> = rows.par_iter().map(moves_of).collect::<Result<_>>()?;
        for (moves, alike) in all.iter().zip(rows) {
            dependents.add(std::slice::from_ref(moves), alike.len());
        }
    }
    for sums in &doubts.ranges {
        let moves: Vec<Moves> = sums.iter().map(|sum| ways.moves(sum.terms())).collect::<Result<_>>()?;
        dependents.add(&moves, 1);
        dependents.add_stakes(&moves);
    }
    let mut swinging: Option<(&TotalColumn, Vec<Moves>)> = None;
    for column in &doubts.columns {
        let all: Vec<Moves> =
            column.cells.par_iter().map(|cell| ways.moves(cell.sum.terms())).collect::<Result<_>>()?;
        for (moves, _) in all.iter().zip(&column.cells).filter(|(_, cell)| cell.is_wide) {
            dependents.add(std::slice::from_ref(moves), 1);
        }
        if swinging.is_none() && all.iter().any(|own| !own.moves.is_empty() || !own.tangles.is_empty()) {
            swinging = Some((column, all));
        }
    }

    let of_cells = swinging.as_ref().map_or(&[][..], |(_, all)| all);
    let mut ranked = rank(open.conflicts, of_cells, &dependents, context);
    let Some((column, of_cells)) = swinging else { return Ok((ranked, None)) };
    let listed = listed.min(ranked.len());
    let followed = follow_totals(&mut ranked[..listed], of_cells);
    let totals = followed.iter().map(|&cell| column.cells[cell].total(lineage, context)).collect();
    Ok((ranked, Some(Swings { column: column.column, totals })))
}

/// `of_cells` has the moves of each cell of the column that the swings are of.
fn rank(
    conflicts: Vec<OpenConflict>,
    of_cells: &[Moves],
    dependents: &Dependents,
    context: Context,
) -> Vec<WeighedConflict> {
    let space = context.space;
    let mut swings = vec![Number::from(0); conflicts.len()];
    let mut is_exact: Vec<bool> = conflicts.iter().map(|conflict| conflict.is_whole).collect();
    for moved in of_cells.iter().flat_map(|own| &own.moves) {
        swings[moved.conflict] = swings[moved.conflict].add(&moved.swing());
        is_exact[moved.conflict] &= moved.is_exact();
    }
    let stakes = Stakes::of(&space.theory, of_cells.iter().flat_map(|own| &own.tangled).cloned());
    let mut of_tangles = HashMap::default();
    for (tangle, size) in of_cells.iter().flat_map(|own| &own.tangles) {
        add_to(&mut of_tangles, *tangle, size);
    }

    let mut is_local_tangle = HashMap::default();
    let mut ranked = Vec::new();
    for (number, (conflict, mut swing)) in conflicts.into_iter().zip(swings).enumerate() {
        let direct_answers = dependents.direct[number];
        let mut answers = direct_answers;
        let mut own_stake = dependents.stakes[number].clone();
        if !conflict.is_whole {
            let tangle = conflict.component;
            own_stake = own_stake.add(&stakes.own(&conflict));
            swing = of_tangles.get(&tangle).cloned().unwrap_or(0.into());
            if *is_local_tangle.entry(tangle).or_insert_with(|| is_local(tangle, space)) {
                swing = swing.min(stakes.with_rivals(&conflict));
            } else {
                answers = dependents.of_tangles.get(&tangle).copied().unwrap_or(0);
            }
        }
        if answers > 0 {
            let standing = Standing { swing: swing.clone(), answers, own_stake, direct_answers };
            let is_exact = is_exact[number] || swing.sign().is_eq();
            let weighed = WeighedConflict { conflict, swing, is_exact, answers, number, moves: Vec::new() };
            ranked.push((standing, weighed));
        }
    }
    ranked.sort_by(|(a, _), (b, _)| b.cmp(a));
    ranked.into_iter().map(|(_, weighed)| weighed).collect()
}

/// Chooses the cells that the listed conflicts move most, and tells those conflicts what they do to them.
fn follow_totals(listed: &mut [WeighedConflict], mut of_cells: Vec<Moves>) -> Vec<usize> {
    let places: HashMap<usize, usize> = listed.iter().map(|own| own.number).zip(0..).collect();
    let tangles: HashSet<usize> = listed.iter().map(|own| own.conflict.component).collect();
    let mut cells = Vec::new();
    for (cell, own) in of_cells.iter_mut().enumerate() {
        own.moves.retain(|moved| places.contains_key(&moved.conflict));
        own.tangles.retain(|(tangle, _)| tangles.contains(tangle));
        let swings =
            own.moves.iter().map(Move::swing).chain(own.tangles.iter().map(|(_, size)| size.clone()));
        cells.extend(swings.reduce(|sum, swing| sum.add(&swing)).map(|swing| (Reverse(swing), cell)));
    }
    cells.sort_unstable();
    cells.truncate(MOST_TOTALS);

    for (total, &(_, cell)) in cells.iter().enumerate() {
        for moved in std::mem::take(&mut of_cells[cell].moves) {
            listed[places[&moved.conflict]].moves.push((total, moved));
        }
    }
    cells.into_iter().map(|(_, cell)| cell).collect()
}
