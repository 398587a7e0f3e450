//! Expressions that have a value: columns, literals and arithmetic.

use sqlparser::ast::{self as sql, BinaryOperator, DataType, Expr, UnaryOperator, Value};
use unicode_normalization::UnicodeNormalization;

use super::scope::{Field, Scope};
use super::text::cover;
use super::variables::mention;
use super::{Result, Translator, unsupported};
use crate::error::Span;
use crate::syntax::ast::{Operator, Term, TermKind, deeper};

impl Translator<'_> {
    pub fn term(&self, expr: &Expr, scope: &Scope) -> Result<Term> {
        self.term_at(expr, scope, 0)
    }

    /// The depth is counted on the way down, since `1 + 1 + …` is as deep as it is long.
    fn term_at(&self, expr: &Expr, scope: &Scope, depth: usize) -> Result<Term> {
        if let Some((field, span)) = self.field(expr, scope)? {
            return mention(&field.variable, &span);
        }
        let inner = |part| self.term_at(part, scope, deeper(depth, &self.text.whole())?);
        match expr {
            Expr::Nested(part) => inner(part),
            Expr::Value(literal) => self.literal(literal),
            Expr::TypedString(literal) => self.date(literal),
            Expr::UnaryOp { op: UnaryOperator::Plus, expr: part } => inner(part),
            Expr::UnaryOp { op: UnaryOperator::Minus, expr: part } => {
                let part = inner(part)?;
                let span = part.span.clone();
                Term::new(TermKind::Negative(Box::new(part)), span)
            }
            Expr::BinaryOp { left, op, right } => {
                let operator = operator(op).ok_or_else(|| self.refusal(expr))?;
                let (a, b) = (inner(left)?, inner(right)?);
                let span = cover(&a.span, &b.span);
                Term::new(TermKind::Arithmetic(Box::new(a), operator, Box::new(b)), span)
            }
            _ => Err(self.refusal(expr)),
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
            Value::Boolean(_) => return Err(unsupported("a condition as a value", &span)),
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

fn operator(op: &BinaryOperator) -> Option<Operator> {
    match op {
        BinaryOperator::Plus => Some(Operator::Add),
        BinaryOperator::Minus => Some(Operator::Subtract),
        BinaryOperator::Multiply => Some(Operator::Multiply),
        BinaryOperator::Divide => Some(Operator::Divide),
        _ => None,
    }
}

/// The expression inside any parentheses.
pub fn unwrapped(mut expr: &Expr) -> &Expr {
    while let Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}
