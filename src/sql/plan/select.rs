//! Queries and their clauses, in the order in which SQL applies them.

use std::rc::Rc;

use super::Planner;
use super::node::{Condition, Grouping, Node, Output, Plan, Root};
use crate::program::Expr;
use crate::sql::Result;
use crate::sql::bound::{ColumnId, DefinitionId, Join, JoinKind, Outermost, Query, Select, Table};

/// A `select` up to its list.
pub struct Selected {
    pub rows: Rc<Plan>,
    /// Its items, over the columns of the rows.
    pub items: Vec<Expr>,
    /// The columns that hold the keys of its groups.
    pub keys: Vec<ColumnId>,
}

impl Planner<'_> {
    pub fn root(mut self) -> Result<Root> {
        let Outermost { definitions, select, titles, order, window } = &self.statement.outermost;
        self.define(definitions)?;
        let Selected { rows, items, keys } = self.selected(select)?;

        let calls = select.groups.as_ref().map_or(&[][..], |groups| &groups.calls);
        let has_call =
            |expr: &Expr| expr.vars().iter().any(|&column| calls.iter().any(|call| call.column == column));
        let grouping = if items[..titles.len()].iter().any(has_call) {
            Grouping::Keys(keys)
        } else if calls.is_empty() {
            Grouping::None
        } else {
            Grouping::Unselected
        };
        let mut outputs = Vec::new();
        for (item, expr) in select.items.iter().zip(items) {
            outputs.push(Output { column: item.column, is_range: item.is_ranged || has_call(&expr), expr });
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

    pub fn query(&mut self, query: &Query) -> Result<Rc<Plan>> {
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
                Ok(Plan::new(Node::Union { branches, keeps_all: *keeps_all }, columns.clone()))
            }
            Query::Compared { operator, left, right, columns } => {
                let (left, right) = (self.query(left)?, self.query(right)?);
                Ok(Plan::new(Node::Compared { operator: *operator, left, right }, columns.clone()))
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
        let (rows, items, keys) = match &select.groups {
            Some(groups) => self.grouped(rows, groups, select)?,
            None => {
                let items = Vec::from_iter(select.items.iter().map(|item| self.expr(&item.expr)));
                (self.with_subqueries(rows, &items)?, items, Vec::new())
            }
        };
        Ok(Selected { rows, items, keys })
    }

    fn table(&mut self, table: &Table) -> Result<Rc<Plan>> {
        match table {
            Table::Unit => Ok(Plan::unit()),
            Table::Relation { relation, columns } => Ok(Plan::new(Node::Scan(*relation), columns.clone())),
            Table::Defined { definition, columns } => {
                Ok(Rc::clone(&self.definitions[definition]).renamed(columns))
            }
            Table::Subquery(query) => self.query(query),
            Table::Join(join) => self.join(join),
        }
    }

    fn join(&mut self, Join { kind, left, right, on }: &Join) -> Result<Rc<Plan>> {
        let (mut left, mut right) = (self.table(left)?, self.table(right)?);
        let on = Condition::All(on.iter().map(|condition| self.condition(condition)).collect::<Result<_>>()?);
        match kind {
            JoinKind::Inner => return Ok(left.product(right).filter(on)),
            JoinKind::Right => std::mem::swap(&mut left, &mut right),
            JoinKind::Left | JoinKind::Full => {}
        }
        let columns = [&left.columns[..], &right.columns].concat();
        Ok(Plan::new(Node::OuterJoin { left, right, on, is_full: *kind == JoinKind::Full }, columns))
    }
}
