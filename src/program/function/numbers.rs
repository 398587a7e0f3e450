//! Rounding and remainders, exactly.

use num_bigint::BigInt;
use num_rational::BigRational;

use crate::table::Number;

pub fn ceil(number: &Number) -> Number {
    number.neg().floor().neg()
}

pub fn toward_zero(number: &Number) -> Number {
    if number.sign().is_lt() { ceil(number) } else { number.floor() }
}

/// The nearest integer. A half rounds away from zero.
pub fn nearest(number: &Number) -> Number {
    let half = Number::from(if number.sign().is_lt() { -1 } else { 1 }).div(&2.into());
    toward_zero(&number.add(&half.expect("two is not zero")))
}

/// The whole part of a count or a position, clamped so that adding two of them cannot overflow.
pub fn whole(number: &Number) -> i64 {
    const MOST: i64 = 1 << 60;
    toward_zero(number).as_integer().unwrap_or(MOST * number.sign() as i64).clamp(-MOST, MOST)
}

pub fn power_of_ten(exponent: i64) -> Option<Number> {
    match exponent {
        0..=18 => Some(10i64.pow(exponent as u32).into()),
        _ if exponent.unsigned_abs() > Number::MOST_DIGITS as u64 => None,
        _ => Some(BigRational::from(BigInt::from(10)).pow(exponent as i32).into()),
    }
}

/// Applies `round` to the digit that is `places` after the point.
pub fn at_places(number: &Number, places: i64, round: fn(&Number) -> Number) -> Option<Number> {
    let unit = power_of_ten(places)?;
    round(&number.mul(&unit)).div(&unit)
}

/// The remainder of `a / b`, which has the sign of `a`. It is `None` if `b` is zero.
pub fn remainder(a: &Number, b: &Number) -> Option<Number> {
    Some(a.sub(&toward_zero(&a.div(b)?).mul(b)))
}
