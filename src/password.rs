//! Finding the passwords in connection URLs, so that nothing shown or saved has them.
//!
//! The text may be a statement that does not even parse, so in doubt more is hidden rather than less.

use std::ops::Range;

/// The text with a `*` for each byte of a password, so that offsets into it still hold.
pub fn masked(mut text: String) -> String {
    for secret in secrets(&text) {
        text.replace_range(secret.clone(), &"*".repeat(secret.len()));
    }
    text
}

/// The text with its passwords left out. An empty password counts as none, so its URLs still work.
pub fn removed(text: &str) -> String {
    let (mut kept, mut from) = (String::new(), 0);
    for secret in secrets(text) {
        let before = &text[from..secret.start];
        kept += before.strip_suffix(':').unwrap_or(before);
        from = secret.end;
    }
    kept + &text[from..]
}

/// In ascending order, and disjoint.
fn secrets(text: &str) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    let lower = text.to_ascii_lowercase();
    for (start, scheme) in lower.match_indices("postgres") {
        let after = lower[start + scheme.len()..].trim_start_matches("ql");
        if !after.starts_with(":/") && !after.starts_with(":\\/") {
            continue;
        }
        let mut at = text.len() - after.len() + 1;
        if found.last().is_some_and(|last| at < last.end) {
            continue;
        }
        let end = at + literal_length(&text[at..]);
        let parameter = |from: usize| lower[from..end].find("password=").map(|offset| from + offset);
        let address = &text[at..parameter(at).unwrap_or(end)];
        if let Some(sign) = address.rfind('@')
            && let Some(colon) = address[..sign].find(':')
        {
            found.push(at + colon + 1..at + sign);
        }
        while let Some(name) = parameter(at) {
            let value = name + "password=".len();
            at = text[value..end].find('&').map_or(end, |offset| value + offset);
            found.push(value..at);
        }
    }
    found
}

/// How far it is to the end of the line, or to a quote that is not escaped.
fn literal_length(text: &str) -> usize {
    let mut is_escaped = false;
    let ends = |c: char| {
        let is_end = c == '\n' || (c == '"' && !is_escaped);
        is_escaped = c == '\\' && !is_escaped;
        is_end
    };
    text.find(ends).unwrap_or(text.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_passwords_are_removed() {
        for (text, expected) in [
            (r#"from "postgres://ann:s3@h:5/db". R("a@b")."#, r#"from "postgres://ann@h:5/db". R("a@b")."#),
            (r#""postgresql://ann:a@b/c\" é@h/db""#, r#""postgresql://ann@h/db""#),
            ("POSTGRES://h:5/db?password=a@b&user=ann", "POSTGRES://h:5/db?password=&user=ann"),
            ("postgres://a:x@h\npostgres://b:y@h", "postgres://a@h\npostgres://b@h"),
            ("postgres://ann@h:5/db", "postgres://ann@h:5/db"),
            ("postgres: ann:x@h", "postgres: ann:x@h"),
        ] {
            assert_eq!(removed(text), expected);
            assert_eq!(masked(text.into()).len(), text.len());
        }
    }
}
