//! The names of the expressions that have no translation as a value.

use sqlparser::ast::{BinaryOperator, Expr, UnaryOperator};

use super::condition::comparison;
use super::group::is_aggregate;
use super::{Translator, unsupported};
use crate::error::Problem;

impl Translator<'_> {
    pub fn refusal(&self, expr: &Expr) -> Problem {
        let problem = unsupported(&describe(expr), &self.text.around(expr));
        match expr {
            Expr::Function(call) if call.over.is_some() => problem,
            Expr::Function(call) if is_aggregate(call) => {
                problem.help("an aggregate is a range over all repairs, so it can only be selected by itself")
            }
            Expr::Function(_) => problem.help("the functions are count, sum, min and max"),
            Expr::Subquery(_) => problem.help("use `in`, `exists` or a join"),
            _ => problem,
        }
    }
}

fn describe(expr: &Expr) -> String {
    const CONDITION: &str = "a condition as a value";
    let fixed = match expr {
        Expr::Function(call) => {
            let what = match call.over {
                Some(_) => "the window function",
                None if is_aggregate(call) => "this use of the aggregate",
                None => "the function",
            };
            return format!("{what} `{}`", call.name.to_string().to_lowercase());
        }
        Expr::BinaryOp { op: BinaryOperator::And | BinaryOperator::Or, .. } => CONDITION,
        Expr::BinaryOp { op, .. } if comparison(op).is_some() => CONDITION,
        Expr::BinaryOp { op, .. } => return format!("the operator `{}`", op.to_string().to_lowercase()),
        Expr::UnaryOp { op: UnaryOperator::Not, .. } => CONDITION,
        Expr::UnaryOp { op, .. } => return format!("the operator `{op}`"),
        Expr::IsNull(_) | Expr::IsNotNull(_) | Expr::In { .. } => CONDITION,
        Expr::Between { .. } | Expr::Like { .. } | Expr::Exists { .. } => CONDITION,
        Expr::CompoundIdentifier(_) => return format!("the qualified name `{expr}`"),
        Expr::CompoundFieldAccess { .. } | Expr::JsonAccess { .. } => "access to a part of a value",
        Expr::IsTrue(_) | Expr::IsNotTrue(_) => "`is true`",
        Expr::IsFalse(_) | Expr::IsNotFalse(_) => "`is false`",
        Expr::IsUnknown(_) | Expr::IsNotUnknown(_) => "`is unknown`",
        Expr::IsDistinctFrom(..) | Expr::IsNotDistinctFrom(..) => "`is distinct from`",
        Expr::IsJson { .. } => "`is json`",
        Expr::IsNormalized { .. } => "`is normalized`",
        Expr::ILike { .. } => "`ilike`",
        Expr::SimilarTo { .. } => "`similar to`",
        Expr::RLike { .. } => "`regexp`",
        Expr::AnyOp { .. } => "`any`",
        Expr::AllOp { .. } => "`all`",
        Expr::Cast { .. } => "`cast`",
        Expr::Convert { .. } => "`convert`",
        Expr::AtTimeZone { .. } => "`at time zone`",
        Expr::Extract { .. } => "the function `extract`",
        Expr::Ceil { .. } => "the function `ceil`",
        Expr::Floor { .. } => "the function `floor`",
        Expr::Position { .. } => "the function `position`",
        Expr::Substring { .. } => "the function `substring`",
        Expr::Trim { .. } => "the function `trim`",
        Expr::Overlay { .. } => "the function `overlay`",
        Expr::Collate { .. } => "`collate`",
        Expr::Case { .. } => "`case`",
        Expr::Subquery(_) => "a subquery as a value",
        Expr::GroupingSets(_) => "`grouping sets`",
        Expr::Cube(_) => "`cube`",
        Expr::Rollup(_) => "`rollup`",
        Expr::Tuple(_) => "a row of values",
        Expr::Struct { .. } | Expr::Dictionary(_) | Expr::Named { .. } => "a struct",
        Expr::Map(_) => "a map",
        Expr::Array(_) => "an array",
        Expr::Interval(_) => "`interval`",
        Expr::MatchAgainst { .. } => "`match … against`",
        Expr::Wildcard(_) | Expr::QualifiedWildcard(..) => "`*` as a value",
        Expr::OuterJoin(_) => "`(+)`",
        Expr::Prior(_) => "`prior`",
        Expr::Lambda(_) => "a lambda",
        Expr::MemberOf(_) => "`member of`",
        Expr::Prefixed { .. } => "a literal with a prefix",
        Expr::Identifier(_) | Expr::Nested(_) | Expr::Value(_) | Expr::TypedString(_) => "this value",
    };
    fixed.into()
}
