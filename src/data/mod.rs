//! Values, tables and the files they come from. Nothing here knows of constraints.

mod date;
mod grouping;
mod lists;
pub mod names;
mod number;
mod pool;
pub mod read;
mod rows;
pub mod sort;
mod table;
mod value;
pub mod write;

pub use date::Date;
pub use grouping::{Grouping, Lookup, NONE};
pub use lists::Lists;
pub use number::{Number, NumberError};
pub use pool::Pool;
pub use rows::Rows;
pub use table::{Column, RowSet, Table};
pub use value::{Datum, Type, Value};
