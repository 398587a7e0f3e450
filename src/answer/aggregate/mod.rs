//! Aggregates as functions of the repair.
//!
//! A count or a sum is linear in the events of its rows, and an average is a quotient of two such. They stay
//! in that form for as long as they can: a comparison becomes an inequality in the lineage, and a range an
//! optimisation. Only what must be a cell, or is not linear, is split into its values.

mod addends;
mod algebra;
mod compare;
mod evaluator;
mod extremes;
mod fixed;
mod fraction;
mod gather;
mod ingredients;
mod interval;
mod linear;
mod ranges;
mod rounding;
mod symbolic;
mod totals;

pub use evaluator::Evaluator;
pub use extremes::{Ends, ValueTerm, ranges as extremes};
pub use ingredients::{Ingredients, ingredients};
pub use linear::Linear;
pub use ranges::{Asked, ranges, reaching};
pub use totals::{LinearTotal, is_total, linear_total};
