//! Parquet. One reader serves files on disk and bytes in memory, and decodes only the columns that are needed.
//!
//! `file` opens the footer, `meaning` says what the values of each leaf stand for, and `column` decodes one
//! column of one row group for a receiver. A load receives whole columns as codes (`load`), and a copy receives
//! batches of cells, which it turns into rows (`copy`).

mod assembly;
mod codes;
mod column;
mod copy;
mod dictionary;
mod file;
mod filler;
mod hints;
mod leaf;
mod load;
mod meaning;
mod outline;
mod schema;
mod stored;

pub(super) use self::file::ParquetFile;
pub use self::outline::outline;
