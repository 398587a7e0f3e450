//! Adding up the rows of a group. Those that every repair has go into one constant.

use rayon::prelude::*;

use super::fixed::FixedPoint;
use super::linear::Linear;
use crate::answer::Context;
use crate::answer::lineage::Summand;
use crate::datalog::{Event, Frame};
use crate::error::Result;
use crate::program::Expr;
use crate::table::{Column, Datum, Number};
use crate::tuning::Threshold;

/// What is added up.
#[derive(Clone, Copy, PartialEq)]
pub enum Total {
    /// The argument.
    Sum,
    /// One for each row where the argument is not null.
    Count,
}

/// What each row adds to a count or a sum, and when.
pub struct Addends<'a> {
    argument: Expr,
    frame: &'a Frame,
    /// The argument in each row, if they all fit in machine words.
    fixed: Option<FixedPoint>,
    /// The event of each row. Without them, every repair has every row.
    events: Option<&'a [Event]>,
    /// A row counts as many times as their product says.
    weights: &'a [Column],
    context: Context<'a>,
}

impl<'a> Addends<'a> {
    pub fn of(
        argument: &Expr,
        frame: &'a Frame,
        events: Option<&'a [Event]>,
        weights: &'a [Column],
        context: Context<'a>,
    ) -> Addends<'a> {
        let fixed = FixedPoint::of(argument, frame, context.database.pool);
        Addends { argument: argument.clone(), frame, fixed, events, weights, context }
    }

    /// The total of some rows. Many rows are shared out among the threads.
    pub fn total(&self, rows: &[u32], total: Total) -> Result<Linear> {
        let add_up = |rows: &[u32]| match &self.fixed {
            Some(fixed) => self.in_fixed_point(fixed, rows, total),
            None => self.row_by_row(rows, total),
        };
        let size = 4 * Threshold::ScanTask.at_least_one();
        if rows.len() <= size {
            return add_up(rows);
        }
        let parts: Vec<Linear> = rows.par_chunks(size).map(add_up).collect::<Result<_>>()?;
        Linear::of(parts.iter().flat_map(Linear::summands), self.context.budget)
    }

    fn in_fixed_point(&self, fixed: &FixedPoint, rows: &[u32], total: Total) -> Result<Linear> {
        let is_count = total == Total::Count;
        let places = if is_count { 0 } else { fixed.places };
        let events = self.events.unwrap_or_default();
        let is_weighted = !self.weights.is_empty();
        // The rows that count once in every repair are added at once, and the others become terms.
        let mut certain_units = 0;
        let mut others = Vec::new();
        for &row in rows {
            let row = row as usize;
            let Some(units) = fixed.units(row) else { continue };
            let units = if is_count { 1 } else { i128::from(units) };
            let is_certain = events.get(row).is_none_or(|&event| event == Event::TRUE);
            if is_certain && (!is_weighted || self.weights_of(row).all(|weight| weight == 1)) {
                certain_units += units;
            } else {
                others.push((row, units));
            }
        }
        let constant = Number::scaled(certain_units, places);
        if others.is_empty() {
            return Ok(constant.into());
        }
        let terms = others.into_iter().map(|(row, units)| self.summand(row, Number::scaled(units, places)));
        Linear::of(terms.chain([Summand { event: Event::TRUE, amount: constant }]), self.context.budget)
    }

    fn row_by_row(&self, rows: &[u32], total: Total) -> Result<Linear> {
        let poll = self.context.budget.poll();
        let rows = rows.iter().enumerate().take_while(|&(turn, _)| poll.goes_on(turn));
        let summands = rows.filter_map(|(_, &row)| {
            let amount = self.amount(row as usize, total)?;
            Some(self.summand(row as usize, amount))
        });
        let linear = Linear::of(summands, self.context.budget);
        poll.finish()?;
        linear
    }

    /// What a row adds each time that it counts, if anything.
    fn amount(&self, row: usize, total: Total) -> Option<Number> {
        let computed = self.argument.compute(&|var| self.frame.column(var)[row], self.context.database.pool);
        match computed.datum() {
            Datum::Null => None,
            _ if total == Total::Count => Some(1.into()),
            Datum::Number(number) => Some(number),
            // Text among numbers is in no repair, or else the query was refused: see `Typing::stray`.
            _ => None,
        }
    }

    #[inline]
    fn summand(&self, row: usize, amount: Number) -> Summand {
        Summand {
            event: self.events.map_or(Event::TRUE, |events| events[row]),
            amount: self.weights_of(row).fold(amount, |product, weight| product.mul(&weight.into())),
        }
    }

    #[inline]
    fn weights_of(&self, row: usize) -> impl Iterator<Item = i64> {
        self.weights.iter().filter_map(move |column| column[row].as_small())
    }
}
