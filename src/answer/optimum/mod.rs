//! The least of a weighted sum of events over the repairs.
//!
//! Events that share no component vary independently, so their optima add up. A lone group is read off its
//! classes, a narrow tangle is solved by elimination, and the rest goes to MaxSAT.

mod eliminate;
mod maxsat;
mod problem;
mod split;
mod tables;
mod threshold;

pub use problem::{Least, Means, Problem};
pub use threshold::{beyond, is_possible};
