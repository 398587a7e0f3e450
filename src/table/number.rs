//! Exact rationals of any size, on machine words while they fit.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// A rational in lowest terms. Each has one representation, so `Eq` and `Hash` are by value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Number(Repr);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    /// Numerator and positive denominator.
    Small(i64, i64),
    Big(Arc<BigRational>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberError {
    Malformed,
    /// More than [`Number::MOST_DIGITS`] digits once written out.
    TooLarge,
}

impl Number {
    pub const MOST_DIGITS: usize = 10_000;

    /// Reads `-12`, `+0.5`, `.5`, `5.` or `1e-3`.
    pub fn parse(text: &str) -> Result<Number, NumberError> {
        let (negative, unsigned) = split_sign(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        let (count, power) = (whole.len() + fraction.len(), split_sign(exponent).1);
        if count == 0 || power.is_empty() || !digits().chain(power.bytes()).all(|b| b.is_ascii_digit()) {
            return Err(NumberError::Malformed);
        }
        let exponent: i32 = exponent.parse().map_err(|_| NumberError::TooLarge)?;
        if count + exponent.unsigned_abs() as usize > Self::MOST_DIGITS {
            return Err(NumberError::TooLarge);
        }
        let shift = exponent - fraction.len() as i32;
        let sign = if negative { -1 } else { 1 };
        if count <= 18 && shift.abs() <= 18 {
            let value = sign * digits().fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
            let scale = 10i128.pow(shift.unsigned_abs());
            return Ok(if shift < 0 { Number::ratio(value, scale) } else { Number::ratio(value * scale, 1) });
        }
        let value = BigInt::parse_bytes(&digits().collect::<Vec<_>>(), 10).ok_or(NumberError::Malformed)?;
        Ok(Number::from(BigRational::from(value * sign) * BigRational::from(BigInt::from(10)).pow(shift)))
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
        match (i64::try_from(n), i64::try_from(d)) {
            (Ok(n), Ok(d)) => Number(Repr::Small(n, d)),
            _ => Number(Repr::Big(Arc::new(BigRational::new_raw(n.into(), d.into())))),
        }
    }

    pub fn as_integer(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(n, 1) => Some(n),
            _ => None,
        }
    }

    pub fn to_big(&self) -> BigRational {
        match &self.0 {
            Repr::Small(n, d) => BigRational::new_raw((*n).into(), (*d).into()),
            Repr::Big(big) => (**big).clone(),
        }
    }

    /// The number times 2^32, rounded toward zero, or the nearest that fits.
    pub(super) fn fixed_point(&self) -> i128 {
        match &self.0 {
            Repr::Small(n, d) => (i128::from(*n) << 32) / i128::from(*d),
            Repr::Big(big) => {
                let scaled: BigInt = (big.numer() << 32) / big.denom();
                scaled.to_i128().unwrap_or(if scaled.is_negative() { i128::MIN } else { i128::MAX })
            }
        }
    }

    /// Whether arithmetic has taken it far past what [`Number::parse`] accepts.
    pub fn is_too_large(&self) -> bool {
        let most_bits = 4 * Self::MOST_DIGITS as u64;
        matches!(&self.0, Repr::Big(big) if big.numer().bits().max(big.denom().bits()) > most_bits)
    }

    /// Whether it fits machine words, so that arithmetic on it takes no time to speak of.
    #[inline]
    pub fn is_small(&self) -> bool {
        matches!(self.0, Repr::Small(..))
    }

    /// Both operands as `[a, b, c, d]` for a/b and c/d, when products of them cannot overflow.
    fn words(&self, other: &Number) -> Option<[i128; 4]> {
        match (&self.0, &other.0) {
            (Repr::Small(a, b), Repr::Small(c, d)) => Some([*a, *b, *c, *d].map(i128::from)),
            _ => None,
        }
    }

    pub fn add(&self, other: &Number) -> Number {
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

    pub fn sub(&self, other: &Number) -> Number {
        self.add(&other.neg())
    }

    pub fn neg(&self) -> Number {
        self.mul(&Number::from(-1))
    }

    pub fn mul(&self, other: &Number) -> Number {
        match self.words(other) {
            Some([a, b, c, d]) => Number::ratio(a * c, b * d),
            None => {
                let ((a, b), (c, d)) = (self.to_big().into_raw(), other.to_big().into_raw());
                let (first, second) = (gcd(&a, &d), gcd(&c, &b));
                BigRational::new_raw(a / &first * (c / &second), b / second * (d / first)).into()
            }
        }
    }

    /// `None` for a division by zero.
    pub fn div(&self, other: &Number) -> Option<Number> {
        (other.as_integer() != Some(0)).then(|| match self.words(other) {
            Some([a, b, c, d]) => Number::ratio(a * d, b * c),
            None => self.mul(&other.to_big().recip().into()),
        })
    }

    pub fn sign(&self) -> Ordering {
        match &self.0 {
            Repr::Small(n, _) => n.cmp(&0),
            Repr::Big(big) => big.numer().cmp(&BigInt::zero()),
        }
    }

    pub fn abs(&self) -> Number {
        if self.sign().is_lt() { self.neg() } else { self.clone() }
    }

    pub fn floor(&self) -> Number {
        match &self.0 {
            Repr::Small(n, d) => n.div_euclid(*d).into(),
            Repr::Big(big) => big.floor().into(),
        }
    }

    /// The shortest exact decimal spelling, which `1/3` does not have.
    pub fn decimal(&self) -> Option<String> {
        let (negative, digits, places) = self.short_digits().or_else(|| self.long_digits())?;
        let padded = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = padded.split_at(padded.len() - places);
        Some([if negative { "-" } else { "" }, whole, if places > 0 { "." } else { "" }, fraction].concat())
    }

    /// The sign, the digits and how many of them follow the point, for up to 18 places.
    fn short_digits(&self) -> Option<(bool, String, usize)> {
        let Repr::Small(n, d) = self.0 else { return None };
        let places = (0..=18).find(|&places| 10i64.pow(places) % d == 0)?;
        let digits = u128::from(n.unsigned_abs()) * (10i64.pow(places) / d) as u128;
        Some((n < 0, digits.to_string(), places as usize))
    }

    fn long_digits(&self) -> Option<(bool, String, usize)> {
        let big = self.to_big();
        let twos = big.denom().trailing_zeros().unwrap_or(0) as usize;
        let (mut rest, mut fives) = (big.denom() >> twos, 0);
        while (&rest % 5u32).is_zero() {
            (rest, fives) = (rest / 5u32, fives + 1);
        }
        let places = twos.max(fives);
        let digits = || big.numer().abs() * BigInt::from(10).pow(places as u32) / big.denom();
        rest.is_one().then(|| (big.is_negative(), digits().to_string(), places))
    }
}

/// The binary algorithm is quadratic in the longer number, so one step of Euclid's goes first.
fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    let (long, short) = if a.bits() < b.bits() { (b, a) } else { (a, b) };
    if short.is_zero() { long.abs() } else { short.gcd(&(long % short)) }
}

fn split_sign(text: &str) -> (bool, &str) {
    (text.starts_with('-'), text.strip_prefix(['-', '+']).unwrap_or(text))
}

impl From<i64> for Number {
    fn from(integer: i64) -> Number {
        Number(Repr::Small(integer, 1))
    }
}

impl From<BigRational> for Number {
    fn from(big: BigRational) -> Number {
        match (big.numer().to_i64(), big.denom().to_i64()) {
            (Some(n), Some(d)) => Number(Repr::Small(n, d)),
            _ => Number(Repr::Big(Arc::new(big))),
        }
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Number) -> Ordering {
        match self.words(other) {
            Some([a, b, c, d]) => (a * d).cmp(&(c * b)),
            None => {
                let ((a, b), (c, d)) = (self.to_big().into_raw(), other.to_big().into_raw());
                (a * d).cmp(&(c * b))
            }
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.decimal() {
            Some(decimal) => f.write_str(&decimal),
            None => write!(f, "{}", self.to_big()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_number_are_equal() {
        for spelling in ["1000.00", "1e3", "+1000", "10000E-1", "1000.", "1000.0000000000000000000000"] {
            assert_eq!(Number::parse(spelling), Ok(Number::from(1000)), "{spelling}");
        }
        for bad in ["", "-", ".", "1e", "e3", "1.2.3", "1 000", "--1", "1e+-2"] {
            assert_eq!(Number::parse(bad), Err(NumberError::Malformed), "{bad}");
        }
        assert_eq!(Number::parse("1e999999999"), Err(NumberError::TooLarge));
    }

    #[test]
    fn word_arithmetic_agrees_with_big_rationals() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let edges = [0, 1, -1, 10, 3, i64::MAX, i64::MIN, rng.i64(..), rng.i64(-999..999)];
            let (n, d) = (edges[rng.usize(..9)], edges[rng.usize(1..7)]);
            Number::from(BigRational::new(n.into(), d.into()))
        };
        for _ in 0..3000 {
            let (a, b) = (draw(), draw());
            let (x, y) = (a.to_big(), b.to_big());
            assert_eq!(a.add(&b), Number::from(&x + &y));
            assert_eq!(a.sub(&b), Number::from(&x - &y));
            assert_eq!(a.mul(&b), Number::from(&x * &y));
            assert_eq!(a.div(&b), (!y.is_zero()).then(|| Number::from(&x / &y)));
            assert_eq!(a.cmp(&b), x.cmp(&y));
            if let Some(decimal) = a.decimal() {
                assert_eq!(Number::parse(&decimal), Ok(a));
            }
        }
    }
}
