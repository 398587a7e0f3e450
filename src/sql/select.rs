//! One `select`: its list, its `where` and its `group by`.

use sqlparser::ast::{self as sql, Expr, SelectItem, SelectItemQualifiedWildcardKind};

use super::rows::Rows;
use super::scope::{self, Field, Item, Scope};
use super::term::unwrapped;
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Output, Term};

/// `select *, *` doubles the columns at each level of nesting.
const MOST_COLUMNS: usize = 10_000;

pub struct Selection {
    /// The rows of `from` that pass `where`.
    pub rows: Rows,
    pub items: Vec<Item>,
    keys: Vec<Term>,
    is_distinct: bool,
}

impl Translator<'_> {
    pub fn select(&mut self, select: &sql::Select, outer: &Scope) -> Result<Selection> {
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
            (having.is_some(), "having"),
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

        let mut rows = self.tables(from, outer, &start)?;
        let scope = outer.with_fields(&rows.fields);
        let items = self.items(projection, &rows.fields, &scope, &start)?;
        let keys = self.keys(group_by, &items, &scope, &start)?;
        if let Some(condition) = selection {
            rows.parts.push(self.condition(condition, true, &scope)?);
        }
        super::group::check(&items, &keys, &rows)?;
        Ok(Selection { rows, items, keys, is_distinct: *distinct == Some(sql::Distinct::Distinct) })
    }

    /// A `select` that is a part of a larger query.
    pub fn select_rows(&mut self, select: &sql::Select, scope: &Scope) -> Result<Rows> {
        let Selection { mut rows, items, keys, is_distinct } = self.select(select, scope)?;
        let start = self.text.span(select.select_token.0.span);
        let columns = items.into_iter().map(|item| match item.output {
            Output::Term(term) => Ok((item.title, term)),
            Output::Aggregate(function, _) => {
                Err(unsupported("an aggregate in a subquery or a set operation", &function.span)
                    .help("an aggregate is a range over all repairs, so it belongs in the outermost list"))
            }
        });
        let mut columns: Vec<(String, Term)> = columns.collect::<Result<_>>()?;
        let width = columns.len();
        // There is one row for each group, also where the list leaves out a key.
        columns.extend(keys.iter().filter(|_| !is_distinct).map(|key| ("key".into(), key.clone())));
        rows = rows.project(columns, &mut self.variables)?;
        if is_distinct || !keys.is_empty() {
            rows = rows.distinct(&start)?;
        }
        rows.fields.truncate(width);
        Ok(rows)
    }

    fn items(&self, list: &[SelectItem], fields: &[Field], scope: &Scope, start: &Span) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        for item in list {
            match item {
                SelectItem::UnnamedExpr(expr) => {
                    items.push(Item { output: self.output(expr, scope)?, title: self.title(expr, scope)? });
                }
                SelectItem::ExprWithAlias { expr, alias } => {
                    self.text.check_column_alias(alias)?;
                    items.push(Item { output: self.output(expr, scope)?, title: self.text.name(alias).text });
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
