//! Numbers as accounts show them: with a currency or a percent sign, and negative in brackets or before a minus.

use super::{Mark, numbers};
use crate::table::{Number, NumberError};

const SIGNS: &str = "$€£¥￥₹₩₽₺₪₫฿₴₦₱";

/// ISO 4217's codes of the currencies most in use, and short names. Any three letters could as well be a unit.
const NAMES: &str = "USD EUR GBP JPY CNY CHF CAD AUD NZD HKD SGD SEK NOK DKK PLN CZK HUF RON INR KRW BRL MXN ZAR TRY RUB \
    ILS AED THB IDR US$ CA$ AU$ NZ$ HK$ MX$ A$ C$ R$ S$ kr kr. zł Kč Ft Fr. Rs Rs.";

/// A number, and what is written around it.
#[derive(Debug, Default, PartialEq)]
pub struct Amount<'a> {
    /// Without a sign.
    pub digits: &'a str,
    pub is_negative: bool,
    pub is_percent: bool,
    pub currency: Option<&'a str>,
}

fn is_currency(text: &str) -> bool {
    (text.chars().count() == 1 && SIGNS.contains(text)) || NAMES.split(' ').any(|name| name == text)
}

/// Whether two signs or names can stand for one currency.
pub fn is_same_currency(one: &str, other: &str) -> bool {
    let signed =
        |name| [("USD", "$"), ("US$", "$"), ("EUR", "€"), ("GBP", "£")].into_iter().find(|it| it.0 == name);
    signed(one).map_or(one, |(_, sign)| sign) == signed(other).map_or(other, |(_, sign)| sign)
}

/// `None` unless something is written around the digits.
pub fn undress(word: &str) -> Option<Amount<'_>> {
    let is_digit = |c: char| c.is_ascii_digit();
    let Some((first, last)) = word.find(is_digit).zip(word.rfind(is_digit)) else {
        // A spreadsheet's format for accounts shows zero as a dash.
        let currency = word.strip_suffix('-').or(word.strip_prefix('-'))?.trim();
        return is_currency(currency).then_some(Amount {
            digits: "0",
            currency: Some(currency),
            ..Amount::default()
        });
    };
    let is_fraction =
        word[..first].ends_with(['.', ',']) && !word[..first - 1].ends_with(char::is_alphabetic);
    let first = first - usize::from(is_fraction);
    let (before, after) = (&word[..first], &word[last + 1..]);
    let is_minus = |c: char| matches!(c, '-' | '−' | '–');
    let count = |side: &str, mark: char| side.matches(mark).count();
    let brackets = [count(before, '('), count(after, ')'), count(before, ')') + count(after, '(')];
    let minuses = before.matches(is_minus).count() + after.matches(is_minus).count();
    if !matches!((brackets, minuses + count(before, '+')), ([0, 0, 0], 0 | 1) | ([1, 1, 0], 0))
        || after.contains('+')
    {
        return None;
    }
    let is_sign = |c: char| c.is_whitespace() || is_minus(c) || "+()".contains(c);
    let mut amount =
        Amount { digits: &word[first..=last], is_negative: minuses + brackets[0] == 1, ..Amount::default() };
    match [before, after].map(|side| side.trim_matches(is_sign)) {
        ["", ""] if before.is_empty() && after.is_empty() => return None,
        ["", ""] => {}
        ["", "%"] | ["%", ""] => amount.is_percent = true,
        [currency, ""] | ["", currency] if is_currency(currency) => amount.currency = Some(currency),
        _ => return None,
    }
    Some(amount)
}

/// The digits of a word, which are all of it unless it is an amount.
pub fn digits(word: &str) -> &str {
    let is_bare = [word.bytes().next(), word.bytes().last()].iter().flatten().all(u8::is_ascii_digit);
    if is_bare { word } else { undress(word).map_or(word, |amount| amount.digits) }
}

pub fn parse(word: &str, mark: Mark) -> Result<Number, NumberError> {
    let Amount { digits, is_negative, is_percent, .. } = undress(word).ok_or(NumberError::Malformed)?;
    let divisor: i64 = if is_percent { 100 } else { 1 } * if is_negative { -1 } else { 1 };
    numbers::parse(digits, mark)?.div(&divisor.into()).ok_or(NumberError::TooLarge)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_are_read_once_and_units_are_not_currencies() {
        let read = |word| parse(word, Mark::Point).ok().map(|number| number.to_string());
        for word in [
            "(3.5)",
            "3.5-",
            "-$3.50",
            "$-3.5",
            "($3.50)",
            "$ (3.50)",
            "(3.5 €)",
            "−3.5 EUR",
            "(350%)",
            "Rs.3.5-",
        ] {
            assert_eq!(read(word).as_deref(), Some("-3.5"), "{word}");
        }
        for (word, value) in
            [("$1,200.50", "1200.5"), ("12.5 %", "0.125"), ("$.5", "0.5"), ("$ -", "0"), ("+5%", "0.05")]
        {
            assert_eq!(read(word).as_deref(), Some(value), "{word}");
        }
        for word in [
            "(-3)", "-3-", "(3", ")3(", "$3%", "$3€", "3 kg", "3 PCS", "$3k", "-", "$", "3+", "3-4", "$3-$4",
            "3,-",
        ] {
            assert_eq!(read(word), None, "{word}");
        }
    }
}
