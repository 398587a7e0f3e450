//! Reading the text that says what to drop.

use std::sync::Arc;

use crate::error::{Error, Problem, Result, Source};
use crate::hint::Hint;
use crate::session::catalog::{Catalog, single_statements};
use crate::syntax::ast::{Name, Statement};
use crate::syntax::lexer::{self, Token};
use crate::syntax::parse_program;

/// The keywords that may stand before a name, as in `view Boss`.
const KINDS: [&str; 12] = [
    "relation",
    "view",
    "query",
    "constraint",
    "prefer",
    "update",
    "delete",
    "semantics",
    "trusted",
    "derived",
    "sound",
    "complete",
];

/// One thing that the user wants dropped.
pub enum Target {
    /// A name or a number, perhaps after one of the [`KINDS`].
    Word(Option<&'static str>, Name),
    Statement(Box<Statement>),
}

/// The things that a text asks to drop. Each stretch up to a dot is a statement, or a list of names and numbers.
pub fn targets(which: &str, catalog: &Catalog) -> Result<Vec<Target>> {
    let text = which.trim().trim_end_matches('.');
    // A constraint's name is taken without the backquotes that a program would need.
    if catalog.program.constraints.iter().any(|constraint| constraint.name.as_deref() == Some(text)) {
        let span = Source::new("<drop>", text, "").span(0..text.len());
        return Ok(vec![Target::Word(None, Name { text: text.into(), span })]);
    }
    let dots = lexer::tokens(text).filter(|(token, _)| *token == Ok(Token::Fixed(".")));
    let mut targets = Vec::new();
    let mut start = 0;
    for end in dots.map(|(_, range)| range.start).chain([text.len()]) {
        let stretch = without_comments(&text[start..end]);
        start = end + 1;
        if stretch.is_empty() {
            continue;
        }
        let source = Source::new("<drop>", format!("{stretch}."), "");
        if let Some(words) = words(&source) {
            targets.extend(words);
            continue;
        }
        let (statements, problems) = parse_program(&source);
        Error::unless_empty(problems)?;
        targets
            .extend(statements.into_iter().flat_map(single_statements).map(Box::new).map(Target::Statement));
    }
    if targets.is_empty() {
        return Err(Problem::new("usage", "this names nothing to drop").help(Hint::NameConstraint).into());
    }
    Ok(targets)
}

/// The text from its first token to its last.
fn without_comments(text: &str) -> &str {
    let tokens = lexer::tokens(text).filter(|(token, _)| *token != Ok(Token::Comment));
    let whole = tokens.map(|(_, range)| range).reduce(|first, last| first.start..last.end);
    whole.map_or("", |range| &text[range])
}

/// The items of a text such as `2, view A, B.`, if that is its form. A keyword covers the names up to the next.
fn words(source: &Arc<Source>) -> Option<Vec<Target>> {
    let mut targets = Vec::new();
    let mut kind = None;
    let mut item: Vec<Name> = Vec::new();
    for (token, range) in lexer::tokens(&source.text) {
        let span = source.span(range);
        match token.ok()? {
            Token::Name(text) => item.push(Name { text, span }),
            Token::Fixed("," | ".") => {
                let name = item.pop()?;
                match &std::mem::take(&mut item)[..] {
                    [] => {}
                    [keyword] => kind = Some(kind_named(&keyword.text)?),
                    _ => return None,
                }
                targets.push(Target::Word(kind, name));
            }
            Token::Number(word) | Token::Fixed(word) if word.starts_with(char::is_alphanumeric) => {
                item.push(Name { text: word.into(), span })
            }
            _ => return None,
        }
    }
    Some(targets)
}

pub fn kind_named(word: &str) -> Option<&'static str> {
    KINDS.into_iter().find(|kind| *kind == word)
}
