//! From the cells of any source to columns of values.
//!
//! A source fills a [`Draft`] with untyped words, or, if it is a frame, gives a [`TypedColumn`]. The columns of one
//! name in all the files of a relation are a [`Stack`]. [`choose`] finds the type of each stack and its notation in
//! each file, and the stack is then interned.

mod builder;
mod decoration;
mod draft;
mod examine;
mod infer;
mod mixed;
mod part;
mod settle;
mod spellings;
mod stack;
mod strays;
mod typed;
mod words;

pub use builder::Builder;
pub use draft::{Draft, DraftColumn, DraftFile, Oddities};
pub use infer::{TypeChoice, choose};
pub use mixed::refuse_mixed_types;
#[cfg(feature = "parquet")]
pub use part::OwnCoding;
pub use part::{ColumnPart, is_tight, trimmed};
pub use spellings::Spellings;
pub use stack::{Interned, Piece, Stack};
pub use typed::TypedColumn;
#[cfg(feature = "arrow")]
pub use words::Words;
