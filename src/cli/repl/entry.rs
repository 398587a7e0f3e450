//! What kind of thing has been typed, and whether it is finished.

use crate::syntax::lexer::{self, Fault, Token};

#[derive(Debug, PartialEq)]
pub enum Entry<'t> {
    /// Nothing, or only comments.
    Blank,
    /// A dot command, and the rest of its line.
    Command(&'t str, &'t str),
    Sql,
    Statements,
}

fn tokens(text: &str) -> impl Iterator<Item = (Result<Token<'_>, Fault>, std::ops::Range<usize>)> {
    lexer::tokens(text).filter(|(token, _)| *token != Ok(Token::Comment))
}

pub fn classify(text: &str) -> Entry<'_> {
    let mut words = tokens(text).map(|(token, range)| (token, &text[range]));
    match words.next() {
        None => Entry::Blank,
        Some((Ok(Token::Fixed(".")), _)) if let Some(line) = text.trim().strip_prefix('.') => {
            let (name, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            Entry::Command(name, rest.trim())
        }
        // No word of SQL is reserved, so `select(1).` is a fact.
        Some((_, word))
            if is_sql(word) && !(words.next().is_some_and(|(_, next)| next == "(") && ends_in_dot(text)) =>
        {
            Entry::Sql
        }
        _ => Entry::Statements,
    }
}

fn is_sql(word: &str) -> bool {
    ["select", "with", "insert", "update", "delete", "create", "drop", "alter"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(word))
}

fn ends_in_dot(text: &str) -> bool {
    tokens(text).last().is_some_and(|(token, _)| token == Ok(Token::Fixed(".")))
}

pub fn is_finished(text: &str) -> bool {
    match classify(text) {
        Entry::Blank | Entry::Command(..) => true,
        Entry::Sql => sql_code(text).trim_end().ends_with(';'),
        // No further line can mend a stray character or an open quotation.
        Entry::Statements => ends_in_dot(text) || tokens(text).any(|(token, _)| token.is_err()),
    }
}

/// SQL without its comments and the insides of its quotations.
fn sql_code(text: &str) -> String {
    let (mut code, mut closing) = (String::new(), None);
    for c in text.chars() {
        match closing {
            Some(mark) => closing = (c != mark).then_some(mark),
            None if c == '-' && code.ends_with('-') => closing = code.pop().map(|_| '\n'),
            None => {
                closing = matches!(c, '\'' | '"').then_some(c);
                code.push(c);
            }
        }
    }
    code
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_unfinished_input_waits_for_more() {
        for text in [
            "",
            "% why.",
            ".tables",
            "R(1). % ok",
            "R(\"a",
            "R(1);",
            "select 1; -- done",
            "select(1).",
            "SELECT 'a;'\n;",
        ] {
            assert!(is_finished(text), "{text}");
        }
        for text in
            ["R(1)", "?- x = 1.5", "R(\"a.\"", "R(1) % end.", "select a.", "select ';", "select 1 -- no;"]
        {
            assert!(!is_finished(text), "{text}");
        }
    }
}
