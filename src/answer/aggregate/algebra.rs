//! Arithmetic on what varies with the repair.

use std::sync::Arc;

use super::fraction::Fraction;
use super::linear::{Linear, admit_values};
use super::rounding::Rounding;
use crate::answer::Context;
use crate::answer::lineage::Lineage;
use crate::datalog::{Annotation, Event};
use crate::error::Result;
use crate::program::function::Computed;
use crate::program::function::numbers::whole;
use crate::program::{arithmetic, intern};
use crate::syntax::ast::Operator;
use crate::table::{Datum, Number, Value};

/// A value that is not null.
#[derive(Clone)]
pub enum Amount {
    Known(Value),
    Varying(Arc<Fraction>),
}

use Amount::{Known, Varying};

/// An amount for each of some events that exclude each other. Where none happens, the value is null.
pub type Cases = Vec<(Event, Amount)>;

/// Works on amounts, and adds to the lineage the events that this needs.
pub struct Algebra<'a> {
    pub lineage: Lineage<'a>,
    pub context: Context<'a>,
}

/// The numerators of two amounts with one denominator.
pub struct CommonDenominator {
    pub first: Linear,
    pub second: Linear,
    denominator: Linear,
}

/// The cases of a value that is the same in every repair.
pub fn constant_cases(value: Value) -> Cases {
    if value.is_null() { Vec::new() } else { always(Known(value)) }
}

/// The one case of an amount that every repair has.
pub fn always(amount: Amount) -> Cases {
    vec![(Event::TRUE, amount)]
}

