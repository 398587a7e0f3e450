//! Bounds on a number that varies with the repair.

use crate::answer::optimum::Extreme;
use crate::table::Number;

/// The numbers from `low` to `high`, both included.
#[derive(Clone)]
pub struct Interval {
    pub low: Number,
    pub high: Number,
}

impl Interval {
    /// `None` if either end cannot be found.
    pub fn from_ends(mut find: impl FnMut(Extreme) -> Option<Number>) -> Option<Interval> {
        Some(Interval { low: find(Extreme::Lowest)?, high: find(Extreme::Highest)? })
    }

    pub fn end(&self, end: Extreme) -> &Number {
        match end {
            Extreme::Lowest => &self.low,
            Extreme::Highest => &self.high,
        }
    }

    pub fn contains(&self, number: &Number) -> bool {
        self.low <= *number && *number <= self.high
    }

    pub fn plus(&self, shift: &Number) -> Interval {
        Interval { low: self.low.add(shift), high: self.high.add(shift) }
    }
}
