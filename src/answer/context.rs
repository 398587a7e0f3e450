//! What a query is asked of.

use super::compile::Tables;
use crate::budget::Budget;
use crate::conflict::Database;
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
