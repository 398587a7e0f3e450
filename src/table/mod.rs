//! Values and tables of them: interning, grouping and sorting. Nothing here knows of files.

mod columns;
mod date;
mod digits;
mod graph;
mod grouping;
mod lists;
mod number;
mod pool;
mod repeats;
mod rows;
pub mod sort;
mod value;

pub use columns::{Column, RowSet, Table};
pub use date::Date;
pub use digits::NumberError;
pub use graph::{Connections, strong_components};
pub use grouping::{Grouping, Lookup, NONE};
pub use lists::Lists;
pub use number::Number;
pub use pool::Pool;
pub use rows::Rows;
pub use value::{BOOLEAN_WORDS, Datum, Type, Value, parse_boolean, parse_boolean_word};
