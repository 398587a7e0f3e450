//! Exact rationals of any size, on machine words while they fit. Decimals are in fixed point, and need no
//! gcd.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

/// An exact rational. Each value has one representation, the first that fits, so `Eq` and `Hash` are by
/// value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Number(Repr);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    /// `Decimal(units, places)` is `units / 10^places`, with as few places as possible.
    Decimal(AlignedI128, u8),
    /// Numerator and positive denominator, in lowest terms.
    Small(i64, i64),
    Big(Arc<LowestTerms>),
}

/// A fraction in lowest terms, which is compared and hashed by its two parts. `BigRational` would recurse through its
/// continued fraction, and a long one overflows the stack.
#[derive(Debug)]
struct LowestTerms(BigRational);

impl LowestTerms {
    fn parts(&self) -> (&BigInt, &BigInt) {
        (self.0.numer(), self.0.denom())
    }
}

impl PartialEq for LowestTerms {
    fn eq(&self, other: &LowestTerms) -> bool {
        self.parts() == other.parts()
    }
}

impl Eq for LowestTerms {}

impl Hash for LowestTerms {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.parts().hash(state);
    }
}

/// An `i128` with the alignment of a word, so that a number takes three words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed(8))]
struct AlignedI128(i128);

/// The powers of ten, from 1.
const POWERS: [i64; Number::MOST_PLACES as usize + 1] = {
    let mut powers = [1; _];
    let mut at = 1;
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

impl Number {
    pub const MOST_DIGITS: usize = 10_000;
    /// The most decimal places of a number in fixed point.
    pub const MOST_PLACES: u8 = 18;

    /// The number `units / 10^places`. There must be no more places than [`Number::MOST_PLACES`].
    #[inline]
    pub fn scaled(mut units: i128, mut places: u8) -> Number {
        if let Ok(mut word) = i64::try_from(units) {
            while places > 0 && word % 10 == 0 {
                word /= 10;
                places -= 1;
            }
            return Number(Repr::Decimal(AlignedI128(word.into()), places));
        }
        while places > 0 && units & 1 == 0 && units % 10 == 0 {
            units /= 10;
            places -= 1;
        }
        Number(Repr::Decimal(AlignedI128(units), places))
    }

    /// The units and the fewest places that [`Number::scaled`] makes this number from, if the units fit a
    /// word.
    #[inline]
    pub fn as_decimal(&self) -> Option<(i64, u8)> {
        let Repr::Decimal(AlignedI128(units), places) = self.0 else { return None };
        Some((units.try_into().ok()?, places))
    }

    fn ratio(numerator: i128, denominator: i128) -> Number {
        let (n, d) = match (i64::try_from(numerator), i64::try_from(denominator)) {
            (_, Ok(1)) => (numerator, 1),
            (Ok(n), Ok(d)) if d > 0 => {
                let common = n.gcd(&d);
                ((n / common).into(), (d / common).into())
            }
            _ => {
                let common = numerator.gcd(&denominator) * denominator.signum();
                (numerator / common, denominator / common)
            }
        };
        Number::of_lowest_terms(n, d).unwrap_or_else(|| {
            Number(Repr::Big(Arc::new(LowestTerms(BigRational::new_raw(n.into(), d.into())))))
        })
    }

    /// The number of a fraction in lowest terms, or `None` if it needs the big representation.
    fn of_lowest_terms(numerator: i128, denominator: i128) -> Option<Number> {
        let denominator = i64::try_from(denominator).ok()?;
        if POWERS[POWERS.len() - 1] % denominator != 0 {
            return Some(Number(Repr::Small(numerator.try_into().ok()?, denominator)));
        }
        let places = POWERS.iter().position(|power| power % denominator == 0)?;
        Some(Number::scaled(numerator.checked_mul((POWERS[places] / denominator).into())?, places as u8))
    }

    #[inline]
    pub fn as_integer(&self) -> Option<i64> {
        let (units, places) = self.as_decimal()?;
        (places == 0).then_some(units)
    }

    pub fn to_big(&self) -> BigRational {
        match self.0 {
            Repr::Decimal(AlignedI128(units), places) => {
                let power = i128::from(POWERS[usize::from(places)]);
                let common = (units % power).gcd(&power);
                BigRational::new_raw((units / common).into(), (power / common).into())
            }
            Repr::Small(n, d) => BigRational::new_raw(n.into(), d.into()),
            Repr::Big(ref big) => big.0.clone(),
        }
    }

    /// The number times 2^32, rounded toward zero, or the nearest that fits.
    pub(super) fn fixed_point(&self) -> i128 {
        let Some([n, d]) = self.quotient() else {
            let (n, d) = self.to_big().into_raw();
            let scaled: BigInt = (n << 32) / d;
            return scaled.to_i128().unwrap_or(if scaled.is_negative() { i128::MIN } else { i128::MAX });
        };
        (n << 32) / d
    }

    /// Whether arithmetic has taken the number far past what [`Number::parse`] accepts.
    pub fn is_too_large(&self) -> bool {
        let most_bits = 4 * Self::MOST_DIGITS as u64;
        matches!(&self.0, Repr::Big(big) if big.0.numer().bits().max(big.0.denom().bits()) > most_bits)
    }

    /// Whether the number fits machine words, so that arithmetic on it is cheap.
    #[inline]
    pub fn is_small(&self) -> bool {
        !matches!(self.0, Repr::Big(_))
    }

    /// A numerator and a positive denominator, perhaps not in lowest terms, if each fits a word.
    #[inline]
    fn quotient(&self) -> Option<[i128; 2]> {
        let (n, d) = match self.0 {
            Repr::Small(n, d) => (n, d),
            _ => self.as_decimal().map(|(units, places)| (units, POWERS[usize::from(places)]))?,
        };
        Some([n.into(), d.into()])
    }

    /// Both operands as `[a, b, c, d]` for a/b and c/d, when products of them cannot overflow.
    fn words(&self, other: &Number) -> Option<[i128; 4]> {
        self.quotient().zip(other.quotient()).map(|([a, b], [c, d])| [a, b, c, d])
    }

    /// The units of two decimals when both have the same number of places, and that number.
    #[inline]
    fn aligned(&self, other: &Number) -> Option<(i128, i128, u8)> {
        let (&Repr::Decimal(AlignedI128(a), p), &Repr::Decimal(AlignedI128(b), q)) = (&self.0, &other.0)
        else {
            return None;
        };
        let shifted = |units: i128, by: u8| product(units, POWERS[usize::from(by)].into());
        Some(match p.cmp(&q) {
            Ordering::Equal => (a, b, p),
            Ordering::Less => (shifted(a, q - p)?, b, q),
            Ordering::Greater => (a, shifted(b, p - q)?, p),
        })
    }

    #[inline]
    pub fn add(&self, other: &Number) -> Number {
        let decimal =
            self.aligned(other).and_then(|(a, b, places)| Some(Number::scaled(a.checked_add(b)?, places)));
        decimal.unwrap_or_else(|| self.add_any(other))
    }

    fn add_any(&self, other: &Number) -> Number {
        match self.words(other) {
            Some([a, b, c, d]) if b == d => Number::ratio(a + c, b),
            Some([a, b, c, d]) => Number::ratio(a * d + c * b, b * d),
            None => {
                // Only what the denominators share can cancel (Knuth, TAOCP 4.5.1).
                let ((a, b), (c, d)) = (self.to_big().into_raw(), other.to_big().into_raw());
                let shared = gcd(&b, &d);
                let sum = a * (&d / &shared) + c * (&b / &shared);
                let common = gcd(&sum, &shared);
                BigRational::new_raw(sum / &common, b / shared * (d / common)).into()
            }
        }
    }

    #[inline]
    pub fn sub(&self, other: &Number) -> Number {
        self.add(&other.neg())
    }

    #[inline]
    pub fn neg(&self) -> Number {
        match self.0 {
            Repr::Decimal(units, places) if let Some(units) = units.0.checked_neg() => {
                Number(Repr::Decimal(AlignedI128(units), places))
            }
            Repr::Small(n, d) if n != i64::MIN => Number(Repr::Small(-n, d)),
            _ => (-self.to_big()).into(),
        }
    }

    #[inline]
    pub fn mul(&self, other: &Number) -> Number {
        if let (&Repr::Decimal(AlignedI128(a), p), &Repr::Decimal(AlignedI128(b), q)) = (&self.0, &other.0)
            && p + q <= Self::MOST_PLACES
            && let Some(units) = product(a, b)
        {
            return Number::scaled(units, p + q);
        }
        self.mul_any(other)
    }

    fn mul_any(&self, other: &Number) -> Number {
        match self.words(other) {
            Some([a, b, c, d]) => Number::ratio(a * c, b * d),
            None => {
                let ((a, b), (c, d)) = (self.to_big().into_raw(), other.to_big().into_raw());
                let (first, second) = (gcd(&a, &d), gcd(&c, &b));
                BigRational::new_raw(a / &first * (c / &second), b / second * (d / first)).into()
            }
        }
    }

    /// The quotient, or `None` for a division by zero.
    pub fn div(&self, other: &Number) -> Option<Number> {
        if other.as_integer() == Some(0) {
            return None;
        }
        Some(match self.words(other) {
            Some([a, b, c, d]) => Number::ratio(a * d, b * c),
            None => self.mul(&other.to_big().recip().into()),
        })
    }

    fn cmp_any(&self, other: &Number) -> Ordering {
        match self.words(other) {
            Some([a, b, c, d]) => (a * d).cmp(&(c * b)),
            None => {
                let ((a, b), (c, d)) = (self.to_big().into_raw(), other.to_big().into_raw());
                (a * d).cmp(&(c * b))
            }
        }
    }

    #[inline]
    pub fn sign(&self) -> Ordering {
        match &self.0 {
            &Repr::Decimal(AlignedI128(units), _) => units.cmp(&0),
            Repr::Small(n, _) => n.cmp(&0),
            Repr::Big(big) => big.0.numer().cmp(&BigInt::zero()),
        }
    }

    pub fn abs(&self) -> Number {
        if self.sign().is_lt() { self.neg() } else { self.clone() }
    }

    pub fn floor(&self) -> Number {
        match &self.0 {
            &Repr::Decimal(AlignedI128(units), places) => {
                Number::scaled(units.div_euclid(POWERS[usize::from(places)].into()), 0)
            }
            Repr::Small(n, d) => n.div_euclid(*d).into(),
            Repr::Big(big) => big.0.floor().into(),
        }
    }
}

/// `a * b`, unless it overflows. The product of two words cannot, and takes one instruction.
#[inline]
fn product(a: i128, b: i128) -> Option<i128> {
    match (i64::try_from(a), i64::try_from(b)) {
        (Ok(a), Ok(b)) => Some(i128::from(a) * i128::from(b)),
        _ => a.checked_mul(b),
    }
}

/// The greatest common divisor. The binary algorithm is quadratic in the longer number, so one step of
/// Euclid's goes first.
fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    let (long, short) = if a.bits() < b.bits() { (b, a) } else { (a, b) };
    if short.is_zero() { long.abs() } else { short.gcd(&(long % short)) }
}

