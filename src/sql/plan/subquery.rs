//! Subqueries in expressions, as joins.

use std::rc::Rc;

use super::SqlPlanner;
use super::node::{Condition, PlanNode, SqlPlan};
use crate::error::Span;
use crate::program::function::Function;
use crate::program::{Expr, Test, sorted};
use crate::sql::Result;
use crate::sql::bound::{BoundAggregate, ColumnId, Quantified, Subquery};
use crate::syntax::ast::{Aggregate, Comparison};
use crate::table::{Datum, Value};

impl SqlPlanner<'_> {
    /// For each subquery in `exprs`, a plan of one row that has its column.
    pub fn subqueries<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Rc<SqlPlan>>> {
        let known = &self.statement.subqueries;
        let columns =
            sorted(exprs.into_iter().flat_map(Expr::vars).filter(|column| known.contains_key(column)));
        columns.into_iter().map(|column| self.value(column)).collect()
    }

    /// `rows` with one more column for each subquery in `exprs`.
    pub fn with_subqueries<'e>(
        &mut self,
        rows: Rc<SqlPlan>,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Rc<SqlPlan>> {
        Ok(self.subqueries(exprs)?.into_iter().fold(rows, SqlPlan::product))
    }

    /// `condition`, in a form that can read the subqueries in `exprs`. Each has one row, so its truth is the
    /// same.
    pub fn beside_subqueries<'e>(
        &mut self,
        condition: Condition,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Condition> {
        Ok(match self.subqueries(exprs)?.into_iter().reduce(SqlPlan::product) {
            Some(row) => Condition::Exists(row.filter(condition)),
            None => condition,
        })
    }

    /// The condition that the `exists`, `in`, `any` or `all` behind `column` is `wanted`. It is `None` for
    /// any other column.
    pub fn on_subquery(&mut self, column: ColumnId, wanted: bool) -> Result<Option<Condition>> {
        Ok(match self.statement.subqueries.get(&column) {
            Some(Subquery::Exists(query)) if wanted => Some(Condition::Exists(self.query(query)?)),
            Some(Subquery::Exists(query)) => Some(Condition::NotExists(self.query(query)?)),
            Some(Subquery::Any(quantified)) => Some(self.any(quantified, wanted)?),
            Some(Subquery::Scalar(..)) | None => None,
        })
    }

    /// The condition that the comparison is true for some row or, if `wanted` is not set, false for every
    /// row.
    fn any(
        &mut self,
        Quantified { value, how, member, query }: &Quantified,
        wanted: bool,
    ) -> Result<Condition> {
        let value = self.expr(value);
        let rows = self.query(query)?;
        let compared = |member: Expr| Condition::Test(Test::Compare(value.clone(), *how, member));
        // An order is settled by the lowest or the highest row, without a look at every pair.
        let matches = if how.orders() {
            let best = if how.accepts(std::cmp::Ordering::Less) { Aggregate::Max } else { Aggregate::Min };
            let best = self.total(Rc::clone(&rows), best, Some(member.clone()), &self.statement.span);
            Rc::clone(&best).filter(compared(Expr::Var(best.columns[0])))
        } else {
            Rc::clone(&rows).filter(compared(member.clone()))
        };
        if wanted {
            return self.beside_subqueries(Condition::Exists(matches), [&value]);
        }
        // Every comparison must be false. The three ways to fail are asked apart, so each is a join.
        let nulls = Rc::clone(&rows).filter(Condition::Test(Test::IsNull(member.clone(), true)));
        let has_value = Condition::Test(Test::IsNull(value.clone(), false));
        let is_comparable = Condition::Any(vec![has_value, Condition::NotExists(rows)]);
        let all =
            Condition::All(vec![Condition::NotExists(matches), Condition::NotExists(nulls), is_comparable]);
        self.beside_subqueries(all, [&value])
    }

    /// A plan of one row with the value of the subquery behind `column`.
    fn value(&mut self, column: ColumnId) -> Result<Rc<SqlPlan>> {
        let Subquery::Scalar(query, span) = &self.statement.subqueries[&column] else {
            return self.truth_value(column);
        };
        let mut rows = self.query(query)?;
        if !rows.has_one_row {
            let only = Expr::Var(rows.columns[0]);
            rows = self.total(rows, Aggregate::Sole, Some(only), span);
        }
        Ok(SqlPlan::new(PlanNode::Scalar(rows), vec![column]))
    }

    /// A condition on a subquery as a value: true or false where it is so, and else null.
    fn truth_value(&mut self, column: ColumnId) -> Result<Rc<SqlPlan>> {
        let mut row = Vec::new();
        let mut choices = Vec::new();
        for truth in [true, false] {
            let condition = self.on_subquery(column, truth)?.expect("it is a condition");
            let count =
                self.total(SqlPlan::unit().filter(condition), Aggregate::Count, None, &self.statement.span);
            let sides = vec![Expr::Var(count.columns[0]), Expr::Const(Value::ONE)];
            choices.push(Expr::call(Function::Compare(Comparison::AtLeast), sides));
            choices.push(Expr::Const(self.pool.intern(&Datum::Boolean(truth))));
            row.push(count);
        }
        let row = row.into_iter().reduce(SqlPlan::product).expect("there are two");
        Ok(row.project([(column, Expr::call(Function::If, choices))]))
    }

    /// A plan of one row with one aggregate of all the rows.
    fn total(
        &mut self,
        rows: Rc<SqlPlan>,
        function: Aggregate,
        argument: Option<Expr>,
        span: &Span,
    ) -> Rc<SqlPlan> {
        let column = self.new_column(function.name());
        rows.aggregate(
            Vec::new(),
            vec![BoundAggregate { column, function, is_distinct: false, argument, span: span.clone() }],
        )
    }
}
