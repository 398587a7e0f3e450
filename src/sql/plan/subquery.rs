//! Subqueries in expressions, as joins.

use std::rc::Rc;

use super::Planner;
use super::node::{Condition, Node, Plan};
use crate::error::Span;
use crate::program::function::Function;
use crate::program::{Expr, Test};
use crate::sql::Result;
use crate::sql::bound::{Call, ColumnId, Quantified, Subquery};
use crate::syntax::ast::{Aggregate, Comparison};
use crate::table::{Datum, Value};

impl Planner<'_> {
    /// For each subquery in some expressions, a plan of one row that has its column.
    pub fn subqueries<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Rc<Plan>>> {
        let known = &self.statement.subqueries;
        let mut columns =
            Vec::from_iter(exprs.into_iter().flat_map(Expr::vars).filter(|it| known.contains_key(it)));
        columns.sort_unstable();
        columns.dedup();
        columns.into_iter().map(|column| self.value(column)).collect()
    }

    /// The same rows, with the columns of the subqueries in some expressions.
    pub fn with_subqueries<'e>(
        &mut self,
        rows: Rc<Plan>,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Rc<Plan>> {
        Ok(self.subqueries(exprs)?.into_iter().fold(rows, Plan::product))
    }

    /// A condition that may read the subqueries in some expressions. Each has one row, so it keeps its truth.
    pub fn beside_subqueries<'e>(
        &mut self,
        condition: Condition,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Condition> {
        Ok(match self.subqueries(exprs)?.into_iter().reduce(Plan::product) {
            Some(row) => Condition::Exists(row.filter(condition)),
            None => condition,
        })
    }

    /// That an `exists`, an `in` or the like is true or, if `wanted` is not set, false. It is `None` for any other
    /// column.
    pub fn on_subquery(&mut self, column: ColumnId, wanted: bool) -> Result<Option<Condition>> {
        Ok(match self.statement.subqueries.get(&column) {
            Some(Subquery::Exists(query)) if wanted => Some(Condition::Exists(self.query(query)?)),
            Some(Subquery::Exists(query)) => Some(Condition::NotExists(self.query(query)?)),
            Some(Subquery::Any(quantified)) => Some(self.any(quantified, wanted)?),
            Some(Subquery::Scalar(..)) | None => None,
        })
    }

    /// That the value compares so with some row or, if `wanted` is not set, plainly does not with each.
    fn any(
        &mut self,
        Quantified { value, how, member, query }: &Quantified,
        wanted: bool,
    ) -> Result<Condition> {
        let (value, rows) = (self.expr(value), self.query(query)?);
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

    fn value(&mut self, column: ColumnId) -> Result<Rc<Plan>> {
        let Subquery::Scalar(query, span) = &self.statement.subqueries[&column] else {
            return self.truth_value(column);
        };
        let mut rows = self.query(query)?;
        if !rows.has_one_row {
            let only = Expr::Var(rows.columns[0]);
            rows = self.total(rows, Aggregate::Sole, Some(only), span);
        }
        Ok(Plan::new(Node::Scalar(rows), vec![column]))
    }

    /// A condition on a subquery as a value: true or false where it is so, and else null.
    fn truth_value(&mut self, column: ColumnId) -> Result<Rc<Plan>> {
        let (mut row, mut choices) = (Vec::new(), Vec::new());
        for truth in [true, false] {
            let condition = self.on_subquery(column, truth)?.expect("it is a condition");
            let count =
                self.total(Plan::unit().filter(condition), Aggregate::Count, None, &self.statement.span);
            let sides = vec![Expr::Var(count.columns[0]), Expr::Const(Value::ONE)];
            choices.push(Expr::call(Function::Compare(Comparison::AtLeast), sides));
            choices.push(Expr::Const(self.pool.intern(&Datum::Boolean(truth))));
            row.push(count);
        }
        let row = row.into_iter().reduce(Plan::product).expect("there are two");
        Ok(row.project([(column, Expr::call(Function::If, choices))]))
    }

    /// One aggregate of all the rows.
    fn total(
        &mut self,
        rows: Rc<Plan>,
        function: Aggregate,
        argument: Option<Expr>,
        span: &Span,
    ) -> Rc<Plan> {
        let column = self.new_column(function.name());
        rows.aggregate(
            Vec::new(),
            vec![Call { column, function, is_distinct: false, argument, span: span.clone() }],
        )
    }
}
