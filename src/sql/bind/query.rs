//! Whole queries as tables: `with`, `union`, `except` and `intersect`.

use sqlparser::ast::{self as sql, SetExpr, SetOperator, SetQuantifier};

use super::Binder;
use super::scope::{Definition, Field, Scope};
use crate::error::{Problem, Span};
use crate::program::Expr;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::bound::{self, ColumnId, DefinitionId, Query};
use crate::sql::refusal::unsupported;
use crate::syntax::ast::deeper;

/// The clauses of a query that are not refused.
pub struct Clauses<'q> {
    pub with: Option<&'q sql::With>,
    pub body: &'q SetExpr,
    pub order_by: Option<&'q sql::OrderBy>,
    pub limit: Option<&'q sql::LimitClause>,
    /// Its first `select`.
    pub start: Span,
}

impl Binder<'_> {
    pub fn clauses<'q>(&self, query: &'q sql::Query) -> Result<Clauses<'q>> {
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
        Ok(Clauses {
            with: with.as_ref(),
            body,
            order_by: order_by.as_ref(),
            limit: limit_clause.as_ref(),
            start,
        })
    }

    /// Its first `select`.
    pub fn start(&self, mut body: &SetExpr) -> Span {
        loop {
            body = match body {
                SetExpr::Select(select) => return self.text.span(select.select_token.0.span),
                SetExpr::Query(query) => &query.body,
                SetExpr::SetOperation { left, .. } => left,
                _ => return self.text.whole(),
            }
        }
    }

    /// Binds the tables of a `with`, each once however often it is used, and adds them to `bound`.
    pub fn definitions(
        &mut self,
        with: Option<&sql::With>,
        scope: &Scope,
        bound: &mut Vec<(DefinitionId, Query)>,
    ) -> Result<Vec<Definition>> {
        let Some(sql::With { with_token, recursive, cte_tables }) = with else { return Ok(Vec::new()) };
        if *recursive {
            return Err(unsupported("`with recursive`", &self.text.span(with_token.0.span))
                .help("a `view` in the program may be recursive, and SQL can read it"));
        }
        let mut definitions: Vec<Definition> = Vec::new();
        for sql::Cte { alias, query, from, materialized, closing_paren_token: _ } in cte_tables {
            let name = self.text.name(&alias.name);
            if definitions.iter().any(|earlier| earlier.name == name.text) {
                let problem = Problem::new("sql", format!("`{}` is defined twice", name.text));
                return Err(problem.at(&name.span, "again"));
            }
            self.text.refuse_any(
                &name.span,
                &[(from.is_some(), "from"), (materialized.is_some(), "materialized")],
            )?;
            let (query, fields) = self.subquery(query, &scope.with_definitions(&definitions))?;
            let id = self.definitions;
            self.definitions += 1;
            bound.push((id, query));
            definitions.push(Definition { id, name: name.text, fields: self.rename(fields, alias)? });
        }
        Ok(definitions)
    }

    pub fn rename(&self, mut fields: Vec<Field>, alias: &sql::TableAlias) -> Result<Vec<Field>> {
        let sql::TableAlias { explicit: _, name, columns, at } = alias;
        let table = self.text.name(name);
        self.text.refuse_any(&table.span, &[(at.is_some(), "at")])?;
        fields.retain(|field| !field.is_merged);
        if !columns.is_empty() && columns.len() != fields.len() {
            let (has, given) = (fields.len(), columns.len());
            let message =
                format!("the number of columns of `{}` is {has}, but this names {given}", table.text);
            return Err(Problem::new("arity", message).at(&table.span, "here"));
        }
        for (field, sql::TableAliasColumnDef { name, data_type }) in fields.iter_mut().zip(columns) {
            let name = self.text.name(name);
            if data_type.is_some() {
                return Err(unsupported("a type in an alias", &name.span));
            }
            (field.title, field.is_named) = (name.text, true);
        }
        fields.iter_mut().for_each(|field| field.table = Some(table.text.clone()));
        Ok(fields)
    }

    /// No aggregate of the `select` around it can stand in it.
    pub fn subquery(&mut self, query: &sql::Query, scope: &Scope) -> Result<(Query, Vec<Field>)> {
        let Clauses { with, body, .. } = self.inner_clauses(query)?;
        let (outer_calls, mut definitions) = (self.calls.take(), Vec::new());
        let names = self.definitions(with, scope, &mut definitions)?;
        let (body, fields) = self.compound(body, &scope.with_definitions(&names))?;
        self.calls = outer_calls;
        Ok((Query::With { definitions, body: Box::new(body) }, fields))
    }

    pub fn inner_clauses<'q>(&self, query: &'q sql::Query) -> Result<Clauses<'q>> {
        let clauses = self.clauses(query)?;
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
    pub fn compound(&mut self, body: &SetExpr, scope: &Scope) -> Result<(Query, Vec<Field>)> {
        let (start, mut first, mut steps) = (self.start(body), body, Vec::new());
        let refuse = |words| Err(unsupported(&format!("`{words}`"), &self.text.keyword(words, &start)));
        let (query, fields) = loop {
            match first {
                SetExpr::SetOperation { left, op, set_quantifier, right } => {
                    steps.push((op, set_quantifier, right));
                    first = left;
                }
                SetExpr::Select(select) => break self.inner_select(select, scope)?,
                SetExpr::Query(query) => break self.subquery(query, scope)?,
                SetExpr::Values(_) => return refuse("values"),
                SetExpr::Insert(_) => return refuse("insert"),
                SetExpr::Update(_) => return refuse("update"),
                SetExpr::Delete(_) => return refuse("delete"),
                SetExpr::Merge(_) => return refuse("merge"),
                SetExpr::Table(_) => return refuse("table"),
            }
        };
        if steps.is_empty() {
            return Ok((query, fields));
        }

        let (mut union, mut previous, mut depth) = (Union::of(query), start, 0);
        for (operator, quantifier, right) in steps.into_iter().rev() {
            let word = operator.to_string().to_lowercase();
            let is_union_all = (operator, quantifier) == (&SetOperator::Union, &SetQuantifier::All);
            if !is_union_all && !matches!(quantifier, SetQuantifier::None | SetQuantifier::Distinct) {
                let what = format!("`{word} {}`", quantifier.to_string().to_lowercase());
                let problem = unsupported(&what, &self.text.keyword(&word, &previous));
                return Err(problem.help(format!("answers are sets: write `{word}`")));
            }
            let (other, theirs) = self.compound(right, scope)?;
            if theirs.len() != fields.len() {
                let message =
                    format!("the sides of `{word}` have {} and {} columns", fields.len(), theirs.len());
                return Err(Problem::new("arity", message).at(&self.text.keyword(&word, &previous), "here"));
            }
            for (ours, theirs) in fields.iter().zip(&theirs) {
                let theirs = self.mention(theirs, &theirs.value.span)?;
                self.typer.types.unify(ours.value.slot, theirs.slot, &theirs.span);
            }
            previous = self.start(right);
            let operator = match operator {
                SetOperator::Union => {
                    union.add(other, is_union_all);
                    continue;
                }
                SetOperator::Intersect => bound::SetOperator::Intersect,
                SetOperator::Except | SetOperator::Minus => bound::SetOperator::Except,
            };
            depth = deeper(depth, &previous)?;
            let (left, right) = (Box::new(self.united(union, &fields)), Box::new(other));
            union = Union::of(Query::Compared { operator, left, right, columns: self.columns_like(&fields) });
        }

        let query = self.united(union, &fields);
        let (Query::Union { columns, .. } | Query::Compared { columns, .. }) = &query else {
            unreachable!("there was a step")
        };
        let result = |(field, &column): (Field, &ColumnId)| {
            let value = Typed::new(Expr::Var(column), field.value.slot, &field.value.span);
            Field { value, ..field }
        };
        let fields = fields.into_iter().zip(columns).map(result).collect();
        Ok((query, fields))
    }

    fn united(&mut self, Union { mut branches, merged }: Union, fields: &[Field]) -> Query {
        let mut kept = branches.split_off(merged);
        let first = match merged {
            1 => branches.remove(0),
            _ => Query::Union { branches, keeps_all: false, columns: self.columns_like(fields) },
        };
        if kept.is_empty() {
            return first;
        }
        kept.insert(0, first);
        Query::Union { branches: kept, keeps_all: true, columns: self.columns_like(fields) }
    }

    fn columns_like(&mut self, fields: &[Field]) -> Vec<ColumnId> {
        fields.iter().map(|field| self.new_column(&field.title)).collect()
    }
}

/// The operands of a run of `union` and `union all`. A plain `union` merges the equal rows of all before it.
struct Union {
    branches: Vec<Query>,
    /// How many branches reach up to the last plain `union`, or else one.
    merged: usize,
}

impl Union {
    fn of(first: Query) -> Union {
        Union { branches: vec![first], merged: 1 }
    }

    fn add(&mut self, branch: Query, keeps_all: bool) {
        self.branches.push(branch);
        if !keeps_all {
            self.merged = self.branches.len();
        }
    }
}
