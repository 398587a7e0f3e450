//! The sum of no rows. SQL's is null and the language's is 0, so SQL's is `if(count(x) > 0, sum(x))`.

use super::PlanLowering;
use super::rows::integer;
use crate::program::function::Function;
use crate::program::{Expr, Var};
use crate::syntax::ast::Comparison;
use crate::table::Datum;

impl PlanLowering<'_> {
    /// SQL's sum, from the handles of the language's sum and of the count of its terms.
    pub fn sum(&mut self, total: Var, count: Var) -> Expr {
        let has_terms =
            Expr::call(Function::Compare(Comparison::Greater), vec![Expr::Aggregate(count), integer(0)]);
        let sum = Expr::call(Function::If, vec![has_terms, Expr::Aggregate(total)]);
        self.sums.insert(total, sum.clone());
        sum
    }

    /// The left side of the test `side how other`. In `sum(x) > 100`, 0 fails as null does, so the language's
    /// sum will do, and the count is not needed.
    pub fn compared_sum(&self, side: Expr, how: Comparison, other: &Expr) -> Expr {
        match (self.as_sum(&side), other) {
            (Some(total), Expr::Const(bound))
                if let Datum::Number(bound) = self.pool.get(*bound)
                    && !how.accepts(bound.sign().reverse()) =>
            {
                total
            }
            _ => side,
        }
    }

    /// The expression of a range, in which an empty sum is 0: a range has no place for null, and the total of
    /// a group that has lost its rows is 0. A function that asks whether the sum is null, as `coalesce` does,
    /// still sees SQL's value.
    pub fn with_empty_sums_as_zero(&self, expr: &Expr) -> Expr {
        let Expr::Call(call) = expr else { return expr.map(|operand| self.with_empty_sums_as_zero(operand)) };
        if let Some(total) = self.as_sum(expr) {
            return total;
        }
        if let (Function::Coalesce, [sum, zero]) = (call.function, &call.arguments[..])
            && *zero == integer(0)
            && let Some(total) = self.as_sum(sum)
        {
            return total;
        }
        let count = call.arguments.len();
        // Whether a null in this argument would only make the result null.
        let passes_on = |at: usize| match call.function {
            Function::If => at % 2 == 1 || at + 1 == count,
            Function::Coalesce => at + 1 == count,
            Function::NullIf => at == 0,
            function => function.is_strict(),
        };
        let mut call = call.clone();
        for (at, argument) in call.arguments.iter_mut().enumerate() {
            if passes_on(at) {
                *argument = self.with_empty_sums_as_zero(argument);
            }
        }
        Expr::Call(call)
    }

    /// The language's sum, if `expr` is SQL's sum.
    fn as_sum(&self, expr: &Expr) -> Option<Expr> {
        let Expr::Call(call) = expr else { return None };
        let [_, total @ Expr::Aggregate(handle)] = &call.arguments[..] else { return None };
        (self.sums.get(handle) == Some(expr)).then(|| total.clone())
    }
}
