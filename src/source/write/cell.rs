//! Writes the cells of a CSV file. A cell is quoted only where a reader would otherwise change it.

use std::io::Write;

use crate::table::{Datum, Number};

/// Appends a cell. Null is written as an empty cell, and empty text is `""`.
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

/// Appends text as a cell.
#[inline]
pub(super) fn word(out: &mut Vec<u8>, word: &str, delimiter: u8) {
    let start = out.len();
    out.extend_from_slice(word.as_bytes());
    quote_from(out, start, delimiter);
}

/// Whether a reader would split the text, or trim something from one of its ends.
#[inline]
fn needs_quotes(word: &[u8], delimiter: u8) -> bool {
    let is_trimmed = |c: char| c.is_whitespace() || c == '\u{FEFF}';
    let is_special = |byte: u8| (byte == delimiter) | (byte == b'"') | (byte == b'\n') | (byte == b'\r');
    let would_be_trimmed = ![word.first(), word.last()].into_iter().flatten().all(u8::is_ascii_graphic)
        && str::from_utf8(word).is_ok_and(|word| word.starts_with(is_trimmed) || word.ends_with(is_trimmed));
    // Unlike `any`, a fold has no early exit, so the compiler can test many bytes at once.
    would_be_trimmed || word.iter().fold(false, |any, &byte| any | is_special(byte))
}

/// Quotes the text that `out` has from `start` on, if it needs that to be one cell.
#[inline]
pub(super) fn quote_from(out: &mut Vec<u8>, start: usize, delimiter: u8) {
    let word = &out[start..];
    if !needs_quotes(word, delimiter) {
        return;
    }
    let end = out.len();
    let quotes = word.iter().filter(|&&byte| byte == b'"').count();
    out.resize(end + quotes + 2, b'"');
    // The text is moved from its end backwards, so that each byte moves once.
    let mut to = out.len() - 1;
    for from in (start..end).rev() {
        let byte = out[from];
        let copies = 1 + usize::from(byte == b'"');
        out[to - 1] = byte;
        to -= copies;
        out[to] = byte;
    }
    out[start] = b'"';
}

/// Appends a record without its line end. The record is never an empty line, which readers skip.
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
