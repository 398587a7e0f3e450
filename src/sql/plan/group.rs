//! From the rows of a `select` to its groups, over which its list, its `having` and its order are computed.

use std::rc::Rc;

use super::SqlPlanner;
use super::node::{Selected, SqlPlan};
use crate::program::Expr;
use crate::sql::Result;
use crate::sql::bound::{BoundAggregate, ColumnId, GroupBy, Select};
use crate::syntax::ast::Aggregate;

/// Maps expressions over the rows of a `select` to expressions over its groups.
pub struct Regrouping {
    /// The columns of the rows.
    own: Vec<ColumnId>,
    /// Each key, after the column of the groups that holds it.
    keys: Vec<(ColumnId, Expr)>,
    bare: Vec<BareColumn>,
}

/// A column that is read though it is no key. It must have one value in each group, which only the rows can
/// show: a `key` says nothing of the rows where it is null.
struct BareColumn {
    of_rows: ColumnId,
    of_groups: ColumnId,
}

impl SqlPlanner<'_> {
    /// The groups of `rows` that pass `having`, with the items of `select` over them.
    pub fn grouped(&mut self, rows: Rc<SqlPlan>, groups: &GroupBy, select: &Select) -> Result<Selected> {
        let own = rows.columns.clone();
        let keys: Vec<_> = groups.keys.iter().map(|key| (self.new_column("key"), self.expr(key))).collect();
        let mut calls = groups.calls.clone();
        for argument in calls.iter_mut().filter_map(|call| call.argument.as_mut()) {
            *argument = self.expr(argument);
        }
        let arguments = calls.iter().filter_map(|call| call.argument.as_ref());
        let rows = self.with_subqueries(rows, keys.iter().map(|(_, key)| key).chain(arguments))?;

        // What comes after the groups is planned first, since it says which bare columns they need.
        self.regroupings.push(Regrouping { own, keys, bare: Vec::new() });
        let items: Vec<Expr> = select.items.iter().map(|item| self.expr(&item.expr)).collect();
        let subqueries = self.subqueries(&items)?;
        let having = groups.having.as_ref().map(|having| self.condition(having)).transpose()?;
        let Regrouping { keys, bare, .. } = self.regroupings.pop().expect("it was pushed");

        for BareColumn { of_rows, of_groups } in bare {
            let mention = groups.mentions.iter().find(|mention| mention.column == of_rows);
            let span = mention.map_or(&select.span, |mention| &mention.span).clone();
            let argument = Some(Expr::Var(of_rows));
            calls.push(BoundAggregate {
                column: of_groups,
                function: Aggregate::Bare,
                is_distinct: false,
                argument,
                span,
            });
        }
        let key_columns = keys.iter().map(|(column, _)| *column).collect();
        let mut plan = if calls.is_empty() && !keys.is_empty() {
            rows.project(keys).distinct()
        } else {
            rows.aggregate(keys, calls)
        };
        if let Some(having) = having {
            plan = plan.filter(having);
        }
        Ok(Selected { rows: subqueries.into_iter().fold(plan, SqlPlan::product), items, keys: key_columns })
    }

    /// A bound expression, as it is computed from the groups around it, if there are any.
    pub fn expr(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        for level in 0..self.regroupings.len() {
            expr = self.regrouped(&expr, level);
        }
        expr
    }

    fn regrouped(&mut self, expr: &Expr, level: usize) -> Expr {
        let Regrouping { own, keys, bare } = &self.regroupings[level];
        match expr {
            Expr::Const(_) => expr.clone(),
            _ if let Some((column, _)) = keys.iter().find(|(_, key)| key == expr) => Expr::Var(*column),
            Expr::Var(read) if let Some(known) = bare.iter().find(|known| known.of_rows == *read) => {
                Expr::Var(known.of_groups)
            }
            Expr::Var(read) if own.contains(read) => {
                let column = self.new_column(&self.names[read.0].clone());
                self.regroupings[level].bare.push(BareColumn { of_rows: *read, of_groups: column });
                Expr::Var(column)
            }
            _ => expr.map(|operand| self.regrouped(operand, level)),
        }
    }
}
