//! The outputs that are counts or sums, and their values as linear numbers, which have a mean over the repairs.

use super::algebra::Amount::{Known, Varying};
use super::evaluator::Evaluator;
use super::linear::Linear;
use super::rounding::Rounding;
use super::symbolic::Symbolic;
use crate::datalog::Frame;
use crate::error::Result;
use crate::program::function::Function;
use crate::program::{Expr, Query};
use crate::syntax::ast::{Aggregate, Operator};
use crate::table::Type;

/// The value of a count or a sum in each repair.
pub struct LinearTotal {
    pub linear: Linear,
    pub rounding: Option<Rounding>,
}

/// Whether the expression of a range is a *total*: counts and sums that are added up and scaled, and perhaps rounded
/// at the end. Without a `group by` or an aggregate of its own, a query may give a row several values in one repair.
pub fn is_total(expr: &Expr, query: &Query) -> bool {
    use Function::{Ceil, Floor, Round, Trunc};
    let unrounded = match expr {
        Expr::Call(call) if matches!(call.function, Round | Trunc | Floor | Ceil) => {
            if call.arguments[1..].iter().any(Expr::has_aggregates) {
                return false;
            }
            &call.arguments[0]
        }
        _ => expr,
    };
    query.is_grouped && unrounded.has_aggregates() && is_linear(unrounded, query)
}

fn is_linear(expr: &Expr, query: &Query) -> bool {
    match expr {
        _ if !expr.has_aggregates() => true,
        Expr::Aggregate(handle) => {
            let mut calls = query.body.aggregations().into_iter().flat_map(|groups| &groups.calls);
            calls.any(|call| {
                call.handle == *handle && matches!(call.function, Aggregate::Count | Aggregate::Sum)
            })
        }
        Expr::Arithmetic(a, operator, b) => {
            let keeps_it_linear = match operator {
                Operator::Add | Operator::Subtract => true,
                Operator::Multiply => !a.has_aggregates() || !b.has_aggregates(),
                Operator::Divide => !b.has_aggregates(),
            };
            keeps_it_linear && is_linear(a, query) && is_linear(b, query)
        }
        Expr::Call(call) => {
            matches!(call.function, Function::Cast(Type::Number)) && is_linear(&call.arguments[0], query)
        }
        Expr::Var(_) | Expr::Const(_) => true,
    }
}

/// The value of an expression that [`is_total`] in one row of a frame, or `None` if it is null.
pub fn linear_total(
    expr: &Expr,
    frame: &Frame,
    row: usize,
    evaluator: &mut Evaluator,
) -> Result<Option<LinearTotal>> {
    let mut symbolic = Symbolic::new(&mut evaluator.algebra, &evaluator.gathered, frame);
    symbolic.row = row;
    // Nothing that a total is made of splits it into cases, or gives it a denominator.
    Ok(symbolic.cases(expr)?.pop().and_then(|(_, amount)| match &amount {
        Known(_) => Some(LinearTotal { linear: symbolic.algebra.number(&amount)?.into(), rounding: None }),
        Varying(fraction) => {
            Some(LinearTotal { linear: fraction.numerator.clone(), rounding: fraction.rounding.clone() })
        }
    }))
}
