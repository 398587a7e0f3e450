//! The paper's consistent query answering, by supports and blocks. Read the modules in this order:
//!
//! 1. `definition` says what the supports and the blocks of a fact are, and `list` lists them.
//! 2. `algorithm` is the paper's algorithm, which tries every combination from those lists.
//! 3. `search` answers the same question without listing anything. It is tested against `algorithm`.
//! 4. `walk` settles all the single facts of a recursive chain in one pass.

mod algorithm;
mod definition;
mod list;
mod search;
#[cfg(test)]
mod tests;
mod walk;

pub use algorithm::PaperAlgorithm;
pub use list::{Lister, Requirement};
pub use search::{Patience, RankedClasses, Search};
pub use walk::Walk;
