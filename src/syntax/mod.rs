//! The text of programs: tokens, syntax trees, and printing them. Nothing here knows relations or types.

pub mod ast;
mod formula;
pub mod holoclean;
pub mod lexer;
mod misspelt;
pub mod names;
mod operator;
mod parse;
mod print;
mod quote;
#[cfg(test)]
mod tests;
mod update_words;

pub use misspelt::may_be_misspelt;
pub use parse::{parse_program, parse_program_within, parse_question};
pub use print::{declaring, list, quote_name, quote_updated_name};
pub use quote::{abridged, enclose, has_unseen, is_control, is_unseen, quote};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    cqa
);
