//! From the cells of any format to columns of values.
//!
//! A source fills a [`Draft`] with untyped words. The columns of one name in all the drafts of a relation
//! are a [`Stack`]: [`choose`] finds its type and its notation in each file, and it is then converted.

mod builder;
mod draft;
mod dress;
mod examine;
mod infer;
mod part;
mod settle;
mod spellings;
mod stack;
mod words;

pub use builder::Builder;
pub use draft::{Draft, DraftColumn, DraftFile, Oddities};
pub use infer::{Choice, choose};
pub use part::{Part, is_tight, trimmed};
pub use spellings::Spellings;
pub use stack::{Interned, Piece, Stack};
#[cfg(feature = "arrow")]
pub use words::Words;
#[cfg(feature = "parquet")]
pub use {builder::put, part::Taking};
