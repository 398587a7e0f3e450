//! The mean of a count or a sum over the repairs that give its row.

use super::counter::Counter;
use super::distribution::mean_of_function;
use super::exact::Weighed;
use crate::answer::aggregate::LinearTotal;
use crate::datalog::Event;
use crate::error::Result;
use crate::table::Number;

/// One binding of a row: the event that it exists, and its value.
pub struct Binding {
    pub given: Event,
    pub total: LinearTotal,
}

/// The mean over each binding in each repair that has it. It is `None` if there are none.
pub fn mean(bindings: &[Binding], counter: &mut Counter) -> Result<Option<Number>> {
    let mut weighed = Vec::new();
    for binding in bindings {
        weighed.push(weigh(binding, counter)?);
    }
    if let [only] = &weighed[..] {
        return Ok(only.share.sign().is_gt().then(|| only.mean.clone()));
    }
    let mut total = Number::from(0);
    let mut shares = Number::from(0);
    for Weighed { share, mean } in weighed {
        counter.context.budget.check()?;
        total = total.add(&share.mul(&mean));
        shares = shares.add(&share);
    }
    Ok(total.div(&shares))
}

fn weigh(binding: &Binding, counter: &mut Counter) -> Result<Weighed> {
    let LinearTotal { linear, rounding } = &binding.total;
    let Weighed { share, mean } = counter.weigh(binding.given, linear.terms())?;
    let mut mean = mean.add(&linear.constant);
    if let Some(rounding) = rounding {
        mean = mean.add(&rounding_error(binding, rounding.round, counter)?);
        mean = mean.mul(&rounding.scale).add(&rounding.shift);
    }
    Ok(Weighed { share, mean })
}

/// The mean of what rounding to an integer adds to a sum. That depends only on the sum's fractional part and its sign, so
/// the terms that are integers matter only if the sign can change.
fn rounding_error(binding: &Binding, round: fn(&Number) -> Number, counter: &Counter) -> Result<Number> {
    let linear = &binding.total.linear;
    let error = |sum: &Number| round(sum).sub(sum);
    let is_fractional = |number: &Number| number.floor() != *number;
    let fractional =
        Vec::from_iter(linear.terms().iter().filter(|term| is_fractional(&term.amount)).cloned());
    if fractional.is_empty() && !is_fractional(&linear.constant) {
        return Ok(0.into());
    }
    let bounds = linear.bounds(counter.lineage, counter.context);
    if bounds.low.sign().is_lt() && bounds.high.sign().is_gt() {
        let of_terms = |sum: &Number| error(&sum.add(&linear.constant));
        return mean_of_function(binding.given, linear.terms(), |sum| sum, of_terms, counter);
    }
    let whole_part = Number::from(if bounds.low.sign().is_lt() { -1 } else { 0 });
    let of_fraction = |rest: &Number| error(&fractional_part(rest.add(&linear.constant)).add(&whole_part));
    mean_of_function(binding.given, &fractional, fractional_part, of_fraction, counter)
}

fn fractional_part(number: Number) -> Number {
    number.sub(&number.floor())
}
