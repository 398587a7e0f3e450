//! Joins on up to two inequalities, by sorting. The pairs come out as staircases, of size n log n.

use rayon::prelude::*;

use super::{Frame, Literal, PredId};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{Expr, Formula};
use crate::syntax::ast::Comparison;
use crate::table::{Column, Grouping, Lists, Pool, Rows, Table, sort};

/// One of the two atoms of a sweep.
pub struct SweepSide {
    pub literal: Literal,
    pub conditions: Vec<Formula>,
    pub output: PredId,
}

/// A comparison of an expression over the first side with an expression over the second.
pub struct SweepComparison {
    pub operands: [Expr; 2],
    pub operator: Comparison,
}

/// The operator that finds the pairs of a row of each side for which every comparison holds. All the
/// comparisons but one or two are `=`.
pub struct Sweep {
    pub sides: [SweepSide; 2],
    pub comparisons: Vec<SweepComparison>,
    pub names: std::sync::Arc<[String]>,
}

/// Staircases, as a list of steps. Each step has some rows of either side. A step's rows of the second side
/// pair with the first side's rows of that step and of every earlier step of its staircase.
#[derive(Default)]
pub struct Stairs {
    pub sides: [Lists<u32>; 2],
    /// Whether each step starts a staircase.
    pub starts: Vec<bool>,
}

/// A row as a point on a line. Two rows are a pair if the point of the first side comes before the point of
/// the second side, and is lower.
#[derive(Clone, Copy)]
struct Point {
    height: u64,
    row: u32,
    is_second: bool,
}

/// A row with its rank in each inequality. The first inequality runs up, and the second across.
#[derive(Clone, Copy)]
struct RankedRow {
    across: u32,
    up: u32,
    row: u32,
}

/// A first-side row passes the comparison with a second-side row exactly if its place is less.
/// Without a comparison, every pair passes.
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
        let operators = self.comparisons.iter().map(|comparison| comparison.operator);
        let inequalities: Vec<Comparison> =
            operators.filter(|&operator| operator != Comparison::Equal).collect();
        // `!=` is `<` or `>`, and each choice is a sweep of its own.
        let directions = |at: usize| match inequalities.get(at) {
            Some(Comparison::Unequal) => vec![Some(Comparison::Less), Some(Comparison::Greater)],
            other => vec![other.copied()],
        };
        let mut ups = directions(0);
        let mut acrosses = directions(1);
        let sides = self.rank(tables, pool, budget)?;
        // Between sides that are alike, one way round finds each pair of a symmetric comparison once.
        if sides.len() == 1 && inequalities.iter().all(|&operator| operator == Comparison::Unequal) {
            if acrosses.len() > 1 {
                acrosses.truncate(1);
            } else {
                ups.truncate(1);
            }
        }

        let poll = budget.poll();
        let sweep_group = |mut found: Stairs, group: usize| {
            if !poll.goes_on(group) || sides.iter().any(|side| side[group].is_empty()) {
                return found;
            }
            let mut lines: Vec<Vec<RankedRow>> = sides.iter().map(|side| side[group].to_vec()).collect();
            for line in &mut lines {
                line.sort_unstable_by_key(|ranked| ranked.across);
            }
            for &up in &ups {
                for &across in &acrosses {
                    found.cover(interleave([&lines[0], &lines[lines.len() - 1]], across, up));
                }
            }
            found
        };
        let parts: Vec<Stairs> =
            (0..sides[0].len()).into_par_iter().fold(Stairs::default, sweep_group).collect();
        poll.finish()?;
        let mut stairs = Stairs::default();
        for part in parts {
            stairs.append(part);
        }
        budget
            .admit(stairs.sides.iter().map(|side| side.items().len()).sum(), "the sweep of a constraint")?;
        Ok(stairs)
    }

    /// The rows of each side, grouped by the operands of `=`. If the sides are alike, it gives only one.
    fn rank(&self, tables: [&Table; 2], pool: &Pool, budget: &Budget) -> Result<Vec<Lists<RankedRow>>> {
        let (first_rows, mut cells) = self.evaluate(0, tables[0], pool, budget)?;
        let (second_rows, more) = self.evaluate(1, tables[1], pool, budget)?;
        let is_alike = self.sides[0].literal.pred == self.sides[1].literal.pred
            && cells.columns == more.columns
            && first_rows.iter().eq(second_rows.iter());
        // The rows of each side, and where their operands start in `cells`.
        let mut sides = vec![(first_rows, 0)];
        if !is_alike {
            sides.push((second_rows, cells.len));
            cells.append(more);
        }
        let is_key = |at: &usize| self.comparisons[*at].operator == Comparison::Equal;
        let (keys, orders): (Vec<usize>, Vec<usize>) = (0..self.comparisons.len()).partition(is_key);
        let groups = Grouping::of(&cells.project(&keys));
        let ranks: Vec<Column> = orders.iter().map(|&at| sort::ranks(&cells.columns[at], pool)).collect();
        let up = &ranks[0][..];
        let across = &ranks[ranks.len() - 1][..];
        let deal = |(rows, start): &(Rows, usize)| {
            let ranked = |(row, at): (usize, usize)| {
                (groups.ids[at] as usize, RankedRow { across: across[at].0, up: up[at].0, row: row as u32 })
            };
            Lists::from_pairs(groups.len(), rows.iter().zip(*start..).map(ranked))
        };
        Ok(sides.iter().map(deal).collect())
    }

    /// The rows of one side that pass its conditions, and their operand of each comparison.
    fn evaluate(&self, side: usize, table: &Table, pool: &Pool, budget: &Budget) -> Result<(Rows, Table)> {
        let SweepSide { literal, conditions, .. } = &self.sides[side];
        let whole = Frame::over(table, &literal.terms);
        let rows = Frame::matching(table, &literal.terms, Rows::all(table.len));
        let rows = whole.filter(conditions, rows, pool, budget)?;
        let frame = whole.gather(&rows, |_| true);
        let columns =
            self.comparisons.iter().map(|comparison| frame.compute(&comparison.operands[side], pool, budget));
        Ok((rows, Table { columns: columns.collect::<Result<_>>()?, len: frame.len() }))
    }
}

