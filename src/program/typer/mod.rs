//! Typed expressions, built from the leaves up. The language and SQL each walk their own syntax and call the
//! [`Typer`], so that both have the same types, functions and messages.

mod call;
mod remark;
mod types;

pub use remark::Remark;
pub use types::{Slot, mismatch, not_a_date};

use super::function::Function;
use super::{Expr, RelId, Schema, Typing, too_large, too_long};
use crate::error::{Checked, Problem, Span};
use crate::syntax::abridged;
use crate::syntax::ast::{Aggregate, Comparison, Operator};
use crate::table::{Datum, Number, NumberError, Pool, Type, Value};
use types::{Readings, Types};

/// An expression, the slot of its type, and where it was written.
#[derive(Clone)]
pub struct Typed {
    pub expr: Expr,
    pub slot: Slot,
    pub span: Span,
    pub written: Written,
}

/// How an expression was written, where that affects how it, or what stands beside it, is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Written {
    Null,
    /// Text in quotes, which may stand for a date or a Boolean.
    Quoted,
    /// `true`, `false` or a condition.
    Truth,
    Otherwise,
}

impl Written {
    /// How an expression counts as written if its form gives it the type `kind`.
    fn of_type(kind: Type) -> Written {
        if kind == Type::Boolean { Written::Truth } else { Written::Otherwise }
    }
}

impl Typed {
    pub fn new(expr: Expr, slot: Slot, span: &Span) -> Typed {
        Typed { expr, slot, span: span.clone(), written: Written::Otherwise }
    }
}

pub struct Typer<'a> {
    pub schema: &'a Schema,
    pub pool: &'a Pool,
    pub types: Types,
    readings: Readings,
    remarks: Vec<Remark>,
}

/// What type inference found in the expressions that one pass built.
pub struct TypeFindings {
    pub problems: Vec<Problem>,
    pub remarks: Vec<Remark>,
    /// The types that columns without values take from their use.
    pub columns: Vec<((RelId, usize), Typing)>,
    /// The types of the columns that updates compute anew. One that is set to null has none.
    pub computed_columns: Vec<((RelId, usize), Option<Typing>)>,
}

impl<'a> Typer<'a> {
    /// Runs `pass`, and runs it again if inference finds that some text stands for a date or a Boolean.
    /// `pass` must build the same literals and conditions, in the same order, both times.
    pub fn run<T>(schema: &'a Schema, pool: &'a Pool, pass: impl Fn(Self) -> (T, Self)) -> (T, TypeFindings) {
        let mut readings = Readings::default();
        loop {
            let is_second = !readings.is_empty();
            let (built, typer) =
                pass(Typer { schema, pool, types: Types::default(), readings, remarks: Vec::new() });
            let inferred = typer.types.finish();
            if is_second || inferred.readings.is_empty() {
                let remarks = [typer.remarks, inferred.remarks].concat();
                return (
                    built,
                    TypeFindings {
                        problems: inferred.problems,
                        remarks,
                        columns: inferred.columns,
                        computed_columns: inferred.computed_columns,
                    },
                );
            }
            readings = inferred.readings;
        }
    }

    pub fn column(&mut self, relation: RelId, column: usize) -> Slot {
        self.types.column(self.schema, relation, column)
    }

    pub fn null(&mut self, span: &Span) -> Typed {
        Typed { written: Written::Null, ..Typed::new(Expr::Const(Value::NULL), self.types.slot(None), span) }
    }

    pub fn quoted(&mut self, text: &str, span: &Span) -> Typed {
        let (slot, turn) = self.types.quoted(text, span);
        let reading = self.readings.quoted.get(turn).cloned().flatten();
        let value = self.pool.intern(&reading.unwrap_or(Datum::Text(text)));
        Typed { written: Written::Quoted, ..Typed::new(Expr::Const(value), slot, span) }
    }

    pub fn number(&mut self, digits: &str, span: &Span) -> Checked<Typed> {
        self.constant(&Datum::Number(number(digits, span)?), span)
    }

    /// A literal that has its type whatever it stands beside.
    pub fn constant(&mut self, datum: &Datum, span: &Span) -> Checked<Typed> {
        let kind = datum.kind().expect("it is not null");
        self.of_type(Expr::Const(self.pool.intern(datum)), kind, span)
    }

    pub fn negative(&mut self, part: Typed, span: &Span) -> Checked<Typed> {
        let zero = self.constant(&Datum::Number(0.into()), span)?;
        self.arithmetic(zero, Operator::Subtract, part, span)
    }

    pub fn arithmetic(&mut self, a: Typed, operator: Operator, b: Typed, span: &Span) -> Checked<Typed> {
        let [a, b] = [a, b].map(|operand| self.operand(operand, Type::Number, "arithmetic takes numbers"));
        self.of_type(Expr::Arithmetic(a.into(), operator, b.into()), Type::Number, span)
    }

    /// Checks the sides of a comparison against each other, and gives their expressions.
    pub fn sides(&mut self, a: Typed, how: Comparison, b: Typed, span: &Span) -> [Expr; 2] {
        let (sides, slot) = self.compared(vec![a, b], span);
        if how.orders() {
            self.types.order(slot, span);
        }
        sides.try_into().expect("there are two")
    }

    pub fn compare(&mut self, a: Typed, how: Comparison, b: Typed, span: &Span) -> Checked<Typed> {
        if a.written == Written::Null || b.written == Written::Null {
            self.remark(Remark::NullCompared(span.clone()));
        }
        let sides = self.sides(a, how, b, span);
        self.condition(Function::Compare(how), sides.into(), span)
    }

