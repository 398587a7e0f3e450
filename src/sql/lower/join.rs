//! Products and outer joins.

use super::PlanLowering;
use super::rows::{LoweredRows, Multiplicity, define, integer, nulls};
use crate::error::Problem;
use crate::program::function::Function;
use crate::program::{Expr, Formula, Var, sorted};
use crate::sql::Result;
use crate::sql::plan::{Condition, SqlPlan};
use crate::syntax::ast::Comparison;

/// The most tables in one join. The evaluator weighs every pair of tables at every step.
const MOST_JOINED: usize = 64;

impl PlanLowering<'_> {
    pub fn product(
        &mut self,
        left: &SqlPlan,
        right: &SqlPlan,
        multiplicity: Multiplicity,
    ) -> Result<LoweredRows> {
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

    /// A left or a full join, as this formula:
    ///
    /// ```text
    /// left, (right, on | right = null, not exists (right, on))
    ///     | right, left = null, not exists (left, on)              if it is full
    /// ```
    ///
    /// It is made a derived table. If it were merged with a later join, its right side could be bound first,
    /// which takes a product.
    pub fn outer_join(
        &mut self,
        left_plan: &SqlPlan,
        right_plan: &SqlPlan,
        on: &Condition,
        is_full: bool,
        multiplicity: Multiplicity,
    ) -> Result<LoweredRows> {
        let mut left = self.rows(left_plan, multiplicity)?;
        let tables_before = self.size.tables;
        let mut right = self.rows(right_plan, multiplicity)?;
        if is_full {
            self.size.add_tables(self.size.tables - tables_before, self.span)?;
        }
        let matches = self.condition(on)?;
        let no_right = self.no_match(right_plan, &right, on)?;
        let no_left = if is_full { Some(self.no_match(left_plan, &left, on)?) } else { None };

        let first = left.first;
        let tables = self.joined(&left, &right)?;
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
                let right_alone = LoweredRows::new(first, parts, Vec::new(), Vec::new());
                Formula::or(vec![left.formula(&kept), right_alone.formula(&kept)])
            }
        };
        let mut rows =
            LoweredRows::new(first, vec![Formula::derived(body, |var| *var < first)], values, identity);
        rows.tables = tables;
        Ok(rows)
    }

    /// The formula that no row of `side` matches the current row of the other side. It lowers `side` again,
    /// and then lets its columns stand for `rows` once more, which are that side in the join itself.
    fn no_match(&mut self, side: &SqlPlan, rows: &LoweredRows, on: &Condition) -> Result<Formula> {
        let mut copy = self.rows(side, Multiplicity::Set)?;
        copy.parts.push(self.condition(on)?);
        self.expose(side, rows);
        Ok(copy.formula(&[]).absent())
    }

    /// Prepares `rows` for being padded with nulls, and gives the variables that must then be null.
    fn padded(&mut self, rows: &mut LoweredRows, multiplicity: Multiplicity) -> Vec<Var> {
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

    /// How many tables a join of the two has. It fails past the limit.
    fn joined(&self, left: &LoweredRows, right: &LoweredRows) -> Result<usize> {
        if left.tables + right.tables <= MOST_JOINED {
            return Ok(left.tables + right.tables);
        }
        let message = format!("this joins more than the limit of {MOST_JOINED} tables");
        Err(Problem::new("limit", message).at(self.span, "too many"))
    }
}
