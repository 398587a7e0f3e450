//! Refusals of expressions: what each is called in the message, and what to write instead.

use sqlparser::ast::Expr;

use super::Binder;
use crate::error::Problem;
use crate::sql::refusal::unsupported;

pub const INSTEAD_OF_WINDOW: &str = "for a running total, a share or a rank, use a subquery, as in \
    `(select count(*) from t u where u.score > t.score)`; for the row before, a self-join; \
    to keep one row of each id, state `key t(id).` with `prefer t by updated desc.`";

pub const INSTEAD_OF_FIRST_ROW: &str = "to keep one row of each id, state `key t(id).` with \
    `prefer t by updated desc.`; or use a subquery, as in \
    `where updated = (select max(updated) from t u where u.id = t.id)`, or a self-join";

impl Binder<'_> {
    pub fn refusal(&self, expr: &Expr) -> Problem {
        let problem = unsupported(&describe(expr), &self.text.around(expr));
        match expr {
            Expr::SimilarTo { .. } => problem.help("use `like` or `regexp_full_match`"),
            Expr::Interval(_) => {
                problem.help("add it to a date, or compare a difference of dates with a number of days")
            }
            _ => problem,
        }
    }
}

fn describe(expr: &Expr) -> String {
    let fixed = match expr {
        Expr::BinaryOp { op, .. } => return format!("the operator `{}`", op.to_string().to_lowercase()),
        Expr::UnaryOp { op, .. } => return format!("the operator `{op}`"),
        Expr::CompoundIdentifier(_) => return format!("the qualified name `{expr}`"),
        Expr::CompoundFieldAccess { .. } | Expr::JsonAccess { .. } => "access to a part of a value",
        Expr::IsJson { .. } => "`is json`",
        Expr::IsNormalized { .. } => "`is normalized`",
        Expr::SimilarTo { .. } => "`similar to`",
        Expr::Cast { .. } => "`cast` with a format",
        Expr::Convert { .. } => "`convert`",
        Expr::AtTimeZone { .. } => "`at time zone`",
        Expr::Ceil { .. } => "this form of `ceil`",
        Expr::Floor { .. } => "this form of `floor`",
        Expr::Substring { .. } => "`substring` without a start or a length",
        Expr::Overlay { .. } => "the function `overlay`",
        Expr::Collate { .. } => "`collate`",
        Expr::GroupingSets(_) => "`grouping sets`",
        Expr::Cube(_) => "`cube`",
        Expr::Rollup(_) => "`rollup`",
        Expr::Tuple(_) => "a row of values",
        Expr::Struct { .. } | Expr::Dictionary(_) | Expr::Named { .. } => "a struct",
        Expr::Map(_) => "a map",
        Expr::Array(_) => "an array",
        Expr::Interval(_) => "an `interval` by itself",
        Expr::MatchAgainst { .. } => "`match … against`",
        Expr::Wildcard(_) | Expr::QualifiedWildcard(..) => "`*` as a value",
        Expr::OuterJoin(_) => "`(+)`",
        Expr::Prior(_) => "`prior`",
        Expr::Lambda(_) => "a lambda",
        Expr::MemberOf(_) => "`member of`",
        Expr::Prefixed { .. } => "a literal with a prefix",
        _ => "this value",
    };
    fixed.into()
}
