//! A weighted sum of literals as a circuit, and its comparison with constants.
//!
//! A small sum is in unary, which the solver reasons with far better. A large one is a network of full adders.

use std::collections::VecDeque;

use num_bigint::{BigInt, BigUint, Sign};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::sat::{Lit, Sat};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::table::Number;
use crate::tuning::Threshold;

/// The sum is `(bits + offset) / scale`.
pub struct Adder {
    /// The digits, from the lowest.
    bits: Vec<Lit>,
    /// In unary, a bit says that the sum is above its place. Otherwise the bits are a binary number.
    is_unary: bool,
    offset: BigInt,
    scale: BigInt,
}

/// The amounts times their least common denominator, and that denominator. It has its own check of the limit
/// on digits, since it can be far longer than the denominator of their sum, in which terms may cancel.
pub fn integers<'n>(
    amounts: impl Iterator<Item = &'n Number> + Clone,
    budget: &Budget,
) -> Result<(Vec<BigInt>, BigInt)> {
    let mut scale = Number::from(1);
    for amount in amounts.clone() {
        let (_, missing) = amount.mul(&scale).to_big().into_raw();
        scale = scale.mul(&BigRational::from(missing).into());
        if scale.is_too_large() {
            let most = Number::MOST_DIGITS;
            let message =
                format!("the terms of a sum have a common denominator over the limit of {most} digits");
            let help = "round the terms, or sum smaller groups";
            return Err(Error::new(ErrorKind::Limit, Problem::new("limit", message).help(help)));
        }
        if !scale.is_small() {
            budget.check()?;
        }
    }
    let mut integers = Vec::new();
    for amount in amounts {
        if !scale.is_small() {
            budget.check()?;
        }
        integers.push(amount.mul(&scale).to_big().to_integer());
    }
    Ok((integers, scale.to_big().to_integer()))
}

impl Adder {
    pub fn new(terms: &[(Lit, &Number)], sat: &mut Sat, budget: &Budget) -> Result<Adder> {
        let (weights, scale) = integers(terms.iter().map(|&(_, amount)| amount), budget)?;
        // A negative weight is counted in advance, and won back where its literal is false.
        let offset = weights.iter().filter(|weight| weight.is_negative()).sum();
        let positive = |(&(lit, _), weight): (&(Lit, _), BigInt)| {
            let (sign, size) = weight.into_parts();
            (if sign == Sign::Minus { !lit } else { lit }, size)
        };
        let terms: Vec<(Lit, BigUint)> = terms.iter().zip(weights).map(positive).collect();
        // Unary takes the square of the total, so it is for counts, not for a few large amounts.
        let most = Threshold::UnarySum.get().min(2 * terms.len());
        let is_unary = terms.iter().map(|(_, weight)| weight).sum::<BigUint>() <= most.into();
        let bits = if is_unary { unary(&terms, sat) } else { binary(&terms, sat) };
        Ok(Adder { bits, is_unary, offset, scale })
    }

    /// The literal for "the sum is above the bound or, unless that is strict, at it".
    pub fn exceeds(&self, bound: &Number, is_strict: bool, sat: &mut Sat) -> Lit {
        let bound = bound.to_big() * &self.scale - &self.offset;
        let least = if is_strict { bound.floor().to_integer() + 1 } else { bound.ceil().to_integer() };
        if !least.is_positive() {
            return sat.constant(true);
        }
        if self.is_unary {
            let bit = least.to_usize().and_then(|least| self.bits.get(least - 1));
            return bit.copied().unwrap_or(sat.constant(false));
        }
        if least.bits() > self.bits.len() as u64 {
            return sat.constant(false);
        }
        // After each step, this says that the bits so far reach those of `least`.
        let mut reaches = sat.constant(true);
        for (&bit, place) in self.bits.iter().zip(0..) {
            reaches = if least.bit(place) { sat.and([bit, reaches]) } else { sat.or([bit, reaches]) };
        }
        reaches
    }
}

/// A totalizer: the two halves reach a number if one reaches some of it and the other the rest.
fn unary(terms: &[(Lit, BigUint)], sat: &mut Sat) -> Vec<Lit> {
    match terms {
        [] => return Vec::new(),
        [(lit, weight)] => return vec![*lit; weight.to_usize().unwrap_or_default()],
        _ => {}
    }
    let (first, second) = terms.split_at(terms.len() / 2);
    // In these, place `n` says that the half reaches `n`.
    let [first, second] = [first, second].map(|half| [vec![sat.constant(true)], unary(half, sat)].concat());
    let mut bits = Vec::new();
    for total in 1..first.len() + second.len() - 1 {
        let mut ways = Vec::new();
        for (share, &first_reaches) in first.iter().enumerate().take(total + 1) {
            if let Some(&second_reaches) = second.get(total - share) {
                ways.push(sat.and([first_reaches, second_reaches]));
            }
        }
        bits.push(sat.or(ways));
    }
    bits
}

/// Adds up a column of bits for each place, three at a time, and carries into the next.
fn binary(terms: &[(Lit, BigUint)], sat: &mut Sat) -> Vec<Lit> {
    let mut columns = Vec::<VecDeque<Lit>>::new();
    for (lit, weight) in terms {
        columns.resize(columns.len().max(weight.bits() as usize), VecDeque::new());
        for place in (0..weight.bits()).filter(|&place| weight.bit(place)) {
            columns[place as usize].push_back(*lit);
        }
    }
    let mut bits = Vec::new();
    let mut carries = VecDeque::new();
    while bits.len() < columns.len() || !carries.is_empty() {
        let mut column = columns.get_mut(bits.len()).map(std::mem::take).unwrap_or_default();
        column.append(&mut carries);
        while column.len() > 1 {
            let [a, b, c] = [(); 3].map(|()| column.pop_front().unwrap_or(sat.constant(false)));
            let (half, first_carry) = half_adder(a, b, sat);
            let (sum, second_carry) = half_adder(half, c, sat);
            column.push_back(sum);
            carries.push_back(sat.or([first_carry, second_carry]));
        }
        bits.push(column.pop_front().unwrap_or(sat.constant(false)));
    }
    bits
}

/// The sum and the carry.
fn half_adder(a: Lit, b: Lit, sat: &mut Sat) -> (Lit, Lit) {
    let either = sat.or([a, b]);
    let both = sat.and([a, b]);
    (sat.and([either, !both]), both)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_common_denominator_heeds_the_limit_on_digits_and_the_budget() {
        let fraction = |at: i64| Number::from(1).div(&((1 << 62) + at).into()).unwrap();
        let (amounts, budget) = (Vec::from_iter((0..1000).map(fraction)), Budget::default());
        let (scaled, scale) = integers(amounts[..3].iter(), &budget).unwrap();
        let back = scaled.into_iter().map(|it| Number::from(BigRational::new(it, scale.clone())));
        assert_eq!(Vec::from_iter(back), amounts[..3]);
        assert_eq!(integers(amounts.iter(), &budget).unwrap_err().kind(), ErrorKind::Limit);
        budget.interrupted.store(true, std::sync::atomic::Ordering::Relaxed);
        assert_eq!(integers(amounts[..3].iter(), &budget).unwrap_err().kind(), ErrorKind::Stopped);
    }
}
