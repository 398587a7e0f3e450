//! One `select`: its list, and its clauses in their order.

use sqlparser::ast::{self as sql, Expr, SelectItem, SelectItemQualifiedWildcardKind};

use super::refusal::{INSTEAD_OF_FIRST_ROW, INSTEAD_OF_WINDOW};
use super::scope::{self, Field, Scope};
use super::shape::{under_range, unwrapped};
use super::{Binder, SelectAggregates};
use crate::error::{Problem, Span};
use crate::program::typer::Typed;
use crate::program::{self, Var};
use crate::sql::Result;
use crate::sql::bound::{GroupBy, Item, Query, Select};
use crate::sql::refusal::unsupported;

/// The most columns of one `select`. `select *, *` doubles them at each level of nesting.
const MOST_COLUMNS: usize = 10_000;

pub struct BoundSelection {
    /// Its items are those of the select list, and then the keys of `order by` that are not selected.
    pub select: Select,
    /// One field for each item of the select list, with the item's expression as its value.
    pub list: Vec<Field>,
    /// For each key of `order by`, the position of its item.
    pub order: Vec<usize>,
}

impl Binder<'_> {
    /// Binds a `select` that is not the outermost, and gives its columns.
    pub fn inner_select(&mut self, select: &sql::Select, scope: &Scope) -> Result<(Query, Vec<Field>)> {
        let BoundSelection { select, mut list, .. } = self.select(select, None, scope)?;
        for (field, item) in list.iter_mut().zip(&select.items) {
            field.value.expr = program::Expr::Var(item.column);
        }
        Ok((Query::Select(Box::new(select)), list))
    }

    /// Binds one `select`. `order` is `None` in a subquery. For the outermost `select` it has the keys of
    /// `order by`, which may be none.
    pub fn select(
        &mut self,
        select: &sql::Select,
        order: Option<&[&Expr]>,
        outer: &Scope,
    ) -> Result<BoundSelection> {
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
            (value_table_mode.is_some(), "select as"),
            (*flavor != sql::SelectFlavor::Standard, "from … select"),
        ];
        self.text.refuse_any(&start, &refused)?;
        let first_rows =
            [(matches!(distinct, Some(sql::Distinct::On(_))), "distinct on"), (qualify.is_some(), "qualify")];
        self.text.refuse_any(&start, &first_rows).map_err(|problem| problem.help(INSTEAD_OF_FIRST_ROW))?;
        let windows = [(!named_window.is_empty(), "window")];
        self.text.refuse_any(&start, &windows).map_err(|problem| problem.help(INSTEAD_OF_WINDOW))?;
        self.size.add_tables(1, &start)?;

        let mut calls = SelectAggregates { all: Vec::new(), first_own: Var(self.names.len()) };
        let (from, fields) = self.tables(from, outer, &start)?;
        let scope = outer.with_fields(&fields);
        let filter = selection.as_ref().map(|condition| self.condition(condition, &scope)).transpose()?;

        let first_mention = self.mentions.len();
        let (list, mut items) = self
            .with_calls(&mut calls, |this| this.list(projection, &fields, order.is_some(), &scope, &start))?;
        let scope = scope.with_items(&list);
        let order =
            self.with_calls(&mut calls, |this| this.ordered(order.unwrap_or_default(), &mut items, &scope))?;
        let having = self.with_calls(&mut calls, |this| {
            having.as_ref().map(|having| this.condition(having, &scope)).transpose()
        })?;
        let mentions = self.mentions[first_mention..].to_vec();
        let keys = self.keys(group_by, &list, &calls, &scope, &start)?;

        let is_grouped = !keys.is_empty() || !calls.all.is_empty() || having.is_some();
        let groups = is_grouped.then_some(GroupBy { keys, calls: calls.all, having, mentions });
        let is_distinct = *distinct == Some(sql::Distinct::Distinct);
        Ok(BoundSelection {
            select: Select { from, filter, groups, items, is_distinct, span: start },
            list,
            order,
        })
    }

    /// Binds a clause in which aggregates may stand, and adds those to `calls`.
    fn with_calls<T>(
        &mut self,
        calls: &mut SelectAggregates,
        clause: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.calls = Some(SelectAggregates { all: std::mem::take(&mut calls.all), ..*calls });
        let bound = clause(self)?;
        *calls = self.calls.take().expect("a clause puts the aggregates back");
        Ok(bound)
    }

    /// For each key of `order by`, the position of its item. A key that is not selected is added to `items`.
    pub fn ordered(&mut self, keys: &[&Expr], items: &mut Vec<Item>, scope: &Scope) -> Result<Vec<usize>> {
        let selected = items.len();
        let mut order = Vec::new();
        for key in keys {
            if let Some(at) = self.position(key, selected)? {
                order.push(at);
                continue;
            }
            let value = match unwrapped(key) {
                Expr::Identifier(name) => {
                    let name = self.text.name(name);
                    self.mention(scope.order_key(&name)?, &name.span)?
                }
                key => self.term(under_range(key).unwrap_or(key), scope)?,
            };
            if let Some(at) = items.iter().position(|item| item.expr == value.expr) {
                order.push(at);
            } else {
                order.push(items.len());
                self.typer.types.compare(value.slot);
                items.push(self.item("order", &value, under_range(key).is_some()));
            }
        }
        Ok(order)
    }

    pub fn item(&mut self, title: &str, value: &Typed, is_ranged: bool) -> Item {
        if is_ranged {
            self.typer.types.compare(value.slot);
        }
        Item { column: self.new_column(title), expr: value.expr.clone(), is_ranged }
    }

    /// Binds the select list. It gives a field, by which later clauses can name it, and an item for each
    /// column.
    fn list(
        &mut self,
        list: &[SelectItem],
        fields: &[Field],
        is_outermost: bool,
        scope: &Scope,
        start: &Span,
    ) -> Result<(Vec<Field>, Vec<Item>)> {
        let mut selected = Vec::new();
        let mut items = Vec::new();
        for item in list {
            let (more, is_ranged) = match item {
                SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                    let ranged = if is_outermost { under_range(expr) } else { None };
                    let value = self.term(ranged.unwrap_or(expr), scope)?;
                    (vec![self.titled(item, expr, value, scope)?], ranged.is_some())
                }
                SelectItem::Wildcard(options) => (self.star(&scope::visible(fields), options)?, false),
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(table),
                    options,
                ) => (self.star(&scope.tables(&self.text.simple_name(table)?)?[0], options)?, false),
                SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::Expr(_), _) => {
                    return Err(unsupported("`.*` after an expression", &self.text.around(item)));
                }
                SelectItem::ExprWithAliases { .. } => {
                    return Err(unsupported("a list of aliases", &self.text.around(item)));
                }
            };
            for field in more {
                items.push(self.item(&field.title, &field.value, is_ranged));
                selected.push(field);
            }
            if items.len() > MOST_COLUMNS {
                let message = format!("this selects more than the limit of {MOST_COLUMNS} columns");
                return Err(Problem::new("limit", message).at(start, "too many"));
            }
        }
        if items.is_empty() {
            return Err(Problem::new("sql", "this selects no columns").at(start, "here"));
        }
        Ok((selected, items))
    }

    fn star(&mut self, fields: &[&Field], options: &sql::WildcardAdditionalOptions) -> Result<Vec<Field>> {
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
        let selected = |field: &&Field| {
            Ok(Field { is_named: field.is_named, ..Field::new(&field.title, self.mention(field, &star)?) })
        };
        fields.iter().map(selected).collect()
    }

    /// The field of a selected expression. Without an alias, a column keeps the name that its table gives it,
    /// however loosely the query wrote it.
    fn titled(&self, item: &SelectItem, expr: &Expr, value: Typed, scope: &Scope) -> Result<Field> {
        if let SelectItem::ExprWithAlias { alias, .. } = item {
            self.text.check_column_alias(alias)?;
            return Ok(Field::new(&self.text.name(alias).text, value));
        }
        Ok(match self.field(expr, scope)? {
            Some((column, _)) => Field { is_named: column.is_named, ..Field::new(&column.title, value) },
            None => Field { is_named: false, ..Field::new(&expr.to_string(), value) },
        })
    }
}
