//! The least of a weighted sum of events over the repairs, and with that whether a condition is possible.
//!
//! Events that share no component vary independently, so they are *subproblems* whose optima add up. The
//! models of a subproblem's components say how it is solved: by its classes if it is a lone group, by
//! elimination if they give small tables, and else by MaxSAT.

mod goal;
mod joint;
mod lone;
mod maxsat;
mod optimisation;
mod plan;
mod small;
mod split;
mod tables;
mod threshold;

pub use goal::{Extreme, Method};
pub use optimisation::{Optimisation, Optimum};
pub use plan::EliminationPlan;
pub use small::is_possible_in_small_models;
pub use split::independent_sets;
pub use threshold::{best_that_passes, is_possible_by_best_sum};
