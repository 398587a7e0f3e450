//! What an elimination can compute in.

use num_bigint::BigUint;

use crate::table::Number;

/// A commutative semiring without its zero, which stands for "no solution" and is `None` where it is needed.
pub trait Semiring: Clone {
    fn one() -> Self;
    /// For independent parts of a solution.
    fn times(self, other: &Self) -> Self;
    /// For alternatives.
    fn plus(self, other: Self) -> Self;
}

/// How many solutions there are.
impl Semiring for BigUint {
    fn one() -> BigUint {
        1u32.into()
    }

    fn times(self, other: &BigUint) -> BigUint {
        self * other
    }

    fn plus(self, other: BigUint) -> BigUint {
        self + other
    }
}

/// The least weight of a solution.
impl Semiring for Number {
    fn one() -> Number {
        0.into()
    }

    fn times(self, other: &Number) -> Number {
        if self.sign().is_eq() { other.clone() } else { self.add(other) }
    }

    fn plus(self, other: Number) -> Number {
        self.min(other)
    }
}
