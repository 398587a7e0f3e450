//! Which ranges are wide enough to be worth a review.

use super::answers::Answer;
use crate::answer::Cells;
use crate::table::{Datum, Number, Pool};

/// A range is wide if this many times its width reaches the largest number in its column. A narrower one still
/// gives the first digit.
const NARROWNESS: i64 = 10;

/// The name of the first column of an answer that has a wide range of numbers.
pub(super) fn wide_column<'a>(answer: &'a Answer, pool: &Pool) -> Option<&'a str> {
    let listing = &answer.listing;
    if !listing.has_doubt || answer.undecided() > 0 {
        return None;
    }
    let column = listing.cells.iter().position(|cells| has_wide_range(cells, pool))?;
    answer.columns().get(column).map(String::as_str)
}

fn has_wide_range(cells: &Cells, pool: &Pool) -> bool {
    let Cells::Range(ranges) = cells else { return false };
    let mut widest = Number::from(0);
    let mut largest = Number::from(0);
    for ends in ranges.iter() {
        if let (Datum::Number(low), Datum::Number(high)) = (pool.get(ends.low), pool.get(ends.high)) {
            widest = widest.max(high.sub(&low));
            largest = largest.max(low.abs()).max(high.abs());
        }
    }
    widest.sign().is_gt() && widest.mul(&NARROWNESS.into()) >= largest
}
