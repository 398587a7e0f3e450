//! The state of a lowering: the variables in scope, and what is known of their types.

use crate::error::{Checked, Problem, Span};
use crate::program::types::{Readings, Slot, Types};
use crate::program::{Formula, RelId, Schema, Typing, Var};
use crate::syntax::ast::{self, Name};
use crate::syntax::spell_name;
use crate::table::{Pool, Type};

pub struct Variable {
    pub name: String,
    /// Where it first occurs.
    pub span: Span,
    pub slot: Slot,
}

pub struct Lowering<'a> {
    pub schema: &'a Schema,
    pub pool: &'a Pool,
    pub types: Types,
    /// The variables of the statement in hand, in the order that they first occur.
    pub variables: Vec<Variable>,
    /// Those that no quantifier binds, and those of the quantifiers around the formula in hand.
    free: foldhash::HashMap<String, Var>,
    scope: Vec<Var>,
    pub(super) readings: Readings,
    /// The subqueries in the terms of the test in hand.
    pub(super) subqueries: Vec<Formula>,
    /// While a head is lowered, the aggregates in it. Nowhere else may the language have one.
    pub(super) aggregates: Option<Vec<(Var, ast::AggregateCall)>>,
    problems: Vec<Problem>,
}

type Learnt = Vec<((RelId, usize), Typing)>;

impl<'a> Lowering<'a> {
    /// Runs `pass`, and runs it again if inference finds that some text stands for a date or a Boolean.
    pub fn run<T>(
        schema: &'a Schema,
        pool: &'a Pool,
        problems: &mut Vec<Problem>,
        pass: impl Fn(&mut Lowering) -> T,
    ) -> (T, Learnt) {
        let mut readings = Readings::default();
        loop {
            let (types, variables, free, scope, subqueries, aggregates, found) = Default::default();
            let is_second = !readings.is_empty();
            let mut lowering = Lowering {
                schema,
                pool,
                types,
                variables,
                free,
                scope,
                readings,
                subqueries,
                aggregates,
                problems: found,
            };
            let lowered = pass(&mut lowering);
            let inferred = lowering.types.finish();
            if is_second || inferred.readings.is_empty() {
                problems.extend(lowering.problems.into_iter().chain(inferred.problems));
                return (lowered, inferred.columns);
            }
            readings = inferred.readings;
        }
    }

    /// Lowers one statement with variables of its own, and keeps its problem if it has one.
    pub fn statement<T>(&mut self, lower: impl FnOnce(&mut Self) -> Checked<T>) -> Option<T> {
        (self.variables, self.free, self.scope, self.subqueries, self.aggregates) = Default::default();
        lower(self).map_err(|problem| self.problems.push(problem)).ok()
    }

    pub fn names(&self) -> Vec<String> {
        self.variables.iter().map(|variable| spell_name(&variable.name)).collect()
    }

    pub fn fresh(&mut self, name: &str, span: &Span) -> Var {
        self.variables.push(Variable { name: name.into(), span: span.clone(), slot: self.types.slot(None) });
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

    /// Whether no quantifier binds it.
    pub(super) fn is_free(&self, var: Var) -> bool {
        self.free.get(&self.variables[var.0].name) == Some(&var)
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

    pub(super) fn slot_of(&mut self, kind: Type, reason: String) -> Slot {
        self.types.slot(Some(Typing::new(kind, reason)))
    }
}
