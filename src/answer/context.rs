//! All that answering a query needs: the data, its repairs, and the limits on the work.

use super::compile::PossibleFacts;
use crate::budget::Budget;
use crate::conflict::Database;
use crate::repair::Space;
use crate::stats::Stats;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub database: Database<'a>,
    /// The repairs of the database.
    pub space: &'a Space,
    /// The facts that some repair may have, given or inserted.
    pub tables: &'a PossibleFacts,
    pub budget: &'a Budget,
    pub stats: &'a Stats,
}
