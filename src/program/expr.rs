//! Variables, and what is computed from them.

use super::function::{Computed, Function, MOST_BYTES, Prepared};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::syntax::ast::Operator;
use crate::syntax::list;
use crate::table::{Datum, Number, Pool, Value};
use crate::tuning::Shortcut;

/// A variable of one statement. Each quantifier has variables of its own, so none is shadowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub usize);

/// The variables in ascending order, each once.
pub fn sorted(vars: impl IntoIterator<Item = Var>) -> Vec<Var> {
    let mut vars = Vec::from_iter(vars);
    vars.sort_unstable();
    vars.dedup();
    vars
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Var(Var),
    Const(Value),
    Arithmetic(Box<Expr>, Operator, Box<Expr>),
    Call(Box<Call>),
    /// An aggregate, whose value differs between repairs. The variable holds its handle: see
    /// [`AggregateCall`].
    ///
    /// [`AggregateCall`]: super::AggregateCall
    Aggregate(Var),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub function: Function,
    pub arguments: Vec<Expr>,
    pub prepared: Prepared,
}

impl Expr {
    /// A call of a function that has no [`Prepared`] part.
    pub fn call(function: Function, arguments: Vec<Expr>) -> Expr {
        Expr::Call(Box::new(Call { function, arguments, prepared: Prepared::Nothing }))
    }

    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Expr::Arithmetic(a, _, b) => vec![a, b],
            Expr::Call(call) => call.arguments.iter().collect(),
            Expr::Var(_) | Expr::Const(_) | Expr::Aggregate(_) => Vec::new(),
        }
    }

    /// The same operation on other operands.
    pub fn map(&self, mut map: impl FnMut(&Expr) -> Expr) -> Expr {
        match self {
            Expr::Arithmetic(a, operator, b) => Expr::Arithmetic(map(a).into(), *operator, map(b).into()),
            Expr::Call(call) => {
                let arguments = call.arguments.iter().map(map).collect();
                Expr::Call(Box::new(Call {
                    function: call.function,
                    arguments,
                    prepared: call.prepared.clone(),
                }))
            }
            leaf => leaf.clone(),
        }
    }

    /// The variables and the handles of aggregates in the expression, in the order written.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Expr::Var(var) | Expr::Aggregate(var) => vec![*var],
            _ => self.operands().into_iter().flat_map(Expr::vars).collect(),
        }
    }

    pub fn handles(&self) -> Vec<Var> {
        match self {
            Expr::Aggregate(var) => vec![*var],
            _ => self.operands().into_iter().flat_map(Expr::handles).collect(),
        }
    }

    pub fn has_aggregates(&self) -> bool {
        !self.handles().is_empty()
    }

    pub fn has_calls(&self) -> bool {
        matches!(self, Expr::Call(_)) || self.operands().into_iter().any(Expr::has_calls)
    }

    /// Whether the expression is surely null where any of its variables is.
    pub fn is_strict(&self) -> bool {
        !matches!(self, Expr::Call(call) if !call.function.is_strict())
            && self.operands().into_iter().all(Expr::is_strict)
    }

    pub fn size(&self) -> usize {
        1 + self.operands().into_iter().map(Expr::size).sum::<usize>()
    }

    #[cfg(feature = "sql")]
    pub fn depth(&self) -> usize {
        1 + self.operands().into_iter().map(Expr::depth).max().unwrap_or(0)
    }

    pub fn replace(&self, var: Var, by: &Expr) -> Expr {
        self.replace_part(&Expr::Var(var), by)
    }

    pub fn replace_part(&self, part: &Expr, by: &Expr) -> Expr {
        if self == part { by.clone() } else { self.map(|operand| operand.replace_part(part, by)) }
    }

    /// The expression with all its variables and handles renamed at once.
    pub fn renamed(&self, rename: &impl Fn(Var) -> Var) -> Expr {
        match self {
            Expr::Var(var) => Expr::Var(rename(*var)),
            Expr::Aggregate(handle) => Expr::Aggregate(rename(*handle)),
            _ => self.map(|operand| operand.renamed(rename)),
        }
    }

    /// The code of the value, if that needs no interning: for a leaf, or for arithmetic on small integers.
    #[inline]
    pub fn code(&self, binding: &impl Fn(Var) -> Value) -> Option<Value> {
        match self {
            Expr::Var(var) | Expr::Aggregate(var) => Some(binding(*var)),
            Expr::Call(_) => None,
            Expr::Const(value) => Some(*value),
            Expr::Arithmetic(a, operator, b) => {
                let a = a.code(binding)?.as_small()?;
                let b = b.code(binding)?.as_small()?;
                if !Shortcut::SmallIntegers.is_on() {
                    return None;
                }
                Value::small(match operator {
                    Operator::Add => a + b,
                    Operator::Subtract => a - b,
                    Operator::Multiply => a * b,
                    Operator::Divide if b != 0 && a % b == 0 => a / b,
                    Operator::Divide => return None,
                })
            }
        }
    }

    /// The exact value of the expression. For a handle, `binding` must give the value of the aggregate.
    pub fn compute<'p>(&self, binding: &impl Fn(Var) -> Value, pool: &'p Pool) -> Computed<'p> {
        Computed::Datum(match self {
            Expr::Var(var) | Expr::Aggregate(var) => pool.get(binding(*var)),
            Expr::Const(value) => pool.get(*value),
            Expr::Arithmetic(a, operator, b) => {
                arithmetic(&a.compute(binding, pool), *operator, &b.compute(binding, pool))
            }
            Expr::Call(call) => {
                let argument = |at: usize| call.arguments[at].compute(binding, pool);
                return call.function.apply(&call.prepared, call.arguments.len(), &argument, pool);
            }
        })
    }

    /// The code of the value. This interns, so threads that run in no fixed order must not call it.
    #[inline]
    pub fn value(&self, binding: &impl Fn(Var) -> Value, pool: &Pool) -> Result<Value> {
        if let Some(code) = self.code(binding) {
            return Ok(code);
        }
        let computed = self.compute(binding, pool);
        if computed.is_null() {
            check_lengths(pool)?;
            return Ok(Value::NULL);
        }
        intern(&computed.datum(), pool)
    }

    pub fn format(&self, names: &[String], pool: &Pool) -> String {
        let inner = |part: &Expr| match part {
            Expr::Arithmetic(..) => format!("({})", part.format(names, pool)),
            _ => part.format(names, pool),
        };
        match self {
            Expr::Var(var) | Expr::Aggregate(var) => names[var.0].clone(),
            Expr::Const(value) => pool.get(*value).to_string(),
            Expr::Arithmetic(a, operator, b) => format!("{} {operator} {}", inner(a), inner(b)),
            Expr::Call(call) => {
                let name = call.function.name();
                let arguments = call.arguments.iter();
                match call.function {
                    Function::Compare(_) | Function::And | Function::Or | Function::Append => {
                        format!("({})", list(arguments.map(inner), &format!(" {name} ")))
                    }
                    _ => format!(
                        "{name}({})",
                        list(arguments.map(|argument| argument.format(names, pool)), ", ")
                    ),
                }
            }
        }
    }
}

