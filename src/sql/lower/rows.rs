//! A plan as it has been lowered: a conjunction, and the values of its columns.

use super::PlanLowering;
use crate::program::{Expr, Formula, Var};
use crate::sql::bound::ColumnId;
use crate::syntax::ast::Comparison;
use crate::table::Value;

/// The most nodes that a symbolic column may have. A larger one gets a variable.
pub const MOST_NODES: usize = 2_000;

/// Whether the operators above a plan care how often it has a row. Only a count, a sum or an average does.
#[derive(Clone, Copy, PartialEq)]
pub enum Multiplicity {
    Set,
    Bag,
}

pub struct LoweredRows {
    pub parts: Vec<Formula>,
    /// For each column, one of the plan's own variables or else an expression over aggregates.
    ///
    /// Such a column varies between repairs, and stays *symbolic* for as long as it can: a test of it is then
    /// one event, and a range of it one optimisation. A variable would have to take each of its values.
    pub values: Vec<Expr>,
    /// In a bag, there is a row for each binding of these variables. They determine the others in each
    /// repair.
    pub identity: Vec<Var>,
    /// The plan's own variables are this one and all later ones.
    pub first: Var,
    /// How many tables the plan joins.
    pub tables: usize,
    /// The expressions that have been given a variable, each with that variable.
    cells: Vec<(Expr, Var)>,
}

impl LoweredRows {
    pub fn new(first: Var, parts: Vec<Formula>, values: Vec<Expr>, identity: Vec<Var>) -> LoweredRows {
        LoweredRows { parts, values, identity, first, tables: 1, cells: Vec::new() }
    }

    /// The conjunction, in which the plan's own variables are quantified, except those in `kept`.
    pub fn formula(self, kept: &[Var]) -> Formula {
        let body = Formula::and(self.parts);
        let free: Vec<Var> =
            body.free.iter().copied().filter(|var| *var < self.first || kept.contains(var)).collect();
        body.quantified(&free)
    }

    /// The plan's own variables among those that `values` are computed from.
    pub fn own_vars<'e>(&self, values: impl IntoIterator<Item = &'e Expr>) -> Vec<Var> {
        values.into_iter().flat_map(Expr::vars).filter(|var| *var >= self.first).collect()
    }
}

impl PlanLowering<'_> {
    /// An own variable of `rows` that has `value`, as a key, an argument or a cell of the answer needs.
    pub fn cell(&mut self, rows: &mut LoweredRows, value: Expr, column: ColumnId) -> Var {
        if let Expr::Var(var) = value
            && var >= rows.first
        {
            return var;
        }
        if let Some((_, var)) = rows.cells.iter().find(|(known, _)| *known == value) {
            return *var;
        }
        let var = self.var_for(column);
        if value.has_aggregates() {
            // Its values are listed now, so a test of it can look at each and need not weigh the aggregate
            // again.
            for part in rows.parts.iter_mut().filter(|part| part.is_condition && part.has_aggregates()) {
                *part = part.rewrite(false, &|side| side.replace_part(&value, &Expr::Var(var)));
            }
        }
        rows.parts.push(define(var, value.clone()));
        rows.cells.push((value, var));
        var
    }
}

/// The formula that sets `var`, which nothing else binds, to `value`. The value may be null.
pub fn define(var: Var, value: Expr) -> Formula {
    Formula::compare(Expr::Var(var), Comparison::Equal, value)
}

pub fn nulls(vars: &[Var]) -> impl Iterator<Item = Formula> {
    vars.iter().map(|&var| define(var, Expr::Const(Value::NULL)))
}

pub fn integer(count: usize) -> Expr {
    Expr::Const(Value::small(count as i64).expect("the size of a query is limited"))
}
