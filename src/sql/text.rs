//! The text of a query: from sqlparser's lines and columns to spans, and where to point a refusal.

use std::sync::Arc;

use sqlparser::ast::{Ident, ObjectName, ObjectNamePart, Spanned};
use sqlparser::tokenizer::{self, Location, Token, TokenWithSpan};
use unicode_normalization::UnicodeNormalization;

use super::Result;
use super::refusal::unsupported;
use crate::error::{Source, Span};
use crate::syntax::ast::Name;

/// sqlparser finds the span of a tree by recursion, with large frames. In a query of more tokens it is not
/// asked.
const MOST_TOKENS_TO_WALK: usize = 4_000;

pub struct QueryText {
    source: Arc<Source>,
    /// For each line, the offset of each character and of the line's end.
    offsets: Vec<Vec<usize>>,
    /// The tokens, without spaces and comments.
    pub tokens: Vec<TokenWithSpan>,
}

impl QueryText {
    pub fn new(source: &Arc<Source>, tokens: &[TokenWithSpan]) -> QueryText {
        let mut offsets = vec![vec![0]];
        for (at, c) in source.text.char_indices() {
            match offsets.last_mut() {
                Some(line) if c != '\n' => line.push(at + c.len_utf8()),
                _ => offsets.push(vec![at + 1]),
            }
        }
        let tokens = tokens.iter().filter(|token| !matches!(token.token, Token::Whitespace(_)));
        QueryText { source: Arc::clone(source), offsets, tokens: tokens.cloned().collect() }
    }

    pub fn whole(&self) -> Span {
        self.source.span(0..self.source.text.len())
    }

    fn offset(&self, Location { line, column }: Location) -> Option<usize> {
        let line = self.offsets.get((line as usize).checked_sub(1)?)?;
        line.get((column as usize).checked_sub(1)?).copied()
    }

    /// Converts a span of sqlparser. The whole query stands in for a span that sqlparser does not know.
    pub fn span(&self, span: tokenizer::Span) -> Span {
        match (self.offset(span.start), self.offset(span.end)) {
            (Some(start), Some(end)) if start <= end => self.source.span(start..end),
            _ => self.whole(),
        }
    }

    /// The span of a tree. Finding it takes a walk of the tree, so use it only for errors.
    pub fn around(&self, tree: &impl Spanned) -> Span {
        if self.tokens.len() > MOST_TOKENS_TO_WALK { self.whole() } else { self.span(tree.span()) }
    }

    /// The token that starts at `location`, or else the rest of the text.
    pub fn token_at(&self, location: Location) -> Span {
        let end = self.source.text.len();
        match self.tokens.iter().find(|token| token.span.start == location) {
            Some(token) => self.span(token.span),
            None => self.source.span(self.offset(location).unwrap_or(end)..end),
        }
    }

    /// The span of the first word of `words`, searched from `start` on and outside any parentheses that open
    /// after it. If that is not found, it is `start`. sqlparser itself keeps the places of few keywords.
    pub fn keyword(&self, words: &str, start: &Span) -> Span {
        let wanted = words.split(' ').next().unwrap_or(words);
        let is_before = |token: &TokenWithSpan| self.span(token.span).range.start < start.range.start;
        let mut depth = 0;
        for token in self.tokens.iter().skip_while(|token| is_before(token)) {
            match &token.token {
                Token::LParen => depth += 1,
                Token::RParen => depth -= 1,
                Token::Word(word)
                    if depth <= 0
                        && word.quote_style.is_none()
                        && word.value.eq_ignore_ascii_case(wanted) =>
                {
                    return self.span(token.span);
                }
                _ => {}
            }
        }
        start.clone()
    }

    /// Refuses the first of `clauses` that is present. Each is a flag for that, and the keywords that
    /// introduce it after `start`.
    pub fn refuse_any(&self, start: &Span, clauses: &[(bool, &str)]) -> Result<()> {
        match clauses.iter().find(|(is_present, _)| *is_present) {
            Some((_, words)) => Err(unsupported(&format!("`{words}`"), &self.keyword(words, start))),
            None => Ok(()),
        }
    }

    pub fn name(&self, ident: &Ident) -> Name {
        Name { text: ident.value.nfc().collect(), span: self.span(ident.span) }
    }

    pub fn simple_name(&self, name: &ObjectName) -> Result<Name> {
        match &name.0[..] {
            [ObjectNamePart::Identifier(ident)] => Ok(self.name(ident)),
            _ => Err(unsupported(&format!("the qualified name `{name}`"), &self.around(name))),
        }
    }
}

/// The shortest span that holds both.
pub fn cover(a: &Span, b: &Span) -> Span {
    a.source.span(a.range.start.min(b.range.start)..a.range.end.max(b.range.end))
}
