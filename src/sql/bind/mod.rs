//! Binding: from sqlparser's tree to columns and typed expressions.
//!
//! sqlparser's structs are taken apart field by field: a clause is bound or refused, never ignored.

mod aggregate;
mod call;
mod condition;
mod from;
mod group;
mod interval;
mod join;
mod outermost;
mod query;
mod refusal;
mod scope;
mod select;
mod shape;
mod subquery;
mod term;

use foldhash::HashMap;
use sqlparser::ast as sql;

use super::Result;
use super::bound::{BoundAggregate, ColumnId, Mention, Statement, Subquery};
use super::size::Size;
use super::text::QueryText;
use crate::error::{Error, Span};
use crate::program::typer::{Remark, Slot, Typed, Typer};
use crate::program::{Expr, Schema, Var};
use crate::table::Pool;

pub fn bind(
    query: &sql::Query,
    text: &QueryText,
    schema: &Schema,
    pool: &Pool,
) -> crate::Result<(Statement, Vec<Remark>)> {
    let (statement, mut found) = Typer::run(schema, pool, |typer| {
        let mut binder = Binder {
            text,
            typer,
            names: Vec::new(),
            subqueries: HashMap::default(),
            definitions: 0,
            mentions: Vec::new(),
            calls: None,
            size: Size::default(),
            depth: 0,
        };
        let outermost = binder.outermost(query);
        let Binder { typer, names, subqueries, .. } = binder;
        (outermost.map(|outermost| Statement { outermost, names, subqueries, span: text.whole() }), typer)
    });
    if let Err(problem) = &statement {
        found.problems.insert(0, problem.clone());
    }
    Error::unless_empty(found.problems)?;
    Ok((statement?, found.remarks))
}

struct Binder<'a> {
    text: &'a QueryText,
    typer: Typer<'a>,
    /// The name of each column so far.
    names: Vec<String>,
    /// The subqueries in expressions, by the columns that stand for them.
    subqueries: HashMap<ColumnId, Subquery>,
    /// How many `with` tables there are so far.
    definitions: usize,
    /// The columns that names have stood for, in the order of binding.
    mentions: Vec<Mention>,
    /// The aggregates of the current `select`, while a clause that may have aggregates is bound.
    calls: Option<SelectAggregates>,
    size: Size,
    /// The depth of the current term. It is counted on the way down, since `1 + 1 + …` is as deep as it is
    /// long.
    depth: usize,
}

/// The aggregates of one `select`.
struct SelectAggregates {
    all: Vec<BoundAggregate>,
    /// The first column of the `select`. Any earlier column belongs to an outer query.
    first_own: ColumnId,
}

impl SelectAggregates {
    fn has(&self, column: ColumnId) -> bool {
        self.all.iter().any(|call| call.column == column)
    }
}

impl Binder<'_> {
    fn new_column(&mut self, name: &str) -> ColumnId {
        self.names.push(name.into());
        Var(self.names.len() - 1)
    }

    /// A new column, and the expression that reads it.
    fn typed_column(&mut self, name: &str, slot: Slot, span: &Span) -> (ColumnId, Typed) {
        let column = self.new_column(name);
        (column, Typed::new(Expr::Var(column), slot, span))
    }

    /// A copy of a term, which counts against the limit on the size of a query.
    fn copy(&mut self, term: &Typed) -> Result<Typed> {
        self.size.add_terms(term.expr.size() - 1, &term.span)?;
        Ok(term.clone())
    }
}
