//! Products and outer joins.

use super::Lowerer;
use super::rows::{Multiplicity, Rows, define, integer, nulls};
use crate::error::Problem;
use crate::program::function::Function;
use crate::program::{Expr, Formula, Var, sorted};
use crate::sql::Result;
use crate::sql::plan::{Condition, Plan};
use crate::syntax::ast::Comparison;

/// The evaluator weighs every pair of tables at every step of a join.
const MOST_JOINED: usize = 64;

impl Lowerer<'_> {
    pub fn product(&mut self, left: &Plan, right: &Plan, multiplicity: Multiplicity) -> Result<Rows> {
        let mut rows = self.rows(left, multiplicity)?;
        let other = self.rows(right, multiplicity)?;
        if !right.has_one_row {
            rows.tables = self.joined(&rows, &other)?;
        }
        rows.parts.extend(other.parts);
        rows.values.extend(other.values);
        rows.identity.extend(other.identity);
        Ok(rows)
    }

    /// ```text
    /// left, (right, on | right = null, not exists (right, on))
    ///     | right, left = null, not exists (left, on)              if it is full
    /// ```
    ///
    /// That is a derived table. Merged with a later join, its right side could be bound first, which takes a product.
    pub fn outer_join(
        &mut self,
        left_plan: &Plan,
        right_plan: &Plan,
        on: &Condition,
        is_full: bool,
        multiplicity: Multiplicity,
    ) -> Result<Rows> {
        let mut left = self.rows(left_plan, multiplicity)?;
        let tables_before = self.size.tables;
        let mut right = self.rows(right_plan, multiplicity)?;
        if is_full {
            self.size.add_tables(self.size.tables - tables_before, self.span)?;
        }
        let matches = self.condition(on)?;
        let no_right = self.no_match(right_plan, &right, on)?;
        let no_left = is_full.then(|| self.no_match(left_plan, &left, on)).transpose()?;

        let (first, tables) = (left.first, self.joined(&left, &right)?);
        let of_right = self.padded(&mut right, multiplicity);
        let of_left = if is_full { self.padded(&mut left, multiplicity) } else { Vec::new() };
        let values = [&left.values[..], &right.values].concat();
        let mut identity = [&left.identity[..], &right.identity].concat();

        let right_alone = right.parts.clone();
        right.parts.push(matches);
        let unmatched = Formula::and(nulls(&of_right).chain([no_right]).collect());
        left.parts.push(Formula::or(vec![right.formula(&of_right), unmatched]));
        let body = match no_left {
            None => Formula::and(left.parts),
            Some(no_left) => {
                let side = self.new_var("side");
                identity.push(side);
                left.parts.push(define(side, integer(0)));
                let mut parts = right_alone;
                parts.extend(nulls(&of_left).chain([no_left, define(side, integer(1))]));
                let kept = [&of_left[..], &of_right, &[side]].concat();
                let right_alone = Rows::new(first, parts, Vec::new(), Vec::new());
                Formula::or(vec![left.formula(&kept), right_alone.formula(&kept)])
            }
        };
        let mut rows = Rows::new(first, vec![Formula::derived(body, |var| *var < first)], values, identity);
        rows.tables = tables;
        Ok(rows)
    }

    /// That no row of one side matches the row of the other. `rows` are that side as the join itself has it.
    fn no_match(&mut self, side: &Plan, rows: &Rows, on: &Condition) -> Result<Formula> {
        let mut copy = self.rows(side, Multiplicity::Set)?;
        copy.parts.push(self.condition(on)?);
        self.expose(side, rows);
        Ok(copy.formula(&[]).absent())
    }

    /// Prepares rows to be null in all their columns, and gives the variables that must then be null.
    fn padded(&mut self, rows: &mut Rows, multiplicity: Multiplicity) -> Vec<Var> {
        // An expression such as `coalesce(sum(x), 0)` is not null where its variables are.
        if rows.values.iter().any(Expr::has_aggregates) {
            let marker = self.new_var("matched");
            rows.parts.push(define(marker, integer(1)));
            let is_matched =
                Expr::call(Function::Compare(Comparison::Equal), vec![Expr::Var(marker), integer(1)]);
            for value in rows.values.iter_mut().filter(|value| value.has_aggregates()) {
                *value = Expr::call(Function::If, vec![is_matched.clone(), value.clone()]);
            }
        }
        let mut vars = rows.own_vars(&rows.values);
        if multiplicity == Multiplicity::Bag {
            vars.extend(&rows.identity);
        }
        sorted(vars)
    }

    fn joined(&self, left: &Rows, right: &Rows) -> Result<usize> {
        if left.tables + right.tables <= MOST_JOINED {
            return Ok(left.tables + right.tables);
        }
        let message = format!("this joins more than the limit of {MOST_JOINED} tables");
        Err(Problem::new("limit", message).at(self.span, "too many"))
    }
}
