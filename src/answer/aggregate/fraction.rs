//! A quotient of two linear numbers, perhaps rounded, and its lowest and highest values.

use std::sync::OnceLock;

use super::linear::Linear;
use crate::answer::Context;
use crate::answer::decide::Effort;
use crate::answer::lineage::{Form, Lineage};
use crate::answer::optimum::{Least, Means, Problem, beyond};
use crate::datalog::Event;
use crate::error::Result;
use crate::program::function::numbers::ceil;
use crate::table::Number;
use crate::tuning::Shortcut;

/// It is only asked about in repairs where its denominator is positive.
pub struct Fraction {
    pub above: Linear,
    /// One, unless it varies.
    pub below: Linear,
    pub rounding: Option<Rounding>,
    bounds: OnceLock<Option<[Number; 2]>>,
    range: OnceLock<Option<[Number; 2]>>,
}

/// `round(quotient) * scale + shift`, where `round` gives an integer and never falls, and `scale` is not zero.
#[derive(Clone)]
pub struct Rounding {
    pub round: fn(&Number) -> Number,
    pub scale: Number,
    pub shift: Number,
}

/// One end of a range.
pub struct End {
    /// Without one, nothing is known.
    pub value: Option<Number>,
    pub is_exact: bool,
    happens: Vec<bool>,
}

impl Rounding {
    pub fn apply(&self, quotient: &Number) -> Number {
        (self.round)(quotient).mul(&self.scale).add(&self.shift)
    }

    /// The bound, and whether strict, that a quotient must exceed to be rounded to `least` or more.
    pub fn threshold(&self, least: &Number) -> (Number, bool) {
        let quarters =
            |count: i64| ceil(least).add(&Number::from(count).div(&4.into()).expect("four is not zero"));
        let reaches = |count: i64| (self.round)(&quarters(count)) >= *least;
        let step = [-4, -2].into_iter().find(|&count| reaches(count + 1)).unwrap_or(0);
        (quarters(step), !reaches(step))
    }
}

impl Fraction {
    pub fn new(above: Linear, below: Linear, rounding: Option<Rounding>) -> Fraction {
        let (above, below) = match below.as_constant().and_then(|below| Number::from(1).div(below)) {
            Some(factor) => (above.times(&factor), Number::from(1).into()),
            None => (above, below),
        };
        Fraction { above, below, rounding, bounds: OnceLock::new(), range: OnceLock::new() }
    }

    pub fn is_linear(&self) -> bool {
        self.below.as_constant().is_some()
    }

    /// Outer bounds on the quotient before any rounding, if some can be had without a search.
    pub fn bounds(&self, lineage: &Lineage, context: Context) -> Option<&[Number; 2]> {
        let find = || {
            if self.is_linear() {
                return Some(self.above.bounds(lineage, context));
            }
            let terms = Terms::of(self);
            if self.below.bounds(lineage, context)[0].sign().is_le() {
                return terms.mediants();
            }
            let problem = Problem::new(terms.events.clone(), &[], Means::LoneGroups, lineage, context);
            let end = |is_low| Some(terms.dinkelbach(&problem, is_low, true).ok()??.sum);
            Some([end(true)?, end(false)?])
        };
        self.bounds.get_or_init(find).as_ref()
    }

    /// As [`Fraction::bounds`], but exact wherever that takes no solver.
    pub fn tight_bounds(&self, lineage: &Lineage, context: Context) -> Option<[Number; 2]> {
        if self.is_linear() {
            return Some(self.above.tight_bounds(lineage, context));
        }
        self.range(lineage, context).or_else(|| self.bounds(lineage, context)).cloned()
    }

    /// The exact range of a true quotient before any rounding, if every repair has one and it takes no solver.
    pub fn range(&self, lineage: &Lineage, context: Context) -> Option<&[Number; 2]> {
        let find = || {
            (!self.is_linear()).then_some(())?;
            self.below.tight_bounds(lineage, context)[0].sign().is_gt().then_some(())?;
            let terms = Terms::of(self);
            let problem = Problem::new(terms.events.clone(), &[], Means::Elimination, lineage, context);
            let end =
                |is_low| Some(terms.dinkelbach(&problem, is_low, false).ok()?.filter(|it| it.is_exact)?.sum);
            Some([end(true)?, end(false)?])
        };
        self.range.get_or_init(find).as_ref()
    }

