//! Numbers from their decimal digits, and back.

use std::fmt;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberError {
    Malformed,
    /// More than [`Number::MOST_DIGITS`] digits once written out.
    TooLarge,
}

/// A number as it is written in decimal.
struct DecimalDigits {
    is_negative: bool,
    /// The digits, without a sign, a point or leading zeros.
    digits: String,
    /// How many places follow the point.
    places: usize,
}

impl Number {
    /// Reads `-12`, `+0.5`, `.5`, `5.` or `1e-3`.
    pub fn parse(text: &str) -> Result<Number, NumberError> {
        let (negative, unsigned) = split_sign(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        let (_, power) = split_sign(exponent);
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
            return Ok(Number::scaled(value * 10i128.pow(shift.max(0) as u32), (-shift).max(0) as u8));
        }
        let value = BigInt::parse_bytes(&digits().collect::<Vec<_>>(), 10).ok_or(NumberError::Malformed)?;
        Ok(Number::from(BigRational::from(value * sign) * BigRational::from(BigInt::from(10)).pow(shift)))
    }

    /// The shortest exact decimal text of the number, or `None` for a number such as `1/3`, which has none.
    pub fn decimal(&self) -> Option<String> {
        let DecimalDigits { is_negative, digits, places } =
            self.short_digits().or_else(|| self.long_digits())?;
        let padded = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = padded.split_at(padded.len() - places);
        let sign = if is_negative { "-" } else { "" };
        let point = if places > 0 { "." } else { "" };
        Some([sign, whole, point, fraction].concat())
    }

    /// The digits of a number in fixed point whose units fit a machine word.
    fn short_digits(&self) -> Option<DecimalDigits> {
        let (units, places) = self.as_decimal()?;
        let digits = units.unsigned_abs().to_string();
        Some(DecimalDigits { is_negative: units < 0, digits, places: places.into() })
    }

    /// The digits of any number whose denominator has no prime factors but 2 and 5.
    fn long_digits(&self) -> Option<DecimalDigits> {
        let big = self.to_big();
        let twos = big.denom().trailing_zeros().unwrap_or(0) as usize;
        let mut rest = big.denom() >> twos;
        let mut fives = 0;
        while (&rest % 5u32).is_zero() {
            rest /= 5u32;
            fives += 1;
        }
        if !rest.is_one() {
            return None;
        }
        let places = twos.max(fives);
        let digits = big.numer().abs() * BigInt::from(10).pow(places as u32) / big.denom();
        Some(DecimalDigits { is_negative: big.is_negative(), digits: digits.to_string(), places })
    }
}

/// Whether `text` starts with a minus, and `text` without its sign.
fn split_sign(text: &str) -> (bool, &str) {
    (text.starts_with('-'), text.strip_prefix(['-', '+']).unwrap_or(text))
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
}
