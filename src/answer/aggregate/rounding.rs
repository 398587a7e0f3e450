//! A rounding of a quotient, and what a comparison after it asks of the quotient before it.

use crate::program::function::numbers::ceil;
use crate::table::Number;

/// `round(quotient) * scale + shift`, where `round` gives an integer and never falls, and `scale` is not zero.
#[derive(Clone)]
pub struct Rounding {
    pub round: fn(&Number) -> Number,
    pub scale: Number,
    pub shift: Number,
}

/// A number passes if it is above the bound or, unless that is strict, at it.
pub struct LowerBound {
    pub bound: Number,
    pub is_strict: bool,
}

impl Rounding {
    pub fn apply(&self, quotient: &Number) -> Number {
        (self.round)(quotient).mul(&self.scale).add(&self.shift)
    }

    /// Whether a greater quotient gives a smaller result.
    pub fn is_falling(&self) -> bool {
        self.scale.sign().is_lt()
    }

    /// What a quotient must pass for `round` to give `least` or more.
    ///
    /// Every rounding steps up to an integer at that integer, half below it or one below it. Trying the
    /// quarters between those tells which.
    pub fn threshold(&self, least: &Number) -> LowerBound {
        let at_quarters =
            |count: i64| ceil(least).add(&Number::from(count).div(&4.into()).expect("four is not zero"));
        let reaches = |count: i64| (self.round)(&at_quarters(count)) >= *least;
        let step = [-4, -2].into_iter().find(|&count| reaches(count + 1)).unwrap_or(0);
        LowerBound { bound: at_quarters(step), is_strict: !reaches(step) }
    }
}
