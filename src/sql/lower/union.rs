//! Set operations. Each side gives its columns to the same new variables.

use std::rc::Rc;

use super::PlanLowering;
use super::rows::{LoweredRows, MOST_NODES, Multiplicity, define, integer, nulls};
use crate::program::function::Function;
use crate::program::{Expr, Formula, Var, sorted};
use crate::sql::Result;
use crate::sql::bound::{ColumnId, SetOperator};
use crate::sql::plan::SqlPlan;
use crate::syntax::ast::Comparison;

impl PlanLowering<'_> {
    /// A union, as a disjunction. A branch *carries* the variables that tell its rows apart, if a `union all`
    /// is counted, and the variables of its symbolic columns. They are null in the other branches. One more
    /// variable holds the number of the branch.
    pub fn union(
        &mut self,
        plans: &[Rc<SqlPlan>],
        keeps_all: bool,
        columns: &[ColumnId],
        multiplicity: Multiplicity,
    ) -> Result<LoweredRows> {
        let first = self.next_var();
        let of_branches = if keeps_all { multiplicity } else { Multiplicity::Set };
        let mut branches =
            plans.iter().map(|plan| self.rows(plan, of_branches)).collect::<Result<Vec<_>>>()?;
        let is_counted = of_branches == Multiplicity::Bag;
        // Equal rows that must be counted as one can only be recognised by their cells.
        let needs_cells = multiplicity != of_branches;

        let number = self.new_var("branch");
        let mut carried: Vec<Vec<Var>> =
            branches.iter().map(|rows| if is_counted { rows.identity.clone() } else { Vec::new() }).collect();
        let mut values = Vec::new();
        let mut cells = Vec::new();
        for (at, &column) in columns.iter().enumerate() {
            let choices = || branches.iter().map(|rows| &rows.values[at]);
            let is_symbolic = !needs_cells
                && choices().any(Expr::has_aggregates)
                && choices().map(Expr::size).sum::<usize>() <= MOST_NODES;
            if is_symbolic {
                values.push(by_branch(number, choices()));
                for (rows, carried) in branches.iter().zip(&mut carried) {
                    carried.extend(rows.own_vars([&rows.values[at]]));
                }
            } else {
                let cell = self.var_for(column);
                for rows in &mut branches {
                    rows.parts.push(define(cell, rows.values[at].clone()));
                }
                values.push(Expr::Var(cell));
                cells.push(cell);
            }
        }

        let is_numbered = is_counted || cells.len() < columns.len();
        let all_carried = sorted(carried.concat());
        self.size.add_terms(all_carried.len() * branches.len(), self.span)?;
        let identity = if is_counted {
            branches.iter().flat_map(|rows| rows.identity.clone()).chain([number]).collect()
        } else {
            cells.clone()
        };
        let kept = [&cells[..], &all_carried, &[number]].concat();
        let mut parts = Vec::new();
        for (at, (mut rows, own)) in branches.into_iter().zip(carried).enumerate() {
            let others: Vec<Var> = all_carried.iter().copied().filter(|var| !own.contains(var)).collect();
            rows.parts.extend(nulls(&others));
            if is_numbered {
                rows.parts.push(define(number, integer(at)));
            }
            parts.push(rows.formula(&kept));
        }
        Ok(LoweredRows::new(first, vec![Formula::or(parts)], values, identity))
    }

    /// `intersect` or `except`. The right side is a derived table, whose negation takes two nulls as equal,
    /// as SQL does here. So `intersect` negates it twice.
    pub fn intersect_or_except(
        &mut self,
        operator: SetOperator,
        left: &SqlPlan,
        right: &SqlPlan,
        columns: &[ColumnId],
    ) -> Result<LoweredRows> {
        let first = self.next_var();
        let cells: Vec<Var> = columns.iter().map(|&column| self.var_for(column)).collect();
        let left = self.side(left, &cells)?;
        let right = self.side(right, &cells)?;
        let is_absent = Formula::derived(right, |var| *var < first).absent();
        let test = if operator == SetOperator::Except { is_absent } else { is_absent.absent() };
        Ok(LoweredRows::new(first, vec![left, test], cells.iter().copied().map(Expr::Var).collect(), cells))
    }

    /// The formula that `cells` hold a row of `plan`.
    fn side(&mut self, plan: &SqlPlan, cells: &[Var]) -> Result<Formula> {
        let mut rows = self.rows(plan, Multiplicity::Set)?;
        rows.parts.extend(cells.iter().zip(&rows.values).map(|(&cell, value)| define(cell, value.clone())));
        Ok(rows.formula(cells))
    }
}

/// An expression for the one of `choices` whose position the variable `number` holds.
fn by_branch<'e>(number: Var, choices: impl Iterator<Item = &'e Expr>) -> Expr {
    let mut arguments = Vec::new();
    for (at, choice) in choices.enumerate() {
        arguments
            .push(Expr::call(Function::Compare(Comparison::Equal), vec![Expr::Var(number), integer(at)]));
        arguments.push(choice.clone());
    }
    Expr::call(Function::If, arguments)
}
