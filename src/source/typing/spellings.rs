//! What reading a column as numbers has lost: the cells that are not written the way their number prints.
//!
//! That is harmless in an amount. In a code it merges `1.1` with `1.10`, and takes the `+` from a phone
//! number. Which it is shows only in the constraints, which may come later than the file.

use std::borrow::Cow;

use rayon::prelude::*;

use super::part::{Part, spelt};
use super::words::Words;
use crate::source::notation::{Mark, numbers};
use crate::table::{NONE, Value};

#[derive(Default)]
pub struct Spellings {
    parts: Vec<Stretch>,
}

/// The odd cells of one part of a column.
#[derive(Default)]
struct Stretch {
    len: usize,
    mark: Mark,
    /// As [`Part::padding`].
    padding: Vec<u8>,
    /// For each row, whether it is an odd word. Empty if none is.
    is_odd: Vec<bool>,
    words: Words,
    /// The first row of each word.
    firsts: Vec<u32>,
}

impl Spellings {
    pub fn of(parts: &mut [Part], meanings: &[Vec<Value>], marks: &[Mark]) -> Spellings {
        let stretch = |(part, meanings, &mark): (&mut Part, &Vec<Value>, &Mark)| {
            let padding = std::mem::take(&mut part.padding);
            let mut stretch = Stretch { len: part.codes.len(), mark, padding, ..Stretch::default() };
            let is_odd = |(word, meaning): (&str, &Value)| !meaning.is_null() && !is_plain(word, mark);
            let is_odd: Vec<bool> = part.words.iter().zip(meanings).map(is_odd).collect();
            if is_odd.contains(&true) {
                let mut firsts = vec![NONE; is_odd.len()];
                stretch.is_odd = vec![false; stretch.len];
                for (code, row) in part.codes.iter().zip(0..) {
                    if let Some(word) = code.slot().filter(|&word| is_odd[word]) {
                        (stretch.is_odd[row as usize], firsts[word]) = (true, firsts[word].min(row));
                    }
                }
                for (word, first) in part.words.iter().zip(firsts).filter(|&(_, first)| first != NONE) {
                    stretch.words.append(word);
                    stretch.firsts.push(first);
                }
            }
            stretch
        };
        Spellings { parts: (parts, meanings, marks).into_par_iter().map(stretch).collect() }
    }

    /// In the order of the rows, each odd spelling at least once, with a row that has it.
    pub fn odd<'a>(&'a self, values: &'a [Value]) -> impl Iterator<Item = (usize, Cow<'a, str>)> {
        let starts = self.parts.iter().scan(0, |next, part| Some(std::mem::replace(next, *next + part.len)));
        self.parts.iter().zip(starts).flat_map(move |(part, start)| {
            let mut words = part.firsts.iter().zip(part.words.iter()).peekable();
            (0..part.padding.len().max(part.is_odd.len())).filter_map(move |row| {
                let word = match part.padding.get(row) {
                    Some(&padding @ 1..) => spelt(values[start + row], padding).into(),
                    _ => words.next_if(|&(&first, _)| first as usize == row)?.1.into(),
                };
                Some((start + row, word))
            })
        })
    }

    /// The other rows, each with the decimal mark of its file.
    pub fn plain_rows(&self) -> impl Iterator<Item = (usize, Mark)> {
        let marks = self.parts.iter().flat_map(|part| {
            let is_odd = |row| part.is_odd.get(row) == Some(&true) || part.padding.get(row) > Some(&0);
            (0..part.len).map(move |row| (!is_odd(row)).then_some(part.mark))
        });
        marks.enumerate().filter_map(|(row, mark)| Some((row, mark?)))
    }
}

/// Whether a number is written as it prints, but for its decimal mark.
fn is_plain(word: &str, mark: Mark) -> bool {
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    let (whole, rest) = numbers::split_digits(unsigned);
    let is_fraction = |digits: &str| {
        digits.bytes().all(|byte| byte.is_ascii_digit()) && !digits.is_empty() && !digits.ends_with('0')
    };
    (whole.len() == 1 || whole.bytes().next().is_some_and(|first| first != b'0'))
        && word != "-0"
        && (rest.is_empty() || rest.strip_prefix(mark.name()).is_some_and(is_fraction))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_plain_if_its_number_prints_so() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let word: String =
                (0..rng.usize(..6)).filter_map(|_| rng.choice(*b"000159.,-+e").map(char::from)).collect();
            let mark = if rng.bool() { Mark::Point } else { Mark::Comma };
            if let Ok(number) = numbers::parse(&word, mark) {
                let is_shortest = number.to_string().replace('.', mark.name()) == word;
                assert_eq!(is_plain(&word, mark), is_shortest, "{word}");
            }
        }
    }
}
