//! A quotient of two linear numbers, perhaps rounded, and its lowest and highest values.

use std::sync::OnceLock;

use super::interval::Interval;
use super::linear::Linear;
use super::rounding::Rounding;
use crate::answer::Context;
use crate::answer::lineage::{Form, Lineage, Summand};
use crate::answer::optimum::{Extreme, Method, Optimisation, Optimum, best_that_passes};
use crate::datalog::Event;
use crate::error::Result;
use crate::table::Number;
use crate::tuning::Shortcut;

/// A fraction is only asked about in repairs where its denominator is positive.
pub struct Fraction {
    pub numerator: Linear,
    /// One, unless it varies.
    pub denominator: Linear,
    pub rounding: Option<Rounding>,
    bounds: OnceLock<Option<Interval>>,
    range: OnceLock<Option<Interval>>,
}

/// One end of the range of a fraction.
pub struct FractionEnd {
    /// Without one, nothing is known.
    pub value: Option<Number>,
    pub is_exact: bool,
    /// For each event of the fraction, whether it happens in a repair that reaches this end.
    happens: Vec<bool>,
}

impl Fraction {
    pub fn new(mut numerator: Linear, mut denominator: Linear, rounding: Option<Rounding>) -> Fraction {
        if let Some(factor) = denominator.as_constant().and_then(|constant| Number::from(1).div(constant)) {
            numerator = numerator.times(&factor);
            denominator = Number::from(1).into();
        }
        Fraction { numerator, denominator, rounding, bounds: OnceLock::new(), range: OnceLock::new() }
    }

    pub fn is_linear(&self) -> bool {
        self.denominator.as_constant().is_some()
    }

    /// Outer bounds on the quotient before any rounding, if some can be had without a search.
    pub fn bounds(&self, lineage: &Lineage, context: Context) -> Option<&Interval> {
        let find = || {
            if self.is_linear() {
                return Some(self.numerator.bounds(lineage, context));
            }
            let quotient = Quotient::of(self);
            if self.denominator.bounds(lineage, context).low.sign().is_le() {
                return quotient.bounds_by_terms();
            }
            let optimisation = quotient.optimisation(&[], Method::LoneGroups, lineage, context);
            Interval::from_ends(|end| Some(quotient.optimum(&optimisation, end, Inexact::GoOn).ok()??.sum))
        };
        self.bounds.get_or_init(find).as_ref()
    }

    /// Bounds on the quotient before any rounding, which are exact wherever that takes no solver.
    pub fn tight_bounds(&self, lineage: &Lineage, context: Context) -> Option<Interval> {
        if self.is_linear() {
            return Some(self.numerator.tight_bounds(lineage, context));
        }
        self.range(lineage, context).or_else(|| self.bounds(lineage, context)).cloned()
    }

    /// The exact range of a true quotient before any rounding, if every repair has one and it takes no solver.
    pub fn range(&self, lineage: &Lineage, context: Context) -> Option<&Interval> {
        let find = || {
            if self.is_linear() || self.denominator.tight_bounds(lineage, context).low.sign().is_le() {
                return None;
            }
            let quotient = Quotient::of(self);
            let optimisation = quotient.optimisation(&[], Method::Elimination, lineage, context);
            Interval::from_ends(|end| {
                let optimum = quotient.optimum(&optimisation, end, Inexact::Stop).ok()??;
                optimum.is_exact.then_some(optimum.sum)
            })
        };
        self.range.get_or_init(find).as_ref()
    }

    /// The lowest and the highest value in the repairs where all of `given` happens, if there are any.
    pub fn ends(
        &self,
        given: &[Event],
        dearest: Method,
        lineage: &Lineage,
        context: Context,
    ) -> Result<Option<[FractionEnd; 2]>> {
        let dearest = if context.budget.check().is_ok() { dearest } else { Method::LoneGroups };
        let given: Vec<Event> = given.iter().flat_map(|&event| lineage.conjuncts(event)).collect();
        // A threshold on this very sum would tie all its terms together, and matters only to an end that misses it.
        let (own_thresholds, others): (Vec<Event>, Vec<Event>) =
            given.iter().partition(|&&event| self.is_own_threshold(event, lineage));
        let quotient = Quotient::of(self);
        let optimisation = quotient.optimisation(&others, dearest, lineage, context);

        let find = |end: Extreme| -> Result<Option<FractionEnd>> {
            let Some(mut optimum) = quotient.optimum(&optimisation, end, Inexact::Stop)? else {
                return Ok(None);
            };
            let constant = &self.numerator.constant;
            let sum_of_terms = optimum.sum.sub(constant);
            let is_missed = |event: Event| match lineage.form(event) {
                Form::Exceeds(inequality, holds) => inequality.accepts(&sum_of_terms) != holds,
                _ => false,
            };
            if let Some(missed) = own_thresholds.iter().copied().find(|&event| is_missed(event)) {
                let Some(found) = best_that_passes(missed, &given, end, dearest, lineage, context) else {
                    return Ok(None);
                };
                optimum = Optimum { sum: found.sum.add(constant), ..found };
            }
            Ok(Some(self.end_at(optimum, end, lineage, context)))
        };
        // Side by side, neither end takes all the time from the other.
        let (low, high) = if optimisation.is_long() {
            rayon::join(|| find(Extreme::Lowest), || find(Extreme::Highest))
        } else {
            (find(Extreme::Lowest), find(Extreme::Highest))
        };
        let (Some(low), Some(high)) = (low?, high?) else { return Ok(None) };
        let is_falling = self.rounding.as_ref().is_some_and(Rounding::is_falling);
        Ok(Some(if is_falling { [high, low] } else { [low, high] }))
    }

