//! Finding the passwords in connection URLs and in strings such as `host=h password=p`,
//! so that nothing shown or saved has them.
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
    let mut kept = String::new();
    let mut from = 0;
    for secret in secrets(text) {
        let before = &text[from..secret.start];
        kept += before.strip_suffix(':').unwrap_or(before);
        from = secret.end;
    }
    kept + &text[from..]
}

/// The keywords beside which `password=` is a setting. Alone, it may be a comparison in a query.
const NEIGHBOURS: &str = "host hostaddr port dbname user service options application_name connect_timeout \
    sslmode sslrootcert sslcert sslkey server database username uid";

fn is_neighbour(word: &str) -> bool {
    NEIGHBOURS.split(' ').any(|keyword| keyword == word)
}

/// Where the passwords are in a text, as disjoint ranges in ascending order.
fn secrets(text: &str) -> Vec<Range<usize>> {
    let lower = text.to_ascii_lowercase();
    let mut all = [in_urls(&lower), in_settings(&lower)].concat();
    all.sort_by_key(|secret| secret.start);
    let mut found: Vec<Range<usize>> = Vec::new();
    for secret in all {
        match found.last_mut() {
            Some(last) if secret.start <= last.end => last.end = last.end.max(secret.end),
            _ => found.push(secret),
        }
    }
    found
}

/// The passwords in URLs, in a text in lower case. URLs that Certalog cannot open count too, such as
/// `postgresql+psycopg2://…` and `mysql://…`.
fn in_urls(text: &str) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    for (colon, _) in text.match_indices(':') {
        let mut at = colon + 1;
        let is_in_scheme = |c: char| c.is_ascii_alphanumeric() || "+-._".contains(c);
        let scheme = &text[text[..colon].trim_end_matches(is_in_scheme).len()..colon];
        let is_ours = scheme.contains("postgres");
        let starts = if is_ours { ["/", "\\/"] } else { ["//", "\\/\\/"] };
        let Some(start) = starts.into_iter().find(|start| text[at..].starts_with(start)) else { continue };
        if scheme.is_empty() || found.last().is_some_and(|last| at < last.end) {
            continue;
        }
        let end = at + literal_length(&text[at..]);
        let parameter = |from: usize| text[from..end].find("password=").map(|offset| from + offset);
        let mut address = &text[at..parameter(at).unwrap_or(end)];
        if !is_ours && let Some(path) = address[start.len()..].find(['/', ' ']) {
            // Other URLs are mostly data, such as `https://host:80/@ann`, which must stay as it is.
            address = &address[..start.len() + path];
        }
        // An `@` among the parameters, as in `?user=ann@corp`, ends no password.
        let starts_parameter = |(at, _): &(usize, &str)| starts_with_setting(&address[at + 1..]);
        let parameters = address.match_indices(['?', '&']).find(starts_parameter);
        let address = parameters.map_or(address, |(at, _)| &address[..at]);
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

/// The passwords in settings, in a text in lower case: libpq's `host=h password='p q'`, and other drivers'
/// `Host=h;Password=p`.
fn in_settings(text: &str) -> Vec<Range<usize>> {
    let secret = |(name, word): (usize, &str)| {
        let value =
            text[name + word.len()..].trim_start_matches(' ').strip_prefix('=')?.trim_start_matches(' ');
        let start = text.len() - value.len();
        let line = text[..name].rsplit('\n').next()?;
        let is_in_literal = line.contains('"');
        let before = line.rsplit('"').next()?;
        let room =
            if is_in_literal { literal_length(value) } else { value.find('\n').unwrap_or(value.len()) };
        let (own, after) = value[..room].split_at(value_length(&value[..room]));
        let is_setting = ends_in_setting(before)
            || (starts_with_setting(after) && !own.ends_with(','))
            || own.split(';').skip(1).any(starts_with_setting);
        is_setting.then_some(start..start + own.len())
    };
    text.match_indices("password").filter_map(secret).collect()
}

fn starts_with_setting(text: &str) -> bool {
    text.split_once('=').is_some_and(|(keyword, _)| is_neighbour(keyword.trim()))
}

/// Whether a setting comes just before the end. A query would have `,` or `and` after it.
fn ends_in_setting(text: &str) -> bool {
    let text = text.strip_suffix("ssl").unwrap_or(text);
    if !text.ends_with([' ', ';']) {
        return false;
    }
    let Some((earlier, value)) = text.rsplit_once('=') else { return false };
    let value = value.trim_start();
    let (value, rest) = value.split_at(value_length(value));
    let is_last = rest.trim().is_empty() && !value.ends_with(',');
    is_last && earlier.split([' ', '=', ';', '/', '`', '\'']).any(is_neighbour)
}

/// How far it is to a space that is neither escaped nor between apostrophes.
fn value_length(text: &str) -> usize {
    let mut is_escaped = false;
    let mut is_quoted = false;
    for (at, c) in text.char_indices() {
        if !is_escaped {
            if c == '\'' && text.starts_with('\'') {
                is_quoted = !is_quoted;
            } else if c.is_whitespace() && !is_quoted {
                return at;
            }
        }
        is_escaped = c == '\\';
    }
    text.len()
}

/// How far it is to the end of the line, or to a quote that is not escaped.
fn literal_length(text: &str) -> usize {
    let mut is_escaped = false;
    for (at, c) in text.char_indices() {
        if c == '\n' || (c == '"' && !is_escaped) {
            return at;
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    text.len()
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
            ("postgres://h:5/db?user=ann@corp", "postgres://h:5/db?user=ann@corp"),
            ("postgres://a:x?y@h:5/db?ssl=true&user=b@c", "postgres://a@h:5/db?ssl=true&user=b@c"),
            ("postgres: ann:x@h", "postgres: ann:x@h"),
            ("no file ./postgresql+psycopg2://ann:s/3@h/db", "no file ./postgresql+psycopg2://ann@h/db"),
            ("jdbc:postgresql://h/db?user=ann&password=s3", "jdbc:postgresql://h/db?user=ann&password="),
            ("mysql://ann:s@3@h/db", "mysql://ann@h/db"),
            (r#"from "host=h password=s3". R("a")."#, r#"from "host=h password=". R("a")."#),
            (r"password = 's \' 3' dbname=d", "password =  dbname=d"),
            (r#"no file a/host=h keepalives=1 password=s"3"#, "no file a/host=h keepalives=1 password="),
            (r"user='a b' password=s\ 3 port=1", "user='a b' password= port=1"),
            ("Host=h;Password=s3", "Host=h;Password="),
            ("Password=s3;Host=h", "Password="),
        ] {
            assert_eq!(removed(text), expected);
            assert_eq!(masked(text.into()).len(), text.len());
        }
    }

    #[test]
    fn queries_and_data_are_left_alone() {
        for text in [
            r#"Page("https://host:80/@ann", "a@b")."#,
            r#"?- Login(user, password), user = "ann", password = "x"."#,
            "?- Login(user, password), user=1, password=2, host=3.",
            "select 1 from login where user='ann' and password='x' and host='h';",
        ] {
            assert_eq!(removed(text), text);
        }
    }
}
