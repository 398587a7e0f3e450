//! The one Datalog engine, for constraints, views and queries: stratified rules with comparisons, planned
//! at run time and run to their fixpoint on datafrog. Each row may carry its lineage.
//!
//! Null is an ordinary constant in a join, and a row never changes its number. Nothing here knows of repairs.

mod aggregate;
mod annotation;
mod batch;
mod bindings;
mod compile;
mod filter;
mod fixpoint;
mod frame;
mod groups;
mod index;
mod join;
mod literal;
mod order;
mod plan;
mod print;
mod program;
mod select;
mod store;
mod strata;
mod sweep;

pub use aggregate::{Aggregator, Groups, Values, Weight};
pub use annotation::{Annotation, Boolean, Event};
pub use bindings::Bindings;
pub use compile::{FormulaCompiler, RelationPredicates, Weighting};
pub use filter::RowPairs;
pub use fixpoint::{Fixpoint, OperatorResult, run};
pub use frame::Frame;
pub use groups::{Clash, Clashes};
pub use literal::{Literal, PredId};
pub use program::{Program, RowStorage, Rule, SelfJoinOperator};
pub use sweep::{Stairs, Sweep, SweepComparison, SweepSide};
