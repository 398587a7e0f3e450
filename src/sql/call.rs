//! Functions, in the forms of a call and in those that SQL gives keywords of their own.

use sqlparser::ast::{self as sql, CeilFloorKind, Expr, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::build::{integer, negative, quoted};
use super::scope::Scope;
use super::shape::unwrapped;
use super::text::cover;
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Aggregate, Name, Term, TermKind};

const INTEGERS: &str =
    "int integer bigint smallint tinyint mediumint hugeint int2 int4 int8 int16 int32 int64 signed";
const DECIMALS: &str = "decimal numeric dec number";
const FLOATS: &str = "float real double float4 float8 float32 float64";
const TEXTS: &str = "text varchar char character nvarchar string";

impl Translator<'_> {
    /// Anything that is no function is refused.
    pub fn call(&mut self, expr: &Expr, scope: &Scope) -> Result<Term> {
        let (function, exprs): (_, Vec<&Expr>) = match expr {
            Expr::Function(call) => return self.function(call, scope),
            Expr::Cast { kind: _, expr, data_type, format: None } => {
                return cast(self.term(expr, scope)?, data_type);
            }
            Expr::Extract { field, syntax: _, expr } => {
                let date = self.term(expr, scope)?;
                let span = date.span.clone();
                return Term::call(
                    "extract",
                    vec![quoted(field.to_string().trim_matches('\''), &span)?, date],
                    &span,
                );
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
        let span = cover(&terms[0].span, &terms[terms.len() - 1].span);
        Term::call(function, terms, &span)
    }

    fn function(&mut self, call: &sql::Function, scope: &Scope) -> Result<Term> {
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
        let (name, aggregate) = (text.to_lowercase(), Aggregate::named(&text));
        if over.is_some() {
            return Err(unsupported(&format!("the window function `{name}`"), &span));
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
                self.shifted(date, false, interval, scope)
            }
            (None, Some(exprs)) => Term::call(&name, self.terms(exprs.iter().copied(), scope)?, &span),
            (None, None) => Err(unsupported(&format!("this argument of `{name}`"), &span)),
        }
    }

    /// A date plus an interval, or minus one: `interval '3' month`, or `interval '1 year 2 days'`.
    pub fn shifted(
        &mut self,
        date: &Expr,
        is_back: bool,
        interval: &sql::Interval,
        scope: &Scope,
    ) -> Result<Term> {
        let (mut date, amount) = (self.term(date, scope)?, self.term(&interval.value, scope)?);
        let span = cover(&date.span, &amount.span);
        for (count, unit) in steps(amount, interval)? {
            let count = if is_back { negative(count)? } else { count };
            date = Term::call("date_add", vec![unit, count, date], &span)?;
        }
        Ok(date)
    }
}

/// Each count with its unit.
fn steps(amount: Term, interval: &sql::Interval) -> Result<Vec<(Term, Term)>> {
    let sql::Interval {
        value: _,
        leading_field,
        leading_precision: _,
        last_field,
        fractional_seconds_precision,
    } = interval;
    let span = amount.span.clone();
    let unknown = || {
        unsupported("this `interval`", &span).help("write `interval '3' month` or `interval '1 day 2 hours'`")
    };
    match (&amount.kind, leading_field) {
        _ if last_field.is_some() || fractional_seconds_precision.is_some() => Err(unknown()),
        (TermKind::Text(count), Some(unit)) => {
            Ok(vec![(integer(count.trim(), &span)?, quoted(&unit.to_string(), &span)?)])
        }
        (_, Some(unit)) => Ok(vec![(amount, quoted(&unit.to_string(), &span)?)]),
        (TermKind::Text(text), None) => {
            let words = Vec::from_iter(text.split_whitespace());
            let (pairs @ [_, ..], []) = words.as_chunks() else { return Err(unknown()) };
            pairs.iter().map(|[count, unit]| Ok((integer(count, &span)?, quoted(unit, &span)?))).collect()
        }
        _ => Err(unknown()),
    }
}

/// No type has a size, so nothing overflows or is cut. Only a stated scale rounds.
fn cast(term: Term, to: &sql::DataType) -> Result<Term> {
    let (spelt, span): (_, &Span) = (to.to_string().to_lowercase(), &term.span.clone());
    let mut words =
        spelt.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').filter(|word| !word.is_empty());
    let kind = words
        .next()
        .filter(|_| !spelt.contains(['[', '<']) && !spelt.contains("collate"))
        .unwrap_or_default();
    let is = |kinds: &str| kinds.split(' ').any(|known| known == kind);
    let rounded = |term, places| {
        Term::call("round", vec![Term::call("number", vec![term], span)?, integer(places, span)?], span)
    };
    let function = match kind {
        _ if is(INTEGERS) => return rounded(term, "0"),
        _ if is(DECIMALS) && words.next().is_some() => return rounded(term, words.next().unwrap_or("0")),
        _ if is(DECIMALS) || is(FLOATS) => "number",
        _ if is(TEXTS) => "text",
        "date" | "timestamp" | "datetime" => kind,
        "boolean" | "bool" => "boolean",
        _ => return Err(unsupported(&format!("a cast to `{spelt}`"), span)),
    };
    Term::call(function, vec![term], span)
}
