//! Variables and arithmetic on them.

use crate::syntax::ast::Operator;
use crate::table::{Datum, Pool, Value};
use crate::tuning::Shortcut;

/// A variable of one statement. Each quantifier has variables of its own, so none is shadowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Var(Var),
    Const(Value),
    Arithmetic(Box<Expr>, Operator, Box<Expr>),
}

impl Expr {
    /// Its variables, in the order written.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Expr::Var(var) => vec![*var],
            Expr::Const(_) => Vec::new(),
            Expr::Arithmetic(a, _, b) => [a.vars(), b.vars()].concat(),
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Expr::Arithmetic(a, _, b) => 1 + a.size() + b.size(),
            _ => 1,
        }
    }

    pub fn replace(&self, var: Var, by: &Expr) -> Expr {
        match self {
            Expr::Var(found) if *found == var => by.clone(),
            Expr::Arithmetic(a, op, b) => {
                Expr::Arithmetic(a.replace(var, by).into(), *op, b.replace(var, by).into())
            }
            other => other.clone(),
        }
    }

    /// The code of its value, if that takes no interning: a leaf, or arithmetic on small integers.
    #[inline]
    pub fn code(&self, binding: &impl Fn(Var) -> Value) -> Option<Value> {
        match self {
            Expr::Var(var) => Some(binding(*var)),
            Expr::Const(value) => Some(*value),
            Expr::Arithmetic(a, operator, b) => {
                let (a, b) = (a.code(binding)?.as_small()?, b.code(binding)?.as_small()?);
                Shortcut::SmallIntegers.is_on().then_some(())?;
                Value::small(match operator {
                    Operator::Add => a + b,
                    Operator::Subtract => a - b,
                    Operator::Multiply => a * b,
                    Operator::Divide => (b != 0 && a % b == 0).then(|| a / b)?,
                })
            }
        }
    }

    /// Its exact value. Null spreads, and a division by zero gives null.
    pub fn datum<'p>(&self, binding: &impl Fn(Var) -> Value, pool: &'p Pool) -> Datum<'p> {
        match self {
            Expr::Var(var) => pool.get(binding(*var)),
            Expr::Const(value) => pool.get(*value),
            Expr::Arithmetic(a, operator, b) => match (a.datum(binding, pool), b.datum(binding, pool)) {
                (Datum::Number(a), Datum::Number(b)) => match operator {
                    Operator::Add => Datum::Number(a.add(&b)),
                    Operator::Subtract => Datum::Number(a.sub(&b)),
                    Operator::Multiply => Datum::Number(a.mul(&b)),
                    Operator::Divide => a.div(&b).map_or(Datum::Null, Datum::Number),
                },
                _ => Datum::Null,
            },
        }
    }

    pub fn spell(&self, names: &[String], pool: &Pool) -> String {
        let inner = |part: &Expr| match part {
            Expr::Arithmetic(..) => format!("({})", part.spell(names, pool)),
            _ => part.spell(names, pool),
        };
        match self {
            Expr::Var(var) => names[var.0].clone(),
            Expr::Const(value) => pool.get(*value).to_string(),
            Expr::Arithmetic(a, operator, b) => format!("{} {operator} {}", inner(a), inner(b)),
        }
    }
}
