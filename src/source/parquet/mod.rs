//! Parquet. A file on disk is loaded by column, and anything else row by row. Only what is needed is decoded.

mod assembly;
mod columns;
mod decoder;
mod dictionary;
mod filler;
mod hints;
mod leaf;
mod meaning;
mod outline;
mod rows;
mod schema;

pub(super) use self::columns::{draft, headings};
pub use self::outline::outline;
pub(super) use self::rows::pour;
