//! Where `update`, `delete`, `set` and `where` are keywords: only at places where no name could stand. So a relation, a
//! column or a variable may be called by any of them.

use super::lexer::{self, Token};

/// Follows the tokens of a program.
#[derive(Default)]
pub struct UpdateWords {
    /// The keyword that the current statement has yet to meet, if it is an `update` or a `delete`.
    awaited: Option<&'static str>,
    /// Whether the last token may end a name or a term. Another name cannot follow it then.
    follows_term: bool,
}

impl UpdateWords {
    /// Whether the next token, which is written `word` and stands before `rest`, is one of the keywords.
    pub fn is_keyword(&self, word: &str, starts_statement: bool, rest: &str) -> bool {
        if !starts_statement {
            return self.follows_term && self.awaited == Some(word);
        }
        // `update in ("y", "n")` and the like start with a variable.
        let is_relation = |(token, range): (Result<Token, _>, std::ops::Range<usize>)| {
            token.is_ok_and(|token| token.can_be_a_name()) && !matches!(&rest[range], "in" | "like" | "ilike")
        };
        matches!(word, "update" | "delete")
            && lexer::tokens(rest).find(|(token, _)| *token != Ok(Token::Comment)).is_some_and(is_relation)
    }

    /// Takes note of a token as the parser gets it.
    pub fn pass(&mut self, token: &Token) {
        self.follows_term = false;
        match token {
            Token::Fixed("update") => self.awaited = Some("set"),
            Token::Fixed("set" | "delete") => self.awaited = Some("where"),
            Token::Fixed("where" | ".") => self.awaited = None,
            Token::Text(_) | Token::Number(_) | Token::Fixed(")" | "_" | "null" | "true" | "false") => {
                self.follows_term = true;
            }
            _ => self.follows_term = token.can_be_a_name(),
        }
    }
}
