//! Lowers a plan by its operator. The simple operators are here too: scans, filters and projections.

use super::PlanLowering;
use super::rows::{LoweredRows, MOST_NODES, Multiplicity, define};
use crate::program::{Atom, Expr, Formula, RelId, Term, Test, Var};
use crate::sql::Result;
use crate::sql::bound::ColumnId;
use crate::sql::plan::{Condition, PlanNode, SqlPlan};
use crate::syntax::ast::MOST_DEPTH;
use crate::table::Value;

impl PlanLowering<'_> {
    /// Lowers a plan. Afterwards, expressions can read its columns.
    pub fn rows(&mut self, plan: &SqlPlan, multiplicity: Multiplicity) -> Result<LoweredRows> {
        let columns = &plan.columns;
        self.size.add_terms(1 + columns.len(), self.span)?;
        let rows = match &plan.node {
            PlanNode::Unit => {
                self.size.add_tables(1, self.span)?;
                LoweredRows::new(self.next_var(), Vec::new(), Vec::new(), Vec::new())
            }
            PlanNode::Values(constants) => self.constants(constants, columns[0]),
            PlanNode::Scan(relation) => self.scan(*relation, columns, multiplicity)?,
            PlanNode::Filter(input, condition) => {
                let mut rows = self.rows(input, multiplicity)?;
                rows.parts.extend(self.condition(condition)?.opened());
                rows
            }
            PlanNode::Project(input, exprs) => {
                let rows = self.rows(input, multiplicity)?;
                self.project(rows, exprs, columns)?
            }
            PlanNode::Scalar(input) => {
                let rows = self.rows(input, Multiplicity::Set)?;
                self.sums.retain(|handle, _| *handle < rows.first);
                rows
            }
            PlanNode::Product(left, right) => self.product(left, right, multiplicity)?,
            PlanNode::OuterJoin { left, right, on, is_full } => {
                self.outer_join(left, right, on, *is_full, multiplicity)?
            }
            PlanNode::Aggregate { input, keys, calls } => self.aggregate(input, keys, calls, columns)?,
            PlanNode::Distinct(input) if multiplicity == Multiplicity::Set => {
                self.rows(input, multiplicity)?
            }
            PlanNode::Distinct(input) => {
                self.union(std::slice::from_ref(input), false, columns, multiplicity)?
            }
            PlanNode::Union { branches, keeps_all } => {
                self.union(branches, *keeps_all, columns, multiplicity)?
            }
            PlanNode::IntersectOrExcept { operator, left, right } => {
                self.intersect_or_except(*operator, left, right, columns)?
            }
        };
        self.expose(plan, &rows);
        Ok(rows)
    }

    /// Lets the columns of a plan stand for the values of these rows.
    pub fn expose(&mut self, plan: &SqlPlan, rows: &LoweredRows) {
        self.values.extend(plan.columns.iter().copied().zip(rows.values.iter().cloned()));
    }

    pub fn condition(&mut self, condition: &Condition) -> Result<Formula> {
        let mut each =
            |parts: &[Condition]| parts.iter().map(|part| self.condition(part)).collect::<Result<_>>();
        Ok(match condition {
            Condition::All(parts) => Formula::and(each(parts)?),
            Condition::Any(parts) => Formula::or(each(parts)?),
            Condition::Test(Test::Compare(a, how, b)) => {
                let (a, b) = (self.expr(a)?, self.expr(b)?);
                Formula::compare(self.compared_sum(a, *how, &b), *how, b)
            }
            Condition::Test(Test::IsNull(value, wanted)) => {
                Formula::test(Test::IsNull(self.expr(value)?, *wanted))
            }
            Condition::Exists(plan) => self.rows(plan, Multiplicity::Set)?.formula(&[]),
            Condition::NotExists(plan) => self.rows(plan, Multiplicity::Set)?.formula(&[]).absent(),
        })
    }

    fn constants(&mut self, constants: &[Value], column: ColumnId) -> LoweredRows {
        let member = self.var_for(column);
        let choices =
            Formula::or(constants.iter().map(|&constant| define(member, Expr::Const(constant))).collect());
        LoweredRows::new(
            member,
            vec![Formula::derived(choices, |_| false)],
            vec![Expr::Var(member)],
            vec![member],
        )
    }

    /// An atom with a variable for each column. In a bag it has one more, for the number of rows that its
    /// fact stands for. A view is always a set.
    fn scan(
        &mut self,
        relation: RelId,
        columns: &[ColumnId],
        multiplicity: Multiplicity,
    ) -> Result<LoweredRows> {
        self.size.add_tables(1, self.span)?;
        let first = self.next_var();
        let mut vars: Vec<Var> = columns.iter().map(|&column| self.var_for(column)).collect();
        let values = vars.iter().copied().map(Expr::Var).collect();
        if multiplicity == Multiplicity::Bag && !self.schema[relation].is_view {
            vars.push(self.new_var("rows"));
        }
        let atom = Formula::atom(Atom { relation, terms: vars.iter().copied().map(Term::Var).collect() });
        Ok(LoweredRows::new(first, vec![atom], values, vars))
    }

    fn project(
        &mut self,
        mut rows: LoweredRows,
        exprs: &[Expr],
        columns: &[ColumnId],
    ) -> Result<LoweredRows> {
        rows.values.clear();
        for (expr, &column) in exprs.iter().zip(columns) {
            let mut value = self.expr(expr)?;
            if !value.has_aggregates() || value.size() > MOST_NODES || value.depth() > MOST_DEPTH {
                value = Expr::Var(self.cell(&mut rows, value, column));
            }
            rows.values.push(value);
        }
        Ok(rows)
    }
}
