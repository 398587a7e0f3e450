//! One cell of a CSV file, exactly as it is: quoted only where a reader would otherwise change it.

use std::io::Write;

use crate::table::{Datum, Number};

/// Appends a cell. Null is nothing, and empty text is `""`.
///
/// With `escape_formulas`, text that a spreadsheet would run gets an apostrophe in front.
#[inline]
pub fn csv_cell(out: &mut Vec<u8>, datum: &Datum, escape_formulas: bool) {
    match datum {
        Datum::Null => {}
        Datum::Number(number) if let Some(integer) = number.as_integer() => {
            out.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes());
        }
        Datum::Text("") => out.extend_from_slice(b"\"\""),
        Datum::Text(text) if escape_formulas && is_formula(text) => word(out, &format!("'{text}"), b','),
        Datum::Text(text) => word(out, text, b','),
        // Writing to memory cannot fail.
        Datum::Number(number) => drop(write!(out, "{number}")),
        Datum::Date(date) => drop(write!(out, "{date}")),
        Datum::Boolean(truth) => drop(write!(out, "{truth}")),
    }
}

/// Whether a spreadsheet that opens a CSV file might run this cell.
#[inline]
pub fn is_formula(text: &str) -> bool {
    match text.trim_start().as_bytes() {
        [b'=' | b'@', _, ..] => true,
        [b'+' | b'-', _, ..] => Number::parse(text.trim()).is_err(),
        _ => false,
    }
}

#[inline]
pub(super) fn word(out: &mut Vec<u8>, word: &str, delimiter: u8) {
    let start = out.len();
    out.extend_from_slice(word.as_bytes());
    quote_from(out, start, delimiter);
}

/// Makes a cell of the text that `out` has from `start` on.
#[inline]
pub(super) fn quote_from(out: &mut Vec<u8>, start: usize, delimiter: u8) {
    let (word, is_fragile) = (&out[start..], |c: char| c.is_whitespace() || c == '\u{FEFF}');
    let is_special = |byte: u8| (byte == delimiter) | (byte == b'"') | (byte == b'\n') | (byte == b'\r');
    let has_fragile_end = ![word.first(), word.last()].into_iter().flatten().all(u8::is_ascii_graphic)
        && str::from_utf8(word).is_ok_and(|word| word.starts_with(is_fragile) || word.ends_with(is_fragile));
    if !(has_fragile_end || word.iter().fold(false, |any, &byte| any | is_special(byte))) {
        return;
    }
    // From the end, so that each byte moves once.
    let (end, quotes) = (out.len(), word.iter().filter(|&&byte| byte == b'"').count());
    out.resize(end + quotes + 2, b'"');
    let mut to = out.len() - 1;
    for from in (start..end).rev() {
        let (byte, copies) = (out[from], 1 + usize::from(out[from] == b'"'));
        out[to - 1] = byte;
        to -= copies;
        out[to] = byte;
    }
    out[start] = b'"';
}

/// Appends a record without its line end. It is never an empty line, which readers skip.
pub(super) fn record(out: &mut Vec<u8>, words: &[impl AsRef<str>], delimiter: u8) {
    let start = out.len();
    for (at, text) in words.iter().enumerate() {
        if at > 0 {
            out.push(delimiter);
        }
        word(out, text.as_ref(), delimiter);
    }
    if out.len() == start {
        out.extend_from_slice(b"\"\"");
    }
}
