//! Certain and possible answers. A query is evaluated once, over every fact that may exist, and each
//! candidate answer gets a lineage; what is left is to decide whether some repair makes that false.

mod aggregate;
mod cells;
mod compile;
mod context;
mod decide;
mod explain;
mod extremes;
mod lineage;
mod query;
mod sample;
mod search;
mod solve;
mod sums;
mod supports;
mod walk;

pub use cells::Cells;
pub use compile::{Tables, compile};
pub use context::Context;
pub use explain::explain;
pub use query::{Listing, Verdict, Want, list, verdict};
pub use supports::{Block, Supports};
