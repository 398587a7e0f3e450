//! A number that is a constant plus an amount for each event that happens.

use std::sync::{Arc, OnceLock};

use crate::answer::Context;
use crate::answer::lineage::{Inequality, Lineage, Summand};
use crate::answer::optimum::{Means, Problem};
use crate::budget::Budget;
use crate::datalog::{Annotation, Event};
use crate::error::{self, Error, ErrorKind, Result};
use crate::table::Number;
use crate::tuning::{Shortcut, Threshold};

#[derive(Clone)]
pub struct Linear {
    pub constant: Number,
    /// Shared by the sums that differ only in their constants. A constant has none.
    terms: Option<Arc<Terms>>,
}

struct Terms {
    /// Their events ascend and are not negated, and no amount is zero.
    list: Arc<[Summand]>,
    outline: OnceLock<Outline>,
    tight: OnceLock<Option<[Number; 2]>>,
    /// What the lineage knows them by.
    node: OnceLock<Event>,
}

struct Outline {
    /// No repair has a sum outside them.
    bounds: [Number; 2],
    /// The sums of all the negative amounts, and of all the positive ones.
    extremes: [Number; 2],
    smallest: Number,
}

impl From<Number> for Linear {
    fn from(constant: Number) -> Linear {
        Linear { constant, terms: None }
    }
}

impl Linear {
    pub fn of(summands: impl Iterator<Item = Summand>, budget: &Budget) -> Result<Linear> {
        let (mut constant, mut list) = (Number::from(0), Vec::new());
        for Summand { event, amount } in summands {
            if event.is_negated() {
                constant = add(&constant, &amount, budget)?;
            }
            if event.positive() != Event::FALSE {
                list.push(Summand {
                    event: event.positive(),
                    amount: if event.is_negated() { amount.neg() } else { amount },
                });
            }
        }
        list.sort_by_key(|term| term.event);
        // Every later sum of some of them is then within the limit too.
        if !list.iter().all(|term| term.amount.as_decimal().is_some()) {
            list.iter().try_fold(constant.clone(), |sum, term| add(&sum, &term.amount, budget))?;
        }
        list.dedup_by(|next, first| {
            let is_same = next.event == first.event;
            if is_same {
                first.amount = first.amount.add(&next.amount);
            }
            is_same
        });
        list.retain(|term| term.amount.sign().is_ne());
        Ok(Linear::with(constant, list))
    }

    fn with(constant: Number, list: Vec<Summand>) -> Linear {
        let terms = |list: Vec<Summand>| Terms {
            list: list.into(),
            outline: OnceLock::new(),
            tight: OnceLock::new(),
            node: OnceLock::new(),
        };
        Linear { constant, terms: (!list.is_empty()).then(|| Arc::new(terms(list))) }
    }

    pub fn terms(&self) -> &[Summand] {
        self.terms.as_ref().map_or(&[], |terms| &terms.list)
    }

    /// Its terms, and its constant as one more.
    pub fn summands(&self) -> impl Iterator<Item = Summand> {
        self.terms().iter().cloned().chain([Summand { event: Event::TRUE, amount: self.constant.clone() }])
    }

    pub fn as_constant(&self) -> Option<&Number> {
        self.terms.is_none().then_some(&self.constant)
    }

    pub fn is_same(&self, other: &Linear) -> bool {
        self.constant == other.constant && self.terms() == other.terms()
    }

    pub fn times(&self, factor: &Number) -> Linear {
        if factor.as_integer() == Some(1) {
            return self.clone();
        }
        let terms = self.terms().iter().filter(|_| factor.sign().is_ne());
        Linear::with(
            self.constant.mul(factor),
            terms.map(|term| Summand { amount: term.amount.mul(factor), ..*term }).collect(),
        )
    }

    pub fn plus(&self, other: &Linear, budget: &Budget) -> Result<Linear> {
        let constant = add(&self.constant, &other.constant, budget)?;
        Ok(match (&self.terms, &other.terms) {
            (terms, None) | (None, terms) => Linear { constant, terms: terms.clone() },
            _ => {
                Linear { constant, ..Linear::of(self.terms().iter().chain(other.terms()).cloned(), budget)? }
            }
        })
    }

