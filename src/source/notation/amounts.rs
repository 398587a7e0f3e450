//! Numbers as accounts show them: with a currency or a percent sign, and perhaps negative by brackets or
//! by a minus at the end.

use super::{DecimalMark, numbers};
use crate::table::{Number, NumberError};

const CURRENCY_SIGNS: &str = "$€£¥￥₹₩₽₺₪₫฿₴₦₱";

/// ISO 4217's codes of the currencies most in use, and short names. Other letters might be a unit.
const CURRENCY_NAMES: &str = "USD EUR GBP JPY CNY CHF CAD AUD NZD HKD SGD SEK NOK DKK PLN CZK HUF RON INR KRW BRL MXN ZAR TRY RUB \
    ILS AED THB IDR US$ CA$ AU$ NZ$ HK$ MX$ A$ C$ R$ S$ kr kr. zł Kč Ft Fr. Rs Rs.";

/// A number, and what is written around it.
#[derive(Debug, Default, PartialEq)]
pub struct WrittenAmount<'a> {
    /// The number itself, without a sign.
    pub digits: &'a str,
    pub is_negative: bool,
    pub is_percent: bool,
    pub currency: Option<&'a str>,
}

fn is_currency(text: &str) -> bool {
    (text.chars().count() == 1 && CURRENCY_SIGNS.contains(text))
        || CURRENCY_NAMES.split(' ').any(|name| name == text)
}

/// Whether two signs or names can stand for one currency.
pub fn is_same_currency(one: &str, other: &str) -> bool {
    sign_of(one) == sign_of(other)
}

/// The sign that a currency's name stands for, or else the name.
fn sign_of(currency: &str) -> &str {
    match currency {
        "USD" | "US$" => "$",
        "EUR" => "€",
        "GBP" => "£",
        _ => currency,
    }
}

/// Splits a word into its number and what is written around it. `None` if it is no amount, or only a number.
pub fn split_amount(word: &str) -> Option<WrittenAmount<'_>> {
    let is_digit = |c: char| c.is_ascii_digit();
    let Some((first, last)) = word.find(is_digit).zip(word.rfind(is_digit)) else {
        return dash_as_zero(word);
    };
    // The point of `$.5` belongs to the number, and that of `Rs.5` to the currency.
    let is_fraction =
        word[..first].ends_with(['.', ',']) && !word[..first - 1].ends_with(char::is_alphabetic);
    let first = first - usize::from(is_fraction);
    let before = &word[..first];
    let after = &word[last + 1..];
    let is_negative = is_negative(before, after)?;
    let mut amount = WrittenAmount { digits: &word[first..=last], is_negative, ..WrittenAmount::default() };
    let is_sign = |c: char| c.is_whitespace() || is_minus(c) || "+()".contains(c);
    match [before, after].map(|side| side.trim_matches(is_sign)) {
        ["", ""] if before.is_empty() && after.is_empty() => return None,
        ["", ""] => {}
        ["", "%"] | ["%", ""] => amount.is_percent = true,
        [currency, ""] | ["", currency] if is_currency(currency) => amount.currency = Some(currency),
        _ => return None,
    }
    Some(amount)
}

/// A spreadsheet's format for accounts shows zero as a dash beside the currency.
fn dash_as_zero(word: &str) -> Option<WrittenAmount<'_>> {
    let currency = word.strip_suffix('-').or(word.strip_prefix('-'))?.trim();
    is_currency(currency).then_some(WrittenAmount {
        digits: "0",
        currency: Some(currency),
        ..WrittenAmount::default()
    })
}

fn is_minus(c: char) -> bool {
    matches!(c, '-' | '−' | '–')
}

/// Whether what stands before and after a number makes it negative. `None` if the signs make no sense: there may
/// be one pair of brackets, one minus on either side, or one plus in front.
fn is_negative(before: &str, after: &str) -> Option<bool> {
    if before.contains(')') || after.contains(['(', '+']) {
        return None;
    }
    let brackets = before.matches('(').count();
    let minuses = before.matches(is_minus).count() + after.matches(is_minus).count();
    let pluses = before.matches('+').count();
    if brackets != after.matches(')').count() || brackets + minuses + pluses > 1 {
        return None;
    }
    Some(brackets + minuses == 1)
}

/// The number inside an amount, or the whole word if it is no amount.
pub fn digits(word: &str) -> &str {
    let is_bare = [word.bytes().next(), word.bytes().last()].iter().flatten().all(u8::is_ascii_digit);
    if is_bare { word } else { split_amount(word).map_or(word, |amount| amount.digits) }
}

pub fn parse(word: &str, mark: DecimalMark) -> Result<Number, NumberError> {
    let WrittenAmount { digits, is_negative, is_percent, .. } =
        split_amount(word).ok_or(NumberError::Malformed)?;
    let scale: i64 = if is_percent { 100 } else { 1 };
    let divisor = if is_negative { -scale } else { scale };
    numbers::parse(digits, mark)?.div(&divisor.into()).ok_or(NumberError::TooLarge)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_are_read_once_and_units_are_not_currencies() {
        let read = |word| parse(word, DecimalMark::Point).ok().map(|number| number.to_string());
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
