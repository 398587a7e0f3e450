//! Calls of scalar functions, checked against their signatures.

use super::{Typed, Typer, Written};
use crate::error::{Checked, Problem, Span};
use crate::program::function::{Function, Parameter, Prepared, Signature, Unit};
use crate::program::{Call, Expr};
use crate::syntax::ast::Name;
use crate::table::{Datum, Type};

impl Typer<'_> {
    /// Fails unless there is such a function for so many arguments.
    pub fn check_function(&self, name: &Name, count: usize) -> Checked<()> {
        let lowered = name.text.to_lowercase();
        let is_shorthand = lowered == "date" || Unit::ALL.iter().any(|(unit, _)| *unit == lowered);
        match Signature::named(&name.text) {
            Some(signature) => check_count(signature, count, name),
            None if is_shorthand && count == 1 => Ok(()),
            None => Err(self.no_function(name)),
        }
    }

    /// `year(d)` is `extract("year", d)`, and `date(x)` is the day of `timestamp(x)`.
    pub fn call(&mut self, name: &Name, mut arguments: Vec<Typed>, span: &Span) -> Checked<Typed> {
        self.check_function(name, arguments.len())?;
        if let Some(signature) = Signature::named(&name.text) {
            return self.apply(signature, &name.text, arguments, span);
        }
        let argument = arguments.remove(0);
        if !name.text.eq_ignore_ascii_case("date") {
            let unit = self.quoted(&name.text.to_lowercase(), span);
            return self.call_named("extract", vec![unit, argument], span);
        }
        self.types.put_in_calendar(argument.slot);
        let (unit, moment) = (self.quoted("day", span), self.call_named("timestamp", vec![argument], span)?);
        self.call_named("date_trunc", vec![unit, moment], span)
    }

    /// A call that was written in another form, such as an operator.
    pub fn call_named(&mut self, function: &str, arguments: Vec<Typed>, span: &Span) -> Checked<Typed> {
        self.call(&Name { text: function.into(), span: span.clone() }, arguments, span)
    }

    fn apply(&mut self, signature: &Signature, name: &str, terms: Vec<Typed>, span: &Span) -> Checked<Typed> {
        let (function, count) = (signature.function, terms.len());
        if function == Function::In {
            let members = self.members(terms, span);
            return self.condition(function, members, span);
        }
        let places = Vec::from_iter(terms.iter().map(|term| term.span.clone()));
        let last = terms.last().map(|term| term.slot);

        let (mut arguments, mut same) = (Vec::new(), Vec::new());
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
        let mut same = same.into_iter();
        let arguments = Vec::from_iter(arguments.into_iter().filter_map(|it| it.or_else(|| same.next())));

        let text = |argument: &Expr| match argument {
            Expr::Const(value) if let Datum::Text(text) = self.pool.get(*value) => Some(text),
            _ => None,
        };
        let prepared = function.prepare(&Vec::from_iter(arguments.iter().map(text)));
        let prepared =
            prepared.map_err(|(at, fault)| Problem::new("function", fault).at(&places[at], "here"))?;
        match (function, &prepared, last) {
            (Function::Least | Function::Greatest, ..) => self.types.order(slot, span),
            (
                Function::Extract | Function::DateTrunc | Function::DateDiff,
                Prepared::Unit(unit),
                Some(date),
            ) if unit.depends_on_zone() => {
                self.types.put_in_calendar(date);
            }
            _ => {}
        }

        let expr = self.fold(Expr::Call(Box::new(Call { function, arguments, prepared })), span)?;
        let Parameter::Of(kind) = signature.result else { return Ok(Typed::new(expr, slot, span)) };
        let written = if kind == Type::Boolean { Written::Truth } else { Written::Otherwise };
        Ok(Typed {
            expr,
            slot: self.slot_of(kind, format!("`{name}` gives {kind}")),
            span: span.clone(),
            written,
        })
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
