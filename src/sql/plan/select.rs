//! Queries and their clauses, in the order in which SQL applies them.

use std::rc::Rc;

use super::SqlPlanner;
use super::node::{Condition, PlanNode, Root, RootAggregates, RootOutput, Selected, SqlPlan};
use crate::program::Expr;
use crate::sql::Result;
use crate::sql::bound::{BoundTable, DefinitionId, Join, JoinKind, Outermost, Query, Select};

impl SqlPlanner<'_> {
    pub fn root(mut self) -> Result<Root> {
        let Outermost { definitions, select, titles, order, window } = &self.statement.outermost;
        self.define(definitions)?;
        let Selected { rows, items, keys } = self.selected(select)?;

        let calls = select.groups.as_ref().map_or(&[][..], |groups| &groups.calls);
        let has_call =
            |expr: &Expr| expr.vars().iter().any(|&column| calls.iter().any(|call| call.column == column));
        let grouping = if items[..titles.len()].iter().any(has_call) {
            RootAggregates::Keys(keys)
        } else if calls.is_empty() {
            RootAggregates::None
        } else {
            RootAggregates::Unselected
        };
        let mut outputs = Vec::new();
        for (item, expr) in select.items.iter().zip(items) {
            outputs.push(RootOutput {
                column: item.column,
                is_range: item.is_ranged || has_call(&expr),
                expr,
            });
        }
        Ok(Root {
            input: rows,
            outputs,
            titles: titles.clone(),
            grouping,
            is_distinct: select.is_distinct,
            order: order.clone(),
            window: window.clone(),
            names: self.names,
            span: self.statement.span.clone(),
        })
    }

    pub fn query(&mut self, query: &Query) -> Result<Rc<SqlPlan>> {
        match query {
            Query::Select(select) => {
                let Selected { rows, items, .. } = self.selected(select)?;
                let plan = rows.project(select.items.iter().map(|item| item.column).zip(items));
                Ok(if select.is_distinct { plan.distinct() } else { plan })
            }
            Query::With { definitions, body } => {
                self.define(definitions)?;
                self.query(body)
            }
            Query::Union { branches, keeps_all, columns } => {
                let branches = branches.iter().map(|branch| self.query(branch)).collect::<Result<_>>()?;
                Ok(SqlPlan::new(PlanNode::Union { branches, keeps_all: *keeps_all }, columns.clone()))
            }
            Query::IntersectOrExcept { operator, left, right, columns } => {
                let (left, right) = (self.query(left)?, self.query(right)?);
                Ok(SqlPlan::new(
                    PlanNode::IntersectOrExcept { operator: *operator, left, right },
                    columns.clone(),
                ))
            }
        }
    }

    fn define(&mut self, definitions: &[(DefinitionId, Query)]) -> Result<()> {
        for (id, query) in definitions {
            let plan = self.query(query)?;
            self.definitions.insert(*id, plan);
        }
        Ok(())
    }

    fn selected(&mut self, select: &Select) -> Result<Selected> {
        self.size.add_tables(1, &select.span)?;
        let mut rows = self.table(&select.from)?;
        if let Some(filter) = &select.filter {
            rows = rows.filter(self.condition(filter)?);
        }
        if let Some(groups) = &select.groups {
            return self.grouped(rows, groups, select);
        }
        let items: Vec<Expr> = select.items.iter().map(|item| self.expr(&item.expr)).collect();
        Ok(Selected { rows: self.with_subqueries(rows, &items)?, items, keys: Vec::new() })
    }

    fn table(&mut self, table: &BoundTable) -> Result<Rc<SqlPlan>> {
        match table {
            BoundTable::Unit => Ok(SqlPlan::unit()),
            BoundTable::Relation { relation, columns } => {
                Ok(SqlPlan::new(PlanNode::Scan(*relation), columns.clone()))
            }
            BoundTable::Defined { definition, columns } => {
                Ok(Rc::clone(&self.definitions[definition]).renamed(columns))
            }
            BoundTable::Subquery(query) => self.query(query),
            BoundTable::Join(join) => self.join(join),
        }
    }

    fn join(&mut self, Join { kind, left, right, on }: &Join) -> Result<Rc<SqlPlan>> {
        let mut left = self.table(left)?;
        let mut right = self.table(right)?;
        let on = Condition::All(on.iter().map(|condition| self.condition(condition)).collect::<Result<_>>()?);
        match kind {
            JoinKind::Inner => return Ok(left.product(right).filter(on)),
            JoinKind::Right => std::mem::swap(&mut left, &mut right),
            JoinKind::Left | JoinKind::Full => {}
        }
        let columns = [&left.columns[..], &right.columns].concat();
        Ok(SqlPlan::new(PlanNode::OuterJoin { left, right, on, is_full: *kind == JoinKind::Full }, columns))
    }
}
