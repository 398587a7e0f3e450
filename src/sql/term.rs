//! Expressions that have a value: columns, literals, operators and `case`.

use sqlparser::ast::{self as sql, BinaryOperator, DataType, Expr, UnaryOperator, Value};
use unicode_normalization::UnicodeNormalization;

use super::build::{compare, negative, quoted};
use super::scope::{Field, Scope};
use super::shape::{is_condition, unwrapped};
use super::text::cover;
use super::variables::mention;
use super::{Result, Translator, unsupported};
use crate::error::Span;
use crate::syntax::ast::{Comparison, Operator, Term, TermKind, deeper};
use crate::table::Type;

impl Translator<'_> {
    pub fn term(&mut self, expr: &Expr, scope: &Scope) -> Result<Term> {
        self.depth = deeper(self.depth, &self.text.whole())?;
        let term = self.term_below(expr, scope);
        self.depth -= 1;
        term
    }

    fn term_below(&mut self, expr: &Expr, scope: &Scope) -> Result<Term> {
        if let Expr::Identifier(name) = expr
            && let Some(item) = scope.alias(&self.text.name(name))?
        {
            return self.copy(&item.term);
        }
        if let Some((field, span)) = self.field(expr, scope)? {
            return mention(&field.variable, &span);
        }
        match expr {
            Expr::Nested(part) | Expr::UnaryOp { op: UnaryOperator::Plus, expr: part } => {
                self.term(part, scope)
            }
            Expr::Value(literal) => self.literal(literal),
            Expr::TypedString(literal) => self.date(literal),
            _ if is_condition(expr) => self.test(expr, scope)?.into_term(),
            Expr::UnaryOp { op: UnaryOperator::Minus, expr: part } => negative(self.term(part, scope)?),
            Expr::BinaryOp { left, op, right } => match (unwrapped(left), op, unwrapped(right)) {
                (date, BinaryOperator::Plus | BinaryOperator::Minus, Expr::Interval(interval))
                | (Expr::Interval(interval), BinaryOperator::Plus, date) => {
                    self.shifted(date, *op == BinaryOperator::Minus, interval, scope)
                }
                _ => {
                    let operation = operation(op).ok_or_else(|| self.refusal(expr))?;
                    let (a, b) = (self.term(left, scope)?, self.term(right, scope)?);
                    self.operate(a, operation, b)
                }
            },
            Expr::Case { case_token, end_token, operand, conditions, else_result } => {
                let span = cover(&self.text.span(case_token.0.span), &self.text.span(end_token.0.span));
                let operand = operand.as_ref().map(|operand| self.term(operand, scope)).transpose()?;
                let mut arguments = Vec::new();
                for sql::CaseWhen { condition, result } in conditions {
                    let when = self.term(condition, scope)?;
                    arguments.push(match &operand {
                        Some(operand) => {
                            compare(self.copy(operand)?, Comparison::Equal, when)?.into_term()?
                        }
                        None => when,
                    });
                    arguments.push(self.term(result, scope)?);
                }
                arguments.extend(else_result.as_ref().map(|result| self.term(result, scope)).transpose()?);
                Term::call("if", arguments, &span)
            }
            Expr::Subquery(query) => self.scalar(query, scope),
            _ => self.call(expr, scope),
        }
    }

    /// Dates count in days.
    fn operate(&self, a: Term, operation: Operation, b: Term) -> Result<Term> {
        use Operator::{Add, Subtract};
        let span = cover(&a.span, &b.span);
        let operator = match operation {
            Operation::Arithmetic(operator) => operator,
            Operation::Function(name) => return Term::call(name, vec![a, b], &span),
        };
        let later = |date, days| Term::call("date_add", vec![quoted("day", &span)?, days, date], &span);
        match (self.variables.type_of(&a), operator, self.variables.type_of(&b)) {
            (Some(Type::Date), Subtract, Some(Type::Date | Type::Text) | None)
            | (Some(Type::Text) | None, Subtract, Some(Type::Date)) => {
                Term::call("days_between", vec![b, a], &span)
            }
            (Some(Type::Date), Subtract, Some(Type::Number)) => later(a, negative(b)?),
            (Some(Type::Date), Add, _) => later(a, b),
            (_, Add, Some(Type::Date)) => later(b, a),
            _ => Term::new(TermKind::Arithmetic(Box::new(a), operator, Box::new(b)), span),
        }
    }

    /// The column that `expr` names, and where, if it is a name.
    pub fn field<'s>(&self, expr: &Expr, scope: &Scope<'s>) -> Result<Option<(&'s Field, Span)>> {
        Ok(match expr {
            Expr::Identifier(name) => {
                let name = self.text.name(name);
                Some((scope.column(&name)?, name.span))
            }
            Expr::CompoundIdentifier(parts) if parts.len() == 2 => {
                let (table, name) = (self.text.name(&parts[0]), self.text.name(&parts[1]));
                Some((scope.qualified_column(&table, &name)?, cover(&table.span, &name.span)))
            }
            // sqlparser takes a few words, such as `user`, for calls without parentheses.
            Expr::Function(sql::Function { name, args: sql::FunctionArguments::None, .. }) => {
                let name = self.text.simple_name(name)?;
                scope.lookup(&name)?.map(|field| (field, name.span))
            }
            _ => None,
        })
    }

    fn literal(&self, literal: &sql::ValueWithSpan) -> Result<Term> {
        let span = self.text.span(literal.span);
        let kind = match &literal.value {
            Value::Null => TermKind::Null,
            Value::Number(digits, false) => TermKind::Number(digits.clone()),
            Value::SingleQuotedString(text) => TermKind::Text(text.nfc().collect()),
            Value::Boolean(truth) => TermKind::Boolean(*truth),
            Value::Placeholder(name) => return Err(unsupported(&format!("the parameter `{name}`"), &span)),
            other => return Err(unsupported(&format!("the literal `{other}`"), &span)),
        };
        Term::new(kind, span)
    }

    fn date(&self, literal: &sql::TypedString) -> Result<Term> {
        let sql::TypedString { data_type, value, uses_odbc_syntax: _ } = literal;
        let span = self.text.span(value.span);
        let (
            DataType::Date | DataType::Datetime(None) | DataType::Timestamp(None, _),
            Value::SingleQuotedString(text),
        ) = (data_type, &value.value)
        else {
            let what = format!("a literal of type `{}`", data_type.to_string().to_lowercase());
            return Err(unsupported(&what, &span));
        };
        Term::new(TermKind::Date(text.clone()), span)
    }
}

enum Operation {
    Arithmetic(Operator),
    Function(&'static str),
}

fn operation(op: &BinaryOperator) -> Option<Operation> {
    Some(match op {
        BinaryOperator::Plus => Operation::Arithmetic(Operator::Add),
        BinaryOperator::Minus => Operation::Arithmetic(Operator::Subtract),
        BinaryOperator::Multiply => Operation::Arithmetic(Operator::Multiply),
        BinaryOperator::Divide => Operation::Arithmetic(Operator::Divide),
        BinaryOperator::Modulo => Operation::Function("mod"),
        BinaryOperator::StringConcat => Operation::Function("||"),
        _ => return None,
    })
}
