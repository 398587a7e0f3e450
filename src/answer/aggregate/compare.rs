//! Comparisons of what varies with the repair, as events.

use std::cmp::Ordering;

use super::algebra::Amount::{Known, Varying};
use super::algebra::{Algebra, Amount};
use super::fraction::Fraction;
use crate::datalog::Event;
use crate::error::Result;
use crate::syntax::ast::Comparison;
use crate::table::Number;
use crate::tuning::Shortcut;

impl Algebra<'_> {
    /// The event that the comparison is true.
    pub fn compare(&mut self, a: &Amount, how: Comparison, b: &Amount) -> Result<Event> {
        match (a, b, self.number(b)) {
            (Known(a), Known(b), _) => {
                Ok(Event(how.accepts(self.context.database.pool.compare(*a, *b)).into()))
            }
            (Known(_), _, _) => self.compare(b, how.mirrored(), a),
            (Varying(it), _, Some(bound)) => Ok(match how {
                Comparison::Greater | Comparison::AtLeast => {
                    self.exceeds(it, &bound, how == Comparison::Greater)?
                }
                Comparison::Equal => {
                    let (reaches, passes) =
                        (self.exceeds(it, &bound, false)?, self.exceeds(it, &bound, true)?);
                    self.lineage.and(reaches, !passes)
                }
                _ => !self.compare(a, how.negated(), b)?,
            }),
            _ if let Some(order) = self.apart(a, b, false) => Ok(Event(how.accepts(order).into())),
            _ if let Some([a, b, _]) = self.over_one_denominator(a, b) => {
                let difference = self.linear(a.plus(&b.times(&Number::from(-1)), self.context.budget)?)?;
                let event = self.compare(&difference, how, &self.known(0.into())?)?;
                self.admit().map(|()| event)
            }
            _ if let Some(order) = self.apart(a, b, true) => Ok(Event(how.accepts(order).into())),
            _ => {
                let pairs = self.split_one(a, b)?.into_iter();
                let cases = pairs
                    .map(|(case, [a, b])| Ok((case, self.compare(&a, how, &b)?)))
                    .collect::<Result<_>>()?;
                let event = self.lineage.switch(cases);
                let orders = self.witnessed(a, b).into_iter().flatten();
                self.lineage
                    .witnessed
                    .extend(orders.map(|order| if how.accepts(order) { event } else { !event }));
                Ok(event)
            }
        }
    }

    fn bounds(&self, amount: &Amount, is_tight: bool) -> Option<[Number; 2]> {
        match amount {
            Varying(it) if it.rounding.is_none() && is_tight => it.tight_bounds(&self.lineage, self.context),
            Varying(it) if it.rounding.is_none() => it.bounds(&self.lineage, self.context).cloned(),
            _ => None,
        }
    }

    /// Their order, if their bounds settle it.
    fn apart(&self, a: &Amount, b: &Amount, is_tight: bool) -> Option<Ordering> {
        if Shortcut::SettledBounds.is_off() {
            return None;
        }
        let ([a_low, a_high], [b_low, b_high]) = (self.bounds(a, is_tight)?, self.bounds(b, is_tight)?);
        ((a_high < b_low || b_high < a_low) && Shortcut::SettledBounds.is_on()).then(|| a_low.cmp(&b_low))
    }

    /// Orders that some repair gives them: where one is at an end beyond all values of the other.
    fn witnessed(&self, a: &Amount, b: &Amount) -> Option<Vec<Ordering>> {
        let range = |amount: &Amount| match amount {
            Varying(it) if it.rounding.is_none() => it.range(&self.lineage, self.context).cloned(),
            _ => None,
        };
        let ([a_low, a_high], [b_low, b_high]) = (range(a)?, range(b)?);
        let orders = [a_low.cmp(&b_low), a_high.cmp(&b_high)];
        Some(orders.into_iter().filter(|order| order.is_ne()).collect())
    }

    fn exceeds(&mut self, it: &Fraction, bound: &Number, is_strict: bool) -> Result<Event> {
        let Some(rounding) = &it.rounding else { return self.exceeds_before_rounding(it, bound, is_strict) };
        // Under a negative scale, it exceeds the bound where the integer falls short of another.
        let is_falling = rounding.scale.sign().is_lt();
        let level = bound.sub(&rounding.shift).div(&rounding.scale).expect("the scale is not zero");
        let (bound, is_strict) =
            rounding.threshold(&if is_strict == is_falling { level } else { level.floor().add(&1.into()) });
        let reaches = self.exceeds_before_rounding(it, &bound, is_strict)?;
        Ok(if is_falling { !reaches } else { reaches })
    }

    pub fn exceeds_before_rounding(
        &mut self,
        it: &Fraction,
        bound: &Number,
        is_strict: bool,
    ) -> Result<Event> {
        if it.is_linear() {
            return Ok(it.above.exceeds(bound, is_strict, &mut self.lineage, self.context));
        }
        if !Shortcut::SettledBounds.is_off()
            && let Some([low, high]) = it.bounds(&self.lineage, self.context)
            && (bound < low || high < bound)
            && Shortcut::SettledBounds.is_on()
        {
            return Ok(Event((bound < low).into()));
        }
        let excess = it.above.plus(&it.below.times(&bound.neg()), self.context.budget)?;
        let event = excess.exceeds(&0.into(), is_strict, &mut self.lineage, self.context);
        self.admit().map(|()| event)
    }
}
