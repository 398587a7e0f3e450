//! Lowering: from a plan to a formula of the language.
//!
//! Every column that is read has a variable of its own, and tables meet only through `=`. So no atom drops a
//! null that SQL would keep. A plan gets new variables each time that it is lowered, and they are numbered in
//! order: the variables from before it began belong to the queries around it.

mod aggregate;
mod join;
mod node;
mod root;
mod rows;
mod sum;
mod union;

use foldhash::{HashMap, HashSet};

use super::Result;
use super::bound::ColumnId;
use super::plan::Root;
use super::size::Size;
use crate::error::Span;
use crate::program::{Expr, Query, Schema, Var};
use crate::syntax::ast::deeper;
use crate::syntax::{abridged, quote_name};
use crate::table::Pool;

pub fn lower(root: &Root, schema: &Schema, pool: &Pool) -> Result<Query> {
    let lowerer = PlanLowering {
        schema,
        pool,
        column_names: &root.names,
        span: &root.span,
        names: Vec::new(),
        values: HashMap::default(),
        sums: HashMap::default(),
        totals: HashSet::default(),
        size: Size::default(),
    };
    lowerer.root(root)
}

struct PlanLowering<'a> {
    schema: &'a Schema,
    pool: &'a Pool,
    column_names: &'a [String],
    span: &'a Span,
    /// The name of each variable so far.
    names: Vec<String>,
    /// The value that each column had when its plan was last lowered.
    values: HashMap<ColumnId, Expr>,
    /// For the handle of each sum, its value in SQL, which is null for no rows. The sums of a scalar subquery
    /// are taken out again, since no range reads them as 0.
    sums: HashMap<Var, Expr>,
    /// The handles of the counts and sums, which are never null.
    totals: HashSet<Var>,
    size: Size,
}

impl PlanLowering<'_> {
    /// The variable that will be made next.
    fn next_var(&self) -> Var {
        Var(self.names.len())
    }

    fn new_var(&mut self, name: &str) -> Var {
        self.names.push(quote_name(&abridged(name, 60)));
        Var(self.names.len() - 1)
    }

    fn var_for(&mut self, column: ColumnId) -> Var {
        self.new_var(&self.column_names[column.0])
    }

    /// Turns an expression over columns into one over variables and handles.
    fn expr(&mut self, expr: &Expr) -> Result<Expr> {
        fn substituted(expr: &Expr, values: &HashMap<ColumnId, Expr>) -> Expr {
            match expr {
                Expr::Var(column) => values[column].clone(),
                _ => expr.map(|operand| substituted(operand, values)),
            }
        }
        let copied = expr.vars().iter().map(|column| self.values[column].size() - 1).sum();
        self.size.add_terms(copied, self.span)?;
        let lowered = substituted(expr, &self.values);
        // One level of SQL, such as a cast, may be two levels here.
        deeper(lowered.depth() / 2, self.span)?;
        Ok(lowered)
    }
}
