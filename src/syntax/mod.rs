//! The text of programs: tokens, syntax trees and their spelling. Nothing here knows relations or types.

pub mod ast;
pub mod holoclean;
pub mod lexer;
pub mod names;
mod parse;
mod print;
mod quote;
#[cfg(test)]
mod tests;

pub use parse::{parse_program, parse_program_within, parse_question};
pub use print::{declaring, list, spell_name};
pub use quote::{enclose, is_control, quote};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    cqa
);
