//! Reads delimited text, such as CSV. `layout` finds where the table lies. `chunk` reads the rows from memory, and
//! `stream` reads them from disk a block at a time.

mod chunk;
mod facts;
pub mod layout;
mod outline;
mod record;
mod scan;
mod stream;
mod trial;

#[cfg(test)]
pub use self::chunk::read;
pub use self::chunk::read_whole;
pub use self::outline::outline;
pub use self::scan::{CsvDialect, Scanner};
pub use self::stream::{Streamed, stream};
pub use self::trial::bad_quote;
