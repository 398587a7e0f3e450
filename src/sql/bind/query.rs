//! Whole queries as tables: `with`, `union`, `except` and `intersect`.

use sqlparser::ast::{self as sql, SetExpr, SetOperator, SetQuantifier};

use super::Binder;
use super::scope::{Field, Scope, WithTable};
use crate::error::{Problem, Span};
use crate::program::Expr;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::bound::{self, ColumnId, DefinitionId, Query};
use crate::sql::refusal::unsupported;
use crate::syntax::ast::deeper;

/// The clauses of a query that are not refused.
pub struct QueryClauses<'q> {
    pub with: Option<&'q sql::With>,
    pub body: &'q SetExpr,
    pub order_by: Option<&'q sql::OrderBy>,
    pub limit: Option<&'q sql::LimitClause>,
    /// The keyword of its first `select`.
    pub start: Span,
}

impl Binder<'_> {
    pub fn clauses<'q>(&self, query: &'q sql::Query) -> Result<QueryClauses<'q>> {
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
        Ok(QueryClauses {
            with: with.as_ref(),
            body,
            order_by: order_by.as_ref(),
            limit: limit_clause.as_ref(),
            start,
        })
    }

    /// The keyword of the first `select` in `body`.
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
    ) -> Result<Vec<WithTable>> {
        let Some(sql::With { with_token, recursive, cte_tables }) = with else { return Ok(Vec::new()) };
        if *recursive {
            return Err(unsupported("`with recursive`", &self.text.span(with_token.0.span))
                .help("a `view` in the program may be recursive, and SQL can read it"));
        }
        let mut definitions: Vec<WithTable> = Vec::new();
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
            definitions.push(WithTable { id, name: name.text, fields: self.rename(fields, alias)? });
        }
        Ok(definitions)
    }

    /// The columns of a table under its alias, which may rename them too.
    pub fn rename(&self, mut fields: Vec<Field>, alias: &sql::TableAlias) -> Result<Vec<Field>> {
        let sql::TableAlias { explicit: _, name, columns, at } = alias;
        let table = self.text.name(name);
        self.text.refuse_any(&table.span, &[(at.is_some(), "at")])?;
        fields.retain(|field| !field.is_merged);
        if !columns.is_empty() && columns.len() != fields.len() {
            let has = fields.len();
            let given = columns.len();
            let message =
                format!("the number of columns of `{}` is {has}, but this names {given}", table.text);
            return Err(Problem::new("arity", message).at(&table.span, "here"));
        }
        for (field, sql::TableAliasColumnDef { name, data_type }) in fields.iter_mut().zip(columns) {
            let name = self.text.name(name);
            if data_type.is_some() {
                return Err(unsupported("a type in an alias", &name.span));
            }
            field.title = name.text;
            field.is_named = true;
        }
        for field in &mut fields {
            field.table = Some(table.text.clone());
        }
        Ok(fields)
    }

    /// Binds a query inside another. No aggregate of the `select` around it can stand in it.
    pub fn subquery(&mut self, query: &sql::Query, scope: &Scope) -> Result<(Query, Vec<Field>)> {
        let QueryClauses { with, body, .. } = self.inner_clauses(query)?;
        let outer_calls = self.calls.take();
        let mut definitions = Vec::new();
        let names = self.definitions(with, scope, &mut definitions)?;
        let (body, fields) = self.compound(body, &scope.with_definitions(&names))?;
        self.calls = outer_calls;
        Ok((Query::With { definitions, body: Box::new(body) }, fields))
    }

    /// The clauses of a query that is not the outermost, and so may have no order and no limit.
    pub fn inner_clauses<'q>(&self, query: &'q sql::Query) -> Result<QueryClauses<'q>> {
        let clauses = self.clauses(query)?;
        let words = match (clauses.order_by, clauses.limit) {
            (None, None) => return Ok(clauses),
            (Some(_), _) => "order by",
            (None, Some(sql::LimitClause::LimitOffset { limit: None, .. })) => "offset",
            (None, Some(_)) => "limit",
        };
        Err(unsupported(&format!("`{words}` in a subquery"), &self.text.keyword(words, &clauses.start))
            .help("it applies to the final answers only; for the highest or lowest, use `max` or `min`"))
    }

    /// Binds a `select` or a chain of set operations. A chain leans to the left and may be long, so a loop
    /// follows it, and not recursion.
    pub fn compound(&mut self, body: &SetExpr, scope: &Scope) -> Result<(Query, Vec<Field>)> {
        let start = self.start(body);
        let refuse = |words| Err(unsupported(&format!("`{words}`"), &self.text.keyword(words, &start)));
        let mut first = body;
        let mut operations = Vec::new();
        let (query, fields) = loop {
            match first {
                SetExpr::SetOperation { left, op, set_quantifier, right } => {
                    operations.push(SetOperation { operator: op, quantifier: set_quantifier, right });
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
        if operations.is_empty() {
            return Ok((query, fields));
        }

        let mut run = UnionRun::of(query);
        let mut previous = start;
        let mut depth = 0;
        for operation in operations.into_iter().rev() {
            let right = self.right_operand(&operation, &fields, &previous, scope)?;
            previous = self.start(operation.right);
            let operator = match operation.operator {
                SetOperator::Union => {
                    run.add(right, operation.is_union_all());
                    continue;
                }
                SetOperator::Intersect => bound::SetOperator::Intersect,
                SetOperator::Except | SetOperator::Minus => bound::SetOperator::Except,
            };
            depth = deeper(depth, &previous)?;
            let left = Box::new(self.union_of(run, &fields));
            let columns = self.columns_like(&fields);
            run = UnionRun::of(Query::IntersectOrExcept { operator, left, right: Box::new(right), columns });
        }

        let query = self.union_of(run, &fields);
        let (Query::Union { columns, .. } | Query::IntersectOrExcept { columns, .. }) = &query else {
            unreachable!("there was a set operation")
        };
        let result = |(field, &column): (Field, &ColumnId)| {
            let value = Typed::new(Expr::Var(column), field.value.slot, &field.value.span);
            Field { value, ..field }
        };
        let fields = fields.into_iter().zip(columns).map(result).collect();
        Ok((query, fields))
    }

    /// Binds the right side of a set operation, whose columns must match `fields`. `previous` is the keyword
    /// of the `select` before the operator.
    fn right_operand(
        &mut self,
        operation: &SetOperation,
        fields: &[Field],
        previous: &Span,
        scope: &Scope,
    ) -> Result<Query> {
        let SetOperation { operator, quantifier, right } = operation;
        let word = operator.to_string().to_lowercase();
        if !operation.is_union_all() && !matches!(quantifier, SetQuantifier::None | SetQuantifier::Distinct) {
            let what = format!("`{word} {}`", quantifier.to_string().to_lowercase());
            let problem = unsupported(&what, &self.text.keyword(&word, previous));
            return Err(problem.help(format!("answers are sets: write `{word}`")));
        }
        let (query, theirs) = self.compound(right, scope)?;
        if theirs.len() != fields.len() {
            let message = format!("the sides of `{word}` have {} and {} columns", fields.len(), theirs.len());
            return Err(Problem::new("arity", message).at(&self.text.keyword(&word, previous), "here"));
        }
        for (ours, theirs) in fields.iter().zip(&theirs) {
            let theirs = self.mention(theirs, &theirs.value.span)?;
            self.typer.types.unify(ours.value.slot, theirs.slot, &theirs.span);
        }
        Ok(query)
    }

    /// A run as one query: a `union` of its merged branches, and a `union all` of that and the rest.
    fn union_of(&mut self, UnionRun { mut branches, merged }: UnionRun, fields: &[Field]) -> Query {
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

    /// A new column for each of `fields`.
    fn columns_like(&mut self, fields: &[Field]) -> Vec<ColumnId> {
        fields.iter().map(|field| self.new_column(&field.title)).collect()
    }
}

/// One link in a chain of set operations. Its left side is the chain before it.
struct SetOperation<'q> {
    operator: &'q SetOperator,
    quantifier: &'q SetQuantifier,
    right: &'q SetExpr,
}

impl SetOperation<'_> {
    fn is_union_all(&self) -> bool {
        *self.operator == SetOperator::Union && *self.quantifier == SetQuantifier::All
    }
}

/// The operands of a run of `union` and `union all`. A plain `union` merges the equal rows of all before it.
struct UnionRun {
    branches: Vec<Query>,
    /// How many branches reach up to the last plain `union`, or else one.
    merged: usize,
}

impl UnionRun {
    fn of(first: Query) -> UnionRun {
        UnionRun { branches: vec![first], merged: 1 }
    }

    fn add(&mut self, branch: Query, keeps_all: bool) {
        self.branches.push(branch);
        if !keeps_all {
            self.merged = self.branches.len();
        }
    }
}