impl Algebra<'_> {
    pub fn known(&self, number: Number) -> Result<Amount> {
        intern(&Datum::Number(number), self.context.database.pool).map(Known)
    }

    /// The amount as a number, if it is one and does not vary.
    pub fn number(&self, amount: &Amount) -> Option<Number> {
        let Known(value) = amount else { return None };
        if let Datum::Number(number) = self.context.database.pool.get(*value) { Some(number) } else { None }
    }

    pub fn fraction(
        &self,
        numerator: Linear,
        denominator: Linear,
        rounding: Option<Rounding>,
    ) -> Result<Amount> {
        let fraction = Fraction::new(numerator, denominator, rounding);
        if let Some(constant) = fraction.numerator.as_constant()
            && (fraction.is_linear() || constant.sign().is_eq())
        {
            return match &fraction.rounding {
                Some(rounding) => self.known(rounding.apply(constant)),
                None => self.known(constant.clone()),
            };
        }
        Ok(Varying(Arc::new(fraction)))
    }

    pub fn linear(&self, linear: Linear) -> Result<Amount> {
        self.fraction(linear, Number::from(1).into(), None)
    }

    /// A quotient, with a case for each sign that the denominator can have.
    pub fn quotient(&mut self, numerator: &Linear, denominator: &Linear) -> Result<Cases> {
        let zero = Number::from(0);
        let is_positive = denominator.exceeds(&zero, true, &mut self.lineage, self.context);
        let is_negative = !denominator.exceeds(&zero, false, &mut self.lineage, self.context);
        let mut cases = Vec::new();
        for (event, sign) in [(is_positive, Number::from(1)), (is_negative, Number::from(-1))] {
            if event != Event::FALSE {
                cases.push((event, self.fraction(numerator.times(&sign), denominator.times(&sign), None)?));
            }
        }
        Ok(cases)
    }

    /// What `then` makes of each case, within that case.
    pub fn in_each_case<T>(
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

    /// The cases, restricted to the repairs where `event` happens.
    pub fn within(&mut self, event: Event, mut cases: Cases) -> Cases {
        for (case, _) in &mut cases {
            *case = self.lineage.and(event, *case);
        }
        cases.retain(|(case, _)| *case != Event::FALSE);
        cases
    }

    /// The event that a value with these cases is not null.
    pub fn exists(&mut self, cases: &[(Event, Amount)]) -> Event {
        self.lineage.any(&mut cases.iter().map(|(event, _)| *event).collect())
    }

    /// One step toward a known value: a rounding is undone, or else a denominator is fixed, or else a sum.
    pub fn simpler(&mut self, fraction: &Fraction) -> Result<Cases> {
        if let Some(rounding) = &fraction.rounding {
            return self.split_rounded(fraction, rounding);
        }
        let context = self.context;
        let split = if fraction.is_linear() { &fraction.numerator } else { &fraction.denominator };
        let values = split.values(&self.lineage, context)?;
        let reaches =
            |this: &mut Self, value: &Number| Ok(split.exceeds(value, false, &mut this.lineage, context));
        if fraction.is_linear() {
            return self.case_for_each(&values, reaches, |this, value| this.known(value.clone()));
        }
        let positive = &values[values.partition_point(|value| value.sign().is_le())..];
        let over = |this: &Self, value: &Number| {
            this.fraction(fraction.numerator.clone(), value.clone().into(), None)
        };
        self.case_for_each(positive, reaches, over)
    }

    /// A case for each integer that the quotient may be rounded to. Without bounds, the quotient is split first.
    fn split_rounded(&mut self, fraction: &Fraction, rounding: &Rounding) -> Result<Cases> {
        let Some(bounds) = fraction.bounds(&self.lineage, self.context) else {
            let unrounded = Fraction::new(fraction.numerator.clone(), fraction.denominator.clone(), None);
            let cases = self.simpler(&unrounded)?;
            return self
                .in_each_case(&cases, |this, amount| this.rounded(amount, rounding.clone()).map(always));
        };
        let low = (rounding.round)(&bounds.low);
        let high = (rounding.round)(&bounds.high);
        let count = whole(&high.sub(&low)) as usize + 1;
        admit_values(count, self.context.budget)?;
        let integers: Vec<Number> = (0..count as i64).map(|step| low.add(&step.into())).collect();
        let reaches = |this: &mut Self, integer: &Number| {
            let threshold = rounding.threshold(integer);
            this.exceeds_before_rounding(fraction, &threshold.bound, threshold.is_strict)
        };
        self.case_for_each(&integers, reaches, |this, integer| this.known(rounding.apply(integer)))
    }

    /// A case for each of the ascending values that something can have: it reaches that one and not the next.
    fn case_for_each(
        &mut self,
        values: &[Number],
        reaches: impl Fn(&mut Self, &Number) -> Result<Event>,
        amount: impl Fn(&Self, &Number) -> Result<Amount>,
    ) -> Result<Cases> {
        let mut cases = Vec::new();
        let mut reaches_this = Event::TRUE;
        for (at, value) in values.iter().enumerate() {
            let reaches_next = match values.get(at + 1) {
                Some(next) => reaches(self, next)?,
                None => Event::FALSE,
            };
            cases.push((self.lineage.and(reaches_this, !reaches_next), amount(self, value)?));
            reaches_this = reaches_next;
        }
        cases.retain(|(event, _)| *event != Event::FALSE);
        self.admit_lineage()?;
        Ok(cases)
    }

    /// Fails if the lineage has grown past the limit.
    pub fn admit_lineage(&self) -> Result<()> {
        self.context.budget.admit_times(2, self.lineage.size(), "the formula for these aggregates")
    }

    /// The amount, which must not be rounded yet, under a rounding.
    pub fn rounded(&self, amount: &Amount, rounding: Rounding) -> Result<Amount> {
        let (numerator, denominator) = self.as_quotient(amount).expect("it is a number, and not rounded");
        self.fraction(numerator, denominator, Some(rounding))
    }

    /// The numerator and the denominator of a number that is not rounded.
    fn as_quotient(&self, amount: &Amount) -> Option<(Linear, Linear)> {
        match amount {
            Known(_) => Some((self.number(amount)?.into(), Number::from(1).into())),
            Varying(fraction) if fraction.rounding.is_some() => None,
            Varying(fraction) => Some((fraction.numerator.clone(), fraction.denominator.clone())),
        }
    }

    /// `fraction * factor + shift`.
    fn affine(&self, fraction: &Fraction, factor: &Number, shift: &Number) -> Result<Amount> {
        if factor.sign().is_eq() {
            return self.known(shift.clone());
        }
        let Fraction { numerator, denominator, .. } = fraction;
        if let Some(old) = &fraction.rounding {
            let rounding =
                Rounding { scale: old.scale.mul(factor), shift: old.shift.mul(factor).add(shift), ..*old };
            return self.fraction(numerator.clone(), denominator.clone(), Some(rounding));
        }
        let numerator = numerator.times(factor).plus(&denominator.times(shift), self.context.budget)?;
        self.fraction(numerator, denominator.clone(), None)
    }

    pub fn arithmetic(&mut self, a: &Amount, operator: Operator, b: &Amount) -> Result<Cases> {
        use Operator::{Add, Divide, Multiply, Subtract};
        let zero = Number::from(0);
        let one = Number::from(1);
        let known_number = self.number(a).or(self.number(b));
        let amount = match (a, operator, b, known_number) {
            (Known(a), _, Known(b), _) => {
                let pool = self.context.database.pool;
                let [a, b] = [a, b].map(|value| Computed::Datum(pool.get(*value)));
                return Ok(constant_cases(intern(&arithmetic(&a, operator, &b), pool)?));
            }
            (Varying(x), Add, _, Some(k)) | (_, Add, Varying(x), Some(k)) => self.affine(x, &one, &k)?,
            (Varying(x), Multiply, _, Some(k)) | (_, Multiply, Varying(x), Some(k)) => {
                self.affine(x, &k, &zero)?
            }
            (Varying(x), Subtract, _, Some(k)) => self.affine(x, &one, &k.neg())?,
            (_, Subtract, Varying(x), Some(k)) => self.affine(x, &one.neg(), &k)?,
            (Varying(x), Divide, _, Some(k)) => match one.div(&k) {
                Some(factor) => self.affine(x, &factor, &zero)?,
                None => return Ok(Vec::new()),
            },
            (_, Divide, Varying(x), Some(k)) if x.rounding.is_none() => {
                return self.quotient(&x.denominator.times(&k), &x.numerator);
            }
            _ => return self.general_arithmetic(a, operator, b),
        };
        Ok(always(amount))
    }

    /// Sums, differences and quotients over one denominator stay fractions. Anything else is split into cases.
    fn general_arithmetic(&mut self, a: &Amount, operator: Operator, b: &Amount) -> Result<Cases> {
        if let Some(CommonDenominator { first, mut second, denominator }) = self.over_one_denominator(a, b) {
            if operator == Operator::Divide {
                return self.quotient(&first, &second);
            }
            if operator == Operator::Subtract {
                second = second.times(&Number::from(-1));
            }
            if matches!(operator, Operator::Add | Operator::Subtract) {
                return self
                    .fraction(first.plus(&second, self.context.budget)?, denominator, None)
                    .map(always);
            }
        }
        let pairs = self.split_one(a, b)?;
        self.in_each_case(&pairs, |this, [a, b]| this.arithmetic(a, operator, b))
    }

    /// `None` unless both are numbers with the same denominator, and not rounded.
    pub fn over_one_denominator(&self, a: &Amount, b: &Amount) -> Option<CommonDenominator> {
        let (first, denominator) = self.as_quotient(a)?;
        let (second, other_denominator) = self.as_quotient(b)?;
        denominator.is_same(&other_denominator).then_some(CommonDenominator { first, second, denominator })
    }

    /// The two amounts in each case, with one of them simpler. Exactly one of the cases happens.
    pub fn split_one(&mut self, a: &Amount, b: &Amount) -> Result<Vec<(Event, [Amount; 2])>> {
        let (fraction, splits_first) = match (a, b) {
            (Varying(a), Varying(b)) if Reluctance::of(b, a) < Reluctance::of(a, b) => (b, false),
            (Varying(a), _) => (a, true),
            (_, Varying(b)) => (b, false),
            _ => unreachable!("one of them varies"),
        };
        let pair = |simpler| if splits_first { [simpler, b.clone()] } else { [a.clone(), simpler] };
        Ok(self.simpler(fraction)?.into_iter().map(|(event, simpler)| (event, pair(simpler))).collect())
    }
}

/// Of two fractions, the one with the lesser reluctance is split: the one that is furthest from linear, or else
/// the shorter. But a short one beside a long one goes all the way, so that no case is a condition on the long one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Reluctance {
    is_not_far_shorter: bool,
    is_not_rounded: bool,
    is_linear: bool,
    denominator_terms: usize,
    terms: usize,
}

impl Reluctance {
    const SHORT: usize = 14;

    fn of(fraction: &Fraction, other: &Fraction) -> Reluctance {
        let len =
            |fraction: &Fraction| fraction.numerator.terms().len().max(fraction.denominator.terms().len());
        Reluctance {
            is_not_far_shorter: len(fraction) > Reluctance::SHORT || 2 * len(fraction) >= len(other),
            is_not_rounded: fraction.rounding.is_none(),
            is_linear: fraction.is_linear(),
            denominator_terms: fraction.denominator.terms().len(),
            terms: len(fraction),
        }
    }
}
