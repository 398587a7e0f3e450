//! The state of a lowering: the variables in scope, and what is known of their types.

use crate::error::{Checked, Problem, Span};
use crate::program::typer::{Findings, Remark, Slot, Typer};
use crate::program::{Schema, Var};
use crate::syntax::ast::{self, Aggregate, Name};
use crate::syntax::spell_name;
use crate::table::Pool;

pub struct Variable {
    pub name: String,
    /// Where it first occurs.
    pub span: Span,
    pub slot: Slot,
}

/// An aggregate whose argument is still to be lowered.
pub struct Pending {
    pub handle: Var,
    pub function: Aggregate,
    pub is_distinct: bool,
    pub argument: Option<ast::Term>,
    pub span: Span,
}

pub struct Lowering<'a> {
    pub schema: &'a Schema,
    pub pool: &'a Pool,
    pub typer: Typer<'a>,
    /// The variables of the statement in hand, in the order that they first occur.
    pub variables: Vec<Variable>,
    /// Those that no quantifier binds, and those of the quantifiers around the formula in hand.
    free: foldhash::HashMap<String, Var>,
    scope: Vec<Var>,
    /// While a head is lowered, the aggregates in it. Nowhere else may the language have one.
    pub(super) aggregates: Option<Vec<Pending>>,
    /// Each `x = null` so far. It gives `x` null, unless an atom binds `x`.
    pub(super) set_to_null: Vec<(Var, Span)>,
    problems: Vec<Problem>,
}

impl<'a> Lowering<'a> {
    /// Runs `pass` as [`Typer::run`] does. The findings have the problems of its statements too.
    pub fn run<T>(schema: &'a Schema, pool: &'a Pool, pass: impl Fn(&mut Lowering) -> T) -> (T, Findings) {
        let ((lowered, problems), mut findings) = Typer::run(schema, pool, |typer| {
            let mut lowering = Lowering {
                schema,
                pool,
                typer,
                variables: Vec::new(),
                free: foldhash::HashMap::default(),
                scope: Vec::new(),
                aggregates: None,
                set_to_null: Vec::new(),
                problems: Vec::new(),
            };
            let lowered = pass(&mut lowering);
            ((lowered, lowering.problems), lowering.typer)
        });
        findings.problems.splice(..0, problems);
        (lowered, findings)
    }

    /// Lowers one statement with variables of its own, and keeps its problem if it has one.
    pub fn statement<T>(&mut self, lower: impl FnOnce(&mut Self) -> Checked<T>) -> Option<T> {
        (self.variables, self.free, self.scope, self.aggregates, self.set_to_null) = Default::default();
        lower(self).map_err(|problem| self.problems.push(problem)).ok()
    }

    /// Remarks on each `x = null`, from the one with the number `first` on, whose `x` has a value already.
    pub fn remark_on_nulls(&mut self, first: usize, is_bound: impl Fn(Var) -> bool) {
        for (_, span) in self.set_to_null.extract_if(first.., |(var, _)| is_bound(*var)) {
            self.typer.remark(Remark::NullCompared(span));
        }
    }

    pub fn names(&self) -> Vec<String> {
        self.variables.iter().map(|variable| spell_name(&variable.name)).collect()
    }

    pub fn fresh(&mut self, name: &str, span: &Span) -> Var {
        self.variables.push(Variable {
            name: name.into(),
            span: span.clone(),
            slot: self.typer.types.slot(None),
        });
        Var(self.variables.len() - 1)
    }

    pub(super) fn variable(&mut self, name: &str, span: &Span) -> Var {
        let quantified = self.scope.iter().rev().find(|var| self.variables[var.0].name == name);
        quantified.or(self.free.get(name)).copied().unwrap_or_else(|| {
            let var = self.fresh(name, span);
            self.free.insert(name.into(), var);
            var
        })
    }

    /// Runs `lower` with new variables of these names, and gives those too.
    pub(super) fn scoped<'n, T>(
        &mut self,
        names: impl IntoIterator<Item = &'n Name>,
        lower: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<(T, Vec<Var>)> {
        let outer = self.scope.len();
        for name in names {
            let var = self.fresh(&name.text, &name.span);
            self.scope.push(var);
        }
        Ok((lower(self)?, self.scope.split_off(outer)))
    }
}
