//! Joins on up to two inequalities, by sorting. The pairs come out as staircases, of size n log n.

use rayon::prelude::*;

use super::{Frame, Literal, PredId};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{Expr, Formula};
use crate::syntax::ast::Comparison;
use crate::table::{Column, Grouping, Lists, Pool, Rows, Table, sort};

pub struct Side {
    pub literal: Literal,
    pub conditions: Vec<Formula>,
    pub output: PredId,
}

/// The pairs of a row of each side for which every comparison holds. Each compares an expression
/// of the first side with one of the second; all but one or two are `=`.
pub struct Sweep {
    pub sides: [Side; 2],
    pub comparisons: Vec<(Expr, Comparison, Expr)>,
    pub names: std::sync::Arc<[String]>,
}

/// Steps, each with some rows of either side. A step's rows of the second side pair with the
/// first side's rows of that step and of every earlier step of its staircase.
#[derive(Default)]
pub struct Stairs {
    pub sides: [Lists<u32>; 2],
    /// Whether each step starts a staircase.
    pub starts: Vec<bool>,
}

/// A row placed so that a pair is a first-side point before, and lower than, a second-side one.
#[derive(Clone, Copy)]
struct Point {
    height: u64,
    row: u32,
    is_second: bool,
}

/// A row with its ranks in the two inequalities.
#[derive(Clone, Copy)]
struct Ranked {
    across: u32,
    up: u32,
    row: u32,
}

/// A first-side row passes the comparison with a second-side row exactly if its place is less.
/// Without a comparison, all do.
#[inline]
fn place(comparison: Option<Comparison>, rank: u32, is_second: bool) -> u64 {
    let Some(comparison) = comparison else { return is_second.into() };
    let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
    u64::from(if descends(comparison) { !rank } else { rank }) << 1 | u64::from(is_second != is_strict)
}

fn descends(comparison: Comparison) -> bool {
    matches!(comparison, Comparison::Greater | Comparison::AtLeast)
}

impl Sweep {
    pub(super) fn run(&self, tables: [&Table; 2], pool: &Pool, budget: &Budget) -> Result<Stairs> {
        let inequalities =
            self.comparisons.iter().map(|&(_, comparison, _)| comparison).filter(|&c| c != Comparison::Equal);
        // `!=` is `<` or `>`, and each choice is a sweep of its own.
        let directions = |at: usize| match inequalities.clone().nth(at) {
            Some(Comparison::Unequal) => vec![Some(Comparison::Less), Some(Comparison::Greater)],
            other => vec![other],
        };
        let (mut ups, mut acrosses) = (directions(0), directions(1));
        let sides = self.rank(tables, pool, budget)?;
        // Between sides that are alike, one way round finds each pair of a symmetric comparison once.
        if sides.len() == 1 && inequalities.clone().all(|comparison| comparison == Comparison::Unequal) {
            if acrosses.len() > 1 { &mut acrosses } else { &mut ups }.truncate(1);
        }
        let sweep_group = |mut found: Stairs, group: usize| {
            let mut lines: Vec<Vec<Ranked>> = sides.iter().map(|side| side[group].to_vec()).collect();
            lines.iter_mut().for_each(|line| line.sort_unstable_by_key(|ranked| ranked.across));
            for (&up, &across) in ups.iter().flat_map(|up| acrosses.iter().map(move |across| (up, across))) {
                found.cover(interleave([&lines[0], &lines[lines.len() - 1]], across, up));
            }
            found
        };
        let poll = budget.poll();
        let is_pair = |&group: &usize| {
            poll.goes_on(group) && sides[0][group].len() * sides[sides.len() - 1][group].len() > 0
        };
        let parts: Vec<Stairs> =
            (0..sides[0].len()).into_par_iter().filter(is_pair).fold(Stairs::default, sweep_group).collect();
        poll.finish()?;
        let mut stairs = Stairs::default();
        parts.into_iter().for_each(|part| stairs.append(part));
        budget
            .admit(stairs.sides.iter().map(|side| side.items().len()).sum(), "the sweep of a constraint")?;
        Ok(stairs)
    }

