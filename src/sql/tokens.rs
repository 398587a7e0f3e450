//! The tokens of a query, corrected where sqlparser's generic dialect reads them differently from SQLite and
//! DuckDB.
//!
//! sqlparser takes almost any word after a value or a table for its alias. So a token that it does not
//! know is no error: it vanishes into a title, and the answer is wrong.

use std::any::TypeId;

use sqlparser::ast::Ident;
use sqlparser::dialect::{Dialect, GenericDialect};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer, TokenizerError, Word};

use super::Result;
use super::refusal::{malformed, unsupported};
use super::text::{QueryText, cover};

/// Neither SQLite nor DuckDB takes one of these for an alias without `as`.
const RESERVED: &str = "all and as case check collate constraint create cross default deferrable distinct \
    else foreign full in inner into is isnull join left natural not notnull null on or outer primary \
    references right table then to unique using when";
/// These may name a table, but after a value they are operators.
const OPERATORS: &str = "escape glob like";

/// After one of these comes a value or a name, and never an operator.
const BEFORE_OPERAND: &str = "all and as between by case distinct else escape from having in join like \
    limit not offset on or select then when where with";

pub fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>, TokenizerError> {
    let mut tokens = Vec::new();
    let mut follows_operand = false;
    for TokenWithSpan { token, span } in Tokenizer::new(&TokenDialect, text).tokenize_with_location()? {
        let keywords = |words: &'static str| {
            words.split(' ').map(move |word| TokenWithSpan::new(Token::make_keyword(word), span))
        };
        match &token {
            Token::Word(word) if follows_operand && is_among(word, "isnull") => {
                tokens.extend(keywords("IS NULL"))
            }
            Token::Word(word) if follows_operand && is_among(word, "notnull") => {
                tokens.extend(keywords("IS NOT NULL"));
            }
            // sqlparser binds its own `||` as tightly as `*`. Any other operator binds looser than `+`, as it
            // should.
            Token::StringConcat => {
                tokens.push(TokenWithSpan::new(Token::CustomBinaryOperator("||".into()), span))
            }
            Token::Number(digits, is_long) => {
                tokens.push(TokenWithSpan::new(Token::Number(digits.replace('_', ""), *is_long), span));
            }
            _ => tokens.push(TokenWithSpan::new(token.clone(), span)),
        }
        follows_operand = match &token {
            Token::Whitespace(_) => follows_operand,
            Token::Word(word) => !is_among(word, BEFORE_OPERAND),
            other => matches!(other, Token::Number(..) | Token::SingleQuotedString(_) | Token::RParen),
        };
    }
    Ok(tokens)
}

fn is_among(word: &Word, words: &str) -> bool {
    word.quote_style.is_none() && words.split(' ').any(|other| other.eq_ignore_ascii_case(&word.value))
}

/// The generic dialect's tokens, except that `1_000` is a number and `/*! … */` a comment.
#[derive(Debug)]
struct TokenDialect;

impl Dialect for TokenDialect {
    /// The tokenizer knows `b'…'`, `r'…'` and `//` only in the dialects that it lists by type.
    fn dialect(&self) -> TypeId {
        TypeId::of::<GenericDialect>()
    }

    fn is_identifier_start(&self, c: char) -> bool {
        GenericDialect.is_identifier_start(c)
    }

    fn is_identifier_part(&self, c: char) -> bool {
        GenericDialect.is_identifier_part(c)
    }

    fn supports_numeric_literal_underscores(&self) -> bool {
        true
    }

    fn supports_nested_comments(&self) -> bool {
        true
    }

    fn supports_literal_prefix_in_qualified_name(&self) -> bool {
        true
    }

    // The rest is tokenized only so that it can be refused by name.

    fn supports_pipe_operator(&self) -> bool {
        true
    }

    fn supports_tilde_like_match_operator(&self) -> bool {
        true
    }

    fn supports_quote_delimited_string(&self) -> bool {
        true
    }

    fn supports_string_escape_constant(&self) -> bool {
        true
    }

    fn supports_unicode_string_literal(&self) -> bool {
        true
    }
}

impl QueryText {
    /// Refuses the pairs of tokens that SQLite and DuckDB both accept, each with its own meaning.
    pub fn check_pairs(&self) -> Result<()> {
        for (first, second) in self.tokens.iter().zip(self.tokens.iter().skip(1)) {
            let (message, help) = match (&first.token, &second.token) {
                (Token::SingleQuotedString(_), Token::SingleQuotedString(_))
                    if first.span.end.line < second.span.start.line =>
                {
                    ("a string continued on the next line", "write one string, or put `,` or `as` between")
                }
                (Token::Word(kind), Token::Word(join))
                    if is_among(kind, "positional") && join.keyword == Keyword::JOIN =>
                {
                    ("`positional join`", "join on a column; a table of this name needs quotes")
                }
                _ => continue,
            };
            let span = cover(&self.span(first.span), &self.span(second.span));
            return Err(unsupported(message, &span).help(help));
        }
        Ok(())
    }

    pub fn check_column_alias(&self, alias: &Ident) -> Result<()> {
        self.check_alias(alias, &[RESERVED, OPERATORS])
    }

    pub fn check_table_alias(&self, alias: &Ident) -> Result<()> {
        self.check_alias(alias, &[RESERVED])
    }

    /// Refuses an alias without `as` that is more likely the rest of what stands before it.
    fn check_alias(&self, alias: &Ident, reserved: &[&str]) -> Result<()> {
        let at = self.tokens.partition_point(|token| token.span.start < alias.span.start);
        let Some([before, TokenWithSpan { token: Token::Word(word), span }]) =
            at.checked_sub(1).and_then(|before| self.tokens.get(before..=at))
        else {
            return Ok(());
        };
        let name = &word.value;
        let place = self.span(*span);
        let (message, place) = match &before.token {
            _ if word.quote_style.is_some() => return Ok(()),
            Token::Word(before) if before.keyword == Keyword::AS => return Ok(()),
            Token::Number(..) if before.span.end == span.start => {
                let both = cover(&self.span(before.span), &place);
                (format!("`{}` is not a decimal number", both.text()), both)
            }
            _ if name.contains(['#', '@']) || reserved.iter().any(|words| is_among(word, words)) => {
                (format!("`{name}` cannot stand here"), place)
            }
            _ => return Ok(()),
        };
        Err(malformed(&message, &place).help(format!("if `{name}` is an alias, write `as \"{name}\"`")))
    }
}
