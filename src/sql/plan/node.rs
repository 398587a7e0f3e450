//! The relational operators of a plan.
//!
//! An expression may read the columns of its node's input, and those of any node that is to the left of it or
//! that it is a subquery of. A plan may be shared: each use of it gives its columns anew.

use std::ops::Range;
use std::rc::Rc;

use crate::error::Span;
use crate::program::{Expr, Order, RelId, Test};
use crate::sql::bound::{BoundAggregate, ColumnId, SetOperator};
use crate::table::Value;

pub struct SqlPlan {
    pub node: PlanNode,
    pub columns: Vec<ColumnId>,
    /// Whether it has exactly one row in every repair.
    pub has_one_row: bool,
}

/// A relational operator. Its rows are a bag, as SQL's are.
pub enum PlanNode {
    /// One row without columns.
    Unit,
    /// A row for each constant. None of them is null.
    Values(Vec<Value>),
    Scan(RelId),
    Filter(Rc<SqlPlan>, Condition),
    /// An expression for each column.
    Project(Rc<SqlPlan>, Vec<Expr>),
    /// The one cell of a subquery that stands for a value.
    Scalar(Rc<SqlPlan>),
    Product(Rc<SqlPlan>, Rc<SqlPlan>),
    /// Each left row with its matches, or with nulls. A full one also has the right rows without a match.
    OuterJoin {
        left: Rc<SqlPlan>,
        right: Rc<SqlPlan>,
        on: Condition,
        is_full: bool,
    },
    /// Its columns are the keys and then the calls. Without keys it has one row, even if its input has none.
    Aggregate {
        input: Rc<SqlPlan>,
        keys: Vec<Expr>,
        calls: Vec<BoundAggregate>,
    },
    Distinct(Rc<SqlPlan>),
    Union {
        branches: Vec<Rc<SqlPlan>>,
        keeps_all: bool,
    },
    /// The distinct left rows that the right side has, or lacks. Two nulls are equal here.
    IntersectOrExcept {
        operator: SetOperator,
        left: Rc<SqlPlan>,
        right: Rc<SqlPlan>,
    },
}

/// A condition on a row. Negations have been pushed into the tests, so only "is it true?" is ever asked.
#[derive(Clone)]
pub enum Condition {
    Test(Test),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// A semi-join.
    Exists(Rc<SqlPlan>),
    /// An anti-join.
    NotExists(Rc<SqlPlan>),
}

/// The plan of a `select` up to its list.
pub struct Selected {
    pub rows: Rc<SqlPlan>,
    /// Its items, over the columns of the rows.
    pub items: Vec<Expr>,
    /// The columns that hold the keys of its groups.
    pub keys: Vec<ColumnId>,
}

/// The answers that are made of the rows of a plan. Only here do aggregates become ranges.
pub struct Root {
    pub input: Rc<SqlPlan>,
    /// The outputs that have titles, and then the keys of `order by` that are not selected.
    pub outputs: Vec<RootOutput>,
    pub titles: Vec<String>,
    pub grouping: RootAggregates,
    pub is_distinct: bool,
    pub order: Vec<Order>,
    pub window: Range<usize>,
    /// The name of each column.
    pub names: Vec<String>,
    pub span: Span,
}

pub struct RootOutput {
    pub column: ColumnId,
    pub expr: Expr,
    pub is_range: bool,
}

/// What the outermost `select` makes of its aggregates.
pub enum RootAggregates {
    /// It has no aggregates.
    None,
    /// Its aggregates are only in its `having` or its order.
    Unselected,
    /// It selects aggregates. These columns identify a row, beside the plain outputs. There are none without
    /// `group by`.
    Keys(Vec<ColumnId>),
}

impl SqlPlan {
    pub fn new(node: PlanNode, columns: Vec<ColumnId>) -> Rc<SqlPlan> {
        let has_one_row = match &node {
            PlanNode::Unit | PlanNode::Scalar(_) => true,
            PlanNode::Aggregate { keys, .. } => keys.is_empty(),
            PlanNode::Project(input, _) | PlanNode::Distinct(input) => input.has_one_row,
            PlanNode::Product(left, right) => left.has_one_row && right.has_one_row,
            _ => false,
        };
        Rc::new(SqlPlan { node, columns, has_one_row })
    }

    pub fn unit() -> Rc<SqlPlan> {
        SqlPlan::new(PlanNode::Unit, Vec::new())
    }

    pub fn filter(self: Rc<SqlPlan>, condition: Condition) -> Rc<SqlPlan> {
        let columns = self.columns.clone();
        SqlPlan::new(PlanNode::Filter(self, condition), columns)
    }

    pub fn project(self: Rc<SqlPlan>, outputs: impl IntoIterator<Item = (ColumnId, Expr)>) -> Rc<SqlPlan> {
        let (columns, exprs) = outputs.into_iter().unzip();
        SqlPlan::new(PlanNode::Project(self, exprs), columns)
    }

    /// The same rows, under other columns.
    pub fn renamed(self: Rc<SqlPlan>, columns: &[ColumnId]) -> Rc<SqlPlan> {
        let exprs = self.columns.iter().copied().map(Expr::Var).collect();
        SqlPlan::new(PlanNode::Project(self, exprs), columns.into())
    }

    pub fn product(self: Rc<SqlPlan>, right: Rc<SqlPlan>) -> Rc<SqlPlan> {
        let columns = [&self.columns[..], &right.columns].concat();
        SqlPlan::new(PlanNode::Product(self, right), columns)
    }

    pub fn aggregate(
        self: Rc<SqlPlan>,
        keys: Vec<(ColumnId, Expr)>,
        calls: Vec<BoundAggregate>,
    ) -> Rc<SqlPlan> {
        let (mut columns, keys): (Vec<_>, _) = keys.into_iter().unzip();
        columns.extend(calls.iter().map(|call| call.column));
        SqlPlan::new(PlanNode::Aggregate { input: self, keys, calls }, columns)
    }

    pub fn distinct(self: Rc<SqlPlan>) -> Rc<SqlPlan> {
        let columns = self.columns.clone();
        SqlPlan::new(PlanNode::Distinct(self), columns)
    }
}