    /// The rows of each side by group, or just of one if the sides are alike.
    fn rank(&self, tables: [&Table; 2], pool: &Pool, budget: &Budget) -> Result<Vec<Lists<Ranked>>> {
        let (first_rows, mut cells) = self.evaluate(0, tables[0], pool, budget)?;
        let (second_rows, more) = self.evaluate(1, tables[1], pool, budget)?;
        let is_alike = self.sides[0].literal.pred == self.sides[1].literal.pred
            && cells.columns == more.columns
            && first_rows.iter().eq(second_rows.iter());
        let mut sides = vec![(first_rows, 0)];
        if !is_alike {
            sides.push((second_rows, cells.len));
            cells.append(more);
        }
        let is_key = |at: &usize| self.comparisons[*at].1 == Comparison::Equal;
        let (keys, orders): (Vec<usize>, Vec<usize>) = (0..self.comparisons.len()).partition(is_key);
        let groups = Grouping::of(&cells.project(&keys));
        let ranks: Vec<Column> = orders.iter().map(|&at| sort::ranks(&cells.columns[at], pool)).collect();
        let (up, across) = (&ranks[0][..], &ranks[ranks.len() - 1][..]);
        let deal = |(rows, start): &(Rows, usize)| {
            let ranked = |(row, at): (usize, usize)| {
                (groups.ids[at] as usize, Ranked { across: across[at].0, up: up[at].0, row: row as u32 })
            };
            Lists::deal(groups.len(), rows.iter().zip(*start..).map(ranked))
        };
        Ok(sides.iter().map(deal).collect())
    }

    /// The rows of one side that can pair, and that side of each comparison on them.
    fn evaluate(&self, side: usize, table: &Table, pool: &Pool, budget: &Budget) -> Result<(Rows, Table)> {
        let Side { literal, conditions, .. } = &self.sides[side];
        let whole = Frame::over(table, &literal.terms);
        let rows = Frame::matching(table, &literal.terms, Rows::all(table.len));
        let rows = whole.filter(conditions, rows, pool, budget)?;
        let frame = whole.gather(&rows, |_| true);
        let columns = self.comparisons.iter().map(|(a, _, b)| frame.compute([a, b][side], pool, budget));
        Ok((rows, Table { columns: columns.collect::<Result<_>>()?, len: frame.len() }))
    }
}

/// Merges the two sides, each sorted by its rank across, into one line of points.
fn interleave(sides: [&[Ranked]; 2], across: Option<Comparison>, up: Option<Comparison>) -> Vec<Point> {
    let is_reversed = across.is_some_and(descends);
    let nth = |side: usize, at: usize| sides[side][if is_reversed { sides[side].len() - 1 - at } else { at }];
    let next = |side: usize, at: usize| {
        if at < sides[side].len() { place(across, nth(side, at).across, side == 1) } else { u64::MAX }
    };
    let (mut firsts, mut seconds) = (0, 0);
    let point = |_| {
        let is_second = next(1, seconds) < next(0, firsts);
        let Ranked { up: rank, row, .. } = if is_second { nth(1, seconds) } else { nth(0, firsts) };
        (firsts, seconds) = (firsts + usize::from(!is_second), seconds + usize::from(is_second));
        Point { height: place(up, rank, is_second), row, is_second }
    };
    (0..sides[0].len() + sides[1].len()).map(point).collect()
}

impl Stairs {
    /// Covers the pairs among `points`: those across the middle by one staircase, the rest by halves.
    fn cover(&mut self, mut points: Vec<Point>) {
        keep_paired(&mut points);
        if points.is_empty() {
            return;
        }
        let firsts = points.iter().take_while(|point| !point.is_second).count();
        if points[firsts..].iter().all(|point| point.is_second) {
            return self.staircase(points);
        }
        let after = points.split_off(points.len() / 2);
        let before = points.iter().filter(|point| !point.is_second);
        let crossing = before.chain(after.iter().filter(|point| point.is_second));
        let mut crossing = crossing.copied().collect();
        keep_paired(&mut crossing);
        self.staircase(crossing);
        self.cover(points);
        self.cover(after);
    }

    /// Every first-side point is before every second-side one, and each is in some pair.
    fn staircase(&mut self, mut points: Vec<Point>) {
        points.sort_by_key(|point| point.height);
        for (at, run) in points.chunk_by(|a, b| a.is_second == b.is_second).enumerate() {
            self.sides[at % 2].push(run.iter().map(|point| point.row));
            self.starts.extend((at % 2 == 0).then_some(at == 0));
        }
    }

    fn append(&mut self, other: Stairs) {
        for (side, more) in self.sides.iter_mut().zip(&other.sides) {
            more.iter().for_each(|rows| _ = side.push(rows.iter().copied()));
        }
        self.starts.extend(other.starts);
    }
}

/// Drops the points that are in no pair. Neither pass branches on a point.
fn keep_paired(points: &mut Vec<Point>) {
    let (mut lowest, mut end) = (u64::MAX, 0);
    for at in 0..points.len() {
        let point = points[at];
        lowest = lowest.min(if point.is_second { u64::MAX } else { point.height });
        points[end] = point;
        end += usize::from(!point.is_second | (lowest < point.height));
    }
    let (mut highest, mut start) = (0, end);
    for at in (0..end).rev() {
        let point = points[at];
        highest = highest.max(if point.is_second { point.height } else { 0 });
        points[start - 1] = point;
        start -= usize::from(point.is_second | (point.height < highest));
    }
    points.truncate(end);
    points.drain(..start);
}
