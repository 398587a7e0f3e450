//! Says whether a word of a text column looks like a number or a date in some notation, so that a type can be
//! suggested.

use super::{DecimalMark, dates, numbers};

#[derive(PartialEq)]
pub enum Resemblance<'a> {
    Number,
    /// Digits with a zero in front.
    Padded,
    /// A number with a sign or a unit, such as `$` or `oz`. The texts are those before and after the number.
    Amount([&'a str; 2]),
    Date,
    Text,
}

pub fn likeness(word: &str) -> Resemblance<'_> {
    let shape = |word: &str| {
        [DecimalMark::Point, DecimalMark::Comma].into_iter().find_map(|mark| numbers::shape(word, mark))
    };
    let is_digit = |c: char| c.is_ascii_digit();
    let Some((first, last)) = word.find(is_digit).zip(word.rfind(is_digit)) else { return Resemblance::Text };
    if let Some(shape) = shape(word) {
        return if shape.padded { Resemblance::Padded } else { Resemblance::Number };
    }
    let before = word[..first].trim_end_matches(['-', ' ']);
    let after = word[last + 1..].trim();
    // Letters in front make a code, such as `A17`, and so does a hyphen after the digits.
    if !before.contains(char::is_alphabetic)
        && !after.starts_with('-')
        && shape(&word[first..=last]).is_some_and(|shape| !shape.padded)
    {
        return Resemblance::Amount([before, after]);
    }
    let has_year = word.as_bytes().windows(4).any(|digits| digits.iter().all(u8::is_ascii_digit));
    if has_year && dates::is_usual(word) { Resemblance::Date } else { Resemblance::Text }
}
