//! Expressions that have a value: columns, literals, operators and `case`.

use sqlparser::ast::{self as sql, BinaryOperator, DataType, Expr, UnaryOperator, Value};
use unicode_normalization::UnicodeNormalization;

use super::Binder;
use super::interval::Direction;
use super::scope::{Field, Scope};
use super::shape::{is_condition, unwrapped};
use crate::error::{Problem, Span};
use crate::program::typer::{Typed, Written};
use crate::sql::Result;
use crate::sql::bound::Mention;
use crate::sql::refusal::unsupported;
use crate::sql::text::cover;
use crate::syntax::ast::{Comparison, Operator, deeper};
use crate::table::{Date, Datum, Type};

impl Binder<'_> {
    pub fn term(&mut self, expr: &Expr, scope: &Scope) -> Result<Typed> {
        self.depth = deeper(self.depth, &self.text.whole())?;
        let term = self.unwrapped_term(unwrapped(expr), scope);
        self.depth -= 1;
        term
    }

    pub fn terms<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        scope: &Scope,
    ) -> Result<Vec<Typed>> {
        exprs.into_iter().map(|expr| self.term(expr, scope)).collect()
    }

    fn unwrapped_term(&mut self, expr: &Expr, scope: &Scope) -> Result<Typed> {
        if let Some((field, span)) = self.field(expr, scope)? {
            return self.mention(field, &span);
        }
        match expr {
            Expr::UnaryOp { op: UnaryOperator::Plus, expr: part } => self.term(part, scope),
            Expr::UnaryOp { op: UnaryOperator::Minus, expr: part } => {
                let part = self.term(part, scope)?;
                let span = part.span.clone();
                self.typer.negative(part, &span)
            }
            Expr::Value(literal) => self.literal(literal),
            Expr::TypedString(literal) => self.date(literal),
            _ if is_condition(expr) => self.test(expr, scope),
            Expr::BinaryOp { left, op, right } => match (unwrapped(left), op, unwrapped(right)) {
                (date, BinaryOperator::Minus, Expr::Interval(interval)) => {
                    self.add_interval(date, Direction::Back, interval, scope)
                }
                (date, BinaryOperator::Plus, Expr::Interval(interval))
                | (Expr::Interval(interval), BinaryOperator::Plus, date) => {
                    self.add_interval(date, Direction::Forward, interval, scope)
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
                    let mut when = self.term(condition, scope)?;
                    if let Some(operand) = &operand {
                        let operand = self.copy(operand)?;
                        when = self.compare(operand, Comparison::Equal, when)?;
                    }
                    arguments.extend([when, self.term(result, scope)?]);
                }
                arguments.extend(self.terms(else_result.as_deref(), scope)?);
                self.typer.call_named("if", arguments, &span)
            }
            Expr::Subquery(query) => self.scalar(query, scope),
            _ => self.call(expr, scope),
        }
    }

    /// Applies a binary operator. Arithmetic on dates counts in days.
    fn operate(&mut self, a: Typed, operation: BinaryOperation, b: Typed) -> Result<Typed> {
        use Operator::{Add, Subtract};
        let span = cover(&a.span, &b.span);
        let operator = match operation {
            BinaryOperation::Arithmetic(operator) => operator,
            BinaryOperation::Function(name) => return self.typer.call_named(name, vec![a, b], &span),
        };
        let (date, days) = match (self.typer.types.kind(a.slot), operator, self.typer.types.kind(b.slot)) {
            (Some(Type::Date), Subtract, Some(Type::Date | Type::Text) | None)
            | (Some(Type::Text) | None, Subtract, Some(Type::Date)) => {
                return self.typer.call_named("days_between", vec![b, a], &span);
            }
            (Some(Type::Date), Subtract, Some(Type::Number)) => (a, self.typer.negative(b, &span)?),
            (Some(Type::Date), Add, _) => (a, b),
            (_, Add, Some(Type::Date)) => (b, a),
            _ => return self.typer.arithmetic(a, operator, b, &span),
        };
        let unit = self.typer.quoted("day", &span);
        self.typer.call_named("date_add", vec![unit, days, date], &span)
    }

    /// If `expr` is a name, the column or the alias that it means, and the span of the name.
    pub fn field<'s>(&self, expr: &Expr, scope: &Scope<'s>) -> Result<Option<(&'s Field, Span)>> {
        Ok(match unwrapped(expr) {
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

    /// The value of a field that is used at `span`. Each use of a plain `null` may take another type.
    pub fn mention(&mut self, field: &Field, span: &Span) -> Result<Typed> {
        let value = Typed { span: span.clone(), ..self.copy(&field.value)? };
        for column in value.expr.vars() {
            self.mentions.push(Mention { column, span: span.clone() });
        }
        if value.written == Written::Null {
            return Ok(Typed::new(value.expr, self.typer.types.slot(None), span));
        }
        Ok(value)
    }

    fn literal(&mut self, literal: &sql::ValueWithSpan) -> Result<Typed> {
        let span = self.text.span(literal.span);
        match &literal.value {
            Value::Null => Ok(self.typer.null(&span)),
            Value::Number(digits, false) => self.typer.number(digits, &span),
            Value::SingleQuotedString(text) => Ok(self.typer.quoted(&String::from_iter(text.nfc()), &span)),
            Value::Boolean(truth) => self.typer.constant(&Datum::Boolean(*truth), &span),
            Value::Placeholder(name) => Err(unsupported(&format!("the parameter `{name}`"), &span)),
            other => Err(unsupported(&format!("the literal `{other}`"), &span)),
        }
    }

    /// Binds a literal of a date or a timestamp. `date '…'` is the day as written, whatever time and offset
    /// follow.
    fn date(&mut self, literal: &sql::TypedString) -> Result<Typed> {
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
        let date = match Date::parse(text) {
            Some(_) if *data_type == DataType::Date => text.get(.."2024-03-25".len()).and_then(Date::parse),
            moment => moment,
        };
        let date = date.ok_or_else(|| {
            Problem::new("type", format!("'{text}' is not a date"))
                .at(&span, "not ISO 8601")
                .help("write date '2024-03-25' or timestamp '2024-03-25 14:30:00'")
        })?;
        self.typer.constant(&Datum::Date(date), &span)
    }
}

enum BinaryOperation {
    Arithmetic(Operator),
    Function(&'static str),
}

fn operation(op: &BinaryOperator) -> Option<BinaryOperation> {
    Some(match op {
        BinaryOperator::Plus => BinaryOperation::Arithmetic(Operator::Add),
        BinaryOperator::Minus => BinaryOperation::Arithmetic(Operator::Subtract),
        BinaryOperator::Multiply => BinaryOperation::Arithmetic(Operator::Multiply),
        BinaryOperator::Divide => BinaryOperation::Arithmetic(Operator::Divide),
        BinaryOperator::Modulo => BinaryOperation::Function("mod"),
        BinaryOperator::Custom(mark) if mark == "||" => BinaryOperation::Function("||"),
        _ => return None,
    })
}