/// `a operator b`. It is null if an operand is, and for a division by zero.
#[inline]
pub fn arithmetic(a: &Computed, operator: Operator, b: &Computed) -> Datum<'static> {
    let (Computed::Datum(Datum::Number(a)), Computed::Datum(Datum::Number(b))) = (a, b) else {
        return Datum::Null;
    };
    match operator {
        Operator::Add => Datum::Number(a.add(b)),
        Operator::Subtract => Datum::Number(a.sub(b)),
        Operator::Multiply => Datum::Number(a.mul(b)),
        Operator::Divide => a.div(b).map_or(Datum::Null, Datum::Number),
    }
}

/// Interns a computed datum, and fails if it is a number past the limit.
#[inline]
pub fn intern(datum: &Datum, pool: &Pool) -> Result<Value> {
    match datum {
        Datum::Number(number) if number.is_too_large() => Err(Error::new(ErrorKind::Limit, too_large())),
        datum => Ok(pool.intern(datum)),
    }
}

/// Interns the results of a parallel loop, and fails if one was past a limit.
pub fn intern_all<'c>(computed: impl Iterator<Item = &'c Computed<'c>>, pool: &Pool) -> Result<Vec<Value>> {
    check_lengths(pool)?;
    let data: Vec<Datum> = computed.map(Computed::datum).collect();
    if data.iter().any(|datum| matches!(datum, Datum::Number(number) if number.is_too_large())) {
        return Err(Error::new(ErrorKind::Limit, too_large()));
    }
    Ok(pool.intern_all(&data))
}

/// Fails if a text has grown past its limit since the last call, and so a null stood in for it.
pub fn check_lengths(pool: &Pool) -> Result<()> {
    let is_too_long = std::mem::take(&mut pool.failed_values().is_too_long);
    if is_too_long { Err(Error::new(ErrorKind::Limit, too_long())) } else { Ok(()) }
}

pub fn too_long() -> Problem {
    Problem::new("limit", format!("a text would have more than the limit of {MOST_BYTES} bytes"))
}

pub fn too_large() -> Problem {
    let most = Number::MOST_DIGITS;
    Problem::new("limit", format!("a number would have more than the limit of {most} digits"))
}
