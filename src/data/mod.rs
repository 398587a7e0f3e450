//! Values, tables and the files they come from. Nothing here knows of constraints.

mod date;
pub mod names;
mod number;
mod pool;
pub mod read;
mod table;
mod value;
pub mod write;

pub use date::Date;
pub use number::{Number, NumberError};
pub use pool::Pool;
pub use table::{Column, Table};
pub use value::{Datum, Type, Value};
