//! A number that is a constant plus an amount for each event that happens.

use std::sync::{Arc, OnceLock};

use super::interval::Interval;
use crate::answer::Context;
use crate::answer::lineage::{Inequality, Lineage, Summand};
use crate::answer::optimum::{Extreme, Method, Optimisation};
use crate::budget::Budget;
use crate::datalog::{Annotation, Event};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::table::Number;
use crate::tuning::{Shortcut, Threshold};

#[derive(Clone)]
pub struct Linear {
    pub constant: Number,
    /// Shared by the sums that differ only in their constants. A constant has none.
    terms: Option<Arc<Terms>>,
}

/// The part of a sum that varies, and what has been found out about it.
struct Terms {
    /// Their events ascend and are not negated, and no amount is zero.
    list: Arc<[Summand]>,
    estimate: OnceLock<Estimate>,
    /// The bounds that elimination gives, and whether they are exact.
    tight_bounds: OnceLock<Option<(Interval, bool)>>,
    /// The sum as a node of the lineage.
    node: OnceLock<Event>,
}

/// What is known of a sum without any search.
struct Estimate {
    /// No repair has a sum outside them.
    bounds: Interval,
    sum_of_negatives: Number,
    sum_of_positives: Number,
    /// The least size of any amount.
    smallest: Number,
}

impl From<Number> for Linear {
    fn from(constant: Number) -> Linear {
        Linear { constant, terms: None }
    }
}

impl Linear {
    pub fn of(summands: impl Iterator<Item = Summand>, budget: &Budget) -> Result<Linear> {
        let mut constant = Number::from(0);
        let mut list = Vec::new();
        for Summand { event, amount } in summands {
            // An amount for a negation is a constant, less that amount for the event.
            if event.is_negated() {
                constant = checked_add(&constant, &amount, budget)?;
            }
            if event.positive() != Event::FALSE {
                let amount = if event.is_negated() { amount.neg() } else { amount };
                list.push(Summand { event: event.positive(), amount });
            }
        }
        list.sort_by_key(|term| term.event);
        // If the sum of them all is within the limit on digits, so is every later sum of some of them.
        if !list.iter().all(|term| term.amount.as_decimal().is_some()) {
            let mut total = constant.clone();
            for term in &list {
                total = checked_add(&total, &term.amount, budget)?;
            }
        }
        list.dedup_by(|next, first| {
            let is_same = next.event == first.event;
            if is_same {
                first.amount = first.amount.add(&next.amount);
            }
            is_same
        });
        list.retain(|term| term.amount.sign().is_ne());
        Ok(Linear::with_terms(constant, list))
    }

    fn with_terms(constant: Number, list: Vec<Summand>) -> Linear {
        if list.is_empty() {
            return constant.into();
        }
        let terms = Terms {
            list: list.into(),
            estimate: OnceLock::new(),
            tight_bounds: OnceLock::new(),
            node: OnceLock::new(),
        };
        Linear { constant, terms: Some(Arc::new(terms)) }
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
        if factor.sign().is_eq() {
            return factor.clone().into();
        }
        let terms = self.terms().iter().map(|term| Summand { amount: term.amount.mul(factor), ..*term });
        Linear::with_terms(self.constant.mul(factor), terms.collect())
    }

    pub fn plus(&self, other: &Linear, budget: &Budget) -> Result<Linear> {
        let constant = checked_add(&self.constant, &other.constant, budget)?;
        let terms = match (&self.terms, &other.terms) {
            (terms, None) | (None, terms) => terms.clone(),
            _ => Linear::of(self.terms().iter().chain(other.terms()).cloned(), budget)?.terms,
        };
        Ok(Linear { constant, terms })
    }

    /// No repair gives the number a value outside these bounds. They take no search.
    pub fn bounds(&self, lineage: &Lineage, context: Context) -> Interval {
        match &self.terms {
            Some(terms) => terms.estimate(lineage, context).bounds.plus(&self.constant),
            None => Interval { low: self.constant.clone(), high: self.constant.clone() },
        }
    }

    /// Bounds that are exact wherever that takes no solver.
    pub fn tight_bounds(&self, lineage: &Lineage, context: Context) -> Interval {
        self.range_without_solver(lineage, context).0
    }

    /// The [tight bounds](Linear::tight_bounds), and whether they are known to be exact.
    pub fn range_without_solver(&self, lineage: &Lineage, context: Context) -> (Interval, bool) {
        match self.terms.as_ref().and_then(|terms| terms.tight_bounds(lineage, context)) {
            Some((bounds, is_exact)) => (bounds.plus(&self.constant), *is_exact),
            None => (self.bounds(lineage, context), self.terms.is_none()),
        }
    }

    /// The event that the number is above `bound` or, unless that is strict, at it.
    pub fn exceeds(&self, bound: &Number, is_strict: bool, lineage: &mut Lineage, context: Context) -> Event {
        let test = Inequality { sum: Event::FALSE, bound: bound.sub(&self.constant), is_strict };
        let Some(terms) = &self.terms else { return Event(test.accepts(&0.into()).into()) };
        if let Some(event) = terms.without_inequality(&test, lineage, context) {
            return event;
        }
        let sum = *terms.node.get_or_init(|| lineage.add_sum(&terms.list));
        lineage.add_inequality(Inequality { sum, ..test })
    }

