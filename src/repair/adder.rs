//! A weighted sum of literals in binary, as a network of full adders, and its comparison with constants.

use std::collections::VecDeque;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::sat::{Lit, Sat};
use crate::table::Number;

/// The sum is `(bits + offset) / scale`.
pub struct Adder {
    /// From the lowest.
    bits: Vec<Lit>,
    offset: BigInt,
    scale: BigInt,
}

/// The amounts times their least common denominator, and that denominator.
pub fn integers<'n>(amounts: impl Iterator<Item = &'n Number> + Clone) -> (Vec<BigInt>, BigInt) {
    let scale = amounts.clone().fold(BigInt::one(), |scale, amount| scale.lcm(amount.to_big().denom()));
    let factor = Number::from(BigRational::from(scale.clone()));
    (amounts.map(|amount| amount.mul(&factor).to_big().to_integer()).collect(), scale)
}

impl Adder {
    pub fn new(terms: &[(Lit, &Number)], sat: &mut Sat) -> Adder {
        let (weights, scale) = integers(terms.iter().map(|&(_, amount)| amount));
        let (mut columns, mut offset) = (Vec::<VecDeque<Lit>>::new(), BigInt::zero());
        for (&(lit, _), weight) in terms.iter().zip(weights) {
            // A negative weight is had in advance, and won back where its literal is false.
            let (lit, size) = (if weight.is_negative() { !lit } else { lit }, weight.magnitude());
            columns.resize(columns.len().max(size.bits() as usize), VecDeque::new());
            (0..size.bits())
                .filter(|&bit| size.bit(bit))
                .for_each(|bit| columns[bit as usize].push_back(lit));
            offset += weight.min(BigInt::zero());
        }
        let (mut bits, mut columns, mut carries) = (Vec::new(), columns.into_iter(), VecDeque::new());
        while let Some(mut column) = columns.next().or((!carries.is_empty()).then(VecDeque::new)) {
            column.append(&mut carries);
            while column.len() > 1 {
                let [a, b, c] = [(); 3].map(|()| column.pop_front().unwrap_or(sat.constant(false)));
                let (half, first) = half_adder(a, b, sat);
                let (sum, second) = half_adder(half, c, sat);
                column.push_back(sum);
                carries.push_back(sat.or([first, second]));
            }
            bits.push(column.pop_front().unwrap_or(sat.constant(false)));
        }
        Adder { bits, offset, scale }
    }

    /// The literal for "the sum is above the bound or, unless that is strict, at it".
    pub fn exceeds(&self, bound: &Number, is_strict: bool, sat: &mut Sat) -> Lit {
        let bound = bound.to_big() * &self.scale - &self.offset;
        let least = if is_strict { bound.floor().to_integer() + 1 } else { bound.ceil().to_integer() };
        if !least.is_positive() || least.bits() > self.bits.len() as u64 {
            return sat.constant(!least.is_positive());
        }
        self.bits.iter().zip(0..).fold(sat.constant(true), |below, (&bit, at)| {
            if least.bit(at) { sat.and([bit, below]) } else { sat.or([bit, below]) }
        })
    }
}

/// The sum and the carry.
fn half_adder(a: Lit, b: Lit, sat: &mut Sat) -> (Lit, Lit) {
    let (either, both) = (sat.or([a, b]), sat.and([a, b]));
    (sat.and([either, !both]), both)
}
