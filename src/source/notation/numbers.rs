//! Numbers as people write them: with a decimal point or comma, and perhaps digits in groups.

use crate::table::{Number, NumberError};

/// The decimal mark. Whichever of point and comma is not the mark may separate groups of digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecimalMark {
    #[default]
    Point,
    Comma,
}

impl DecimalMark {
    pub fn named(name: &str) -> Option<DecimalMark> {
        [DecimalMark::Point, DecimalMark::Comma].into_iter().find(|mark| mark.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            DecimalMark::Point => ".",
            DecimalMark::Comma => ",",
        }
    }

    fn byte(self) -> u8 {
        self.name().as_bytes()[0]
    }
}

/// How a number is written.
#[derive(Clone, Copy, Debug, Default)]
pub struct NumberShape {
    /// Whether the number has a leading zero, as `007` has.
    pub padded: bool,
    /// Whether the number has a decimal mark.
    pub fraction: bool,
    /// The character between groups of digits.
    pub grouping: Option<char>,
}

/// The shape of `word` if it is a number under `mark`.
pub fn shape(word: &str, mark: DecimalMark) -> Option<NumberShape> {
    let unsigned = word.strip_prefix(['-', '+', '−']).unwrap_or(word);
    let (whole, mut rest) = split_digits(unsigned);
    let mut shape =
        NumberShape { padded: whole.len() > 1 && whole.starts_with('0'), ..NumberShape::default() };
    if let Some(between @ ('.' | ',' | ' ' | '\u{A0}' | '\u{2009}' | '\u{202F}' | '\'' | '’')) =
        rest.chars().next()
        && between != char::from(mark.byte())
    {
        rest = after_groups(whole, rest, between)?;
        shape.grouping = Some(between);
    }
    let mut fraction = "";
    if rest.as_bytes().first() == Some(&mark.byte()) {
        (fraction, rest) = split_digits(&rest[1..]);
        shape.fraction = true;
    }
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        let (power, after) = split_digits(exponent.strip_prefix(['-', '+']).unwrap_or(exponent));
        if !power.is_empty() {
            rest = after;
        }
    }
    (rest.is_empty() && whole.len() + fraction.len() > 0).then_some(shape)
}

/// The text after the groups of digits that follow `lead`. The groups have three digits, or are as in the Indian
/// `12,34,567`. `None` if they are irregular.
fn after_groups<'a>(lead: &str, mut rest: &'a str, between: char) -> Option<&'a str> {
    let mut twos = 0;
    let mut threes = 0;
    while let Some(after) = rest.strip_prefix(between) {
        let group;
        (group, rest) = split_digits(after);
        match group.len() {
            2 if threes == 0 && between == ',' => twos += 1,
            3 => threes += 1,
            _ => return None,
        }
    }
    let regular = if twos == 0 { lead.len() <= 3 } else { lead.len() <= 2 && threes == 1 };
    (regular && !lead.is_empty() && !lead.starts_with('0')).then_some(rest)
}

/// Splits a text after its leading digits.
pub fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// The two integers of a ratio such as `-1/3`.
pub fn ratio(word: &str) -> Option<(&str, &str)> {
    let is_natural = |text: &str| !text.is_empty() && split_digits(text).1.is_empty();
    word.split_once('/').filter(|&(above, below)| {
        is_natural(above.strip_prefix('-').unwrap_or(above)) && is_natural(below) && !below.starts_with('0')
    })
}

/// The fast path of [`parse`]: up to 18 digits and perhaps a mark, as prices and measures have.
#[inline]
fn parse_short(word: &str, mark: DecimalMark) -> Option<Number> {
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    if !(2..=18).contains(&unsigned.len()) {
        return None;
    }
    let mut digits = 0i64;
    let mut places = None;
    for (at, byte) in unsigned.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            _ if byte == mark.byte() && places.is_none() => places = Some(unsigned.len() - at - 1),
            _ => return None,
        }
    }
    let signed = if unsigned.len() < word.len() { -digits } else { digits };
    Some(Number::scaled(signed.into(), places.unwrap_or(0) as u8))
}

#[inline]
pub fn parse(word: &str, mark: DecimalMark) -> Result<Number, NumberError> {
    parse_short(word, mark).map_or_else(|| parse_any(word, mark), Ok)
}

fn parse_any(word: &str, mark: DecimalMark) -> Result<Number, NumberError> {
    if mark == DecimalMark::Point
        && let plain @ (Ok(_) | Err(NumberError::TooLarge)) = Number::parse(word)
    {
        return plain;
    }
    if let Some((above, below)) = ratio(word) {
        return Number::parse(above)?.div(&Number::parse(below)?).ok_or(NumberError::Malformed);
    }
    let grouping = shape(word, mark).ok_or(NumberError::Malformed)?.grouping;
    let plain = word.chars().filter(|&c| Some(c) != grouping).map(|c| match c {
        ',' => '.',
        '−' => '-',
        other => other,
    });
    Number::parse(&plain.collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_agrees_with_the_general_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let word: String = (0..rng.usize(..21))
                .filter_map(|_| rng.choice(*b"00112233445566778899.,-").map(char::from))
                .collect();
            let mark = if rng.bool() { DecimalMark::Point } else { DecimalMark::Comma };
            assert_eq!(parse(&word, mark), parse_any(&word, mark), "{word}");
        }
    }

    #[test]
    fn each_mark_reads_its_own_notation() {
        for (word, point, comma) in [
            ("1,234", Some("1234"), Some("1.234")),
            ("1.234", Some("1.234"), Some("1234")),
            ("0.234", Some("0.234"), None),
            ("1,234.5", Some("1234.5"), None),
            ("−1\u{A0}234,5", None, Some("-1234.5")),
            ("1'234'567", Some("1234567"), Some("1234567")),
            ("12,34,567", Some("1234567"), None),
            ("1,5e3", None, Some("1500")),
            ("-1/3", Some("-1/3"), Some("-1/3")),
            ("1/0", None, None),
            ("1,23,4", None, None),
            ("1234,567.8", None, None),
            ("1e", None, None),
            (",", None, None),
        ] {
            let read = |mark| parse(word, mark).ok().map(|number| number.to_string());
            let found = [DecimalMark::Point, DecimalMark::Comma].map(read);
            assert_eq!(found.each_ref().map(Option::as_deref), [point, comma], "{word}");
        }
    }
}
