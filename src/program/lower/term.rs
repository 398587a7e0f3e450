//! Terms, and conditions that stand as values.

use super::Lowering;
use crate::error::{Checked, Problem, Span};
use crate::program::Expr;
use crate::program::function::Function;
use crate::program::typer::Typed;
use crate::syntax::ast::{self, Aggregate, FormulaKind, TermKind};
use crate::table::{Datum, Type};

impl Lowering<'_> {
    pub fn term(&mut self, term: &ast::Term) -> Checked<Typed> {
        let span = &term.span;
        let misplaced = |message: &str| Err(Problem::new("argument", message).at(span, "here"));
        match &term.kind {
            TermKind::Variable(name) => {
                let var = self.variable(name, span);
                Ok(Typed::new(Expr::Var(var), self.variables[var.0].slot, span))
            }
            TermKind::Any => misplaced("`_` can only be an argument of an atom"),
            TermKind::Star => misplaced("`*` can only be the argument of `count`"),
            TermKind::Null => Ok(self.typer.null(span)),
            TermKind::Text(text) => Ok(self.typer.quoted(text, span)),
            TermKind::Number(digits) => self.typer.number(digits, span),
            TermKind::Boolean(truth) => self.typer.constant(&Datum::Boolean(*truth), span),
            TermKind::Call(call) => self.call(call, span),
            TermKind::Condition(formula) => self.truth(formula),
            TermKind::Negative(part) => {
                let part = self.term(part)?;
                self.typer.negative(part, span)
            }
            TermKind::Arithmetic(a, operator, b) => {
                let (a, b) = (self.term(a)?, self.term(b)?);
                self.typer.arithmetic(a, *operator, b, span)
            }
        }
    }

    pub(super) fn arguments(&mut self, call: &ast::Atom) -> Checked<Vec<Typed>> {
        call.terms().map(|term| self.term(term)).collect()
    }

    pub(super) fn call(&mut self, call: &ast::Atom, span: &Span) -> Checked<Typed> {
        let name = &call.relation;
        if let Some(column) = call.arguments.iter().find_map(|argument| argument.column.as_ref()) {
            let message = format!("`{}` stands for a value here, so its arguments have no names", name.text);
            return Err(Problem::new("argument", message).at(&column.span, "a name"));
        }
        if let Some(function) = Aggregate::named(&name.text) {
            return self.aggregate(function, call, span);
        }
        self.typer.check_function(name, call.arguments.len())?;
        let arguments = self.arguments(call)?;
        self.typer.call(name, arguments, span)
    }

    /// A condition as a value, which is null where the condition is unknown.
    pub fn truth(&mut self, formula: &ast::Formula) -> Checked<Typed> {
        let span = &formula.span;
        match &formula.kind {
            FormulaKind::Truth(truth) => self.typer.constant(&Datum::Boolean(*truth), span),
            FormulaKind::Compare(a, how, b) => {
                let (a, b) = (self.term(a)?, self.term(b)?);
                self.typer.compare(a, *how, b, span)
            }
            FormulaKind::IsNull(term, wanted) => {
                let operand = self.term(term)?.expr;
                let test = self.typer.condition(Function::IsNull, vec![operand], span)?;
                if *wanted { Ok(test) } else { self.typer.not(test) }
            }
            FormulaKind::Holds(term) => {
                let value = self.term(term)?;
                self.tested(value, span)
            }
            FormulaKind::Atom(call) | FormulaKind::Infix(call) => {
                let value = self.call(call, span)?;
                self.tested(value, span)
            }
            FormulaKind::Not(part) => {
                let part = self.truth(part)?;
                self.typer.not(part)
            }
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let is_and = matches!(formula.kind, FormulaKind::And(_));
                let parts = parts.iter().map(|part| self.truth(part)).collect::<Checked<_>>()?;
                self.typer.connect(if is_and { Function::And } else { Function::Or }, parts, span)
            }
            FormulaKind::Implies(a, b) => {
                let premise = self.truth(a)?;
                let parts = vec![self.typer.not(premise)?, self.truth(b)?];
                self.typer.connect(Function::Or, parts, span)
            }
            FormulaKind::Exists(..) | FormulaKind::Forall(..) => {
                let problem = Problem::new("argument", "a quantifier cannot be a value").at(span, "here");
                Err(problem
                    .help("write a `|` with one branch for where it holds and one for where it does not"))
            }
        }
    }

    fn tested(&mut self, value: Typed, span: &Span) -> Checked<Typed> {
        let truth = self.typer.boolean(value);
        self.typer.of_type(truth, Type::Boolean, span)
    }
}
