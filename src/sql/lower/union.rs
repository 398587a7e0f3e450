//! Set operations. Each side gives its columns to the same new variables.

use std::rc::Rc;

use super::Lowerer;
use super::rows::{MOST_NODES, Multiplicity, Rows, define, integer, nulls};
use crate::program::function::Function;
use crate::program::{Expr, Formula, Var, sorted};
use crate::sql::Result;
use crate::sql::bound::{ColumnId, SetOperator};
use crate::sql::plan::Plan;
use crate::syntax::ast::Comparison;

impl Lowerer<'_> {
    /// A disjunction. A branch *carries* the variables that tell its rows apart, if `union all` is counted, and those
    /// of its symbolic columns. They are null in the other branches, and one more has the number of the branch.
    pub fn union(
        &mut self,
        plans: &[Rc<Plan>],
        keeps_all: bool,
        columns: &[ColumnId],
        multiplicity: Multiplicity,
    ) -> Result<Rows> {
        let first = self.next_var();
        let of_branches = if keeps_all { multiplicity } else { Multiplicity::Set };
        let mut branches =
            plans.iter().map(|plan| self.rows(plan, of_branches)).collect::<Result<Vec<_>>>()?;
        let is_counted = of_branches == Multiplicity::Bag;
        // Equal rows that must be counted as one are told by their cells.
        let needs_cells = multiplicity != of_branches;

        let number = self.new_var("branch");
        let mut carried = Vec::from_iter(
            branches.iter().map(|rows| if is_counted { rows.identity.clone() } else { Vec::new() }),
        );
        let (mut values, mut cells) = (Vec::new(), Vec::new());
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
            let others = Vec::from_iter(all_carried.iter().copied().filter(|var| !own.contains(var)));
            rows.parts.extend(nulls(&others));
            if is_numbered {
                rows.parts.push(define(number, integer(at)));
            }
            parts.push(rows.formula(&kept));
        }
        Ok(Rows::new(first, vec![Formula::or(parts)], values, identity))
    }

    /// The right side is a derived table, whose negation takes two nulls as equal. So `intersect` negates it twice.
    pub fn compared(
        &mut self,
        operator: SetOperator,
        left: &Plan,
        right: &Plan,
        columns: &[ColumnId],
    ) -> Result<Rows> {
        let first = self.next_var();
        let cells = Vec::from_iter(columns.iter().map(|&column| self.var_for(column)));
        let (left, right) = (self.side(left, &cells)?, self.side(right, &cells)?);
        let is_absent = Formula::derived(right, |var| *var < first).absent();
        let test = if operator == SetOperator::Except { is_absent } else { is_absent.absent() };
        Ok(Rows::new(first, vec![left, test], cells.iter().copied().map(Expr::Var).collect(), cells))
    }

    fn side(&mut self, plan: &Plan, cells: &[Var]) -> Result<Formula> {
        let mut rows = self.rows(plan, Multiplicity::Set)?;
        rows.parts.extend(cells.iter().zip(&rows.values).map(|(&cell, value)| define(cell, value.clone())));
        Ok(rows.formula(cells))
    }
}

/// The choice whose place the variable `number` holds.
fn by_branch<'e>(number: Var, choices: impl Iterator<Item = &'e Expr>) -> Expr {
    let mut arguments = Vec::new();
    for (at, choice) in choices.enumerate() {
        arguments
            .push(Expr::call(Function::Compare(Comparison::Equal), vec![Expr::Var(number), integer(at)]));
        arguments.push(choice.clone());
    }
    Expr::call(Function::If, arguments)
}
