//! Cleaning a table: suggesting updates and constraints, finding the suspect cells, and mending them.
//!
//! All these tasks weigh evidence, so none of their results is certain. Nothing here knows of queries or
//! terminals.

mod identity;
mod lines;
mod mend;
mod placeholder;
mod row_repair;
mod shown;
pub mod suggest;
mod suspects;
pub mod tidy;

pub use mend::{DecidedBy, Edit, Favourite, Mended, Record, mend, selected};
pub use placeholder::{Placeholder, PlaceholderSearch, is_placeholder, outlying_size};
pub use shown::shown;
pub use suspects::{Assessment, Dispute, LineCount, assess};
