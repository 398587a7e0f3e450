//! From text to sqlparser's tree of one query.

use std::sync::Arc;

use sqlparser::ast as sql;
use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Token, TokenWithSpan};

use super::Result;
use super::refusal::{malformed, unsupported};
use super::text::QueryText;
use super::tokens::tokenize;
use crate::error::{Problem, Source, Span};
use crate::tuning::Inherited;

const MOST_NESTING: usize = 32;
/// A pair of parentheses takes sqlparser up to four levels down, and `not` or `-` one.
const MOST_RECURSION: usize = 4 * MOST_NESTING + 16;

const BASE_STACK: usize = 64 << 20;
const STACK_PER_TOKEN: usize = 512;

/// Parses `source` and gives the query to `translate`.
///
/// sqlparser makes a chain of operators into a tree as deep as the chain is long, and drops it by
/// recursion, also when parsing fails. So the tree lives on a thread with a stack to fit the text.
pub fn with_query<T: Send>(
    source: &Arc<Source>,
    translate: impl FnOnce(&QueryText, &sql::Query) -> crate::Result<T> + Send,
) -> crate::Result<T> {
    let tokens = tokenize(&source.text)
        .map_err(|error| malformed(&error.message, &QueryText::new(source, &[]).token_at(error.location)))?;
    let text = QueryText::new(source, &tokens);
    check_start(&text)?;
    check_nesting(&text)?;
    text.check_pairs()?;
    let knobs = Inherited::from_this_thread();
    std::thread::scope(|threads| {
        let no_room = |error| Problem::new("limit", format!("there is no room to read this query: {error}"));
        let builder =
            std::thread::Builder::new().stack_size(BASE_STACK + STACK_PER_TOKEN * text.tokens.len());
        let work = || {
            knobs.adopt();
            translate(&text, &*parse(&text, tokens)?)
        };
        let thread = builder.spawn_scoped(threads, work).map_err(no_room)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Refuses any statement but a query by its first word, however it goes on.
fn check_start(text: &QueryText) -> Result<()> {
    const STARTS: [Keyword; 4] = [Keyword::SELECT, Keyword::WITH, Keyword::FROM, Keyword::NoKeyword];
    match text.tokens.first() {
        Some(TokenWithSpan { token: Token::Word(word), span }) if !STARTS.contains(&word.keyword) => {
            let help = match word.keyword {
                Keyword::UPDATE | Keyword::DELETE => {
                    "SQL is for queries only; as a statement of a program, write it in lower case with text in double \
                     quotes, and end it in `.`"
                }
                _ => "SQL is for queries only: start with `select` or `with`",
            };
            Err(unsupported(&format!("`{}`", word.value.to_lowercase()), &text.span(*span)).help(help))
        }
        _ => Ok(()),
    }
}

/// Refuses deep nesting before sqlparser does. At its own limit it tries other readings, such as `not` for a
/// name, and reports their faults.
fn check_nesting(text: &QueryText) -> Result<()> {
    let mut depth = 0_usize;
    let mut negations = 0;
    for TokenWithSpan { token, span } in &text.tokens {
        match token {
            Token::LParen => depth += 1,
            Token::RParen => depth = depth.saturating_sub(1),
            _ => {}
        }
        let is_not = matches!(token, Token::Word(word) if word.keyword == Keyword::NOT);
        negations = if is_not { negations + 1 } else { 0 };
        if depth.max(negations) > MOST_NESTING {
            return Err(too_deep(&text.span(*span)));
        }
    }
    Ok(())
}

fn parse(text: &QueryText, tokens: Vec<TokenWithSpan>) -> Result<Box<sql::Query>> {
    let mut parser =
        Parser::new(&GenericDialect).with_recursion_limit(MOST_RECURSION).with_tokens_with_locations(tokens);
    let query = parser.parse_query().map_err(|error| match error {
        ParserError::RecursionLimitExceeded => too_deep(&text.whole()),
        // sqlparser's message for this is a dump of the token.
        ParserError::ParserError(message) if message.starts_with("No infix parser") => {
            let TokenWithSpan { token, span } = parser.get_current_token();
            unsupported(&format!("the operator `{}`", token.to_string().to_lowercase()), &text.span(*span))
        }
        ParserError::ParserError(message) | ParserError::TokenizerError(message) => {
            let (message, location) = located(&message).unwrap_or((&message, Location::empty()));
            malformed(message, &text.token_at(location))
        }
    })?;
    let mut has_ended = false;
    while parser.consume_token(&Token::SemiColon) {
        has_ended = true;
    }
    let TokenWithSpan { token, span } = parser.peek_token();
    match token {
        Token::EOF => Ok(query),
        _ if has_ended => Err(unsupported("a second statement", &text.span(span)).help("ask one at a time")),
        _ => Err(malformed(&format!("expected the end of the query, found: {token}"), &text.span(span))),
    }
}

/// Splits an error of sqlparser into its message and its place, which it gives only at the end of the text.
fn located(message: &str) -> Option<(&str, Location)> {
    let (message, place) = message.rsplit_once(" at Line: ")?;
    let (line, column) = place.split_once(", Column: ")?;
    Some((message, Location::new(line.parse().ok()?, column.parse().ok()?)))
}

fn too_deep(span: &Span) -> Problem {
    Problem::new("limit", format!("nesting is deeper than the limit of {MOST_NESTING} levels"))
        .at(span, "too deep")
        .help("a chain of `and` or of `or` needs no parentheses, however long it is")
}
