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

/// What each row adds to a count or a sum, and when.
pub struct Addends<'a> {
    argument: Expr,
    frame: &'a Frame,
    /// The argument in each row, if they all fit.
    fixed: Option<FixedPoint>,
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

    /// The sum of the argument over some rows or, if it `counts`, how many have one.
    pub fn total(&self, rows: &[u32], counts: bool) -> Result<Linear> {
        let size = 4 * Threshold::ScanTask.at_least_one();
        if rows.len() <= size {
            return self.stretch(rows, counts);
        }
        let parts: Vec<Linear> =
            rows.par_chunks(size).map(|rows| self.stretch(rows, counts)).collect::<Result<_>>()?;
        Linear::of(parts.iter().flat_map(Linear::summands), self.context.budget)
    }

    fn stretch(&self, rows: &[u32], counts: bool) -> Result<Linear> {
        let event = |row: usize| self.events.map_or(Event::TRUE, |events| events[row]);
        let weights = |row: usize| self.weights.iter().filter_map(move |column| column[row].as_small());
        let summand = |row: usize, amount: Number| Summand {
            event: event(row),
            amount: weights(row).fold(amount, |product, weight| product.mul(&weight.into())),
        };
        let rows = rows.iter().map(|&row| row as usize);
        let Some(fixed) = &self.fixed else {
            let poll = self.context.budget.poll();
            let rows = rows.enumerate().take_while(|&(turn, _)| poll.goes_on(turn));
            let total = Linear::of(
                rows.filter_map(|(_, row)| Some(summand(row, self.exact(row, counts)?))),
                self.context.budget,
            );
            return poll.finish().and(total);
        };
        let (places, mut sure, mut others) = (if counts { 0 } else { fixed.places }, 0, Vec::new());
        let (events, is_weighted) = (self.events.unwrap_or_default(), !self.weights.is_empty());
        for row in rows {
            let Some(units) = fixed.units(row).map(|units| if counts { 1 } else { i128::from(units) }) else {
                continue;
            };
            match events.get(row).is_none_or(|&it| it == Event::TRUE)
                && !(is_weighted && weights(row).any(|it| it != 1))
            {
                true => sure += units,
                false => others.push((row, units)),
            }
        }
        let constant = Number::scaled(sure, places);
        if others.is_empty() {
            return Ok(constant.into());
        }
        Linear::of(
            others
                .into_iter()
                .map(|(row, units)| summand(row, Number::scaled(units, places)))
                .chain([Summand { event: Event::TRUE, amount: constant }]),
            self.context.budget,
        )
    }

    fn exact(&self, row: usize, counts: bool) -> Option<Number> {
        let computed = self.argument.compute(&|var| self.frame.column(var)[row], self.context.database.pool);
        match computed.datum() {
            Datum::Null => None,
            _ if counts => Some(1.into()),
            Datum::Number(number) => Some(number),
            // Text among numbers is in no repair, or else the query was refused: see `Typing::stray`.
            _ => None,
        }
    }
}