    /// Checks the value of an `in` and then the members of its list, and gives their expressions in that
    /// order.
    pub fn members(&mut self, terms: Vec<Typed>, span: &Span) -> Vec<Expr> {
        if terms[1..].iter().any(|member| member.written == Written::Null) {
            self.remark(Remark::NullListed(span.clone()));
        }
        self.compared(terms, span).0
    }

    /// `and`, `or` or `not`.
    pub fn connect(&mut self, connective: Function, parts: Vec<Typed>, span: &Span) -> Checked<Typed> {
        let parts = parts.into_iter().map(|part| self.boolean(part)).collect();
        self.condition(connective, parts, span)
    }

    pub fn not(&mut self, part: Typed) -> Checked<Typed> {
        let span = part.span.clone();
        self.connect(Function::Not, vec![part], &span)
    }

    /// A Boolean function of operands that have been checked.
    pub fn condition(&mut self, function: Function, operands: Vec<Expr>, span: &Span) -> Checked<Typed> {
        self.of_type(Expr::call(function, operands), Type::Boolean, span)
    }

    /// The expression of a term that is used as `true` or `false`. Text that holds only those words is cast.
    pub fn boolean(&mut self, Typed { expr, slot, span, .. }: Typed) -> Expr {
        let is_text = self.readings.tested.get(self.types.test(slot, &span)) == Some(&true);
        if is_text { Expr::call(Function::Cast(Type::Boolean), vec![expr]) } else { expr }
    }

    /// The slot of an aggregate's result. Only `count(*)` has no argument.
    pub fn aggregate(&mut self, function: Aggregate, argument: Option<&Typed>) -> Slot {
        let name = function.name();
        match (function, argument) {
            (Aggregate::Min | Aggregate::Max, Some(argument)) => {
                self.types.order(argument.slot, &argument.span);
                return argument.slot;
            }
            (Aggregate::Sum | Aggregate::Avg, Some(argument)) => {
                self.require(argument, Type::Number, &format!("`{name}` takes numbers"));
            }
            _ => {}
        }
        self.slot_of(Type::Number, format!("`{name}` gives a number"))
    }

    pub fn remark(&mut self, remark: Remark) {
        self.remarks.push(remark);
    }

    /// Gives `terms` one type, and returns their expressions and its slot. Beside a term that is written as a
    /// Boolean, the others may be text that holds `true` or `false`.
    pub fn alike(&mut self, terms: Vec<Typed>, span: &Span) -> (Vec<Expr>, Slot) {
        if terms.iter().any(|term| term.written == Written::Truth) {
            let exprs = terms.into_iter().map(|term| self.boolean(term)).collect();
            return (exprs, self.slot_at(Type::Boolean, span));
        }
        let slot = terms[0].slot;
        for other in &terms[1..] {
            self.types.unify(slot, other.slot, span);
        }
        (terms.into_iter().map(|term| term.expr).collect(), slot)
    }

    /// Gives terms that are compared one type. It notes the comparison for a remark on undeclared text,
    /// unless all come from one column, where equal values are written alike.
    fn compared(&mut self, terms: Vec<Typed>, span: &Span) -> (Vec<Expr>, Slot) {
        let first = self.types.undeclared(terms[0].slot);
        let is_one_column =
            first.is_some() && terms[1..].iter().all(|term| self.types.undeclared(term.slot) == first);
        let (exprs, slot) = self.alike(terms, span);
        if !is_one_column {
            self.types.compare(slot);
        }
        (exprs, slot)
    }

    /// The expression of an operand that something is computed from, which must have the type `kind`.
    fn operand(&mut self, operand: Typed, kind: Type, reason: &str) -> Expr {
        self.require(&operand, kind, reason);
        operand.expr
    }

    fn require(&mut self, operand: &Typed, kind: Type, reason: &str) {
        let wanted = self.slot_of(kind, reason.into());
        self.types.unify(operand.slot, wanted, &operand.span);
        self.types.compute(operand.slot, &operand.span);
    }

    /// An expression whose type follows from its form.
    pub fn of_type(&mut self, expr: Expr, kind: Type, span: &Span) -> Checked<Typed> {
        let expr = self.fold(expr, span)?;
        Ok(Typed {
            expr,
            slot: self.slot_at(kind, span),
            span: span.clone(),
            written: Written::of_type(kind),
        })
    }

    fn slot_at(&mut self, kind: Type, span: &Span) -> Slot {
        self.slot_of(kind, format!("`{}` is a {kind}", abridged(span.text(), 60)))
    }

    fn slot_of(&mut self, kind: Type, reason: String) -> Slot {
        self.types.slot(Some(Typing::new(kind, reason)))
    }

    /// Computes an expression without variables, so that `1/3` is a constant. Any other stays as it is.
    fn fold(&self, expr: Expr, span: &Span) -> Checked<Expr> {
        if !expr.vars().is_empty() {
            return Ok(expr);
        }
        let earlier = std::mem::take(&mut *self.pool.failed_values());
        let computed = expr.compute(&|_| Value::NULL, self.pool);
        let failed_values = std::mem::replace(&mut *self.pool.failed_values(), earlier);
        if let Some((text, kind)) = failed_values.failed_cast {
            return Err(Problem::new("type", format!("{text} is not a {kind}")).at(span, "cast here"));
        }
        if failed_values.is_too_long {
            return Err(too_long().at(span, "too long"));
        }
        match computed.datum() {
            Datum::Number(number) if number.is_too_large() => Err(too_large().at(span, "too large")),
            datum => Ok(Expr::Const(self.pool.intern(&datum))),
        }
    }
}

pub fn number(text: &str, span: &Span) -> Checked<Number> {
    Number::parse(text).map_err(|error| match error {
        NumberError::TooLarge => too_large().at(span, "too large"),
        NumberError::Malformed => {
            Problem::new("type", format!("`{text}` is not a number")).at(span, "beside a number")
        }
    })
}
