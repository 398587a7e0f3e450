//! What kind of thing has been typed, and whether it is finished.

use crate::syntax::lexer::{self, Fault, Token};
use crate::syntax::may_be_misspelt;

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
    if let Some(command) = bare_command(text) {
        return command;
    }
    let mut words = tokens(text).map(|(token, range)| (token, &text[range]));
    match words.next() {
        None => Entry::Blank,
        Some((Ok(Token::Fixed(".")), _)) if let Some(line) = text.trim().strip_prefix('.') => {
            let (name, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            Entry::Command(name, rest.trim())
        }
        // These start statements too. Only the semicolon shows that SQL was meant.
        Some((_, "update" | "delete")) if !text.trim_end().ends_with(';') => Entry::Statements,
        // No word of SQL is reserved, so `select(1).` is a fact.
        Some((_, word))
            if is_sql(word) && !(words.next().is_some_and(|(_, next)| next == "(") && ends_in_dot(text)) =>
        {
            Entry::Sql
        }
        _ => Entry::Statements,
    }
}

/// Recognises `help`, `exit` and `quit` without a dot. None of them is a statement, since a fact has
/// arguments.
fn bare_command(text: &str) -> Option<Entry<'_>> {
    let line = text.trim().trim_end_matches(['.', ';']);
    let (word, topic) = line.split_once(' ').unwrap_or((line, ""));
    let name = ["help", "exit", "quit"].into_iter().find(|name| name.eq_ignore_ascii_case(word))?;
    let is_topic =
        name == "help" && topic.trim_start_matches('.').chars().all(|c| c.is_alphabetic() || c == ' ');
    (topic.is_empty() || is_topic).then_some(Entry::Command(name, topic))
}

/// Whether a line is a command, and no part of the unfinished entry before it. A line of a statement or of
/// SQL may start with a dot too, so the dot must be followed by the name of a real command.
pub fn interrupts(unfinished: &str, line: &str, is_command: impl Fn(&str) -> bool) -> bool {
    let Entry::Command(name, _) = classify(line) else { return false };
    let is_quoted = classify(unfinished) == Entry::Sql && !sql_code(&format!("{unfinished};")).ends_with(';');
    let is_dotted = line.starts_with('.');
    is_command(name) && is_dotted && !is_quoted && classify(unfinished) != Entry::Blank
}

fn is_sql(word: &str) -> bool {
    ["select", "with", "insert", "update", "delete", "create", "drop", "alter"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(word))
}

/// The keyword that SQL would start with, if a text ends as SQL does and its first word is near one.
pub fn misspelt_sql(text: &str) -> Option<&'static str> {
    let (_, first) = tokens(text).next().filter(|_| text.trim_end().ends_with(';'))?;
    ["select", "with"].into_iter().find(|keyword| may_be_misspelt(&text[first.clone()], keyword))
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
    let mut code = String::new();
    // The character that ends the comment or the quotation that is being skipped.
    let mut closing = None;
    for c in text.chars() {
        if let Some(mark) = closing {
            if c == mark {
                closing = None;
            }
        } else if c == '-' && code.ends_with('-') {
            code.pop();
            closing = Some('\n');
        } else {
            if matches!(c, '\'' | '"') {
                closing = Some(c);
            }
            code.push(c);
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
