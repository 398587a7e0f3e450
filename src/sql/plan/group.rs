//! From the rows of a `select` to its groups, of which its list, its `having` and its order then speak.

use std::rc::Rc;

use super::Planner;
use super::node::Plan;
use crate::program::Expr;
use crate::sql::Result;
use crate::sql::bound::{Call, ColumnId, Groups, Select};
use crate::syntax::ast::Aggregate;

/// What stands for the expressions over some rows, once those are grouped.
pub struct Regrouping {
    /// The columns of the rows.
    own: Vec<ColumnId>,
    /// Each key, and the column that holds it.
    keys: Vec<(ColumnId, Expr)>,
    /// Each column that is read though it is no key, and the one that holds its value. It must have one value in
    /// each group, which only the rows can show: a `key` says nothing of those where it is null.
    bare: Vec<(ColumnId, ColumnId)>,
}

impl Planner<'_> {
    /// The groups that pass `having`, the items over them, and the columns of their keys.
    pub fn grouped(
        &mut self,
        rows: Rc<Plan>,
        groups: &Groups,
        select: &Select,
    ) -> Result<(Rc<Plan>, Vec<Expr>, Vec<ColumnId>)> {
        let own = rows.columns.clone();
        let keys = Vec::from_iter(groups.keys.iter().map(|key| (self.new_column("key"), self.expr(key))));
        let mut calls = groups.calls.clone();
        for argument in calls.iter_mut().filter_map(|call| call.argument.as_mut()) {
            *argument = self.expr(argument);
        }
        let arguments = calls.iter().filter_map(|call| call.argument.as_ref());
        let rows = self.with_subqueries(rows, keys.iter().map(|(_, key)| key).chain(arguments))?;

        // What comes after the groups is planned first, since it says which bare columns they need.
        self.regroupings.push(Regrouping { own, keys, bare: Vec::new() });
        let items = Vec::from_iter(select.items.iter().map(|item| self.expr(&item.expr)));
        let subqueries = self.subqueries(&items)?;
        let having = groups.having.as_ref().map(|having| self.condition(having)).transpose()?;
        let Regrouping { keys, bare, .. } = self.regroupings.pop().expect("it was pushed");

        for (read, column) in bare {
            let mention = groups.mentions.iter().find(|(mentioned, _)| *mentioned == read);
            let span = mention.map_or(&select.span, |(_, span)| span).clone();
            let argument = Some(Expr::Var(read));
            calls.push(Call { column, function: Aggregate::Bare, is_distinct: false, argument, span });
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
        Ok((subqueries.into_iter().fold(plan, Plan::product), items, key_columns))
    }

    /// A bound expression, as it is computed from the groups around it, if there are any.
    pub fn expr(&mut self, expr: &Expr) -> Expr {
        (0..self.regroupings.len()).fold(expr.clone(), |expr, level| self.regrouped(&expr, level))
    }

    fn regrouped(&mut self, expr: &Expr, level: usize) -> Expr {
        let Regrouping { own, keys, bare } = &self.regroupings[level];
        match expr {
            Expr::Const(_) => expr.clone(),
            _ if let Some((column, _)) = keys.iter().find(|(_, key)| key == expr) => Expr::Var(*column),
            Expr::Var(read) if let Some((_, column)) = bare.iter().find(|(it, _)| it == read) => {
                Expr::Var(*column)
            }
            Expr::Var(read) if own.contains(read) => {
                let column = self.new_column(&self.names[read.0].clone());
                self.regroupings[level].bare.push((*read, column));
                Expr::Var(column)
            }
            _ => expr.map(|operand| self.regrouped(operand, level)),
        }
    }
}
