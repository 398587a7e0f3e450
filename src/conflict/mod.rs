//! From constraints and rows to ground rules: compiles to Datalog, runs it, and keeps what it finds
//! as a [`Theory`]. Nothing here knows of queries.

mod closure;
mod compile;
mod components;
mod facts;
mod ground;
mod pairs;
mod propagate;
mod theory;
mod violations;

pub use closure::closure;
pub use compile::{Compiled, Reach};
pub use components::{Components, Part, UnionFind};
pub use facts::{Facts, Place};
pub use propagate::{Mark, Propagator, Status, Why};
pub use theory::{Instance, Node, Origin, RuleId, Theory, Use};
pub use violations::Violations;

use crate::budget::Budget;
use crate::error::Result;
use crate::program::Program;
use crate::table::{Pool, Table};

/// Which consistent databases count as repairs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// Those whose deletions and insertions are minimal under inclusion.
    #[default]
    Symmetric,
    /// Those that only delete, and as little as they can under inclusion.
    Subset,
    /// Those with the fewest deletions and insertions.
    Cardinality,
}

/// A program with its rows: one table for each relation, empty for a view.
#[derive(Clone, Copy)]
pub struct Database<'a> {
    pub program: &'a Program,
    pub tables: &'a [Table],
    pub pool: &'a Pool,
}

/// Ground rules, and the rows that their facts stand for.
pub struct Grounding {
    pub facts: Facts,
    pub theory: Theory,
    /// For each fact, whether it is known to be in some repairs and not in others. Empty if none is.
    pub contested: Vec<bool>,
    /// For violations only.
    demands: Vec<violations::Demands>,
}

impl Grounding {
    pub fn of(database: Database, reach: Reach, budget: &Budget) -> Result<Grounding> {
        ground::ground(database, &Compiled::of(database, reach)?, budget)
    }
}
