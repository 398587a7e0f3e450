//! What an elimination can compute in.

use num_bigint::BigUint;

use crate::table::Number;

/// A commutative semiring without its zero, which stands for "no solution" and is `None` where it is needed.
pub trait Semiring: Clone {
    fn one() -> Self {
        Self::ones(1)
    }
    /// The sum of `count` ones. The count is not zero.
    fn ones(count: usize) -> Self;
    /// Joins independent parts of a solution.
    fn times(self, other: &Self) -> Self;
    /// Joins alternatives.
    fn plus(self, other: Self) -> Self;
}

/// How many solutions there are.
impl Semiring for BigUint {
    fn ones(count: usize) -> BigUint {
        count.into()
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
    fn ones(_: usize) -> Number {
        0.into()
    }

    fn times(self, other: &Number) -> Number {
        if self.sign().is_eq() { other.clone() } else { self.add(other) }
    }

    fn plus(self, other: Number) -> Number {
        self.min(other)
    }
}
