//! The outermost query, which alone may aggregate, order and limit.

use std::ops::Range;

use sqlparser::ast::{self as sql, Expr, LimitClause, OrderByKind, OrderBySort, SelectItem, SetExpr};

use super::build::all;
use super::group::{is_aggregate, whole_number};
use super::query::Clauses;
use super::scope::{Item, Scope};
use super::select::Selection;
use super::term::unwrapped;
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::program::{Order, Query};
use crate::syntax::ast::{Head, Name, Statement, StatementKind};
use crate::table::Pool;

impl Translator<'_> {
    pub fn answer(&mut self, query: &sql::Query, pool: &Pool) -> crate::Result<Query> {
        let (nothing, span) = (Scope::default(), self.text.whole());
        let Clauses { definitions, body, order_by, limit, start } = self.clauses(query, &nothing)?;
        let scope = nothing.with_definitions(definitions);
        let (rows, items) = if let SetExpr::Select(select) = body {
            self.counts_rows = select.projection.iter().any(|item| match item {
                SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                    matches!(unwrapped(expr), Expr::Function(call) if is_aggregate(call))
                }
                _ => false,
            });
            let Selection { rows, items, .. } = self.select(select, &scope)?;
            (rows, items)
        } else {
            let rows = self.compound(body, &scope)?;
            let items = rows.fields.iter().map(|field| Item::of(field, &field.variable.span));
            let items = items.collect::<Result<_>>()?;
            (rows, items)
        };
        let scope = scope.with_fields(&rows.fields);
        let order = order_by.map_or(Ok(Vec::new()), |by| self.order(by, &items, &scope, &start))?;
        let window = limit.map_or(Ok(0..usize::MAX), |limit| self.window(limit, &start))?;

        let (columns, outputs) = items.into_iter().map(|item| (item.title, item.output)).unzip();
        let head = Head { name: Name { text: "sql".into(), span: start }, outputs };
        let kind = StatementKind::Query(Some(head), all(rows.parts, &span)?);
        let checked = self.program.query(&Statement { kind, span }, pool)?;
        Ok(Query { name: None, columns, order, window, ..checked })
    }

    fn order(&self, by: &sql::OrderBy, items: &[Item], scope: &Scope, start: &Span) -> Result<Vec<Order>> {
        let sql::OrderBy { kind, interpolate } = by;
        self.text.refuse_any(start, &[(interpolate.is_some(), "interpolate")])?;
        let OrderByKind::Expressions(keys) = kind else {
            return Err(unsupported("`order by all`", &self.text.keyword("order", start)));
        };
        let order = |sql::OrderByExpr { expr, options, with_fill }: &sql::OrderByExpr| {
            let sql::OrderByOptions { sort, nulls_first } = options;
            let descending = match (sort, with_fill) {
                (_, Some(_)) => return Err(unsupported("`with fill`", &self.text.around(expr))),
                (Some(OrderBySort::Using(_)), _) => {
                    return Err(unsupported("`order by … using`", &self.text.around(expr)));
                }
                (Some(OrderBySort::Desc), _) => true,
                (Some(OrderBySort::Asc) | None, _) => false,
            };
            // As in SQLite, null is the smallest value unless the query says otherwise.
            let nulls_first = nulls_first.unwrap_or(!descending);
            Ok(Order { column: self.ordered_item(expr, items, scope)?, descending, nulls_first })
        };
        keys.iter().map(order).collect()
    }

    fn ordered_item(&self, key: &Expr, items: &[Item], scope: &Scope) -> Result<usize> {
        if let Some(at) = self.item_named(key, items)? {
            return Ok(at);
        }
        let output = self.output(key, scope)?;
        items.iter().position(|item| item.output == output).ok_or_else(|| {
            unsupported("ordering by something that is not selected", &self.text.around(key))
                .help("answers are sets, so select it too")
        })
    }

    fn window(&self, clause: &LimitClause, start: &Span) -> Result<Range<usize>> {
        let (limit, offset) = match clause {
            LimitClause::LimitOffset { limit, offset, limit_by } => {
                self.text.refuse_any(start, &[(!limit_by.is_empty(), "limit … by")])?;
                (limit.as_ref(), offset.as_ref().map(|sql::Offset { value, rows: _ }| value))
            }
            LimitClause::OffsetCommaLimit { offset, limit } => (Some(limit), Some(offset)),
        };
        let count = |expr| {
            whole_number(expr).ok_or_else(|| {
                Problem::new("sql", "`limit` and `offset` take a whole number, 0 or more")
                    .at(&self.text.around(expr), "here")
            })
        };
        let first = offset.map_or(Ok(0), count)?;
        Ok(first..first.saturating_add(limit.map_or(Ok(usize::MAX), count)?))
    }
}
