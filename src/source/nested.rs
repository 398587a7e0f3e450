//! A list, a map or an object as the text of one cell: compact JSON with its keys in order.
//!
//! Two values have the same text exactly if they are equal, in whichever format they are kept.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::table::Number;

/// The most characters to which a number is written out, which is enough for any float. Without a limit, a few
/// characters with an exponent could fill pages.
const LONGEST_NUMBER: usize = 400;

pub(super) fn string(text: &str) -> String {
    serde_json::Value::String(text.nfc().collect()).to_string()
}

/// A number in its shortest form: `1.50` and `15e-1` are both `1.5`.
pub(super) fn number(written: &str) -> Cow<'_, str> {
    let shortest = Number::parse(written).ok().and_then(|number| number.decimal());
    shortest
        .filter(|digits| digits.len() <= LONGEST_NUMBER.max(written.len()))
        .map_or(written.into(), Cow::from)
}

/// The key of a map, which JSON wants as a string.
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub(super) fn key(printed: String) -> String {
    if printed.starts_with('"') { printed } else { string(&printed) }
}

pub(super) fn list(items: &[String]) -> String {
    format!("[{}]", items.join(","))
}

/// An object of printed keys and values. A key that occurs twice keeps its values, in their order.
pub(super) fn object(mut members: Vec<(String, String)>) -> String {
    members.sort_by(|(a, _), (b, _)| a.cmp(b));
    let members: Vec<String> = members.iter().map(|(key, value)| format!("{key}:{value}")).collect();
    format!("{{{}}}", members.join(","))
}
