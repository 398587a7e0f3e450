//! Comparisons of what varies with the repair, as events.

use std::cmp::Ordering;

use super::algebra::Amount::{Known, Varying};
use super::algebra::{Algebra, Amount};
use super::fraction::Fraction;
use super::interval::Interval;
use crate::datalog::Event;
use crate::error::Result;
use crate::syntax::ast::Comparison;
use crate::table::Number;
use crate::tuning::Shortcut;

impl Algebra<'_> {
    /// The event that the comparison is true.
    pub fn compare(&mut self, a: &Amount, how: Comparison, b: &Amount) -> Result<Event> {
        match (a, b) {
            (Known(a), Known(b)) => Ok(Event(how.accepts(self.context.database.pool.compare(*a, *b)).into())),
            (Known(_), Varying(_)) => self.compare(b, how.mirrored(), a),
            (Varying(fraction), _) => match self.number(b) {
                Some(bound) => self.compare_with_number(fraction, how, &bound),
                None => self.compare_varying(a, how, b),
            },
        }
    }

    fn compare_with_number(&mut self, fraction: &Fraction, how: Comparison, bound: &Number) -> Result<Event> {
        match how {
            Comparison::Greater => self.exceeds(fraction, bound, true),
            Comparison::AtLeast => self.exceeds(fraction, bound, false),
            Comparison::Equal => {
                let reaches = self.exceeds(fraction, bound, false)?;
                let passes = self.exceeds(fraction, bound, true)?;
                Ok(self.lineage.and(reaches, !passes))
            }
            _ => Ok(!self.compare_with_number(fraction, how.negated(), bound)?),
        }
    }

    /// Tries the cheapest ways first, and at last splits one side into simpler cases.
    fn compare_varying(&mut self, a: &Amount, how: Comparison, b: &Amount) -> Result<Event> {
        let Algebra { lineage, context } = &*self;
        if let Some(order) = order_by_bounds(a, b, |fraction| fraction.bounds(lineage, *context).cloned()) {
            return Ok(Event(how.accepts(order).into()));
        }
        if let Some(common) = self.over_one_denominator(a, b) {
            let negated = common.second.times(&Number::from(-1));
            let difference = self.linear(common.first.plus(&negated, self.context.budget)?)?;
            let event = self.compare(&difference, how, &self.known(0.into())?)?;
            self.admit_lineage()?;
            return Ok(event);
        }
        if let Some(order) = order_by_bounds(a, b, |fraction| fraction.tight_bounds(lineage, *context)) {
            return Ok(Event(how.accepts(order).into()));
        }

        let mut cases = Vec::new();
        for (case, [a, b]) in self.split_one(a, b)? {
            cases.push((case, self.compare(&a, how, &b)?));
        }
        let event = self.lineage.switch(cases);
        for order in self.witnessed_orders(a, b) {
            self.lineage.witnessed.insert(if how.accepts(order) { event } else { !event });
        }
        Ok(event)
    }

    /// Orders that some repair gives the two amounts: where one is at an end beyond all values of the other.
    fn witnessed_orders(&self, a: &Amount, b: &Amount) -> Vec<Ordering> {
        let range = |amount: &Amount| unrounded(amount)?.range(&self.lineage, self.context).cloned();
        let Some(a) = range(a) else { return Vec::new() };
        let Some(b) = range(b) else { return Vec::new() };
        [a.low.cmp(&b.low), a.high.cmp(&b.high)].into_iter().filter(|order| order.is_ne()).collect()
    }

    /// The event that the fraction is above `bound` or, unless that is strict, at it.
    fn exceeds(&mut self, fraction: &Fraction, bound: &Number, is_strict: bool) -> Result<Event> {
        let Some(rounding) = &fraction.rounding else {
            return self.exceeds_before_rounding(fraction, bound, is_strict);
        };
        // Under a negative scale, it exceeds the bound where the rounded integer falls short of another.
        let is_falling = rounding.is_falling();
        let level = bound.sub(&rounding.shift).div(&rounding.scale).expect("the scale is not zero");
        let least = if is_strict == is_falling { level } else { level.floor().add(&1.into()) };
        let threshold = rounding.threshold(&least);
        let reaches = self.exceeds_before_rounding(fraction, &threshold.bound, threshold.is_strict)?;
        Ok(if is_falling { !reaches } else { reaches })
    }

    /// The event that the quotient, not rounded, is above `bound` or, unless that is strict, at it.
    pub fn exceeds_before_rounding(
        &mut self,
        fraction: &Fraction,
        bound: &Number,
        is_strict: bool,
    ) -> Result<Event> {
        if fraction.is_linear() {
            return Ok(fraction.numerator.exceeds(bound, is_strict, &mut self.lineage, self.context));
        }
        if !Shortcut::SettledBounds.is_off()
            && let Some(bounds) = fraction.bounds(&self.lineage, self.context)
            && !bounds.contains(bound)
            && Shortcut::SettledBounds.is_on()
        {
            return Ok(Event((*bound < bounds.low).into()));
        }
        let excess =
            fraction.numerator.plus(&fraction.denominator.times(&bound.neg()), self.context.budget)?;
        let event = excess.exceeds(&0.into(), is_strict, &mut self.lineage, self.context);
        self.admit_lineage()?;
        Ok(event)
    }
}

fn unrounded(amount: &Amount) -> Option<&Fraction> {
    match amount {
        Varying(fraction) if fraction.rounding.is_none() => Some(fraction),
        _ => None,
    }
}

/// The order of two amounts, if their bounds do not overlap.
fn order_by_bounds(
    a: &Amount,
    b: &Amount,
    bounds: impl Fn(&Fraction) -> Option<Interval>,
) -> Option<Ordering> {
    if Shortcut::SettledBounds.is_off() {
        return None;
    }
    let a = bounds(unrounded(a)?)?;
    let b = bounds(unrounded(b)?)?;
    let are_apart = a.high < b.low || b.high < a.low;
    (are_apart && Shortcut::SettledBounds.is_on()).then(|| a.low.cmp(&b.low))
}
