//! Terms, each with the slot of its type.

use super::Lowering;
use crate::error::{Checked, Problem, Span};
use crate::program::function::Function;
use crate::program::types::Slot;
use crate::program::{Expr, too_large, too_long};
use crate::syntax::ast::{self, Comparison, FormulaKind, Operator, TermKind};
use crate::table::{Date, Datum, Number, NumberError, Type, Value};

impl Lowering<'_> {
    /// What is constant is computed here, so `1/3` is a constant.
    pub fn expr(&mut self, term: &ast::Term) -> Checked<(Expr, Slot)> {
        const REASON: &str = "arithmetic takes numbers";
        let misplaced = |message: &str| Err(Problem::new("argument", message).at(&term.span, "here"));
        let constant = |datum: Datum| Expr::Const(self.pool.intern(&datum));
        let (expr, kind) = match &term.kind {
            TermKind::Variable(name) | TermKind::Aggregate(name) => {
                let var = self.variable(name, &term.span);
                let expr =
                    if matches!(term.kind, TermKind::Variable(_)) { Expr::Var } else { Expr::Aggregate };
                return Ok((expr(var), self.variables[var.0].slot));
            }
            TermKind::Any => return misplaced("`_` can only be an argument of an atom"),
            TermKind::Star => return misplaced("`*` can only be the argument of `count`"),
            TermKind::Null => return Ok((Expr::Const(Value::NULL), self.types.slot(None))),
            TermKind::Text(text) => {
                let (slot, turn) = self.types.quoted(text, &term.span);
                let reading = self.readings.quoted.get(turn).cloned().flatten();
                return Ok((Expr::Const(self.pool.intern(&reading.unwrap_or(Datum::Text(text)))), slot));
            }
            TermKind::Call(call) => {
                let (expr, slot) = self.call(call, &term.span)?;
                return Ok((self.fold(expr, &term.span)?, slot));
            }
            TermKind::Subquery(groups, term) => return self.subquery(groups, term),
            TermKind::Date(text) => {
                let date = Date::parse(text).ok_or_else(|| {
                    Problem::new("type", format!("'{text}' is not a date"))
                        .at(&term.span, "not ISO 8601")
                        .help("write date '2024-03-25' or timestamp '2024-03-25 14:30:00'")
                })?;
                let expr = constant(Datum::Date(date));
                return Ok((expr, self.slot_of(Type::Date, format!("{} is a date", term.span.text()))));
            }
            TermKind::Boolean(truth) => (constant(Datum::Boolean(*truth)), Type::Boolean),
            TermKind::Condition(formula) => (self.truth(formula)?, Type::Boolean),
            TermKind::Number(text) => (constant(Datum::Number(number(text, &term.span)?)), Type::Number),
            TermKind::Negative(part) => {
                let zero = constant(Datum::Number(0.into()));
                let negated = self.typed(part, Type::Number, REASON)?;
                (Expr::Arithmetic(zero.into(), Operator::Subtract, negated.into()), Type::Number)
            }
            TermKind::Arithmetic(a, operator, b) => {
                let (a, b) = (self.typed(a, Type::Number, REASON)?, self.typed(b, Type::Number, REASON)?);
                (Expr::Arithmetic(a.into(), *operator, b.into()), Type::Number)
            }
        };
        Ok((self.fold(expr, &term.span)?, self.slot_of(kind, format!("`{term}` is a {kind}"))))
    }

    pub fn typed(&mut self, term: &ast::Term, kind: Type, reason: &str) -> Checked<Expr> {
        let (expr, slot) = self.expr(term)?;
        let wanted = self.slot_of(kind, reason.into());
        self.types.unify(slot, wanted, &term.span);
        Ok(expr)
    }

    /// A term that is used as `true` or `false`.
    pub(super) fn boolean(&mut self, term: &ast::Term) -> Checked<Expr> {
        let (expr, slot) = self.expr(term)?;
        Ok(self.as_boolean(expr, slot, &term.span))
    }

    pub(super) fn as_boolean(&mut self, expr: Expr, slot: Slot, span: &Span) -> Expr {
        let is_text = self.readings.tested.get(self.types.test(slot, span)) == Some(&true);
        if is_text { Expr::call(Function::Cast(Type::Boolean), vec![expr]) } else { expr }
    }

    /// Terms of one type, and its slot. Beside what is plainly a Boolean, text may spell one.
    pub(super) fn alike(&mut self, terms: &[&ast::Term], span: &Span) -> Checked<(Vec<Expr>, Slot)> {
        if terms.iter().any(|term| matches!(term.kind, TermKind::Boolean(_) | TermKind::Condition(_))) {
            let exprs = terms.iter().map(|term| self.boolean(term)).collect::<Checked<_>>()?;
            return Ok((exprs, self.slot_of(Type::Boolean, format!("`{}` is a boolean", span.text()))));
        }
        let (exprs, slots): (_, Vec<Slot>) =
            terms.iter().map(|term| self.expr(term)).collect::<Checked<_>>()?;
        slots[1..].iter().for_each(|&other| self.types.unify(slots[0], other, span));
        Ok((exprs, slots[0]))
    }

    pub(super) fn sides(
        &mut self,
        a: &ast::Term,
        how: Comparison,
        b: &ast::Term,
        span: &Span,
    ) -> Checked<[Expr; 2]> {
        let (sides, slot) = self.alike(&[a, b], span)?;
        if how.orders() {
            self.types.order(slot, span);
        }
        Ok(sides.try_into().expect("there are two"))
    }

    /// A condition as a value, which is null where the condition is unknown.
    fn truth(&mut self, formula: &ast::Formula) -> Checked<Expr> {
        let not = |part: Expr| Expr::call(Function::Not, vec![part]);
        let span = &formula.span;
        Ok(match &formula.kind {
            FormulaKind::Truth(truth) => Expr::Const(self.pool.intern(&Datum::Boolean(*truth))),
            FormulaKind::Compare(a, how, b) => {
                Expr::call(Function::Compare(*how), self.sides(a, *how, b, span)?.into())
            }
            FormulaKind::IsNull(term, wanted) => {
                let test = Expr::call(Function::IsNull, vec![self.expr(term)?.0]);
                if *wanted { test } else { not(test) }
            }
            FormulaKind::Holds(term) => self.boolean(term)?,
            FormulaKind::Atom(call) | FormulaKind::Infix(call) => {
                self.boolean(&ast::Term::new(TermKind::Call(call.clone()), span.clone())?)?
            }
            FormulaKind::Not(part) => not(self.truth(part)?),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let function =
                    if matches!(formula.kind, FormulaKind::And(_)) { Function::And } else { Function::Or };
                Expr::call(function, parts.iter().map(|part| self.truth(part)).collect::<Checked<_>>()?)
            }
            FormulaKind::Implies(a, b) => Expr::call(Function::Or, vec![not(self.truth(a)?), self.truth(b)?]),
            _ => {
                let problem = Problem::new("argument", "a quantifier cannot be a value").at(span, "here");
                return Err(problem
                    .help("write a `|` with one branch for where it holds and one for where it does not"));
            }
        })
    }

    fn fold(&self, expr: Expr, span: &Span) -> Checked<Expr> {
        if !expr.vars().is_empty() {
            return Ok(expr);
        }
        let earlier = std::mem::take(&mut *self.pool.mishaps());
        let computed = expr.compute(&|_| Value::NULL, self.pool);
        let mishaps = std::mem::replace(&mut *self.pool.mishaps(), earlier);
        match (computed.datum(), mishaps.miscast) {
            (_, Some((text, kind))) => {
                Err(Problem::new("type", format!("{text} is not a {kind}")).at(span, "cast here"))
            }
            _ if mishaps.is_too_long => Err(too_long().at(span, "too long")),
            (Datum::Number(number), _) if number.is_too_large() => Err(too_large().at(span, "too large")),
            (datum, _) => Ok(Expr::Const(self.pool.intern(&datum))),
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
