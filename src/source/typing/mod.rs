//! From the cells of any format to columns of values.
//!
//! A source fills a [`Draft`] with untyped words, [`choose`] finds the notation of each column, and the
//! draft is then converted.

mod builder;
mod draft;
mod infer;
mod part;
mod spellings;
mod words;

pub use builder::Builder;
pub use draft::{Draft, DraftColumn};
pub use infer::{Choice, choose};
pub use part::{Part, is_tight, trimmed};
pub use spellings::Spellings;
