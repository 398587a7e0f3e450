//! Functions, whether they are written as calls or with keywords of their own, as `cast` and `extract` are.

use sqlparser::ast::{self as sql, CeilFloorKind, Expr, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::Binder;
use super::interval::Direction;
use super::refusal::INSTEAD_OF_WINDOW;
use super::scope::Scope;
use super::shape::unwrapped;
use crate::error::Problem;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::refusal::unsupported;
use crate::syntax::ast::{Aggregate, Name};

const INTEGERS: &str =
    "int integer bigint smallint tinyint mediumint hugeint int2 int4 int8 int16 int32 int64 signed";
const DECIMALS: &str = "decimal numeric dec number";
const FLOATS: &str = "float real double float4 float8 float32 float64";
const TEXTS: &str = "text varchar char character nvarchar string";

impl Binder<'_> {
    /// Binds an expression that is a function in some form, and refuses any other.
    pub fn call(&mut self, expr: &Expr, scope: &Scope) -> Result<Typed> {
        let (function, exprs): (_, Vec<&Expr>) = match expr {
            Expr::Function(call) => return self.function(call, scope),
            Expr::Cast { kind: _, expr, data_type, format: None } => {
                let value = self.term(expr, scope)?;
                return self.cast(value, data_type);
            }
            Expr::Extract { field, syntax: _, expr } => {
                let date = self.term(expr, scope)?;
                let unit = self.typer.quoted(field.to_string().trim_matches('\''), &date.span);
                return self.infix("extract", vec![unit, date]);
            }
            Expr::Ceil { expr, field: CeilFloorKind::DateTimeField(sql::DateTimeField::NoDateTime) } => {
                ("ceil", vec![expr])
            }
            Expr::Floor { expr, field: CeilFloorKind::DateTimeField(sql::DateTimeField::NoDateTime) } => {
                ("floor", vec![expr])
            }
            Expr::Position { expr, r#in } => ("instr", vec![r#in, expr]),
            Expr::Substring {
                expr,
                substring_from: Some(start),
                substring_for,
                special: _,
                shorthand: _,
            } => ("substring", [&**expr, start].into_iter().chain(substring_for.as_deref()).collect()),
            Expr::Substring { expr, substring_from: None, substring_for: Some(count), .. } => {
                ("left", vec![expr, count])
            }
            Expr::Trim { trim_where, trim_what, expr, trim_characters } => {
                let function = match trim_where {
                    Some(sql::TrimWhereField::Leading) => "ltrim",
                    Some(sql::TrimWhereField::Trailing) => "rtrim",
                    Some(sql::TrimWhereField::Both) | None => "trim",
                };
                let characters = trim_what.as_deref().into_iter().chain(trim_characters.iter().flatten());
                (function, [&**expr].into_iter().chain(characters).collect())
            }
            _ => return Err(self.refusal(expr)),
        };
        let terms = self.terms(exprs, scope)?;
        self.infix(function, terms)
    }

    fn function(&mut self, call: &sql::Function, scope: &Scope) -> Result<Typed> {
        let sql::Function {
            name,
            uses_odbc_syntax,
            parameters,
            args,
            within_group,
            filter,
            null_treatment,
            over,
        } = call;
        let Name { text, span } = self.text.simple_name(name)?;
        let name = text.to_lowercase();
        let aggregate = Aggregate::named(&text);
        if over.is_some() {
            return Err(unsupported(&format!("the window function `{name}`"), &span).help(INSTEAD_OF_WINDOW));
        }
        let refused = [
            (filter.is_some() && aggregate.is_none(), "filter"),
            (!within_group.is_empty(), "within group"),
            (null_treatment.is_some(), "ignore nulls"),
            (*uses_odbc_syntax, "{fn …}"),
        ];
        self.text.refuse_any(&span, &refused)?;
        let (FunctionArguments::None, FunctionArguments::List(list)) = (parameters, args) else {
            return Err(unsupported(&format!("the function `{name}`"), &span));
        };
        let sql::FunctionArgumentList { duplicate_treatment, args, clauses } = list;
        let is_distinct = *duplicate_treatment == Some(sql::DuplicateTreatment::Distinct);
        if !clauses.is_empty() || (is_distinct && aggregate.is_none()) {
            return Err(unsupported(&format!("a clause inside `{name}(…)`"), &span));
        }
        let exprs = args.iter().map(|argument| match argument {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Some(expr),
            _ => None,
        });
        let is_star = matches!(args[..], [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)]) && !is_distinct;
        match (aggregate, exprs.collect::<Option<Vec<_>>>().as_deref()) {
            (Some(Aggregate::Count), _) if is_star => {
                self.aggregate(Aggregate::Count, false, None, filter.as_deref(), &span, scope)
            }
            (Some(function), Some([argument])) => {
                self.aggregate(function, is_distinct, Some(argument), filter.as_deref(), &span, scope)
            }
            (Some(_), _) => {
                Err(Problem::new("aggregate", format!("`{name}` takes one value")).at(&span, "here"))
            }
            (None, Some([date, interval]))
                if name == "date_add"
                    && let Expr::Interval(interval) = unwrapped(interval) =>
            {
                self.add_interval(date, Direction::Forward, interval, scope)
            }
            (None, Some(exprs)) => {
                let function = Name { text: name, span };
                self.typer.check_function(&function, exprs.len())?;
                let arguments = self.terms(exprs.iter().copied(), scope)?;
                self.typer.call(&function, arguments, &function.span)
            }
            (None, None) => Err(unsupported(&format!("this argument of `{name}`"), &span)),
        }
    }

    /// Binds a cast. No type has a size, so nothing overflows or is cut. Only integers and a stated scale
    /// round.
    fn cast(&mut self, value: Typed, to: &sql::DataType) -> Result<Typed> {
        let written = to.to_string().to_lowercase();
        let span = value.span.clone();
        let refuse = || Err(unsupported(&format!("a cast to `{written}`"), &span));
        if written.contains(['[', '<']) || written.contains("collate") {
            return refuse();
        }
        // The words of `decimal(10, 2)` are its name, its precision and its scale.
        let words: Vec<&str> = written
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '-')
            .filter(|word| !word.is_empty())
            .collect();
        let kind = words.first().copied().unwrap_or_default();
        let is = |kinds: &str| kinds.split(' ').any(|known| known == kind);
        let (function, places) = match kind {
            _ if is(INTEGERS) => ("number", Some("0")),
            _ if is(DECIMALS) && words.len() > 1 => ("number", Some(words.get(2).copied().unwrap_or("0"))),
            _ if is(DECIMALS) || is(FLOATS) => ("number", None),
            _ if is(TEXTS) => ("text", None),
            "date" | "timestamp" | "datetime" => (kind, None),
            "boolean" | "bool" => ("boolean", None),
            _ => return refuse(),
        };
        let cast = self.infix(function, vec![value])?;
        let Some(places) = places else { return Ok(cast) };
        let places = self.typer.number(places, &span)?;
        self.infix("round", vec![cast, places])
    }
}