    /// In ascending order, all the values of the number, and perhaps some that no repair gives.
    pub fn values(&self, lineage: &Lineage, context: Context) -> Result<Vec<Number>> {
        let mut sums = vec![self.constant.clone()];
        for amounts in possible_amounts(self.terms(), lineage, context) {
            admit_values(sums.len().saturating_mul(amounts.len()) / 4, context.budget)?;
            sums = amounts.iter().flat_map(|amount| sums.iter().map(|sum| sum.add(amount))).collect();
            sums.sort();
            sums.dedup();
        }
        if sums.len() > Threshold::LooseValues.get() {
            let bounds = self.tight_bounds(lineage, context);
            sums.retain(|sum| bounds.contains(sum));
        }
        admit_values(sums.len(), context.budget)?;
        Ok(sums)
    }
}

impl Terms {
    fn estimate(&self, lineage: &Lineage, context: Context) -> &Estimate {
        self.estimate.get_or_init(|| {
            let choices = possible_amounts(&self.list, lineage, context);
            let amounts = || self.list.iter().map(|term| &term.amount);
            Estimate {
                bounds: Interval {
                    low: total(choices.iter().filter_map(|choice| choice.iter().min())),
                    high: total(choices.iter().filter_map(|choice| choice.iter().max())),
                },
                sum_of_negatives: total(amounts().filter(|amount| amount.sign().is_lt())),
                sum_of_positives: total(amounts().filter(|amount| amount.sign().is_gt())),
                smallest: amounts().map(Number::abs).min().expect("there are terms"),
            }
        })
    }

    fn tight_bounds(&self, lineage: &Lineage, context: Context) -> Option<&(Interval, bool)> {
        let find = || {
            let events = self.list.iter().map(|term| term.event).collect();
            let optimisation = Optimisation::new(events, &[], Method::Elimination, lineage, context);
            let mut is_exact = true;
            let bounds = Interval::from_ends(|end: Extreme| {
                let weights: Vec<_> = self.list.iter().map(|term| end.signed(term.amount.clone())).collect();
                let optimum = optimisation.least(&weights).ok()??;
                is_exact &= optimum.is_exact;
                Some(end.signed(optimum.sum))
            })?;
            Some((bounds, is_exact))
        };
        self.tight_bounds.get_or_init(find).as_ref()
    }

    /// The event that the sum passes a test, if the bounds settle that, or it takes any one term, or all of them.
    fn without_inequality(
        &self,
        test: &Inequality,
        lineage: &mut Lineage,
        context: Context,
    ) -> Option<Event> {
        if Shortcut::SettledBounds.is_off() {
            return None;
        }
        let estimate = self.estimate(lineage, context);
        let is_settled = test.accepts(&estimate.bounds.low) == test.accepts(&estimate.bounds.high);
        let needs_one = test.accepts(&estimate.sum_of_negatives.add(&estimate.smallest));
        let needs_all = !test.accepts(&estimate.sum_of_positives.sub(&estimate.smallest));
        if !((is_settled || needs_one || needs_all) && Shortcut::SettledBounds.is_on()) {
            return None;
        }
        if is_settled {
            return Some(Event(test.accepts(&estimate.bounds.low).into()));
        }
        let raises = |term: &Summand| if term.amount.sign().is_lt() { !term.event } else { term.event };
        let mut raising = self.list.iter().map(raises).collect();
        Some(if needs_one { lineage.any(&mut raising) } else { lineage.all(raising) })
    }
}

/// Lists of amounts, such that the sum of the terms in each repair takes one from each list.
fn possible_amounts(terms: &[Summand], lineage: &Lineage, context: Context) -> Vec<Vec<Number>> {
    let (events, weights): (_, Vec<_>) = terms.iter().map(|term| (term.event, term.amount.clone())).unzip();
    Optimisation::new(events, &[], Method::LoneGroups, lineage, context).possible_amounts(&weights)
}

fn total<'n>(amounts: impl Iterator<Item = &'n Number>) -> Number {
    amounts.fold(Number::from(0), |sum, amount| sum.add(amount))
}

/// Adds, within the limit on digits and the budget. Each fraction with a new denominator makes a sum longer,
/// and the next addition slower.
#[inline]
fn checked_add(sum: &Number, term: &Number, budget: &Budget) -> Result<Number> {
    let sum = sum.add(term);
    if sum.is_too_large() {
        let message =
            format!("an exact sum would have more than the limit of {} digits", Number::MOST_DIGITS);
        let help = "fractions with many different denominators add up to a long one; sum smaller groups, or divide the sums";
        return Err(Error::new(ErrorKind::Limit, Problem::new("limit", message).help(help)));
    }
    if !sum.is_small() {
        budget.check()?;
    }
    Ok(sum)
}

/// Fails if an aggregate would be split into too many values. A value costs far more than a row does.
pub fn admit_values(count: usize, budget: &Budget) -> Result<()> {
    let most = (budget.limits.derived_rows / 30).max(1000);
    if count <= most {
        return budget.check();
    }
    let message = format!(
        "an aggregate is needed value by value, and may have more than the limit of {most} over the repairs"
    );
    let help = "compare it in `having` or `where`, round it, or select it in the outermost query, where it is a range";
    Err(Error::new(ErrorKind::Limit, Problem::new("limit", message).help(help)))
}
