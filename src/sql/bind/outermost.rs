//! The outermost query, which alone has ranges, an order and a limit.

use std::ops::Range;

use sqlparser::ast::{self as sql, Expr, LimitClause, OrderByKind, OrderBySort, SetExpr};

use super::Binder;
use super::query::QueryClauses;
use super::scope::Scope;
use super::select::BoundSelection;
use super::shape::whole_number;
use crate::error::{Problem, Span};
use crate::program::Order;
use crate::sql::Result;
use crate::sql::bound::{BoundTable, DefinitionId, Outermost, Query, Select};
use crate::sql::refusal::unsupported;

impl Binder<'_> {
    pub fn outermost(&mut self, query: &sql::Query) -> Result<Outermost> {
        let clauses = self.clauses(query)?;
        let (keys, mut order) = match clauses.order_by {
            Some(by) => self.order(by, &clauses.start)?,
            None => (Vec::new(), Vec::new()),
        };
        let window = match clauses.limit {
            Some(limit) => self.window(limit, &clauses.start)?,
            None => 0..usize::MAX,
        };
        let mut definitions = Vec::new();
        let BoundSelection { select, list, order: items } =
            self.selection(clauses, &keys, &Scope::default(), &mut definitions)?;
        for (order, item) in order.iter_mut().zip(items) {
            order.column = item;
            if let Some(field) = list.get(item) {
                self.typer.types.compare(field.value.slot);
            }
        }
        let titles = list.into_iter().map(|field| field.title).collect();
        Ok(Outermost { definitions, select, titles, order, window })
    }

    /// Binds the `select` inside any parentheses. A set operation gets a `select` of all its columns around
    /// it.
    fn selection(
        &mut self,
        QueryClauses { with, body, start, .. }: QueryClauses,
        keys: &[&Expr],
        outer: &Scope,
        definitions: &mut Vec<(DefinitionId, Query)>,
    ) -> Result<BoundSelection> {
        let names = self.definitions(with, outer, definitions)?;
        let scope = outer.with_definitions(&names);
        match body {
            SetExpr::Select(select) => self.select(select, Some(keys), &scope),
            SetExpr::Query(query) => self.selection(self.inner_clauses(query)?, keys, &scope, definitions),
            _ => {
                let (query, list) = self.compound(body, &scope)?;
                let mut items =
                    list.iter().map(|field| self.item(&field.title, &field.value, false)).collect();
                let order = self.ordered(keys, &mut items, &scope.with_fields(&list))?;
                let from = BoundTable::Subquery(Box::new(query));
                let select =
                    Select { from, filter: None, groups: None, items, is_distinct: true, span: start };
                Ok(BoundSelection { select, list, order })
            }
        }
    }

    /// The keys of an `order by`, and the direction of each. The caller sets the columns, once they are
    /// bound.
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

    /// The range of rows that `limit` and `offset` keep.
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
