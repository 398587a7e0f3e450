//! From constraints and rows to ground rules. It compiles the constraints to Datalog, runs that, and keeps
//! the result as a [`Theory`]. Nothing here knows of queries, or of what makes a repair minimal.

mod closed;
mod closure;
mod compile;
mod components;
mod derivation;
mod facts;
mod ground;
mod pairs;
mod parents;
mod propagate;
mod ranks;
mod reach;
mod theory;
mod violations;

pub use closed::closed_tables;
pub use closure::{Closure, closure};
pub use compile::{CompiledConstraints, Database};
pub use components::{Components, Part};
pub use derivation::Derivations;
pub use facts::{Facts, Place};
pub use ground::Grounding;
pub use parents::restore;
pub use propagate::{ConflictSet, Mark, NodeStatus, Propagator};
pub use ranks::{Rank, Ranks, levels};
pub use reach::{Reach, Relations, Wanted};
pub use theory::{Clauses, Instance, Node, Origin, RuleId, Theory, Use};
pub use violations::{Violation, Violations};