    fn loosely<'a>(&self, lineage: &'a Lineage, context: Context<'a>) -> (Problem<'a>, Vec<Number>) {
        let (events, weights) = self.terms().iter().map(|term| (term.event, term.amount.clone())).unzip();
        (Problem::new(events, &[], Means::LoneGroups, lineage, context), weights)
    }

    fn outline(&self, lineage: &Lineage, context: Context) -> Option<&Outline> {
        Some(self.terms.as_ref()?.outline.get_or_init(|| {
            let (problem, weights) = self.loosely(lineage, context);
            let (choices, zero) = (problem.choices(&weights), Number::from(0));
            let total = |amounts: &mut dyn Iterator<Item = &Number>| {
                amounts.fold(zero.clone(), |sum, it| sum.add(it))
            };
            let low = total(&mut choices.iter().filter_map(|choice| choice.iter().min()));
            let high = total(&mut choices.iter().filter_map(|choice| choice.iter().max()));
            let extremes = [true, false]
                .map(|is_low| total(&mut weights.iter().filter(|it| it.sign().is_lt() == is_low)));
            Outline {
                bounds: [low, high],
                extremes,
                smallest: weights.iter().map(Number::abs).min().unwrap_or(zero),
            }
        }))
    }

    /// No repair gives it a value outside these. They take no search.
    pub fn bounds(&self, lineage: &Lineage, context: Context) -> [Number; 2] {
        let outline = self.outline(lineage, context);
        [0, 1].map(|end| outline.map_or(self.constant.clone(), |it| self.constant.add(&it.bounds[end])))
    }

    /// As [`Linear::bounds`], but exact wherever that takes no solver.
    pub fn tight_bounds(&self, lineage: &Lineage, context: Context) -> [Number; 2] {
        let Some(terms) = &self.terms else { return self.bounds(lineage, context) };
        let tight = terms.tight.get_or_init(|| {
            let problem = Problem::new(
                terms.list.iter().map(|term| term.event).collect(),
                &[],
                Means::Elimination,
                lineage,
                context,
            );
            let [low, high] = [1, -1].map(Number::from).map(|sign| {
                let weights = Vec::from_iter(terms.list.iter().map(|term| term.amount.mul(&sign)));
                Some(problem.least(&weights).ok()??.sum.mul(&sign))
            });
            Some([low?, high?])
        });
        tight.as_ref().map_or_else(
            || self.bounds(lineage, context),
            |ends| ends.each_ref().map(|end| end.add(&self.constant)),
        )
    }

    /// The event that it is above `bound` or, unless that is strict, at it.
    pub fn exceeds(&self, bound: &Number, is_strict: bool, lineage: &mut Lineage, context: Context) -> Event {
        let test = Inequality { sum: Event::FALSE, bound: bound.sub(&self.constant), is_strict };
        let (Some(terms), Some(outline)) = (&self.terms, self.outline(lineage, context)) else {
            return Event(test.accepts(&0.into()).into());
        };
        let Outline { bounds: [low, high], extremes: [least, most], smallest } = outline;
        let raising = || {
            Vec::from_iter(
                terms.list.iter().map(|it| if it.amount.sign().is_lt() { !it.event } else { it.event }),
            )
        };
        let (is_settled, needs_one, needs_all) = (
            test.accepts(low) == test.accepts(high),
            test.accepts(&least.add(smallest)),
            !test.accepts(&most.sub(smallest)),
        );
        if (is_settled || needs_one || needs_all) && Shortcut::SettledBounds.is_on() {
            return match (is_settled, needs_one) {
                (true, _) => Event(test.accepts(low).into()),
                (_, true) => lineage.any(&mut raising()),
                _ => lineage.all(raising()),
            };
        }
        let sum = *terms.node.get_or_init(|| lineage.add_sum(&terms.list));
        lineage.add_inequality(Inequality { sum, ..test })
    }

    /// In ascending order, all its values and perhaps some that no repair gives.
    pub fn values(&self, lineage: &Lineage, context: Context) -> Result<Vec<Number>> {
        let ((problem, weights), mut sums) = (self.loosely(lineage, context), vec![self.constant.clone()]);
        for choice in problem.choices(&weights) {
            admit_values(sums.len().saturating_mul(choice.len()) / 4, context.budget)?;
            sums = choice.iter().flat_map(|amount| sums.iter().map(|sum| sum.add(amount))).collect();
            sums.sort();
            sums.dedup();
        }
        if sums.len() > Threshold::LooseValues.get() {
            let [low, high] = self.tight_bounds(lineage, context);
            sums.retain(|sum| (&low..=&high).contains(&sum));
        }
        admit_values(sums.len(), context.budget).map(|()| sums)
    }
}

/// Each fraction with a new denominator makes a sum longer, and the next addition slower.
#[inline]
fn add(sum: &Number, term: &Number, budget: &Budget) -> Result<Number> {
    let sum = sum.add(term);
    if sum.is_too_large() {
        let message =
            format!("an exact sum would have more than the limit of {} digits", Number::MOST_DIGITS);
        let help = "fractions with many different denominators add up to a long one; sum smaller groups, or divide the sums";
        return Err(Error::new(ErrorKind::Limit, error::Problem::new("limit", message).help(help)));
    }
    if sum.is_small() { Ok(sum) } else { budget.check().map(|()| sum) }
}

/// A value costs far more than a row does.
pub fn admit_values(count: usize, budget: &Budget) -> Result<()> {
    let most = (budget.limits.derived_rows / 30).max(1000);
    if count <= most {
        return budget.check();
    }
    let message = format!(
        "an aggregate is needed value by value, and may have more than the limit of {most} over the repairs"
    );
    let help = "compare it in `having` or `where`, round it, or select it in the outermost query, where it is a range";
    Err(Error::new(ErrorKind::Limit, error::Problem::new("limit", message).help(help)))
}