    fn is_own_threshold(&self, event: Event, lineage: &Lineage) -> bool {
        let Form::Exceeds(inequality, _) = lineage.form(event) else { return false };
        self.is_linear()
            && lineage.summands(inequality) == self.numerator.terms()
            && Shortcut::OwnThresholds.is_on()
    }

    /// Rounds an optimum. One that is not exact bounds a sum but not a true quotient, which gets its outer bound.
    fn end_at(&self, optimum: Optimum, end: Extreme, lineage: &Lineage, context: Context) -> FractionEnd {
        let Optimum { sum, is_exact, happens } = optimum;
        let mut value = if is_exact || self.is_linear() {
            Some(sum)
        } else {
            self.bounds(lineage, context).map(|bounds| bounds.end(end).clone())
        };
        if let Some(rounding) = &self.rounding {
            value = value.map(|value| rounding.apply(&value));
        }
        FractionEnd { value, is_exact, happens }
    }

    /// The events that happen in a repair that reaches an exact end.
    pub fn reaching(&self, end: &FractionEnd) -> Vec<Event> {
        let events = Quotient::of(self).events.into_iter().zip(&end.happens);
        events.map(|(event, &happens)| if happens { event } else { !event }).collect()
    }
}

/// What Dinkelbach's method does when a least sum is only a bound.
#[derive(Clone, Copy, PartialEq)]
enum Inexact {
    Stop,
    /// It treats the bound as if some repair reached it, and so finds an outer bound on the quotient.
    GoOn,
}

/// A fraction, with what each of its events adds to the numerator and to the denominator.
struct Quotient<'f> {
    fraction: &'f Fraction,
    events: Vec<Event>,
    to_numerator: Vec<Number>,
    to_denominator: Vec<Number>,
}

impl Quotient<'_> {
    fn of(fraction: &Fraction) -> Quotient<'_> {
        let numerator = fraction.numerator.terms();
        let denominator = fraction.denominator.terms();
        let mut events: Vec<Event> = numerator.iter().chain(denominator).map(|term| term.event).collect();
        events.sort();
        events.dedup();
        let to_numerator = amounts_of(&events, numerator);
        let to_denominator = amounts_of(&events, denominator);
        Quotient { fraction, events, to_numerator, to_denominator }
    }

    fn optimisation<'a>(
        &self,
        given: &[Event],
        dearest: Method,
        lineage: &'a Lineage,
        context: Context<'a>,
    ) -> Optimisation<'a> {
        Optimisation::new(self.events.clone(), given, dearest, lineage, context)
    }

    /// An average lies between its least and its greatest term. `None` if some term is no such quotient.
    fn bounds_by_terms(&self) -> Option<Interval> {
        let constants = (&self.fraction.numerator.constant, &self.fraction.denominator.constant);
        let mut quotients = Vec::new();
        for (numerator, denominator) in self.to_numerator.iter().zip(&self.to_denominator).chain([constants])
        {
            if denominator.sign().is_gt() {
                quotients.push(numerator.div(denominator)?);
            } else if numerator.sign().is_ne() || denominator.sign().is_ne() {
                return None;
            }
        }
        Some(Interval { low: quotients.iter().min()?.clone(), high: quotients.iter().max()?.clone() })
    }

    /// The least or the greatest quotient, by Dinkelbach's method: `a / b` is at least `q` in every repair
    /// exactly if `a - q b` is never negative, and where that is lowest the quotient is a better `q`.
    fn optimum(
        &self,
        optimisation: &Optimisation,
        end: Extreme,
        inexact: Inexact,
    ) -> Result<Option<Optimum>> {
        let Fraction { numerator, denominator, .. } = self.fraction;
        let mut weights: Vec<Number> =
            self.to_numerator.iter().map(|amount| end.signed(amount.clone())).collect();
        let mut best: Option<Optimum> = None;
        loop {
            let Some(least) = optimisation.least(&weights)? else { return Ok(None) };
            if self.fraction.is_linear() {
                return Ok(Some(Optimum { sum: end.signed(least.sum).add(&numerator.constant), ..least }));
            }
            let a = value_where(numerator, &self.to_numerator, &least.happens);
            let b = value_where(denominator, &self.to_denominator, &least.happens);
            let quotient = match a.div(&b) {
                Some(quotient) if least.is_exact || inexact == Inexact::GoOn => quotient,
                _ => return Ok(Some(Optimum { is_exact: false, ..least })),
            };
            if best.as_ref().is_some_and(|best| end.signed(quotient.sub(&best.sum)).sign().is_ge()) {
                return Ok(best);
            }
            // The weights of `a - q b` are multiplied by the size of `b`, so that decimals stay decimals.
            let (a, b) = if b.sign().is_lt() { (a.neg(), b.neg()) } else { (a, b) };
            let (a, b) = (end.signed(a), end.signed(b));
            let amounts = self.to_numerator.iter().zip(&self.to_denominator);
            weights = amounts.map(|(above, below)| above.mul(&b).sub(&below.mul(&a))).collect();
            best = Some(Optimum { sum: quotient, ..least });
        }
    }
}

/// The amount that `terms` have for each of `events`, or zero. Both ascend.
fn amounts_of(events: &[Event], terms: &[Summand]) -> Vec<Number> {
    let mut terms = terms.iter().peekable();
    let mut amounts = Vec::with_capacity(events.len());
    for &event in events {
        amounts.push(terms.next_if(|term| term.event == event).map_or(0.into(), |term| term.amount.clone()));
    }
    amounts
}

/// The value of a linear number, with these amounts for its events, in a repair where just those happen.
fn value_where(linear: &Linear, amounts: &[Number], happens: &[bool]) -> Number {
    let counted = amounts.iter().zip(happens).filter(|(_, happens)| **happens);
    counted.fold(linear.constant.clone(), |sum, (amount, _)| sum.add(amount))
}
