//! The text of programs.

mod quote;

pub use quote::quote;
