//! Strings that are most likely numbers or dates which the frame's own reader gave up on.
//!
//! They stay text, but count as undeclared, so that they are not ordered by their letters unasked.

use rayon::prelude::*;

use crate::source::lines::excerpt;
use crate::source::{Likeness, likeness};
use crate::table::{Date, Datum, Pool, Value};

/// How many cells show what a column mostly holds.
const SAMPLE: usize = 1000;

/// If the column is such, the row of the first cell that is no plain number or ISO date, and that cell.
pub fn first(cells: &[Value], pool: &Pool) -> Option<(usize, String)> {
    let text = |cell: Value| if let Datum::Text(text) = pool.get(cell) { Some(text) } else { None };
    let sample = Vec::from_iter(cells.iter().step_by(cells.len() / SAMPLE + 1).filter_map(|&it| text(it)));
    let is_mostly = |test: fn(&str) -> bool| 2 * sample.iter().filter(|it| test(it)).count() > sample.len();
    let is_plain: fn(&str) -> bool = if is_mostly(is_amount) {
        |word| is_digits(word) || matches!(likeness(word), Likeness::Number | Likeness::Padded)
    } else if is_mostly(|word| likeness(word) == Likeness::Date) {
        |word| Date::parse(word).is_some()
    } else {
        return None;
    };
    let stray = |(row, &cell)| text(cell).filter(|word| !is_plain(word)).map(|word| (row, excerpt(word)));
    cells.par_iter().enumerate().find_map_first(stray)
}

/// Empty text passes too, since it stands for no other value.
fn is_digits(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// With a longer unit, it is more likely an address or a title.
fn is_amount(word: &str) -> bool {
    match likeness(word) {
        Likeness::Amount([before, after]) => before.len() + after.len() <= 4,
        other => other == Likeness::Number,
    }
}
