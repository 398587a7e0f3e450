//! Variable elimination: a sum of products of small tables, in time linear in their number while they
//! stay small. In one semiring it counts solutions, and in another it finds the least weight of one.
//!
//! A variable is replaced by a *message*: a table over its neighbours, of what its own tables and the
//! messages to it come to over all its values. The order is chosen once, and serves for any weights.

mod order;
mod run;
mod semiring;
mod tables;
mod variables;

pub use run::{Elimination, TableCounts};
pub use tables::{Tables, advance, cells};
pub use variables::Variables;
