//! Answering where the data lives. Queries become one SQL script, an engine runs it, and what comes
//! back is an [`EngineResidue`]: a small problem for the local solver that has the same answers.
//!
//! The SQL is always exact. What an engine cannot match exactly is refused: before the run if the program
//! shows it, and by an error in the engine if only a cell does.

mod attack;
mod cells;
mod conflicts;
mod dialect;
mod doubt;
mod files;
mod fraction;
mod function;
mod job;
mod join;
mod links;
mod prefer;
mod residue;
mod rewrite;
mod script;
mod semijoin;
mod spark;
mod statement;
mod step;
mod terms;
mod union;

pub use dialect::Dialect;
pub use files::escaped;
pub use job::Job;
pub use residue::EngineResidue;
pub use script::MOST_VALUES;
pub use spark::Cluster;
pub use statement::statement;

use crate::conflict::Database;
use crate::error::Problem;
use crate::source::Outline;

/// A program whose relations are partly elsewhere.
#[derive(Clone, Copy)]
pub struct Spread<'a> {
    /// The rows that are held here. They go to the engine inside the SQL.
    pub database: Database<'a>,
    /// For each relation, the table that has its other rows.
    pub outlines: &'a [Option<Outline>],
}

/// A result whose error says why SQL cannot do something. The caller adds what was being attempted.
type Refusable<T> = Result<T, Problem>;

fn refusal(reason: impl Into<String>) -> Problem {
    Problem::new("engine", reason)
}
