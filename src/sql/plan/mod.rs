//! Planning: from SQL's clauses to relational operators.
//!
//! A subquery that is a condition becomes a semi-join or an anti-join. A subquery that is a value becomes a
//! product with a plan of one row. The order of joins is left to the evaluator, which sees the sizes of the
//! tables.

mod condition;
mod group;
mod node;
mod select;
mod subquery;

use std::rc::Rc;

use foldhash::HashMap;

pub use node::{Condition, PlanNode, Root, RootAggregates, SqlPlan};

use super::Result;
use super::bound::{ColumnId, DefinitionId, Statement};
use super::size::Size;
use crate::program::Var;
use crate::table::Pool;
use group::Regrouping;

pub fn plan(statement: &Statement, pool: &Pool) -> Result<Root> {
    let planner = SqlPlanner {
        statement,
        pool,
        names: statement.names.clone(),
        definitions: HashMap::default(),
        regroupings: Vec::new(),
        size: Size::default(),
    };
    planner.root()
}

struct SqlPlanner<'a> {
    statement: &'a Statement,
    pool: &'a Pool,
    /// The name of each column: those of the statement, and those that planning adds.
    names: Vec<String>,
    /// The plan of each `with` table, which all its uses share.
    definitions: HashMap<DefinitionId, Rc<SqlPlan>>,
    /// One entry for each `select` around the current expression whose groups it reads, the outermost first.
    regroupings: Vec<Regrouping>,
    size: Size,
}

impl SqlPlanner<'_> {
    fn new_column(&mut self, name: &str) -> ColumnId {
        self.names.push(name.into());
        Var(self.names.len() - 1)
    }
}
