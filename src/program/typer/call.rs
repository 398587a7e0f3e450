//! Calls of scalar functions, checked against their signatures.

use super::{Slot, Typed, Typer, Written};
use crate::error::{Checked, Problem, Span};
use crate::program::function::{Function, Parameter, Prepared, Signature, Unit};
use crate::program::{Call, Expr};
use crate::syntax::ast::Name;
use crate::table::{Datum, Type};

impl Typer<'_> {
    /// Fails unless there is a function of this name that takes `count` arguments.
    pub fn check_function(&self, name: &Name, count: usize) -> Checked<()> {
        let lowered = name.text.to_lowercase();
        let is_shorthand = lowered == "date" || Unit::ALL.iter().any(|(unit, _)| *unit == lowered);
        match Signature::named(&name.text) {
            Some(signature) => check_count(signature, count, name),
            None if is_shorthand && count == 1 => Ok(()),
            None => Err(self.no_function(name)),
        }
    }

    /// A call by name. It knows two shorthands: `year(d)` and the like for `extract("year", d)`, and
    /// `date(x)` for the day of `timestamp(x)`.
    pub fn call(&mut self, name: &Name, mut arguments: Vec<Typed>, span: &Span) -> Checked<Typed> {
        self.check_function(name, arguments.len())?;
        if let Some(signature) = Signature::named(&name.text) {
            // DuckDB also takes the format first, as SQLite does.
            if signature.function == Function::Strftime
                && self.is_date_format(&arguments[0])
                && !self.is_date_format(&arguments[1])
            {
                arguments.swap(0, 1);
            }
            return self.apply(signature, &name.text, arguments, span);
        }
        let argument = arguments.remove(0);
        if !name.text.eq_ignore_ascii_case("date") {
            let unit = self.quoted(&name.text.to_lowercase(), span);
            return self.call_named("extract", vec![unit, argument], span);
        }
        self.types.put_in_calendar(argument.slot);
        let unit = self.quoted("day", span);
        let moment = self.call_named("timestamp", vec![argument], span)?;
        self.call_named("date_trunc", vec![unit, moment], span)
    }

    fn is_date_format(&self, term: &Typed) -> bool {
        let Expr::Const(value) = term.expr else { return false };
        matches!(self.pool.get(value), Datum::Text(text) if text.contains('%'))
    }

    /// A call that was written in another form, such as an operator.
    pub fn call_named(&mut self, function: &str, arguments: Vec<Typed>, span: &Span) -> Checked<Typed> {
        self.call(&Name { text: function.into(), span: span.clone() }, arguments, span)
    }

    fn apply(&mut self, signature: &Signature, name: &str, terms: Vec<Typed>, span: &Span) -> Checked<Typed> {
        let function = signature.function;
        if function == Function::In {
            let members = self.members(terms, span);
            return self.condition(function, members, span);
        }
        let places: Vec<Span> = terms.iter().map(|term| term.span.clone()).collect();
        let first_slot = terms.first().map(|term| term.slot);
        let last_slot = terms.last().map(|term| term.slot);
        let (arguments, same_slot) = self.arguments(signature, name, terms, span)?;

        let text = |argument: &Expr| match argument {
            Expr::Const(value) if let Datum::Text(text) = self.pool.get(*value) => Some(text),
            _ => None,
        };
        let texts: Vec<Option<&str>> = arguments.iter().map(text).collect();
        let prepared = function
            .prepare(&texts)
            .map_err(|bad| Problem::new("function", bad.message).at(&places[bad.position], "here"))?;
        if matches!(function, Function::Least | Function::Greatest) {
            self.types.order(same_slot, span);
        }
        if matches!(function, Function::Extract | Function::DateTrunc | Function::DateDiff)
            && matches!(&prepared, Prepared::Unit(unit) if unit.depends_on_zone())
            && let Some(date) = last_slot
        {
            self.types.put_in_calendar(date);
        }
        if function == Function::Strftime
            && let Some(date) = first_slot
        {
            self.types.put_in_calendar(date);
        }

        let expr = self.fold(Expr::Call(Box::new(Call { function, arguments, prepared })), span)?;
        let Parameter::Of(kind) = signature.result else { return Ok(Typed::new(expr, same_slot, span)) };
        let slot = self.slot_of(kind, format!("`{name}` gives {kind}"));
        Ok(Typed { expr, slot, span: span.clone(), written: Written::of_type(kind) })
    }

    /// Checks `terms` against their parameters. It also gives the type of the [`Parameter::Same`] ones.
    fn arguments(
        &mut self,
        signature: &Signature,
        name: &str,
        terms: Vec<Typed>,
        span: &Span,
    ) -> Checked<(Vec<Expr>, Slot)> {
        let count = terms.len();
        // The `Same` arguments are checked together, and leave gaps until then.
        let mut arguments = Vec::new();
        let mut same = Vec::new();
        for (at, term) in terms.into_iter().enumerate() {
            match signature.parameter(at, count) {
                Parameter::Same => {
                    same.push(term);
                    arguments.push(None);
                }
                parameter => arguments.push(Some(self.argument(term, parameter, name)?)),
            }
        }
        let (same, slot) =
            if same.is_empty() { (Vec::new(), self.types.slot(None)) } else { self.alike(same, span) };
        for (gap, expr) in arguments.iter_mut().filter(|argument| argument.is_none()).zip(same) {
            *gap = Some(expr);
        }
        Ok((arguments.into_iter().flatten().collect(), slot))
    }

    fn argument(&mut self, term: Typed, parameter: Parameter, function: &str) -> Checked<Expr> {
        Ok(match parameter {
            Parameter::Of(Type::Boolean) => self.boolean(term),
            Parameter::Of(Type::Text) => self.operand(term, Type::Text, &format!("`{function}` takes text")),
            Parameter::Of(kind) => self.operand(term, kind, &format!("`{function}` takes a {kind} there")),
            Parameter::Fixed if term.written != Written::Quoted || !matches!(term.expr, Expr::Const(_)) => {
                let message = format!("`{function}` takes quoted text here, the same for every row");
                return Err(Problem::new("function", message).at(&term.span, "not quoted text"));
            }
            Parameter::Fixed | Parameter::Any | Parameter::Same => term.expr,
        })
    }

    fn no_function(&self, name: &Name) -> Problem {
        if name.text.eq_ignore_ascii_case("range") {
            return Problem::new("aggregate", "a range cannot stand here").at(&name.span, "here").help(
                "`range(x)` goes around a whole column of the outermost select list, or of the head of a query",
            );
        }
        let problem = Problem::new("function", format!("there is no function `{}`", name.text))
            .at(&name.span, "unknown");
        if let Ok(Some(_)) = self.schema.lookup(name) {
            return problem.help("it is a relation, and an atom is no value");
        }
        let others = ["count", "sum", "avg", "min", "max", "range", "date", "year", "month", "day"];
        problem.near(&name.text, Signature::names().chain(others))
    }
}

fn check_count(signature: &Signature, count: usize, name: &Name) -> Checked<()> {
    let wanted = match (signature.least, signature.most()) {
        (least, most) if count >= least && most.is_none_or(|most| count <= most) => return Ok(()),
        (1, Some(1)) => "one argument".into(),
        (least, Some(most)) if least == most => format!("{least} arguments"),
        (least, Some(most)) => format!("{least} or {most} arguments"),
        (least, None) => format!("{least} or more arguments"),
    };
    Err(Problem::new("function", format!("`{}` takes {wanted}, not {count}", name.text))
        .at(&name.span, "here"))
}
