//! One `select`: its list, and its clauses in their order.

use sqlparser::ast::{self as sql, Expr, SelectItem, SelectItemQualifiedWildcardKind};

use super::aggregate::Calls;
use super::build::exists;
use super::group::OfGroups;
use super::rows::Rows;
use super::scope::{self, Field, Item, Scope};
use super::shape::unwrapped;
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Name, Term};

/// `select *, *` doubles the columns at each level of nesting.
const MOST_COLUMNS: usize = 10_000;

pub struct Selection {
    /// The rows of `from` that pass `where`, or the groups that pass `having`.
    pub rows: Rows,
    /// Those of the aggregates in the terms. The rows bind them, but do not own them.
    pub handles: Vec<Name>,
    pub items: Vec<Item>,
    /// One for each key of `order by`.
    pub order: Vec<Ordered>,
    pub is_distinct: bool,
    pub start: Span,
}

pub enum Ordered {
    Item(usize),
    Unselected(Term),
}

impl Translator<'_> {
    /// Only the outermost `select` has the keys of an `order by`, even if there are none.
    pub fn select(
        &mut self,
        select: &sql::Select,
        order: Option<&[&Expr]>,
        outer: &Scope,
    ) -> Result<Selection> {
        let sql::Select {
            select_token,
            optimizer_hints,
            distinct,
            select_modifiers,
            top,
            top_before_distinct: _,
            projection,
            exclude,
            into,
            from,
            lateral_views,
            prewhere,
            selection,
            connect_by,
            group_by,
            cluster_by,
            distribute_by,
            sort_by,
            having,
            named_window,
            qualify,
            window_before_qualify: _,
            value_table_mode,
            flavor,
        } = select;
        let start = self.text.span(select_token.0.span);
        let refused = [
            (matches!(distinct, Some(sql::Distinct::On(_))), "distinct on"),
            (!optimizer_hints.is_empty(), "/*+ hint */"),
            (select_modifiers.is_some(), "select modifiers"),
            (top.is_some(), "top"),
            (exclude.is_some(), "exclude"),
            (into.is_some(), "into"),
            (!lateral_views.is_empty(), "lateral view"),
            (prewhere.is_some(), "prewhere"),
            (!connect_by.is_empty(), "connect by"),
            (!cluster_by.is_empty(), "cluster by"),
            (!distribute_by.is_empty(), "distribute by"),
            (!sort_by.is_empty(), "sort by"),
            (!named_window.is_empty(), "window"),
            (qualify.is_some(), "qualify"),
            (value_table_mode.is_some(), "select as"),
            (*flavor != sql::SelectFlavor::Standard, "from … select"),
        ];
        self.text.refuse_any(&start, &refused)?;
        self.grow(1, &start)?;

        let (outer_calls, first_own) = (self.calls.take(), self.variables.len());
        let mut rows = self.tables(from, outer, &start)?;
        let scope = outer.with_fields(&rows.fields);
        let mut calls = Calls { all: Vec::new(), first_own, are_ranges: order.is_some() };
        let mut items =
            self.with_calls(&mut calls, |this| this.items(projection, &rows.fields, &scope, &start))?;
        let keys = self.keys(group_by, &items, &calls, &scope, &start)?;
        let condition =
            selection.as_ref().map(|condition| self.condition(condition, true, &scope)).transpose()?;
        // A row of ranges that are all null is left out.
        let is_total = keys.is_empty()
            && (order.is_none()
                || calls.all.is_empty()
                || calls.all.iter().any(|call| call.function.is_total()));
        let scope = scope.with_items(&items);
        let mut order =
            self.with_calls(&mut calls, |this| this.ordered(order.unwrap_or_default(), &items, &scope))?;
        calls.are_ranges = false;
        let having = having
            .as_ref()
            .map(|having| self.with_calls(&mut calls, |this| this.condition(having, true, &scope)))
            .transpose()?;
        self.calls = outer_calls;

        rows.parts.extend(condition);
        let mut handles = Vec::new();
        if !keys.is_empty() || !calls.all.is_empty() || having.is_some() {
            let unselected = order
                .iter_mut()
                .filter_map(|key| if let Ordered::Unselected(term) = key { Some(term) } else { None });
            let terms = items.iter_mut().map(|item| &mut item.term).chain(unselected).collect();
            (rows, handles) =
                self.group(rows, keys, OfGroups { terms, having, calls: calls.all, is_total }, &start)?;
        }
        Ok(Selection {
            rows,
            handles,
            items,
            order,
            is_distinct: *distinct == Some(sql::Distinct::Distinct),
            start,
        })
    }

    /// Translates a clause in which aggregates may stand.
    fn with_calls<T>(&mut self, calls: &mut Calls, clause: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.calls = Some(std::mem::take(calls));
        let translated = clause(self)?;
        *calls = self.calls.take().unwrap_or_default();
        Ok(translated)
    }

    pub fn ordered(&mut self, keys: &[&Expr], items: &[Item], scope: &Scope) -> Result<Vec<Ordered>> {
        let key = |key: &&Expr| {
            if let Some(at) = self.item_named(key, items)? {
                return Ok(Ordered::Item(at));
            }
            let term = self.term(key, scope)?;
            Ok(items
                .iter()
                .position(|item| item.term == term)
                .map_or(Ordered::Unselected(term), Ordered::Item))
        };
        keys.iter().map(key).collect()
    }

    /// A `select` as a part of a larger query, where its aggregates are values.
    pub fn rows_of(
        &mut self,
        Selection { rows, handles, items, is_distinct, start, .. }: Selection,
    ) -> Result<Rows> {
        let mut rows = rows
            .project(items.into_iter().map(|item| (item.title, item.term)).collect(), &mut self.variables)?;
        if !handles.is_empty() {
            rows.parts = vec![exists(handles, rows.parts, &start)?];
        }
        if is_distinct { rows.distinct(&start) } else { Ok(rows) }
    }

    fn items(
        &mut self,
        list: &[SelectItem],
        fields: &[Field],
        scope: &Scope,
        start: &Span,
    ) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        for item in list {
            match item {
                SelectItem::UnnamedExpr(expr) => {
                    items.push(Item { term: self.term(expr, scope)?, title: self.title(expr, scope)? });
                }
                SelectItem::ExprWithAlias { expr, alias } => {
                    self.text.check_column_alias(alias)?;
                    items.push(Item { term: self.term(expr, scope)?, title: self.text.name(alias).text });
                }
                SelectItem::Wildcard(options) => items.extend(self.star(scope::visible(fields), options)?),
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(table),
                    options,
                ) => {
                    items.extend(self.star(scope.table(&self.text.simple_name(table)?)?, options)?);
                }
                SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::Expr(_), _) => {
                    return Err(unsupported("`.*` after an expression", &self.text.around(item)));
                }
                SelectItem::ExprWithAliases { .. } => {
                    return Err(unsupported("a list of aliases", &self.text.around(item)));
                }
            }
            if items.len() > MOST_COLUMNS {
                let message = format!("this selects more than the limit of {MOST_COLUMNS} columns");
                return Err(Problem::new("limit", message).at(start, "too many"));
            }
        }
        if items.is_empty() {
            return Err(Problem::new("sql", "this selects no columns").at(start, "here"));
        }
        Ok(items)
    }

    fn star(&self, fields: Vec<&Field>, options: &sql::WildcardAdditionalOptions) -> Result<Vec<Item>> {
        let sql::WildcardAdditionalOptions {
            wildcard_token,
            opt_ilike,
            opt_exclude,
            opt_except,
            opt_replace,
            opt_rename,
            opt_alias,
        } = options;
        let star = self.text.span(wildcard_token.0.span);
        let refused = [
            (opt_ilike.is_some(), "ilike"),
            (opt_exclude.is_some(), "exclude"),
            (opt_except.is_some(), "except (columns)"),
            (opt_replace.is_some(), "replace"),
            (opt_rename.is_some(), "rename"),
            (opt_alias.is_some(), "* as"),
        ];
        self.text.refuse_any(&star, &refused)?;
        fields.into_iter().map(|field| Item::of(field, &star)).collect()
    }

    /// A column keeps the name that its table gives it, however loosely it was spelt.
    fn title(&self, expr: &Expr, scope: &Scope) -> Result<String> {
        Ok(match self.field(unwrapped(expr), scope)? {
            Some((field, _)) => field.name.clone(),
            None => expr.to_string(),
        })
    }
}
