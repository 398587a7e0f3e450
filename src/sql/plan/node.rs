//! The relational operators of a plan.
//!
//! An expression may read the columns of its node's input, and those of any node that is to the left of it or
//! that it is a subquery of. A plan may be shared: each use of it gives its columns anew.

use std::ops::Range;
use std::rc::Rc;

use crate::error::Span;
use crate::program::{Expr, Order, RelId, Test};
use crate::sql::bound::{Call, ColumnId, SetOperator};
use crate::table::Value;

pub struct Plan {
    pub node: Node,
    pub columns: Vec<ColumnId>,
    /// Whether it has exactly one row in every repair.
    pub has_one_row: bool,
}

/// Its rows are a bag, as SQL's are.
pub enum Node {
    /// One row without columns.
    Unit,
    /// A row for each constant. They differ from null.
    Values(Vec<Value>),
    Scan(RelId),
    Filter(Rc<Plan>, Condition),
    /// An expression for each column.
    Project(Rc<Plan>, Vec<Expr>),
    /// The one cell of a subquery that stands for a value.
    Scalar(Rc<Plan>),
    Product(Rc<Plan>, Rc<Plan>),
    /// Each left row with its matches, or with nulls. A full one also has the right rows without a match.
    OuterJoin {
        left: Rc<Plan>,
        right: Rc<Plan>,
        on: Condition,
        is_full: bool,
    },
    /// Its columns are the keys and then the calls. Without keys it has one row, even if its input has none.
    Aggregate {
        input: Rc<Plan>,
        keys: Vec<Expr>,
        calls: Vec<Call>,
    },
    Distinct(Rc<Plan>),
    Union {
        branches: Vec<Rc<Plan>>,
        keeps_all: bool,
    },
    /// The distinct left rows that the right side has, or lacks. Two nulls are equal here.
    Compared {
        operator: SetOperator,
        left: Rc<Plan>,
        right: Rc<Plan>,
    },
}

/// When a row passes. Negations have been pushed into the tests, so only "is it true?" is ever asked.
#[derive(Clone)]
pub enum Condition {
    Test(Test),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// A semi-join.
    Exists(Rc<Plan>),
    /// An anti-join.
    NotExists(Rc<Plan>),
}

/// The answers that are made of the rows of a plan. Only here do aggregates become ranges.
pub struct Root {
    pub input: Rc<Plan>,
    /// Those that have titles, and then those that it is only ordered by.
    pub outputs: Vec<Output>,
    pub titles: Vec<String>,
    pub grouping: Grouping,
    pub is_distinct: bool,
    pub order: Vec<Order>,
    pub window: Range<usize>,
    /// Of the columns.
    pub names: Vec<String>,
    pub span: Span,
}

pub struct Output {
    pub column: ColumnId,
    pub expr: Expr,
    pub is_range: bool,
}

/// What the outermost `select` makes of its aggregates.
pub enum Grouping {
    /// It has none.
    None,
    /// It selects none. They are only in its `having` or its order.
    Unselected,
    /// These columns identify a row, beside the plain outputs. There are none without `group by`.
    Keys(Vec<ColumnId>),
}

impl Plan {
    pub fn new(node: Node, columns: Vec<ColumnId>) -> Rc<Plan> {
        let has_one_row = match &node {
            Node::Unit | Node::Scalar(_) => true,
            Node::Aggregate { keys, .. } => keys.is_empty(),
            Node::Project(input, _) | Node::Distinct(input) => input.has_one_row,
            Node::Product(left, right) => left.has_one_row && right.has_one_row,
            _ => false,
        };
        Rc::new(Plan { node, columns, has_one_row })
    }

    pub fn unit() -> Rc<Plan> {
        Plan::new(Node::Unit, Vec::new())
    }

    pub fn filter(self: Rc<Plan>, condition: Condition) -> Rc<Plan> {
        let columns = self.columns.clone();
        Plan::new(Node::Filter(self, condition), columns)
    }

    pub fn project(self: Rc<Plan>, outputs: impl IntoIterator<Item = (ColumnId, Expr)>) -> Rc<Plan> {
        let (columns, exprs) = outputs.into_iter().unzip();
        Plan::new(Node::Project(self, exprs), columns)
    }

    /// The same rows, under other columns.
    pub fn renamed(self: Rc<Plan>, columns: &[ColumnId]) -> Rc<Plan> {
        let exprs = self.columns.iter().copied().map(Expr::Var).collect();
        Plan::new(Node::Project(self, exprs), columns.into())
    }

    pub fn product(self: Rc<Plan>, right: Rc<Plan>) -> Rc<Plan> {
        let columns = [&self.columns[..], &right.columns].concat();
        Plan::new(Node::Product(self, right), columns)
    }

    pub fn aggregate(self: Rc<Plan>, keys: Vec<(ColumnId, Expr)>, calls: Vec<Call>) -> Rc<Plan> {
        let (mut columns, keys): (Vec<_>, _) = keys.into_iter().unzip();
        columns.extend(calls.iter().map(|call| call.column));
        Plan::new(Node::Aggregate { input: self, keys, calls }, columns)
    }

    pub fn distinct(self: Rc<Plan>) -> Rc<Plan> {
        let columns = self.columns.clone();
        Plan::new(Node::Distinct(self), columns)
    }
}
