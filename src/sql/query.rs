//! Whole queries as tables: `with`, `union`, `except` and `intersect`.

use sqlparser::ast::{self as sql, SetExpr, SetOperator, SetQuantifier};

use super::rows::Rows;
use super::scope::Scope;
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};

/// The clauses of a query that can be translated.
pub struct Clauses<'q> {
    pub definitions: &'q [sql::Cte],
    pub body: &'q SetExpr,
    pub order_by: Option<&'q sql::OrderBy>,
    pub limit: Option<&'q sql::LimitClause>,
    /// Its first `select`.
    pub start: Span,
}

impl Translator<'_> {
    pub fn clauses<'q>(&mut self, query: &'q sql::Query, scope: &Scope) -> Result<Clauses<'q>> {
        let sql::Query {
            with,
            body,
            order_by,
            limit_clause,
            fetch,
            locks,
            for_clause,
            settings,
            format_clause,
            pipe_operators,
        } = query;
        let start = self.start(body);
        let refused = [
            (fetch.is_some(), "fetch"),
            (!locks.is_empty(), "for update"),
            (for_clause.is_some(), "for"),
            (settings.is_some(), "settings"),
            (format_clause.is_some(), "format"),
            (!pipe_operators.is_empty(), "|>"),
        ];
        self.text.refuse_any(&start, &refused)?;
        let definitions = with.as_ref().map_or(Ok(&[][..]), |with| self.definitions(with, scope))?;
        Ok(Clauses { definitions, body, order_by: order_by.as_ref(), limit: limit_clause.as_ref(), start })
    }

    fn start(&self, mut body: &SetExpr) -> Span {
        loop {
            body = match body {
                SetExpr::Select(select) => return self.text.span(select.select_token.0.span),
                SetExpr::Query(query) => &query.body,
                SetExpr::SetOperation { left, .. } => left,
                _ => return self.text.whole(),
            }
        }
    }

    /// Each is translated once here, so that a fault in one that is never used is still reported.
    fn definitions<'q>(&mut self, with: &'q sql::With, scope: &Scope) -> Result<&'q [sql::Cte]> {
        let sql::With { with_token, recursive, cte_tables } = with;
        if *recursive {
            return Err(unsupported("`with recursive`", &self.text.span(with_token.0.span))
                .help("a `view` in the program may be recursive, and SQL can read it"));
        }
        for (at, definition) in cte_tables.iter().enumerate() {
            let name = &definition.alias.name;
            if cte_tables[..at].iter().any(|earlier| earlier.alias.name.value == name.value) {
                let problem = Problem::new("sql", format!("`{}` is defined twice", name.value));
                return Err(problem.at(&self.text.span(name.span), "again"));
            }
            self.defined(definition, &scope.with_definitions(&cte_tables[..at]))?;
        }
        Ok(cte_tables)
    }

    pub fn defined(&mut self, definition: &sql::Cte, scope: &Scope) -> Result<Rows> {
        let sql::Cte { alias, query, from, materialized, closing_paren_token: _ } = definition;
        let refused = [(from.is_some(), "from"), (materialized.is_some(), "materialized")];
        self.text.refuse_any(&self.text.span(alias.name.span), &refused)?;
        let rows = self.subquery(query, scope)?;
        self.rename(rows, alias)
    }

    pub fn rename(&self, mut rows: Rows, alias: &sql::TableAlias) -> Result<Rows> {
        let sql::TableAlias { explicit: _, name, columns, at } = alias;
        let table = self.text.name(name);
        self.text.refuse_any(&table.span, &[(at.is_some(), "at")])?;
        rows.fields.retain(|field| !field.is_merged);
        if !columns.is_empty() && columns.len() != rows.fields.len() {
            let (has, given) = (rows.fields.len(), columns.len());
            let message =
                format!("the number of columns of `{}` is {has}, but this names {given}", table.text);
            return Err(Problem::new("arity", message).at(&table.span, "here"));
        }
        for (field, sql::TableAliasColumnDef { name, data_type }) in rows.fields.iter_mut().zip(columns) {
            let name = self.text.name(name);
            if data_type.is_some() {
                return Err(unsupported("a type in an alias", &name.span));
            }
            field.name = name.text;
        }
        rows.fields.iter_mut().for_each(|field| field.table = Some(table.text.clone()));
        Ok(rows)
    }

    pub fn subquery(&mut self, query: &sql::Query, scope: &Scope) -> Result<Rows> {
        let Clauses { definitions, body, .. } = self.inner_clauses(query, scope)?;
        self.compound(body, &scope.with_definitions(definitions))
    }

    pub fn inner_clauses<'q>(&mut self, query: &'q sql::Query, scope: &Scope) -> Result<Clauses<'q>> {
        let clauses = self.clauses(query, scope)?;
        let Clauses { order_by, limit, start, .. } = &clauses;
        let limit = limit.map(|limit| match limit {
            sql::LimitClause::LimitOffset { limit: None, .. } => "offset",
            _ => "limit",
        });
        if let Some(words) = order_by.map(|_| "order by").or(limit) {
            return Err(unsupported(&format!("`{words}` in a subquery"), &self.text.keyword(words, start))
                .help(
                    "it applies to the final answers only; for the highest or lowest, use `max` or `min`",
                ));
        }
        Ok(clauses)
    }

    /// A chain of set operations leans to the left, and is followed by a loop since it may be long.
    pub fn compound(&mut self, body: &SetExpr, scope: &Scope) -> Result<Rows> {
        let (start, mut first, mut steps) = (self.start(body), body, Vec::new());
        let refuse = |words| Err(unsupported(&format!("`{words}`"), &self.text.keyword(words, &start)));
        let rows = loop {
            match first {
                SetExpr::SetOperation { left, op, set_quantifier, right } => {
                    steps.push((op, set_quantifier, right));
                    first = left;
                }
                SetExpr::Select(select) => {
                    let selection = self.select(select, None, scope)?;
                    break self.rows_of(selection)?;
                }
                SetExpr::Query(query) => break self.subquery(query, scope)?,
                SetExpr::Values(_) => return refuse("values"),
                SetExpr::Insert(_) => return refuse("insert"),
                SetExpr::Update(_) => return refuse("update"),
                SetExpr::Delete(_) => return refuse("delete"),
                SetExpr::Merge(_) => return refuse("merge"),
                SetExpr::Table(_) => return refuse("table"),
            }
        };
        let (width, mut branches, mut previous) = (rows.fields.len(), vec![rows], start.clone());
        let mut keeps_all = false;
        for (operator, quantifier, right) in steps.into_iter().rev() {
            let word = operator.to_string().to_lowercase();
            let place = || self.text.keyword(&word, &previous);
            let is_union_all = (operator, quantifier) == (&SetOperator::Union, &SetQuantifier::All);
            if !is_union_all && !matches!(quantifier, SetQuantifier::None | SetQuantifier::Distinct) {
                let what = format!("`{word} {}`", quantifier.to_string().to_lowercase());
                return Err(unsupported(&what, &place()).help(format!("answers are sets: write `{word}`")));
            }
            let other = self.compound(right, scope)?;
            if other.fields.len() != width {
                let message =
                    format!("the sides of `{word}` have {width} and {} columns", other.fields.len());
                return Err(Problem::new("arity", message).at(&place(), "here"));
            }
            previous = self.start(right);
            // Only a count can tell `union all` from `union`.
            let kept_all = std::mem::replace(&mut keeps_all, is_union_all && self.counts_rows);
            if keeps_all && !kept_all {
                branches = vec![Rows::union(branches, false, &mut self.variables, &start)?];
            }
            if *operator == SetOperator::Union {
                branches.push(other);
            } else {
                let rows = Rows::union(branches, false, &mut self.variables, &start)?;
                let wanted = *operator == SetOperator::Intersect;
                branches = vec![rows.shared_with(other, wanted, &mut self.variables, &previous)?];
            }
        }
        let padded = branches.iter().filter(|_| keeps_all).map(|branch| branch.variables.len());
        self.count_copies(padded.sum::<usize>() * branches.len(), &start)?;
        Rows::union(branches, keeps_all, &mut self.variables, &start)
    }
}
