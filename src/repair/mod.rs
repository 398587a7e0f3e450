//! Repairs: what they are under each semantics; building, checking, listing and counting them; and the
//! solver that searches among them. Nothing here knows of queries.

mod check;
mod clash;
mod construct;
mod encode;
mod enumerate;
mod optimise;
mod priority;
mod refine;
mod rejoin;
pub mod sat;
mod semantics;
mod space;

pub use check::smaller_changes;
pub use construct::construct;
pub use enumerate::{Repairs, count};
pub use optimise::{Oracle, minimise};
pub use refine::Solver;
pub use semantics::{Minimality, Semantics};
pub use space::Space;