impl From<i64> for Number {
    #[inline]
    fn from(integer: i64) -> Number {
        Number(Repr::Decimal(AlignedI128(integer.into()), 0))
    }
}

impl From<BigRational> for Number {
    fn from(big: BigRational) -> Number {
        let words = big.numer().to_i128().zip(big.denom().to_i128());
        words
            .and_then(|(n, d)| Number::of_lowest_terms(n, d))
            .unwrap_or_else(|| Number(Repr::Big(Arc::new(LowestTerms(big)))))
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Number) -> Ordering {
        self.aligned(other).map_or_else(|| self.cmp_any(other), |(a, b, _)| a.cmp(&b))
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ratio of two neighbours among the Fibonacci numbers has a term of its continued fraction for each before them.
    #[test]
    fn a_long_continued_fraction_is_hashed_and_compared() {
        let mut pair = [BigInt::from(1), BigInt::from(1)];
        let mut ratios = Vec::new();
        for step in 0..50_002 {
            pair = [pair[1].clone(), &pair[0] + &pair[1]];
            if step >= 50_000 {
                ratios.push(Number::from(BigRational::new_raw(pair[0].clone(), pair[1].clone())));
            }
        }
        assert!(ratios[0] != ratios[1]);
        assert_eq!(foldhash::HashSet::from_iter(ratios.iter().chain(&ratios)).len(), 2);
    }

    #[test]
    fn word_arithmetic_agrees_with_big_rationals() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let edges = [0, 1, -1, 10, 3, i64::MAX, i64::MIN, rng.i64(..), rng.i64(-999..999)];
            let (n, d) = (edges[rng.usize(..9)], edges[rng.usize(1..7)]);
            let units = [n.into(), i128::MIN, i128::MAX, rng.i128(..) >> rng.u32(..128), 5 << rng.u32(..9)];
            let (units, places) = (units[rng.usize(..5)], rng.u8(..=18));
            let decimal = BigRational::new(units.into(), 10i64.pow(places.into()).into());
            assert_eq!(Number::scaled(units, places), Number::from(decimal.clone()));
            let big = if rng.bool() { decimal } else { BigRational::new(n.into(), d.into()) };
            assert_eq!(Number::from(big.clone()).to_big().into_raw(), big.clone().into_raw());
            Number::from(big)
        };
        for _ in 0..10_000 {
            let (a, b) = (draw(), draw());
            let (x, y) = (a.to_big(), b.to_big());
            assert_eq!(a.add(&b), Number::from(&x + &y));
            assert_eq!(a.sub(&b), Number::from(&x - &y));
            assert_eq!(a.mul(&b), Number::from(&x * &y));
            assert_eq!(a.div(&b), (!y.is_zero()).then(|| Number::from(&x / &y)));
            assert_eq!((a.cmp(&b), a.floor()), (x.cmp(&y), x.floor().into()));
            if let Some(decimal) = a.decimal() {
                assert_eq!(Number::parse(&decimal), Ok(a));
            }
        }
    }
}
