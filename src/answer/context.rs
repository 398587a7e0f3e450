//! What a query is asked of, and its one evaluation there.

use super::compile::{Tables, compile};
use super::lineage::Lineage;
use crate::budget::Budget;
use crate::conflict::Database;
use crate::datalog::{self, Bindings};
use crate::error::Result;
use crate::program::Query;
use crate::repair::Space;
use crate::stats::Stats;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub database: Database<'a>,
    pub space: &'a Space,
    pub tables: &'a Tables,
    pub budget: &'a Budget,
    pub stats: &'a Stats,
}

impl Context<'_> {
    /// The distinct bindings of the query's free variables, over every fact that may exist.
    pub(super) fn evaluate(&self, query: &Query, lineage: &mut Lineage) -> Result<Bindings> {
        self.stats.time("evaluate", || {
            let (program, answer) = compile(query, self.database.program, self.tables);
            Ok(datalog::run(&program, lineage, self.database.pool, self.budget)?.bindings(&answer))
        })
    }
}