/// Merges the two sides, each sorted by its rank across, into one line of points.
fn interleave(sides: [&[RankedRow]; 2], across: Option<Comparison>, up: Option<Comparison>) -> Vec<Point> {
    let is_reversed = across.is_some_and(descends);
    let nth = |side: usize, at: usize| sides[side][if is_reversed { sides[side].len() - 1 - at } else { at }];
    let next = |side: usize, at: usize| {
        if at < sides[side].len() { place(across, nth(side, at).across, side == 1) } else { u64::MAX }
    };
    let mut firsts = 0;
    let mut seconds = 0;
    let next_point = |_| {
        let is_second = next(1, seconds) < next(0, firsts);
        let RankedRow { up: rank, row, .. } = if is_second { nth(1, seconds) } else { nth(0, firsts) };
        firsts += usize::from(!is_second);
        seconds += usize::from(is_second);
        Point { height: place(up, rank, is_second), row, is_second }
    };
    (0..sides[0].len() + sides[1].len()).map(next_point).collect()
}

impl Stairs {
    /// Adds staircases for all the pairs among `points`. One covers the pairs that cross the middle of the
    /// line, and each half is covered in the same way.
    fn cover(&mut self, mut points: Vec<Point>) {
        keep_paired(&mut points);
        if points.is_empty() {
            return;
        }
        let firsts = points.iter().take_while(|point| !point.is_second).count();
        if points[firsts..].iter().all(|point| point.is_second) {
            self.staircase(points);
            return;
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

    /// Adds one staircase. Every first-side point must be before every second-side one, and be in some pair.
    fn staircase(&mut self, mut points: Vec<Point>) {
        points.sort_by_key(|point| point.height);
        for (at, run) in points.chunk_by(|a, b| a.is_second == b.is_second).enumerate() {
            self.sides[at % 2].push(run.iter().map(|point| point.row));
            if at % 2 == 0 {
                self.starts.push(at == 0);
            }
        }
    }

    fn append(&mut self, other: Stairs) {
        for (side, more) in self.sides.iter_mut().zip(&other.sides) {
            for rows in more.iter() {
                side.push(rows.iter().copied());
            }
        }
        self.starts.extend(other.starts);
    }
}

/// Drops the points that are in no pair. Neither pass branches on a point.
fn keep_paired(points: &mut Vec<Point>) {
    // A second-side point needs a lower first-side point before it.
    let mut lowest = u64::MAX;
    let mut end = 0;
    for at in 0..points.len() {
        let point = points[at];
        lowest = lowest.min(if point.is_second { u64::MAX } else { point.height });
        points[end] = point;
        end += usize::from(!point.is_second | (lowest < point.height));
    }
    // A first-side point needs a higher second-side point after it.
    let mut highest = 0;
    let mut start = end;
    for at in (0..end).rev() {
        let point = points[at];
        highest = highest.max(if point.is_second { point.height } else { 0 });
        points[start - 1] = point;
        start -= usize::from(point.is_second | (point.height < highest));
    }
    points.truncate(end);
    points.drain(..start);
}
