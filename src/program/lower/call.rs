//! Calls of scalar functions, checked against their signatures.

use super::Lowering;
use crate::error::{Checked, Problem, Span};
use crate::program::function::{Function, Parameter, Signature, Unit};
use crate::program::types::Slot;
use crate::program::{Call, Expr};
use crate::syntax::ast::{self, Aggregate, Term, TermKind};
use crate::table::{Datum, Type};

pub fn is_function(name: &str) -> bool {
    Signature::named(name).is_some()
}

/// `year(d)` is `extract("year", d)`, and `date(x)` is the day of `timestamp(x)`.
pub fn spelt_out(call: &ast::Atom, span: &Span) -> Checked<Option<Term>> {
    let (name, mut terms) = (call.relation.text.to_lowercase(), Vec::from_iter(call.terms().cloned()));
    let quoted = |text: &str| Term::new(TermKind::Text(text.into()), span.clone());
    let function = match &*name {
        _ if terms.len() != 1 => return Ok(None),
        "date" => {
            terms = vec![quoted("day")?, Term::call("timestamp", terms, span)?];
            "date_trunc"
        }
        _ if Unit::ALL.iter().any(|(unit, _)| *unit == name) => {
            terms.insert(0, quoted(&name)?);
            "extract"
        }
        _ => return Ok(None),
    };
    Term::call(function, terms, span).map(Some)
}

impl Lowering<'_> {
    pub(super) fn call(&mut self, call: &ast::Atom, span: &Span) -> Checked<(Expr, Slot)> {
        let (name, terms) = (&call.relation, Vec::from_iter(call.terms()));
        if let Some(column) = call.arguments.iter().find_map(|argument| argument.column.as_ref()) {
            let message = format!("`{}` stands for a value here, so its arguments have no names", name.text);
            return Err(Problem::new("argument", message).at(&column.span, "a name"));
        }
        if let Some(function) = Aggregate::named(&name.text) {
            return self.aggregate(function, call, span);
        }
        let Some(signature) = Signature::named(&name.text) else {
            let term = spelt_out(call, span)?.ok_or_else(|| self.no_function(name))?;
            return self.expr(&term);
        };
        check_count(signature, terms.len(), name)?;

        let parameter = |at: usize| signature.parameter(at, terms.len());
        let same = Vec::from_iter(
            (0..terms.len()).filter(|&at| parameter(at) == Parameter::Same).map(|at| terms[at]),
        );
        let (same, slot) =
            if same.is_empty() { (Vec::new(), self.types.slot(None)) } else { self.alike(&same, span)? };
        if matches!(signature.function, Function::Least | Function::Greatest) {
            self.types.order(slot, span);
        }
        let (mut same, mut arguments) = (same.into_iter(), Vec::new());
        for (at, term) in terms.iter().enumerate() {
            arguments.push(match (parameter(at), &term.kind) {
                (Parameter::Same, _) => same.next().expect("each was lowered"),
                (Parameter::Any, _) => self.expr(term)?.0,
                (Parameter::Of(Type::Boolean), _) => self.boolean(term)?,
                (Parameter::Of(kind), _) => {
                    let what = if kind == Type::Text { "text".into() } else { format!("a {kind} there") };
                    self.typed(term, kind, &format!("`{}` takes {what}", name.text))?
                }
                (Parameter::Fixed, TermKind::Text(text)) => Expr::Const(self.pool.intern(&Datum::Text(text))),
                (Parameter::Fixed, _) => {
                    let message = format!("`{}` takes quoted text here, the same for every row", name.text);
                    return Err(Problem::new("function", message).at(&term.span, "not quoted text"));
                }
            });
        }
        let text = |argument: &Expr| match argument {
            Expr::Const(value) if let Datum::Text(text) = self.pool.get(*value) => Some(text),
            _ => None,
        };
        let prepared = signature.function.prepare(&Vec::from_iter(arguments.iter().map(text)));
        let prepared =
            prepared.map_err(|(at, fault)| Problem::new("function", fault).at(&terms[at].span, "here"))?;
        let slot = match signature.result {
            Parameter::Of(kind) => self.slot_of(kind, format!("`{}` gives {kind}", name.text)),
            _ => slot,
        };
        Ok((Expr::Call(Box::new(Call { function: signature.function, arguments, prepared })), slot))
    }

    fn no_function(&self, name: &ast::Name) -> Problem {
        let problem = Problem::new("function", format!("there is no function `{}`", name.text))
            .at(&name.span, "unknown");
        if let Ok(Some(_)) = self.schema.lookup(name) {
            return problem.help("it is a relation, and an atom is no value");
        }
        let others = ["count", "sum", "avg", "min", "max", "date", "year", "month", "day"];
        problem.near(&name.text, Signature::names().chain(others))
    }
}

fn check_count(signature: &Signature, count: usize, name: &ast::Name) -> Checked<()> {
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
