//! Telling the kinds of sqlparser's expressions apart.

use sqlparser::ast::{
    self as sql, BinaryOperator, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, InTarget,
    UnaryOperator,
};

use crate::syntax::ast::Comparison;

/// The expression inside any parentheses.
pub fn unwrapped(mut expr: &Expr) -> &Expr {
    while let Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

pub fn comparison(op: &BinaryOperator) -> Option<Comparison> {
    match op {
        BinaryOperator::Eq => Some(Comparison::Equal),
        BinaryOperator::NotEq => Some(Comparison::Unequal),
        BinaryOperator::Lt => Some(Comparison::Less),
        BinaryOperator::LtEq => Some(Comparison::AtMost),
        BinaryOperator::Gt => Some(Comparison::Greater),
        BinaryOperator::GtEq => Some(Comparison::AtLeast),
        _ => None,
    }
}

/// The operands of a chain of one operator, in order. It leans to the left and may be very long.
pub fn operands<'e>(mut chain: &'e Expr, operator: &BinaryOperator) -> Vec<&'e Expr> {
    let mut operands = Vec::new();
    while let Expr::BinaryOp { left, op, right } = chain
        && op == operator
    {
        operands.push(&**right);
        chain = left;
    }
    operands.push(chain);
    operands.reverse();
    operands
}

/// An operator such as `~` or `!~*`, which matches a regular expression.
pub struct RegexOperator {
    pub options: &'static str,
    pub is_negated: bool,
}

pub fn regex_operator(op: &BinaryOperator) -> Option<RegexOperator> {
    Some(match op {
        BinaryOperator::PGRegexMatch | BinaryOperator::Regexp => {
            RegexOperator { options: "", is_negated: false }
        }
        BinaryOperator::PGRegexIMatch => RegexOperator { options: "i", is_negated: false },
        BinaryOperator::PGRegexNotMatch => RegexOperator { options: "", is_negated: true },
        BinaryOperator::PGRegexNotIMatch => RegexOperator { options: "i", is_negated: true },
        _ => return None,
    })
}

/// Whether `expr` is a condition on the rows of a subquery.
pub fn is_quantified(expr: &Expr) -> bool {
    use Expr::*;
    matches!(expr, Exists { .. } | AnyOp { .. } | AllOp { .. } | In { target: InTarget::Subquery(_), .. })
}

/// Whether the outermost operator of `expr` makes a truth value.
pub fn is_condition(expr: &Expr) -> bool {
    use Expr::*;
    match expr {
        BinaryOp { op, .. } => {
            matches!(op, BinaryOperator::And | BinaryOperator::Or)
                || comparison(op).is_some()
                || regex_operator(op).is_some()
        }
        UnaryOp { op, .. } => *op == UnaryOperator::Not,
        IsNull(_)
        | IsNotNull(_)
        | IsUnknown(_)
        | IsNotUnknown(_)
        | IsDistinctFrom(..)
        | IsNotDistinctFrom(..) => true,
        IsTrue(_) | IsNotTrue(_) | IsFalse(_) | IsNotFalse(_) => true,
        In { .. } | Between { .. } | Like { .. } | ILike { .. } | RLike { .. } => true,
        _ => is_quantified(expr),
    }
}

/// The value of a literal of digits, in any parentheses. A number that is too large counts as `usize::MAX`.
pub fn whole_number(expr: &Expr) -> Option<usize> {
    let Expr::Value(sql::ValueWithSpan { value: sql::Value::Number(digits, false), .. }) = unwrapped(expr)
    else {
        return None;
    };
    digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().unwrap_or(usize::MAX))
}

/// The `x` of a plain `range(x)`.
pub fn under_range(expr: &Expr) -> Option<&Expr> {
    let Expr::Function(sql::Function {
        name,
        uses_odbc_syntax: false,
        parameters: FunctionArguments::None,
        args: FunctionArguments::List(list),
        within_group,
        filter: None,
        null_treatment: None,
        over: None,
    }) = unwrapped(expr)
    else {
        return None;
    };
    let [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] = &list.args[..] else { return None };
    let is_plain = within_group.is_empty() && list.duplicate_treatment.is_none() && list.clauses.is_empty();
    (is_plain && name.to_string().eq_ignore_ascii_case("range")).then_some(argument)
}
