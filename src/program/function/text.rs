//! Parts and forms of a text. Positions count characters, from 1.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The longest text that a function may make.
pub const MOST_BYTES: usize = 64 << 20;

/// The characters from `start` up to `end`, counted from 0, as far as there are any.
fn between(text: &str, start: i64, end: i64) -> &str {
    let offset =
        |at: i64| text.char_indices().nth(at.max(0) as usize).map_or(text.len(), |(offset, _)| offset);
    &text[offset(start)..offset(end.max(start))]
}

pub fn length(text: &str) -> i64 {
    text.chars().count() as i64
}

/// `count` characters from `start`. As in SQLite and DuckDB, a negative start counts from the end, and a
/// negative count takes the characters before the start.
pub fn substring(text: &str, start: i64, count: Option<i64>) -> &str {
    let start = if start < 0 { length(text) + start } else { start - 1 };
    let end = count.map_or(i64::MAX, |count| start + count);
    between(text, start.min(end), start.max(end))
}

/// The first `count` characters. A negative count leaves out that many at the end.
pub fn left(text: &str, count: i64) -> &str {
    between(text, 0, if count < 0 { length(text) + count } else { count })
}

/// The last `count` characters. A negative count leaves out that many at the start.
pub fn right(text: &str, count: i64) -> &str {
    between(text, if count < 0 { -count } else { length(text) - count }, i64::MAX)
}

pub fn position(text: &str, part: &str) -> i64 {
    text.find(part).map_or(0, |at| length(&text[..at]) + 1)
}

/// The field at `index`, or the empty text. A negative index counts from the end. With an empty separator,
/// each character is a field.
pub fn split_part<'t>(text: &'t str, separator: &str, index: i64) -> &'t str {
    let count = || if separator.is_empty() { length(text) } else { text.split(separator).count() as i64 };
    let at = if index < 0 { count() + index } else { index - 1 };
    match usize::try_from(at) {
        Ok(_) if separator.is_empty() => between(text, at, at + 1),
        Ok(at) => text.split(separator).nth(at).unwrap_or_default(),
        Err(_) => "",
    }
}

/// The text without its combining marks. What is left is not composed again.
pub fn without_accents(text: &str) -> String {
    text.nfd().filter(|&c| !is_combining_mark(c)).collect()
}

/// The text with each word in lower case but for its first character. A word is a run of letters and digits.
pub fn capitalised(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for word in text.split_inclusive(|c: char| !c.is_alphanumeric() && !is_combining_mark(c)) {
        let Some(first) = word.chars().next() else { continue };
        // `ß` and the ligatures have no capital of one character.
        if first.to_uppercase().len() == 1 {
            out.extend(first.to_uppercase());
        } else {
            out.push(first);
        }
        // The whole word is lowered, since the form of a sigma depends on what precedes it.
        out.extend(word.to_lowercase().chars().skip(first.to_lowercase().len()));
    }
    out
}

/// The text with each match replaced by what `write` appends. It stops replacing once it is over the limit.
pub fn replaced<T>(
    text: &str,
    matches: impl Iterator<Item = (std::ops::Range<usize>, T)>,
    write: impl Fn(T, &mut String),
) -> String {
    let mut out = String::new();
    let mut done = 0;
    for (range, found) in matches {
        out.push_str(&text[done..range.start]);
        write(found, &mut out);
        done = range.end;
        if out.len() > MOST_BYTES {
            break;
        }
    }
    out + &text[done..]
}

/// Writes a replacement in which `\1` is what the first group matched, and `\\` a backslash.
pub fn expand(template: &str, groups: &regex::Captures, out: &mut String) {
    let mut chars = template.chars().peekable();
    while out.len() <= MOST_BYTES
        && let Some(c) = chars.next()
    {
        match chars.next_if(|next| c == '\\' && (next.is_ascii_digit() || *next == '\\')) {
            Some(digit @ '0'..='9') => {
                if let Some(group) = groups.get(digit as usize - '0' as usize) {
                    out.push_str(group.as_str());
                }
            }
            _ => out.push(c),
        }
    }
}
