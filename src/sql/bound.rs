//! A query after binding: SQL's clauses, with columns in place of names and with types that have been
//! checked.
//!
//! Every column of every table, select list and aggregate has a number of its own, and `Expr::Var` holds it.
//! A subquery in an expression is such a column too. A condition is a Boolean expression.

use std::ops::Range;

use foldhash::HashMap;

use crate::error::Span;
use crate::program::{Expr, Order, RelId, Var};
use crate::syntax::ast::{Aggregate, Comparison};

pub type ColumnId = Var;

/// The number of a `with` table.
pub type DefinitionId = usize;

pub struct Statement {
    pub outermost: Outermost,
    /// What each column is called, for messages and for `show datalog`.
    pub names: Vec<String>,
    pub subqueries: HashMap<ColumnId, Subquery>,
    pub span: Span,
}

/// The one `select` that has ranges, an order and a limit.
pub struct Outermost {
    pub definitions: Vec<(DefinitionId, Query)>,
    /// Its items are those that have titles, and then the keys of `order by` that are not selected.
    pub select: Select,
    pub titles: Vec<String>,
    pub order: Vec<Order>,
    pub window: Range<usize>,
}

pub enum Query {
    Select(Box<Select>),
    With {
        definitions: Vec<(DefinitionId, Query)>,
        body: Box<Query>,
    },
    Union {
        branches: Vec<Query>,
        keeps_all: bool,
        columns: Vec<ColumnId>,
    },
    /// `intersect` or `except`.
    IntersectOrExcept {
        operator: SetOperator,
        left: Box<Query>,
        right: Box<Query>,
        columns: Vec<ColumnId>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum SetOperator {
    Intersect,
    Except,
}

pub struct Select {
    pub from: BoundTable,
    pub filter: Option<Expr>,
    pub groups: Option<GroupBy>,
    pub items: Vec<Item>,
    pub is_distinct: bool,
    pub span: Span,
}

pub struct Item {
    pub column: ColumnId,
    pub expr: Expr,
    /// Whether `range(…)` stands around it.
    pub is_ranged: bool,
}

pub struct GroupBy {
    pub keys: Vec<Expr>,
    pub calls: Vec<BoundAggregate>,
    pub having: Option<Expr>,
    /// The places where the select list, `having` and `order by` name a column outside any aggregate.
    pub mentions: Vec<Mention>,
}

/// A place where a name stands for a column.
#[derive(Clone)]
pub struct Mention {
    pub column: ColumnId,
    pub span: Span,
}

/// A call of an aggregate, with SQL's meaning: only a count has a value for no rows.
#[derive(Clone)]
pub struct BoundAggregate {
    pub column: ColumnId,
    pub function: Aggregate,
    pub is_distinct: bool,
    /// It is `None` for `count(*)`.
    pub argument: Option<Expr>,
    pub span: Span,
}

pub enum BoundTable {
    /// One row without columns, as a `select` without `from` has.
    Unit,
    Relation {
        relation: RelId,
        columns: Vec<ColumnId>,
    },
    Defined {
        definition: DefinitionId,
        columns: Vec<ColumnId>,
    },
    Subquery(Box<Query>),
    Join(Box<Join>),
}

pub struct Join {
    pub kind: JoinKind,
    pub left: BoundTable,
    pub right: BoundTable,
    /// The conditions of the join, which must all be true.
    pub on: Vec<Expr>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum JoinKind {
    Inner,
    Left,
    Right,
    Full,
}

pub enum Subquery {
    /// A subquery that stands for its one value, or for null if it has no row.
    Scalar(Query, Span),
    Exists(Query),
    Any(Box<Quantified>),
}

/// `value how any (query)`. `in` and `all` are bound in this form too.
pub struct Quantified {
    pub value: Expr,
    pub how: Comparison,
    /// The column of the query, as it is compared.
    pub member: Expr,
    pub query: Query,
}
