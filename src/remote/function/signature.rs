//! The types of checked expressions, which SQL must state, and what a null does to their values.

use crate::program::function::Function::{self, *};
use crate::program::function::{Parameter, Signature};
use crate::program::{Call, Expr, Var};
use crate::table::{Pool, Type};

/// The connectives and comparisons have no signature.
fn signature(function: Function) -> Option<&'static Signature> {
    Signature::named(&function.name())
}

/// The type of an expression, or `None` if only nulls and variables without a type can be its value.
pub fn kind_of(expr: &Expr, of_var: &dyn Fn(Var) -> Option<Type>, pool: &Pool) -> Option<Type> {
    match expr {
        Expr::Var(var) | Expr::Aggregate(var) => of_var(*var),
        Expr::Const(value) => pool.get(*value).kind(),
        Expr::Arithmetic(..) => Some(Type::Number),
        Expr::Call(call) => match signature(call.function) {
            None => Some(Type::Boolean),
            Some(Signature { result: Parameter::Of(kind), .. }) => Some(*kind),
            Some(signature) => {
                let count = call.arguments.len();
                let mut alike = (0..count).filter(|&at| signature.parameter(at, count) == Parameter::Same);
                alike.find_map(|at| kind_of(&call.arguments[at], of_var, pool))
            }
        },
    }
}

/// The type for a null in one place of a call whose value has the type `result`.
pub fn argument_kind(call: &Call, at: usize, result: Type) -> Type {
    match signature(call.function).map(|signature| signature.parameter(at, call.arguments.len())) {
        Some(Parameter::Of(kind)) => kind,
        _ => result,
    }
}

/// Whether the expression is sure to be null where the variable is.
pub fn spreads_null(expr: &Expr, var: Var) -> bool {
    let spreads = |part: &Expr| spreads_null(part, var);
    match expr {
        Expr::Call(call) => match call.function {
            And | Or | IsNull | If | Coalesce | Least | Greatest | Concat => false,
            In | NullIf => spreads(&call.arguments[0]),
            _ => call.arguments.iter().any(spreads),
        },
        _ => *expr == Expr::Var(var) || expr.operands().into_iter().any(spreads),
    }
}