    /// Its lowest and highest values in the repairs where all of `given` happens, if there are any.
    pub fn ends(
        &self,
        given: &[Event],
        effort: Effort,
        lineage: &Lineage,
        context: Context,
    ) -> Result<Option<[End; 2]>> {
        let (terms, all) =
            (Terms::of(self), Vec::from_iter(given.iter().flat_map(|&event| lineage.conjuncts(event))));
        let means = match effort {
            _ if context.budget.check().is_err() => Means::LoneGroups,
            Effort::Cheap => Means::Elimination,
            Effort::Full => Means::Solver,
        };
        // A threshold on this very sum would tie all its terms together, and matters only to an end that misses it.
        let is_own = |event: &Event| match lineage.form(*event) {
            Form::Exceeds(it, _) => {
                self.is_linear()
                    && lineage.summands(it) == self.above.terms()
                    && Shortcut::OwnThresholds.is_on()
            }
            _ => false,
        };
        let (own, others): (Vec<Event>, Vec<Event>) = all.iter().copied().partition(is_own);
        let problem = Problem::new(terms.events.clone(), &others, means, lineage, context);
        let end = |is_low: bool| -> Result<Option<End>> {
            let Some(mut least) = terms.dinkelbach(&problem, is_low, false)? else { return Ok(None) };
            let sum = least.sum.sub(&self.above.constant);
            let misses = |event: &&Event| matches!(lineage.form(**event), Form::Exceeds(it, holds) if it.accepts(&sum) != holds);
            if let Some(&missed) = own.iter().find(misses) {
                let Some(found) = beyond(missed, &all, is_low, means, lineage, context) else {
                    return Ok(None);
                };
                least = Least { sum: found.sum.add(&self.above.constant), ..found };
            }
            let Least { sum, is_exact, happens } = least;
            let outer = || self.bounds(lineage, context).map(|bounds| bounds[usize::from(!is_low)].clone());
            let value = if is_exact || self.is_linear() { Some(sum) } else { outer() };
            let value =
                value.map(|value| self.rounding.as_ref().map_or(value.clone(), |it| it.apply(&value)));
            Ok(Some(End { value, is_exact, happens }))
        };
        // Side by side, neither end takes all the time from the other.
        let (low, high) = if problem.is_long() {
            rayon::join(|| end(true), || end(false))
        } else {
            (end(true), end(false))
        };
        let is_falling = self.rounding.as_ref().is_some_and(|rounding| rounding.scale.sign().is_lt());
        Ok(low?.zip(high?).map(|(low, high)| if is_falling { [high, low] } else { [low, high] }))
    }

    /// The events that happen in a repair that reaches an exact end.
    pub fn reaching(&self, end: &End) -> Vec<Event> {
        let events = Terms::of(self).events.into_iter().zip(&end.happens);
        events.map(|(event, &happens)| if happens { event } else { !event }).collect()
    }
}

/// A fraction with an amount above and one below for each event.
struct Terms<'f> {
    fraction: &'f Fraction,
    events: Vec<Event>,
    amounts: [Vec<Number>; 2],
}

impl Terms<'_> {
    fn of(fraction: &Fraction) -> Terms<'_> {
        let sides = [fraction.above.terms(), fraction.below.terms()];
        let mut events = Vec::from_iter(sides.iter().copied().flatten().map(|term| term.event));
        events.sort();
        events.dedup();
        let amounts = sides.map(|side| {
            let mut side = side.iter().peekable();
            let amount = |&event: &Event| {
                side.next_if(|it| it.event == event).map_or(0.into(), |it| it.amount.clone())
            };
            events.iter().map(amount).collect()
        });
        Terms { fraction, events, amounts }
    }

    /// An average lies between its least and its greatest term.
    fn mediants(&self) -> Option<[Number; 2]> {
        let Fraction { above, below, .. } = self.fraction;
        let pairs = self.amounts[0].iter().zip(&self.amounts[1]).chain([(&above.constant, &below.constant)]);
        let pairs = pairs.filter(|(a, b)| a.sign().is_ne() || b.sign().is_ne());
        let quotients: Vec<Number> =
            pairs.map(|(a, b)| a.div(b).filter(|_| b.sign().is_gt())).collect::<Option<_>>()?;
        Some([quotients.iter().min()?.clone(), quotients.iter().max()?.clone()])
    }

    /// The least or the greatest quotient, by Dinkelbach's method: `a / b` is at least `q` in every repair
    /// exactly if `a - q b` is never negative, and where that is lowest the quotient is a better `q`.
    /// With `is_loose`, it goes on where the problem gives only bounds.
    fn dinkelbach(&self, problem: &Problem, is_low: bool, is_loose: bool) -> Result<Option<Least>> {
        let (Fraction { above, below, .. }, [ups, downs]) = (self.fraction, &self.amounts);
        let signed = |amount: Number| if is_low { amount } else { amount.neg() };
        let (mut weights, mut best) = (Vec::from_iter(ups.iter().cloned().map(signed)), None::<Least>);
        loop {
            let Some(least) = problem.least(&weights)? else { return Ok(None) };
            if self.fraction.is_linear() {
                return Ok(Some(Least { sum: signed(least.sum).add(&above.constant), ..least }));
            }
            let total = |side: &Linear, amounts: &[Number]| {
                let counted = amounts.iter().zip(&least.happens).filter(|(_, happens)| **happens);
                counted.fold(side.constant.clone(), |sum, (amount, _)| sum.add(amount))
            };
            let (a, b) = (total(above, ups), total(below, downs));
            let Some(quotient) = a.div(&b).filter(|_| least.is_exact || is_loose) else {
                return Ok(Some(Least { is_exact: false, ..least }));
            };
            if best.as_ref().is_some_and(|best| signed(quotient.sub(&best.sum)).sign().is_ge()) {
                return Ok(best);
            }
            // Times the denominator, decimals stay decimals.
            let [a, b] = [a, b.clone()].map(|it| signed(if b.sign().is_lt() { it.neg() } else { it }));
            weights = ups.iter().zip(downs).map(|(up, down)| up.mul(&b).sub(&down.mul(&a))).collect();
            best = Some(Least { sum: quotient, ..least });
        }
    }
}
