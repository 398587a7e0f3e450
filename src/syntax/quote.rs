//! Quoting text so that it parses back and cannot steer a terminal.

use std::fmt::Write;

/// `text` in double quotes, with JSON's escapes for every character that cannot be seen.
pub fn quote(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len() + 2);
    quoted.push('"');
    for (at, c) in text.char_indices() {
        match c {
            '"' => quoted.push_str("\\\""),
            '\\' => quoted.push_str("\\\\"),
            '\n' => quoted.push_str("\\n"),
            '\r' => quoted.push_str("\\r"),
            '\t' => quoted.push_str("\\t"),
            c if is_unseen(text, at, c) => {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    _ = write!(quoted, "\\u{unit:04x}");
                }
            }
            c => quoted.push(c),
        }
    }
    quoted.push('"');
    quoted
}

/// `text` between two `mark`s, with each one inside it doubled, as in SQL and CSV.
pub fn enclose(text: &str, mark: char) -> String {
    format!("{mark}{}{mark}", text.replace(mark, &format!("{mark}{mark}")))
}

/// Whether `c` is a control character, a line separator or a mark that reorders the text after it.
pub fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether some character of `text` shows as nothing, or as a plain space.
pub fn has_unseen(text: &str) -> bool {
    text.char_indices().any(|(at, c)| is_unseen(text, at, c))
}

/// Whether the character `c`, at the offset `at` of `text`, shows as nothing or is mistaken for a plain
/// space.
#[inline]
pub fn is_unseen(text: &str, at: usize, c: char) -> bool {
    match c {
        ' '..='~' => false,
        // Joiners and variation selectors have a visible effect after emoji and after the scripts from Arabic
        // on.
        '\u{200c}' | '\u{200d}' | '\u{fe00}'..='\u{fe0f}' => text[..at].chars().next_back() < Some('\u{600}'),
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{180e}' | '\u{200b}'..='\u{200f}' => {
            true
        }
        '\u{2060}'..='\u{206f}'
        | '\u{2800}'
        | '\u{3164}'
        | '\u{feff}'
        | '\u{ffa0}'
        | '\u{e0000}'..='\u{e007f}' => true,
        // The ideographic space is twice as wide as the plain one.
        _ => is_control(c) || (c.is_whitespace() && c != '\u{3000}'),
    }
}

/// The first `most` characters of `text`, with an ellipsis if there are more.
pub fn abridged(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}
