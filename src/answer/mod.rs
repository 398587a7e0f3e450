//! Certain and possible answers. A query is evaluated once, over every fact that may exist, and each
//! candidate answer gets a lineage; what is left is to decide whether some repair makes that false.

mod aggregate;
mod alternatives;
mod behind;
mod candidates;
mod cells;
mod compile;
mod context;
mod cqa;
mod decide;
mod decided;
mod decisive;
mod explain;
mod form;
mod limit;
mod lineage;
mod named;
mod optimum;
mod query;
pub mod review;
mod row;
mod sample;
mod shares;
mod solve;
mod sparing;
mod ties;
mod versions;
mod witness;

pub use cells::Cells;
pub use compile::{PossibleFacts, compile};
pub use context::Context;
pub use cqa::{Lister, Requirement};
pub use decided::{Doubt, Want};
pub use explain::{End, Reason, explain};
pub use limit::LimitInDoubt;
pub use named::{Leaf, Version};
pub use query::{Listing, Verdict, list, verdict};
pub use shares::AnswerColumn;
