//! Text to tokens. Names and quoted text leave here unescaped and in Unicode NFC.

use std::ops::Range;

use logos::{Lexer, Logos};
use unicode_normalization::UnicodeNormalization;

pub const RESERVED: [&str; 9] = ["not", "and", "or", "exists", "forall", "is", "null", "true", "false"];

#[derive(Logos, Clone, Debug, PartialEq)]
#[logos(error = Fault)]
#[logos(skip r"[\s\u{feff}]+")]
pub enum Token<'s> {
    /// A keyword or a punctuation mark.
    #[regex("not|and|or|exists|forall|is|null|true|false|_", priority = 10)]
    #[regex("relation|from|with|key|fd|mvd|jd|foreign|constraints?|trusted|query|view", priority = 10)]
    #[regex("prefer|by|over|asc|desc|in|semantics", priority = 10)]
    #[regex(r"[()\[\],.:|=<>+*/-]|\.\.\.|\?-|:-|->>?|!=|<=|>=|\|\|")]
    Fixed(&'s str),

    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*", |lexer| to_nfc(lexer.slice()))]
    #[token("`", backquoted)]
    Name(String),

    #[token("\"", quoted)]
    Text(String),

    #[regex(r"[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")]
    Number(&'s str),

    #[regex("%|//", comment)]
    Comment,

    /// A word that is an operator only because it follows an operand. The lexer gives a name or a keyword,
    /// and `parse::lex` turns that into this token.
    Infix(&'s str),
}

impl Token<'_> {
    /// Whether the token is a name, or a keyword that is not reserved.
    pub fn can_be_a_name(&self) -> bool {
        match self {
            Token::Name(_) => true,
            Token::Fixed(word) => word.starts_with(char::is_alphabetic) && !RESERVED.contains(word),
            _ => false,
        }
    }
}

/// Why some text is no token.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fault {
    /// A character that starts no token.
    #[default]
    Stray,
    Unclosed,
    BadEscape,
}

/// Every token of `text` with its place, comments included.
pub fn tokens(text: &str) -> impl Iterator<Item = (Result<Token<'_>, Fault>, Range<usize>)> {
    Token::lexer(text).spanned()
}

fn to_nfc(text: &str) -> String {
    if text.is_ascii() { text.into() } else { text.nfc().collect() }
}

fn comment<'s>(lexer: &mut Lexer<'s, Token<'s>>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

/// Takes the rest of a quotation, which must end on its line. `escape(a, b)` says whether the byte `a`
/// escapes the byte `b` after it.
fn rest_of_quotation<'s>(
    lexer: &mut Lexer<'s, Token<'s>>,
    close: u8,
    escape: impl Fn(u8, u8) -> bool,
) -> Result<&'s str, Fault> {
    let rest = lexer.remainder();
    let bytes = rest.as_bytes();
    let mut at = 0;
    while at < bytes.len() && bytes[at] != b'\n' {
        if bytes.get(at + 1).is_some_and(|&next| escape(bytes[at], next)) {
            at += 1;
        } else if bytes[at] == close {
            lexer.bump(at + 1);
            return Ok(&rest[..at]);
        }
        at += 1;
    }
    lexer.bump(at);
    Err(Fault::Unclosed)
}

fn backquoted<'s>(lexer: &mut Lexer<'s, Token<'s>>) -> Result<String, Fault> {
    let name = rest_of_quotation(lexer, b'`', |a, b| a == b'`' && b == b'`')?;
    Ok(to_nfc(&name.replace("``", "`")))
}

fn quoted<'s>(lexer: &mut Lexer<'s, Token<'s>>) -> Result<String, Fault> {
    let text = rest_of_quotation(lexer, b'"', |a, b| a == b'\\' && b != b'\n')?;
    if !text.contains('\\') {
        return Ok(to_nfc(text));
    }
    let json = lexer.slice().replace('\t', "\\t");
    serde_json::from_str::<String>(&json).map(|text| to_nfc(&text)).map_err(|_| Fault::BadEscape)
}
