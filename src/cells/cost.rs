//! What a version of a row costs.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use crate::table::Value;

/// Four counts of cells, which are compared in this order: the cells of keys that became null, all the cells that
/// became null, the given values that changed, and the nulls that remain. Each has 32 bits, the first the highest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost(u128);

/// The first two counts of a cost, in the same form. Searches are bounded by it.
pub type Loss = u64;

/// The loss of one cell that is in a key, beyond that of any cell.
const KEY_LOSS: Loss = 1 << 32;

impl Cost {
    /// The cost of one cell of `rows` equal rows.
    #[inline]
    pub fn of_cell(given: Value, now: Value, is_in_key: bool, rows: u32) -> Cost {
        let is_changed = !given.is_null() && now != given;
        let is_emptied = is_changed && now.is_null();
        let counts = [is_emptied && is_in_key, is_emptied, is_changed, now.is_null()];
        let of_one_row = counts.into_iter().fold(0, |packed, count| packed << 32 | u128::from(count));
        Cost(of_one_row * u128::from(rows))
    }

    /// The highest cost that has this loss.
    pub fn highest_with(loss: Loss) -> Cost {
        Cost(u128::from(loss) << 64 | u128::from(u64::MAX))
    }

    #[inline]
    pub fn loss(self) -> Loss {
        (self.0 >> 64) as Loss
    }
}

/// Rising bounds on the loss of some rows that have this many cells. The last admits any loss.
pub fn rising_losses(cells: u64) -> impl Iterator<Item = Loss> {
    let doubling = move || std::iter::successors(Some(1), move |&n: &u64| (n < cells).then(|| 2 * n));
    let with_keys = [0].into_iter().chain(doubling()).map(|keys| keys * KEY_LOSS + KEY_LOSS / 2);
    [0].into_iter().chain(doubling()).chain(with_keys)
}

impl Add for Cost {
    type Output = Cost;

    fn add(self, other: Cost) -> Cost {
        Cost(self.0 + other.0)
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Cost) {
        self.0 += other.0;
    }
}

impl Sub for Cost {
    type Output = Cost;

    fn sub(self, other: Cost) -> Cost {
        Cost(self.0 - other.0)
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Cost>>(costs: I) -> Cost {
        costs.fold(Cost::default(), Add::add)
    }
}
