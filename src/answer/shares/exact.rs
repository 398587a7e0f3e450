//! The arithmetic of shares, which is exact and so may be long, and the reasons that a share is too hard.

use num_bigint::{BigInt, BigUint};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::table::Number;

/// The most bits in the denominator of a share or a mean. Putting such a fraction in lowest terms takes about a
/// second, and the time is quadratic.
const MOST_BITS: u64 = 1 << 18;

/// The share of the repairs that meet a condition, and the mean of a sum over those. Without any, the mean is zero.
pub struct Weighed {
    pub share: Number,
    pub mean: Number,
}

impl Weighed {
    pub fn impossible() -> Weighed {
        Weighed { share: 0.into(), mean: 0.into() }
    }

    /// From the number of repairs that meet the condition, that of all, and the total of the sum over the former.
    pub fn of_counts(some: &BigUint, all: &BigUint, total: &Number) -> Result<Weighed> {
        let share = ratio(some, all)?;
        Ok(Weighed { share, mean: total.div(&integer(some)).unwrap_or(0.into()) })
    }
}

/// Why a share is not counted.
#[derive(Clone, Copy)]
pub enum Obstacle {
    Tangle,
    Cases,
    Digits,
}

impl From<Obstacle> for Error {
    fn from(obstacle: Obstacle) -> Error {
        let (cause, help) = match obstacle {
            Obstacle::Tangle => (
                "some conflicts are too tangled to count their repairs",
                "settle some of them with `prefer` or `trusted`, or ask only for the possible answers",
            ),
            Obstacle::Cases => (
                "a share or a mean depends on too many conflicts at once to count it",
                "a condition on a sum, a rounded sum or a long join ties conflicts together; leave that out, or ask \
                 about fewer rows",
            ),
            Obstacle::Digits => (
                "an exact share or mean would have too many digits",
                "it depends on a great many conflicts; ask about fewer rows, or only for the possible answers",
            ),
        };
        Error::new(ErrorKind::Limit, Problem::new("limit", cause).help(help))
    }
}

/// Fails if a denominator of so many bits is too long.
pub fn admit_bits(bits: u64) -> Result<()> {
    if bits <= MOST_BITS { Ok(()) } else { Err(Obstacle::Digits.into()) }
}

fn denominator_bits(number: &Number) -> u64 {
    number.to_big().denom().bits()
}

pub fn integer(count: &BigUint) -> Number {
    count.to_i64().map_or_else(|| BigRational::from(BigInt::from(count.clone())).into(), Number::from)
}

/// `some / all`, where `all` is not zero.
pub fn ratio(some: &BigUint, all: &BigUint) -> Result<Number> {
    admit_bits(all.bits())?;
    Ok(integer(some).div(&integer(all)).expect("there is a repair"))
}

pub fn complement(share: &Number) -> Number {
    Number::from(1).sub(share)
}

/// Adds to a sum, within the limit on digits and the budget.
pub fn add_to(sum: &mut Number, term: &Number, budget: &Budget) -> Result<()> {
    *sum = sum.add(term);
    if !sum.is_small() {
        admit_bits(denominator_bits(sum))?;
        budget.check()?;
    }
    Ok(())
}

/// Equal factors are taken together. Most are, and one at a time they would take quadratic time.
pub fn product(mut factors: Vec<Number>, budget: &Budget) -> Result<Number> {
    factors.sort_unstable();
    let mut product = Number::from(1);
    for equal in factors.chunk_by(|a, b| a == b) {
        let power = match equal {
            [only] => only.clone(),
            _ => {
                admit_bits((denominator_bits(&equal[0]) - 1) * equal.len() as u64)?;
                equal[0].to_big().pow(equal.len() as i32).into()
            }
        };
        product = product.mul(&power);
        if !product.is_small() {
            admit_bits(denominator_bits(&product))?;
            budget.check()?;
        }
    }
    Ok(product)
}
