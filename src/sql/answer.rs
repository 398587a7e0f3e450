//! The outermost query, which alone has ranges, an order and a limit.

use std::ops::Range;

use sqlparser::ast::{self as sql, Expr, LimitClause, OrderByKind, OrderBySort, SetExpr};

use super::aggregate::uses_any;
use super::build::{all, define};
use super::query::Clauses;
use super::scope::{Item, Scope};
use super::select::{Ordered, Selection};
use super::shape::whole_number;
use super::variables::{has, mention};
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::program::{Order, Output, Query};
use crate::syntax::ast::{Head, Name, Statement, StatementKind, TermKind};
use crate::table::Pool;

impl Translator<'_> {
    /// The head lists what is selected, then the keys that identify a group, then what is only ordered by.
    pub fn answer(&mut self, query: &sql::Query, pool: &Pool) -> crate::Result<Query> {
        let (nothing, span) = (Scope::default(), self.text.whole());
        let Clauses { definitions, body, order_by, limit, start } = self.clauses(query, &nothing)?;
        let (keys, mut order) = order_by.map_or(Ok(Default::default()), |by| self.order(by, &start))?;
        let Selection { mut rows, handles, items, order: ordered, is_distinct, .. } =
            self.outermost(body, &keys, &nothing.with_definitions(definitions), &start)?;
        let window = limit.map_or(Ok(0..usize::MAX), |limit| self.window(limit, &start))?;

        let (mut columns, mut outputs, mut has_ranges) = (Vec::new(), Vec::new(), false);
        for Item { title, mut term } in items {
            if uses_any(&term, handles.iter()) {
                has_ranges = true;
            } else if has(&term, |kind| matches!(kind, TermKind::Subquery(..))) {
                let variable = self.variables.fresh(&title, None, &term.span);
                rows.parts.push(define(
                    &variable,
                    std::mem::replace(&mut term, mention(&variable, &variable.span)?),
                )?);
            }
            columns.push(title);
            outputs.push(term);
        }
        for key in rows.variables.iter().filter(|_| has_ranges) {
            outputs.push(mention(key, &key.span)?);
        }
        let first_unselected = outputs.len();
        for (order, key) in order.iter_mut().zip(ordered) {
            order.column = match key {
                Ordered::Item(at) => at,
                Ordered::Unselected(term) => {
                    outputs.push(term);
                    columns.len() + outputs.len() - 1 - first_unselected
                }
            };
        }

        let head = Head { name: Name { text: "sql".into(), span: start }, outputs };
        let kind = StatementKind::Query(Some(head), all(rows.parts, &span)?);
        let mut query = self.program.query(&Statement { kind, span }, pool)?;
        query.unselected = query.outputs.split_off(first_unselected);
        query.keys = query.outputs.split_off(columns.len()).iter().flat_map(Output::vars).collect();
        Ok(Query { name: None, columns, order, window, is_distinct, ..query })
    }

    fn outermost(
        &mut self,
        body: &SetExpr,
        order: &[&Expr],
        scope: &Scope,
        start: &Span,
    ) -> Result<Selection> {
        match body {
            SetExpr::Select(select) => return self.select(select, Some(order), scope),
            SetExpr::Query(query) => {
                let Clauses { definitions, body, .. } = self.inner_clauses(query, scope)?;
                return self.outermost(body, order, &scope.with_definitions(definitions), start);
            }
            _ => {}
        }
        let rows = self.compound(body, scope)?;
        let items = rows.fields.iter().map(|field| Item::of(field, &field.variable.span));
        let items: Vec<Item> = items.collect::<Result<_>>()?;
        let order = self.ordered(order, &items, &scope.with_fields(&rows.fields))?;
        Ok(Selection { rows, handles: Vec::new(), items, order, is_distinct: true, start: start.clone() })
    }

    /// The keys, and their directions. Their columns are still to be set.
    fn order<'q>(&self, by: &'q sql::OrderBy, start: &Span) -> Result<(Vec<&'q Expr>, Vec<Order>)> {
        let sql::OrderBy { kind, interpolate } = by;
        self.text.refuse_any(start, &[(interpolate.is_some(), "interpolate")])?;
        let OrderByKind::Expressions(keys) = kind else {
            return Err(unsupported("`order by all`", &self.text.keyword("order", start)));
        };
        let order = |sql::OrderByExpr { expr, options, with_fill }: &'q sql::OrderByExpr| {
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
            Ok((expr, Order { column: 0, descending, nulls_first: nulls_first.unwrap_or(!descending) }))
        };
        keys.iter().map(order).collect()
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
