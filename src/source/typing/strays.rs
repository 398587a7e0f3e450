//! Strings in frames that are most likely numbers or dates, which the frame's own reader gave up on.
//!
//! They stay text, but count as undeclared, so that they are not ordered by their letters unasked.

use rayon::prelude::*;

use super::draft::DraftFile;
use super::stack::Stack;
use crate::source::lines::excerpt;
use crate::source::{Resemblance, likeness};
use crate::table::{Date, Datum, Pool, Value};

/// How many cells show what a column mostly holds.
const SAMPLE_CELLS: usize = 1000;

/// If a column of strings mostly holds numbers or dates, a clause that shows its first cell that is no plain number
/// or ISO date.
pub fn evidence(stack: &Stack, files: &[DraftFile], pool: &Pool) -> Option<String> {
    let sample = sample(stack, files, pool);
    let is_mostly =
        |test: fn(&str) -> bool| 2 * sample.iter().filter(|word| test(word)).count() > sample.len();
    let is_plain: fn(&str) -> bool = if is_mostly(is_amount) {
        |word| is_digits(word) || matches!(likeness(word), Resemblance::Number | Resemblance::Padded)
    } else if is_mostly(|word| likeness(word) == Resemblance::Date) {
        |word| Date::parse(word).is_some()
    } else {
        return None;
    };
    stack.pieces.iter().find_map(|piece| {
        let shown = files[piece.file].reading.shown;
        piece.typed_cells()?.par_iter().enumerate().find_map_first(|(row, &cell)| {
            let stray = text(cell, pool).filter(|word| !is_plain(word))?;
            Some(format!("{shown}:{row} holds the string {}", excerpt(stray)))
        })
    })
}

/// The strings in evenly spaced rows of the whole relation.
fn sample<'a>(stack: &Stack, files: &[DraftFile], pool: &'a Pool) -> Vec<&'a str> {
    let step = files.iter().map(|file| file.rows).sum::<usize>() / SAMPLE_CELLS + 1;
    let mut sample = Vec::new();
    let mut first_row: usize = 0;
    for (number, file) in files.iter().enumerate() {
        if let Some(cells) = stack.piece_in(number).and_then(|piece| piece.typed_cells()) {
            let skipped = first_row.next_multiple_of(step) - first_row;
            sample.extend(cells.iter().skip(skipped).step_by(step).filter_map(|&cell| text(cell, pool)));
        }
        first_row += file.rows;
    }
    sample
}

fn text(cell: Value, pool: &Pool) -> Option<&str> {
    if let Datum::Text(text) = pool.get(cell) { Some(text) } else { None }
}

/// Empty text passes too, since it stands for no other value.
fn is_digits(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a word is a number with at most a short unit. With a longer one, it is more likely an address or a title.
fn is_amount(word: &str) -> bool {
    match likeness(word) {
        Resemblance::Amount([before, after]) => before.len() + after.len() <= 4,
        other => other == Resemblance::Number,
    }
}
