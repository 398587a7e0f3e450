//! Conditions: formulas without atoms, whose truth follows from a binding alone. Here they are tested,
//! rewritten and printed. Unless it says otherwise, a method in this file must not be called on any other
//! formula.

use super::{Expr, Formula, Kind, Test, Var};
use crate::syntax::list;
use crate::table::{Pool, Value};

impl Test {
    #[inline]
    fn holds(&self, binding: &impl Fn(Var) -> Value, pool: &Pool) -> bool {
        match self {
            Test::Compare(a, comparison, b) => match (a.code(binding), b.code(binding)) {
                (Some(a), Some(b)) if a.is_null() || b.is_null() => false,
                (Some(a), Some(b)) if comparison.orders() => comparison.accepts(pool.compare(a, b)),
                (Some(a), Some(b)) => comparison.accepts(a.cmp(&b)),
                _ => {
                    let (a, b) = (a.compute(binding, pool), b.compute(binding, pool));
                    !a.is_null() && !b.is_null() && comparison.accepts(a.datum().cmp(&b.datum()))
                }
            },
            Test::IsNull(expr, wanted) => {
                let is_null = match expr.code(binding) {
                    Some(code) => code.is_null(),
                    None => expr.compute(binding, pool).is_null(),
                };
                is_null == *wanted
            }
        }
    }
}

impl Formula {
    #[inline]
    pub fn holds(&self, binding: &impl Fn(Var) -> Value, pool: &Pool) -> bool {
        match &self.kind {
            Kind::Test(test) => test.holds(binding, pool),
            Kind::And(parts) => parts.iter().all(|part| part.holds(binding, pool)),
            Kind::Or(parts) => parts.iter().any(|part| part.holds(binding, pool)),
            _ => unreachable!("not a condition"),
        }
    }

    /// The expressions that the condition tests.
    pub fn exprs(&self) -> Vec<&Expr> {
        match &self.kind {
            Kind::Test(test) => test.exprs(),
            Kind::And(parts) | Kind::Or(parts) => parts.iter().flat_map(Formula::exprs).collect(),
            _ => unreachable!("not a condition"),
        }
    }

    /// Some variables that cannot be null where the formula is true. It may be any formula.
    pub fn strict_vars(&self) -> Vec<Var> {
        let Kind::Test(Test::Compare(a, _, b)) = &self.kind else { return Vec::new() };
        [a, b].into_iter().filter(|side| side.is_strict()).flat_map(Expr::vars).collect()
    }

    /// A condition on `vars` alone that this formula implies, if one is found. It may be any formula.
    pub fn implied(&self, vars: &[Var]) -> Option<Formula> {
        match &self.kind {
            _ if self.free.iter().all(|var| vars.contains(var)) => Some(self.clone()),
            Kind::And(parts) => {
                let parts: Vec<Formula> = parts.iter().filter_map(|part| part.implied(vars)).collect();
                if parts.is_empty() { None } else { Some(Formula::and(parts)) }
            }
            Kind::Or(parts) => {
                parts.iter().map(|part| part.implied(vars)).collect::<Option<_>>().map(Formula::or)
            }
            _ => None,
        }
    }

    /// Whether the condition depends on the repair as well as on the binding.
    pub fn has_aggregates(&self) -> bool {
        self.exprs().into_iter().any(Expr::has_aggregates)
    }

    /// The condition with each expression mapped, and negated if `negate` is set.
    pub fn rewrite(&self, negate: bool, map: &impl Fn(&Expr) -> Expr) -> Formula {
        match &self.kind {
            Kind::Test(test) => Formula::test(match test {
                Test::Compare(a, op, b) => {
                    Test::Compare(map(a), if negate { op.negated() } else { *op }, map(b))
                }
                Test::IsNull(expr, wanted) => Test::IsNull(map(expr), wanted ^ negate),
            }),
            Kind::And(parts) | Kind::Or(parts) => {
                let parts = parts.iter().map(|part| part.rewrite(negate, map)).collect();
                let is_conjunction = matches!(self.kind, Kind::And(_)) != negate;
                if is_conjunction { Formula::and(parts) } else { Formula::or(parts) }
            }
            _ => unreachable!("not a condition"),
        }
    }

    pub fn format(&self, names: &[String], pool: &Pool) -> String {
        let side = |expr: &Expr| expr.format(names, pool);
        let all = |parts: &[Formula], mark| {
            format!("({})", list(parts.iter().map(|part| part.format(names, pool)), mark))
        };
        match &self.kind {
            Kind::Test(Test::Compare(a, comparison, b)) => format!("{} {comparison} {}", side(a), side(b)),
            Kind::Test(Test::IsNull(expr, true)) => format!("{} is null", side(expr)),
            Kind::Test(Test::IsNull(expr, false)) => format!("{} is not null", side(expr)),
            Kind::And(parts) | Kind::Or(parts) if parts.is_empty() => {
                matches!(self.kind, Kind::And(_)).to_string()
            }
            Kind::And(parts) => all(parts, ", "),
            Kind::Or(parts) => all(parts, " | "),
            _ => unreachable!("not a condition"),
        }
    }
}
