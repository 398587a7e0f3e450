//! A plan as it has been lowered: a conjunction, and the values of its columns.

use super::Lowerer;
use crate::program::{Expr, Formula, Var};
use crate::sql::bound::ColumnId;
use crate::syntax::ast::Comparison;
use crate::table::Value;

/// The largest expression over aggregates that a column may stay.
pub const MOST_NODES: usize = 2_000;

/// Whether it matters to what stands above a plan how often it has a row. Only a count, a sum or an average can tell.
#[derive(Clone, Copy, PartialEq)]
pub enum Multiplicity {
    Set,
    Bag,
}

pub struct Rows {
    pub parts: Vec<Formula>,
    /// For each column, one of its own variables or else an expression over aggregates.
    ///
    /// Such a column varies between repairs, and stays *symbolic* for as long as it can: a test of it is then one
    /// event, and a range of it one optimisation. A variable would have to take each of its values.
    pub values: Vec<Expr>,
    /// In a bag, there is a row for each binding of these variables. They determine the others in each repair.
    pub identity: Vec<Var>,
    /// Its own variables are this one and all later ones.
    pub first: Var,
    /// How many tables it joins.
    pub tables: usize,
    /// The expressions that have a variable, with that.
    cells: Vec<(Expr, Var)>,
}

impl Rows {
    pub fn new(first: Var, parts: Vec<Formula>, values: Vec<Expr>, identity: Vec<Var>) -> Rows {
        Rows { parts, values, identity, first, tables: 1, cells: Vec::new() }
    }

    /// The conjunction, in which only the `kept` ones of its own variables are free.
    pub fn formula(self, kept: &[Var]) -> Formula {
        let body = Formula::and(self.parts);
        let free =
            Vec::from_iter(body.free.iter().copied().filter(|var| *var < self.first || kept.contains(var)));
        body.quantified(&free)
    }

    /// Its own variables among those that some values are computed from.
    pub fn own_vars<'e>(&self, values: impl IntoIterator<Item = &'e Expr>) -> Vec<Var> {
        values.into_iter().flat_map(Expr::vars).filter(|var| *var >= self.first).collect()
    }
}

impl Lowerer<'_> {
    /// A variable of the rows' own that has this value, as a key, an argument or a cell of the answer needs.
    pub fn cell(&mut self, rows: &mut Rows, value: Expr, column: ColumnId) -> Var {
        match value {
            Expr::Var(var) if var >= rows.first => return var,
            _ if let Some((_, var)) = rows.cells.iter().find(|(known, _)| *known == value) => return *var,
            _ => {}
        }
        let var = self.var_for(column);
        if value.has_aggregates() {
            // Its values are listed now, so a test of it can look at each and need not weigh the aggregate again.
            for part in rows.parts.iter_mut().filter(|part| part.is_condition && part.has_aggregates()) {
                *part = part.rewrite(false, &|side| side.replace_part(&value, &Expr::Var(var)));
            }
        }
        rows.parts.push(define(var, value.clone()));
        rows.cells.push((value, var));
        var
    }
}

/// Gives a variable that nothing else binds a value, which may be null.
pub fn define(var: Var, value: Expr) -> Formula {
    Formula::compare(Expr::Var(var), Comparison::Equal, value)
}

pub fn nulls(vars: &[Var]) -> impl Iterator<Item = Formula> {
    vars.iter().map(|&var| define(var, Expr::Const(Value::NULL)))
}

pub fn integer(count: usize) -> Expr {
    Expr::Const(Value::small(count as i64).expect("the size of a query is limited"))
}
