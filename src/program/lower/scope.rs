//! The state of a lowering: the variables in scope, and what is known of their types.

use crate::error::{Checked, Problem, Span};
use crate::program::typer::{Remark, Slot, TypeFindings, Typer};
use crate::program::{RelId, Schema, Var};
use crate::syntax::ast::{self, Aggregate, Name};
use crate::syntax::quote_name;
use crate::table::Pool;

pub struct Variable {
    pub name: String,
    /// Where it first occurs.
    pub span: Span,
    pub slot: Slot,
}

/// An aggregate whose argument is still to be lowered.
pub struct PendingAggregate {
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
    /// The variables of the current statement, in the order in which they first occur.
    pub variables: Vec<Variable>,
    /// The variables that no quantifier binds, by name.
    free: foldhash::HashMap<String, Var>,
    /// The variables of the quantifiers around the current formula, the outermost first.
    scope: Vec<Var>,
    /// While a head is lowered, the aggregates in it. The language allows them nowhere else.
    pub(super) aggregates: Option<Vec<PendingAggregate>>,
    /// Each `x = null` so far. That sets `x` to null, but is never true if an atom binds `x`.
    pub(super) set_to_null: Vec<(Var, Span)>,
    problems: Vec<Problem>,
}

impl<'a> Lowering<'a> {
    /// Runs `pass` once or twice, as [`Typer::run`] does. The findings start with the problems of its
    /// statements.
    pub fn run<T>(
        schema: &'a Schema,
        pool: &'a Pool,
        pass: impl Fn(&mut Lowering) -> T,
    ) -> (T, TypeFindings) {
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
        self.variables.clear();
        self.free.clear();
        self.scope.clear();
        self.aggregates = None;
        self.set_to_null.clear();
        match lower(self) {
            Ok(lowered) => Some(lowered),
            Err(problem) => {
                self.problems.push(problem);
                None
            }
        }
    }

    /// Adds a remark for each `x = null` whose `x` is already bound, from the position `first` of
    /// `set_to_null` on.
    pub fn remark_on_nulls(&mut self, first: usize, is_bound: impl Fn(Var) -> bool) {
        for (_, span) in self.set_to_null.extract_if(first.., |(var, _)| is_bound(*var)) {
            self.typer.remark(Remark::NullCompared(span));
        }
    }

    pub fn names(&self) -> Vec<String> {
        self.variables.iter().map(|variable| quote_name(&variable.name)).collect()
    }

    /// Takes the variables of the statement for columns of a relation, and gives the column of each. Those from the
    /// position `first` on get the types of their columns.
    pub fn bind_to_columns(&mut self, relation: RelId, first: usize) -> Checked<Vec<usize>> {
        let mut columns = Vec::new();
        for (number, Variable { name, span, slot }) in self.variables.iter().enumerate() {
            let column = self.schema[relation].column(&Name { text: name.clone(), span: span.clone() })?;
            if number >= first {
                let of_column = self.typer.column(relation, column);
                self.typer.types.unify(*slot, of_column, span);
            }
            columns.push(column);
        }
        Ok(columns)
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
        if let Some(&var) = quantified.or(self.free.get(name)) {
            return var;
        }
        let var = self.fresh(name, span);
        self.free.insert(name.into(), var);
        var
    }

    /// Runs `lower` with a new variable in scope for each of `names`. It gives the result and those
    /// variables.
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
