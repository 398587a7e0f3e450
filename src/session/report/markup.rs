//! Text inside HTML or XML.

use crate::syntax::is_unseen;

/// Text that is safe in an element and in a quoted attribute. Control characters and unseen ones are written
/// as escapes, since XML cannot hold most of the former.
pub fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        match c {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\n' => safe.push(c),
            c if is_unseen(text, at, c) || matches!(c, '\u{fffe}' | '\u{ffff}') => {
                safe.extend(c.escape_default())
            }
            c => safe.push(c),
        }
    }
    safe
}
