//! The scalar functions that SQL, queries and constraints share.
//!
//! No function fails on a row: a call that has no value is null, as a division by zero is.

mod apply;
mod catalogue;
mod date_format;
mod dates;
mod json;
mod like;
pub mod numbers;
mod text;

pub use apply::{Computed, Prepared};
pub use catalogue::{Function, Parameter, Signature};
pub use dates::Unit;
pub use text::MOST_BYTES;
