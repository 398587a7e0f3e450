//! Planning: from SQL's clauses to relational operators.
//!
//! A subquery that is a condition becomes a semi-join or an anti-join, and one that is a value a product with a
//! plan of one row. The order of joins is left to the evaluator, which sees the sizes of the tables.

mod condition;
mod group;
mod node;
mod select;
mod subquery;

use std::rc::Rc;

use foldhash::HashMap;

pub use node::{Condition, Grouping, Node, Plan, Root};

use super::Result;
use super::bound::{ColumnId, DefinitionId, Statement};
use super::size::Size;
use crate::program::Var;
use crate::table::Pool;
use group::Regrouping;

pub fn plan(statement: &Statement, pool: &Pool) -> Result<Root> {
    let planner = Planner {
        statement,
        pool,
        names: statement.names.clone(),
        definitions: HashMap::default(),
        regroupings: Vec::new(),
        size: Size::default(),
    };
    planner.root()
}

struct Planner<'a> {
    statement: &'a Statement,
    pool: &'a Pool,
    /// Of the columns, to which it adds some.
    names: Vec<String>,
    /// All the uses of a `with` table share its plan.
    definitions: HashMap<DefinitionId, Rc<Plan>>,
    /// For each `select` around the expression in hand whose groups it speaks of, the outermost first.
    regroupings: Vec<Regrouping>,
    size: Size,
}

impl Planner<'_> {
    fn new_column(&mut self, name: &str) -> ColumnId {
        self.names.push(name.into());
        Var(self.names.len() - 1)
    }
}
