//! Arithmetic on what varies with the repair.

use std::sync::Arc;

use super::fraction::{Fraction, Rounding};
use super::linear::{Linear, admit_values};
use crate::answer::Context;
use crate::answer::lineage::Lineage;
use crate::datalog::{Annotation, Event};
use crate::error::Result;
use crate::program::function::Computed;
use crate::program::function::numbers::whole;
use crate::program::{arithmetic, intern};
use crate::syntax::ast::Operator;
use crate::table::{Datum, Number, Value};

/// It is never null.
#[derive(Clone)]
pub enum Amount {
    Known(Value),
    Varying(Arc<Fraction>),
}

use Amount::{Known, Varying};

/// An amount for each of some events that exclude each other. Where none happens, the value is null.
pub type Cases = Vec<(Event, Amount)>;

pub struct Algebra<'a> {
    pub lineage: Lineage<'a>,
    pub context: Context<'a>,
}

pub fn sure(value: Value) -> Cases {
    Vec::from_iter((!value.is_null()).then_some((Event::TRUE, Known(value))))
}

impl Algebra<'_> {
    pub fn known(&self, number: Number) -> Result<Amount> {
        intern(&Datum::Number(number), self.context.database.pool).map(Known)
    }

    pub fn number(&self, amount: &Amount) -> Option<Number> {
        let Known(value) = amount else { return None };
        if let Datum::Number(number) = self.context.database.pool.get(*value) { Some(number) } else { None }
    }

    pub fn fraction(&self, above: Linear, below: Linear, rounding: Option<Rounding>) -> Result<Amount> {
        let fraction = Fraction::new(above, below, rounding);
        match fraction.above.as_constant().filter(|it| fraction.is_linear() || it.sign().is_eq()) {
            Some(it) => {
                self.known(fraction.rounding.as_ref().map_or(it.clone(), |rounding| rounding.apply(it)))
            }
            None => Ok(Varying(Arc::new(fraction))),
        }
    }

    pub fn linear(&self, linear: Linear) -> Result<Amount> {
        self.fraction(linear, Number::from(1).into(), None)
    }

    /// A case for each sign that the denominator can have.
    pub fn quotient(&mut self, above: &Linear, below: &Linear) -> Result<Cases> {
        let (mut cases, zero) = (Vec::new(), Number::from(0));
        for sign in [1, -1].map(Number::from) {
            let is_positive = sign.sign().is_gt();
            let exceeds = below.exceeds(&zero, is_positive, &mut self.lineage, self.context);
            let event = if is_positive { exceeds } else { !exceeds };
            if event != Event::FALSE {
                cases.push((event, self.fraction(above.times(&sign), below.times(&sign), None)?));
            }
        }
        Ok(cases)
    }

    /// What `then` makes of each case, within that case.
    pub fn each<T>(
        &mut self,
        cases: &[(Event, T)],
        mut then: impl FnMut(&mut Self, &T) -> Result<Cases>,
    ) -> Result<Cases> {
        let mut all = Vec::new();
        for (event, amount) in cases {
            let found = then(self, amount)?;
            all.extend(self.within(*event, found));
            if all.len() > 64 {
                admit_values(all.len(), self.context.budget)?;
            }
        }
        Ok(all)
    }

    pub fn within(&mut self, event: Event, mut cases: Cases) -> Cases {
        cases.iter_mut().for_each(|(own, _)| *own = self.lineage.and(event, *own));
        cases.retain(|(event, _)| *event != Event::FALSE);
        cases
    }

    /// The event that it is not null.
    pub fn exists(&mut self, cases: &[(Event, Amount)]) -> Event {
        self.lineage.any(&mut cases.iter().map(|(event, _)| *event).collect())
    }

    /// One step toward a known value: a rounding is undone, then a denominator is fixed, then a sum.
    pub fn simpler(&mut self, fraction: &Arc<Fraction>) -> Result<Cases> {
        let Fraction { above, below, rounding, .. } = &**fraction;
        let context = self.context;
        if let Some(rounding) = rounding {
            let Some(bounds) = fraction.bounds(&self.lineage, context) else {
                let inner = Arc::new(Fraction::new(above.clone(), below.clone(), None));
                let cases = self.simpler(&inner)?;
                return self.each(&cases, |this, amount| {
                    Ok(vec![(Event::TRUE, this.rounded(amount, rounding.clone())?)])
                });
            };
            let [low, high] = bounds.each_ref().map(rounding.round);
            let count = whole(&high.sub(&low)) as usize + 1;
            admit_values(count, context.budget)?;
            let steps = Vec::from_iter((0..count).map(|step| low.add(&(step as i64).into())));
            let reaches = |this: &mut Self, step: &Number| {
                let (bound, is_strict) = rounding.threshold(step);
                this.exceeds_before_rounding(fraction, &bound, is_strict)
            };
            return self.stairs(&steps, reaches, |this, step| this.known(rounding.apply(step)));
        }
        let split = if fraction.is_linear() { above } else { below };
        let values = split.values(&self.lineage, context)?;
        let reaches =
            |this: &mut Self, value: &Number| Ok(split.exceeds(value, false, &mut this.lineage, context));
        if fraction.is_linear() {
            return self.stairs(&values, reaches, |this, value| this.known(value.clone()));
        }
        let positive = &values[values.partition_point(|value| value.sign().is_le())..];
        self.stairs(positive, reaches, |this, value| this.fraction(above.clone(), value.clone().into(), None))
    }

    /// A case for each of the ascending values that something can have: it reaches that one and not the next.
    fn stairs(
        &mut self,
        values: &[Number],
        reaches: impl Fn(&mut Self, &Number) -> Result<Event>,
        amount: impl Fn(&Self, &Number) -> Result<Amount>,
    ) -> Result<Cases> {
        let (mut cases, mut reached) = (Vec::new(), Event::TRUE);
        for (at, value) in values.iter().enumerate() {
            let next = values.get(at + 1).map_or(Ok(Event::FALSE), |next| reaches(self, next))?;
            cases
                .push((self.lineage.and(std::mem::replace(&mut reached, next), !next), amount(self, value)?));
        }
        cases.retain(|(event, _)| *event != Event::FALSE);
        self.admit().map(|()| cases)
    }

    pub fn admit(&self) -> Result<()> {
        self.context.budget.admit_times(2, self.lineage.size(), "the formula for these aggregates")
    }

    /// The amount, which must not be rounded yet, under a rounding.
    pub fn rounded(&self, amount: &Amount, rounding: Rounding) -> Result<Amount> {
        let (above, below) = self.parts(amount).expect("it is a number, and not rounded");
        self.fraction(above, below, Some(rounding))
    }

    /// The numerator and denominator of a number that is not rounded.
    fn parts(&self, amount: &Amount) -> Option<(Linear, Linear)> {
        match amount {
            Known(_) => Some((self.number(amount)?.into(), Number::from(1).into())),
            Varying(it) => it.rounding.is_none().then(|| (it.above.clone(), it.below.clone())),
        }
    }

    /// `amount * factor + shift`.
    pub fn affine(&self, it: &Fraction, factor: &Number, shift: &Number) -> Result<Amount> {
        match &it.rounding {
            _ if factor.sign().is_eq() => self.known(shift.clone()),
            Some(old) => {
                let rounding = Rounding {
                    scale: old.scale.mul(factor),
                    shift: old.shift.mul(factor).add(shift),
                    ..*old
                };
                self.fraction(it.above.clone(), it.below.clone(), Some(rounding))
            }
            None => {
                let above = it.above.times(factor).plus(&it.below.times(shift), self.context.budget)?;
                self.fraction(above, it.below.clone(), None)
            }
        }
    }

    pub fn arithmetic(&mut self, a: &Amount, operator: Operator, b: &Amount) -> Result<Cases> {
        use Operator::*;
        let (pool, [zero, one]) = (self.context.database.pool, [0, 1].map(Number::from));
        let amount = match (a, operator, b, self.number(a).or(self.number(b))) {
            (Known(a), _, Known(b), _) => {
                let [a, b] = [a, b].map(|value| Computed::Datum(pool.get(*value)));
                return Ok(sure(intern(&arithmetic(&a, operator, &b), pool)?));
            }
            (Varying(it), Add, _, Some(k)) | (_, Add, Varying(it), Some(k)) => self.affine(it, &one, &k),
            (Varying(it), Multiply, _, Some(k)) | (_, Multiply, Varying(it), Some(k)) => {
                self.affine(it, &k, &zero)
            }
            (Varying(it), Subtract, _, Some(k)) => self.affine(it, &one, &k.neg()),
            (_, Subtract, Varying(it), Some(k)) => self.affine(it, &one.neg(), &k),
            (Varying(it), Divide, _, Some(k)) => match one.div(&k) {
                Some(factor) => self.affine(it, &factor, &zero),
                None => return Ok(Vec::new()),
            },
            (_, Divide, Varying(it), Some(k)) if it.rounding.is_none() => {
                return self.quotient(&it.below.times(&k), &it.above);
            }
            _ => match (self.over_one_denominator(a, b), operator) {
                (Some([a, b, _]), Divide) => return self.quotient(&a, &b),
                (Some([a, b, below]), Add | Subtract) => {
                    let b = if operator == Add { b } else { b.times(&one.neg()) };
                    self.fraction(a.plus(&b, self.context.budget)?, below, None)
                }
                _ => {
                    let pairs = self.split_one(a, b)?;
                    return self.each(&pairs, |this, [a, b]| this.arithmetic(a, operator, b));
                }
            },
        };
        Ok(vec![(Event::TRUE, amount?)])
    }

    pub fn over_one_denominator(&self, a: &Amount, b: &Amount) -> Option<[Linear; 3]> {
        let ((a, below), (b, other)) = (self.parts(a)?, self.parts(b)?);
        below.is_same(&other).then_some([a, b, below])
    }

    /// The two amounts in each case, with one of them simpler. Exactly one of the cases happens.
    ///
    /// That is the one that is furthest from linear, or else the shorter. But a short one beside a long one
    /// goes all the way, so that no case is a condition on the long one.
    pub fn split_one(&mut self, a: &Amount, b: &Amount) -> Result<Vec<(Event, [Amount; 2])>> {
        const SHORT: usize = 14;
        let len = |it: &Fraction| it.above.terms().len().max(it.below.terms().len());
        let rank = |it: &Fraction, other: &Fraction| {
            let is_short = len(it) <= SHORT && 2 * len(it) < len(other);
            (!is_short, it.rounding.is_none(), it.is_linear(), it.below.terms().len(), len(it))
        };
        let (it, is_first) = match (a, b) {
            (Varying(a), Varying(b)) if rank(b, a) < rank(a, b) => (b, false),
            (Varying(a), _) => (a, true),
            (_, Varying(b)) => (b, false),
            _ => unreachable!("one of them varies"),
        };
        let pair = |(event, it)| (event, if is_first { [it, b.clone()] } else { [a.clone(), it] });
        Ok(self.simpler(it)?.into_iter().map(pair).collect())
    }
}
