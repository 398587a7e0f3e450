//! The mean of a function of a sum, from the number of repairs that give each value of that sum. Independent parts are
//! counted by themselves, and then put together.

use foldhash::HashMap;
use num_bigint::BigUint;

use super::counter::Counter;
use super::exact::{Obstacle, admit_bits, integer};
use crate::answer::lineage::Summand;
use crate::datalog::Event;
use crate::error::Result;
use crate::table::Number;

/// The most values that are kept, which take some ten megabytes.
const MOST_VALUES: usize = 1 << 17;

/// Putting the parts together ends after as much work as adding this many bits takes, which is about a second.
const MOST_ADDED_BITS: u64 = 1 << 35;

/// Finding the value that a count is added to takes as long as adding this many bits.
const BITS_PER_LOOKUP: u64 = 1 << 12;

/// The mean over the repairs that meet the condition. `reduce` keeps of a partial sum what the function needs.
pub fn mean_of_function(
    condition: Event,
    terms: &[Summand],
    reduce: fn(Number) -> Number,
    function: impl Fn(&Number) -> Number,
    counter: &Counter,
) -> Result<Number> {
    let budget = counter.context.budget;
    let mut counts = HashMap::from_iter([(Number::from(0), BigUint::from(1_u8))]);
    let mut all = BigUint::from(1_u8);
    let mut added_bits = 0;
    for (conjuncts, terms) in counter.independent_parts(counter.lineage.conjuncts(condition), terms.to_vec())
    {
        if terms.is_empty() {
            continue;
        }
        budget.check()?;
        let of_part = counter.in_diagrams(&conjuncts, &terms, |compiled| compiled.distribution(reduce))?;
        all *= of_part.iter().map(|(_, count)| count).sum::<BigUint>();
        admit_bits(all.bits())?;
        added_bits += (counts.len() * of_part.len()) as u64 * (BITS_PER_LOOKUP + all.bits());
        if counts.len() > MOST_VALUES || added_bits > MOST_ADDED_BITS {
            return Err(Obstacle::Cases.into());
        }
        let mut next: HashMap<Number, BigUint> = HashMap::default();
        for (amount, times) in &of_part {
            for (sum, count) in &counts {
                *next.entry(reduce(sum.add(amount))).or_default() += count * times;
            }
        }
        counts = next;
    }
    let mut total = Number::from(0);
    for (sum, count) in &counts {
        budget.check()?;
        total = total.add(&function(sum).mul(&integer(count)));
    }
    Ok(total.div(&integer(&all)).unwrap_or(0.into()))
}
