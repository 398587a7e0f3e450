//! Parts of a text. Positions count characters, from 1.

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
