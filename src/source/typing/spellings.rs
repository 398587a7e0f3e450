//! What reading a column as numbers has lost: the cells that are not written the way their number prints.
//!
//! That is harmless in an amount. In a code it merges `1.1` with `1.10`, and takes the `+` from a phone
//! number. Which it is shows only in the constraints, which may come later than the file.

use std::borrow::Cow;

use rayon::prelude::*;

use super::part::{ColumnPart, InternedPart, printed};
use super::words::Words;
use crate::source::notation::{DecimalMark, is_missing_if_declared, numbers};
use crate::table::{NONE, Value};

#[derive(Default)]
pub struct Spellings {
    parts: Vec<OddCells>,
}

/// The odd cells of one part of a column, which are those that are not written the way their number prints.
#[derive(Default)]
struct OddCells {
    len: usize,
    mark: DecimalMark,
    /// The padding of the rows that are their own codes, as the part had it.
    padding: Vec<u8>,
    /// For each row, whether it is an odd word. It is empty if no row is.
    is_odd: Vec<bool>,
    /// The odd words, in the order of their first rows.
    words: Words,
    /// The first row of each odd word.
    firsts: Vec<u32>,
    /// How many rows have a word such as `N/A` that is read as null, and the first such word.
    markers: Option<(usize, String)>,
}

impl OddCells {
    /// Takes the padding out of the part.
    fn of(InternedPart { part, word_values, mark }: &mut InternedPart) -> OddCells {
        let padding = std::mem::take(&mut part.padding);
        let mut odd = OddCells { len: part.codes.len(), mark: *mark, padding, ..OddCells::default() };
        odd.markers = markers(part, word_values);
        let is_odd = |(word, value): (&str, &Value)| !value.is_null() && !is_plain(word, *mark);
        let is_odd_word: Vec<bool> = part.words.iter().zip(&*word_values).map(is_odd).collect();
        if !is_odd_word.contains(&true) {
            return odd;
        }
        let mut firsts = vec![NONE; is_odd_word.len()];
        odd.is_odd = vec![false; odd.len];
        for (code, row) in part.codes.iter().zip(0..) {
            if let Some(word) = code.slot()
                && is_odd_word[word]
            {
                odd.is_odd[row as usize] = true;
                firsts[word] = firsts[word].min(row);
            }
        }
        for (word, first) in part.words.iter().zip(firsts) {
            if first != NONE {
                odd.words.append(word);
                odd.firsts.push(first);
            }
        }
        odd
    }
}

fn markers(part: &ColumnPart, word_values: &[Value]) -> Option<(usize, String)> {
    let is_marker = |(word, value): (&str, &Value)| value.is_null() && is_missing_if_declared(word);
    let (first, _) = part.words.iter().zip(word_values).find(|&pair| is_marker(pair))?;
    let is_marker_word: Vec<bool> = part.words.iter().zip(word_values).map(is_marker).collect();
    let rows = part.codes.iter().filter(|code| code.slot().is_some_and(|word| is_marker_word[word]));
    Some((rows.count(), first.into()))
}

impl Spellings {
    /// The spellings of a column, from all of its parts.
    pub(super) fn of(parts: &mut [&mut InternedPart]) -> Spellings {
        Spellings { parts: parts.par_iter_mut().map(|part| OddCells::of(part)).collect() }
    }

    /// In the order of the rows, each odd spelling at least once, with a row that has it.
    pub fn odd<'a>(&'a self, values: &'a [Value]) -> impl Iterator<Item = (usize, Cow<'a, str>)> {
        self.with_first_rows().flat_map(move |(start, part)| {
            let mut words = part.firsts.iter().zip(part.words.iter()).peekable();
            (0..part.padding.len().max(part.is_odd.len())).filter_map(move |row| {
                let word = match part.padding.get(row) {
                    Some(&padding @ 1..) => printed(values[start + row], padding).into(),
                    _ => words.next_if(|&(&first, _)| first as usize == row)?.1.into(),
                };
                Some((start + row, word))
            })
        })
    }

    /// The rows that are written as they print, each with the decimal mark of its file.
    pub fn plain_rows(&self) -> impl Iterator<Item = (usize, DecimalMark)> {
        self.with_first_rows().flat_map(|(start, part)| {
            let is_odd = |row| part.is_odd.get(row) == Some(&true) || part.padding.get(row) > Some(&0);
            (0..part.len).filter(move |&row| !is_odd(row)).map(move |row| (start + row, part.mark))
        })
    }

    /// If some numbers have their digits in groups and none is an amount such as `$5`: how many rows are odd
    /// words, and the first word with groups.
    pub fn grouped(&self) -> Option<(usize, &str)> {
        let mut example = None;
        for part in &self.parts {
            for word in part.words.iter() {
                if numbers::shape(word, part.mark)?.grouping.is_some() {
                    example.get_or_insert(word);
                }
            }
        }
        let example = example?;
        Some((self.parts.iter().flat_map(|part| &part.is_odd).filter(|&&is_odd| is_odd).count(), example))
    }

    /// If some words were read as null: how many rows have one, and the first.
    pub fn markers(&self) -> Option<(usize, &str)> {
        let found = self.parts.iter().filter_map(|part| part.markers.as_ref());
        Some((found.clone().map(|(rows, _)| rows).sum(), &found.clone().next()?.1))
    }

    /// Each part, after the row of the column at which it starts.
    fn with_first_rows(&self) -> impl Iterator<Item = (usize, &OddCells)> {
        self.parts.iter().scan(0, |end, part| {
            let start = *end;
            *end += part.len;
            Some((start, part))
        })
    }
}

/// Whether a number is written as it prints, but for its decimal mark.
fn is_plain(word: &str, mark: DecimalMark) -> bool {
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
            let mark = if rng.bool() { DecimalMark::Point } else { DecimalMark::Comma };
            if let Ok(number) = numbers::parse(&word, mark) {
                let is_shortest = number.to_string().replace('.', mark.name()) == word;
                assert_eq!(is_plain(&word, mark), is_shortest, "{word}");
            }
        }
    }
}
