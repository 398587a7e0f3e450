//! Joins on up to two inequalities, by sorting. The pairs come out as staircases, of size n log n.

use rayon::prelude::*;

use super::{Frame, Literal, PredId};
use crate::budget::Budget;
use crate::data::{Column, Grouping, Lists, Pool, Rows, Table, Value, sort};
use crate::error::Result;
use crate::program::{Expr, Formula};
use crate::syntax::ast::Comparison;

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

/// One inequality over the rows of both sides, the first side's first.
struct Axis<'a> {
    ranks: &'a [Value],
    comparison: Comparison,
}

impl Axis<'_> {
    /// A first-side row passes the comparison with a second-side row exactly if its place is less.
    #[inline]
    fn place(axis: Option<&Axis>, at: usize, is_second: bool) -> u64 {
        let Some(Axis { ranks, comparison }) = axis else { return is_second.into() };
        let ascends = matches!(comparison, Comparison::Less | Comparison::AtMost);
        let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
        u64::from(if ascends { ranks[at].0 } else { !ranks[at].0 }) << 1 | u64::from(is_second != is_strict)
    }
}

impl Sweep {
    pub(super) fn run(&self, tables: &[Table], pool: &Pool, budget: &Budget) -> Result<Stairs> {
        let (first_rows, mut cells) = self.evaluate(0, tables, pool, budget)?;
        let (second_rows, more) = self.evaluate(1, tables, pool, budget)?;
        cells.append(more);
        let is_key = |at: &usize| self.comparisons[*at].1 == Comparison::Equal;
        let (keys, orders): (Vec<usize>, Vec<usize>) = (0..self.comparisons.len()).partition(is_key);
        let groups = Grouping::of(&cells.project(&keys)).members();
        let ranks: Vec<Column> = orders.iter().map(|&at| sort::ranks(&cells.columns[at], pool)).collect();

        // `!=` is `<` or `>`, and each choice is a sweep of its own.
        let directions = |at: Option<&usize>| match at.map(|&at| self.comparisons[at].1) {
            Some(Comparison::Unequal) => vec![Some(Comparison::Less), Some(Comparison::Greater)],
            other => vec![other],
        };
        let axis = |at: usize, comparison: Option<Comparison>| {
            Some(Axis { comparison: comparison?, ranks: &ranks[at] })
        };
        let mut stairs = Stairs::default();
        for (up, across) in directions(orders.first())
            .into_iter()
            .flat_map(|up| directions(orders.get(1)).into_iter().map(move |across| (up, across)))
        {
            let (up, across) = (axis(0, up), axis(1, across));
            let split = first_rows.len();
            let point = |at: usize| Point {
                height: Axis::place(up.as_ref(), at, at >= split),
                row: if at < split { first_rows.get(at) } else { second_rows.get(at - split) } as u32,
                is_second: at >= split,
            };
            let sweep_group = |mut found: Stairs, group: usize| {
                let place = |&at: &u32| {
                    Axis::place(across.as_ref(), at as usize, at as usize >= split) << 31 | u64::from(at)
                };
                let mut line: Vec<u64> = groups[group].iter().map(place).collect();
                line.sort_unstable();
                found.cover(line.iter().map(|entry| point((entry & ((1 << 31) - 1)) as usize)).collect());
                found
            };
            let parts: Vec<Stairs> =
                (0..groups.len()).into_par_iter().fold(Stairs::default, sweep_group).collect();
            parts.into_iter().for_each(|part| stairs.append(part));
            budget.admit(
                stairs.sides[0].items().len() + stairs.sides[1].items().len(),
                "the sweep of a constraint",
            )?;
        }
        Ok(stairs)
    }

    /// The rows of one side that can pair, and that side of each comparison on them.
    fn evaluate(&self, side: usize, tables: &[Table], pool: &Pool, budget: &Budget) -> Result<(Rows, Table)> {
        let Side { literal, conditions, .. } = &self.sides[side];
        let table = &tables[literal.pred.0];
        let whole = Frame::over(table, &literal.terms);
        let rows = Frame::matching(table, &literal.terms, Rows::all(table.len));
        let rows = conditions.iter().fold(rows, |rows, condition| whole.filter(condition, rows, pool));
        let frame = whole.gather(&rows, |_| true);
        let columns = self.comparisons.iter().map(|(a, _, b)| frame.compute([a, b][side], pool, budget));
        Ok((rows, Table { columns: columns.collect::<Result<_>>()?, len: frame.len() }))
    }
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
        let crossing = points
            .iter()
            .filter(|point| !point.is_second)
            .chain(after.iter().filter(|point| point.is_second));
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

/// Drops the points that are in no pair.
fn keep_paired(points: &mut Vec<Point>) {
    let mut lowest = u64::MAX;
    points.retain(|point| {
        lowest = if point.is_second { lowest } else { lowest.min(point.height) };
        !point.is_second || lowest < point.height
    });
    let mut highest = 0;
    points.reverse();
    points.retain(|point| {
        highest = if point.is_second { highest.max(point.height) } else { highest };
        point.is_second || point.height < highest
    });
    points.reverse();
}
