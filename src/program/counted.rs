//! The rows of a count or a sum, without the variables that do nothing but tell them apart.
//!
//! A count ranges over all the columns of its atoms, though it uses few. The number of a fact's row tells
//! bindings apart just as well, so one variable can hold that and the others go.

use super::{Aggregation, Atom, Derived, Expr, Formula, Kind, RelId, Schema, Term, Test, Var};
use crate::syntax::ast::Comparison;
use crate::table::Value;
use crate::tuning::Shortcut;

/// The most nodes in an argument that is computed as it is added up.
const MOST_NODES: usize = 400;

/// What a formula does with a variable.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Sets it to null, as an outer join does in a row without a match.
    Padded,
    /// Binds it in one atom, and in other branches pads it.
    Carried,
    Used,
}

impl Aggregation {
    /// Its body with each counted atom *numbered*: see [`Atom::row`]. Where `is_weighted` is false, every
    /// fact of the relation is one row.
    pub fn numbered(&self, schema: &Schema, is_weighted: impl Fn(RelId) -> bool) -> Formula {
        let arguments = self.calls.iter().filter_map(|call| call.argument);
        let used = Vec::from_iter(arguments.chain(self.keys.iter().chain(&self.parameters).copied()));
        self.counted_atoms(schema).iter().fold(self.body.clone(), |body, atom| {
            let weight = atom.weight(schema).filter(|_| is_weighted(atom.relation));
            let is_idle =
                |var: &Var| !used.contains(var) && weight != Some(*var) && role(&body, *var) == Role::Carried;
            let mut idle = Vec::from_iter(atom.vars().filter(is_idle));
            let mut terms = atom.terms.clone();
            terms
                .iter_mut()
                .filter(|term| term.var().is_some_and(|var| idle.contains(&var)))
                .for_each(|it| *it = Term::Any);
            let Some(row) = idle.pop().filter(|_| Shortcut::NumberedRows.is_on()) else { return body };
            terms.resize(schema[atom.relation].columns.len() + 1, Term::Any);
            terms.push(Term::Var(row));
            replaced(&body, &Atom { relation: atom.relation, terms }, row, &idle)
        })
    }

    /// A body without the definitions that only sums need, and what their arguments then are. Those are
    /// computed as they are added up, and never interned.
    pub fn deferred(&self, body: Formula) -> (Formula, Vec<(Var, Expr)>) {
        let is_added = |call: &&super::AggregateCall| !call.is_distinct && call.function.counts();
        let (added, others): (Vec<_>, Vec<_>) = self.calls.iter().partition(is_added);
        let kept = Vec::from_iter(
            others
                .iter()
                .filter_map(|call| call.argument)
                .chain(self.keys.iter().chain(&self.parameters).copied()),
        );
        let mut arguments =
            Vec::from_iter(added.iter().filter_map(|call| call.argument).map(|var| (var, Expr::Var(var))));
        let (mut parts, mut gone) = (body.clone().opened(), Vec::new());
        let definition = |parts: &[Formula], arguments: &[(Var, Expr)], at: usize| {
            let is_fit = |&(var, expr): &(Var, &Expr)| {
                let uses =
                    arguments.iter().map(|(_, it)| it.vars().iter().filter(|&&used| used == var).count());
                let uses = uses.max().unwrap_or(0);
                uses > 0
                    && arguments.iter().all(|(_, it)| it.size() + uses * expr.size() <= MOST_NODES)
                    && !(kept.contains(&var) || expr.has_aggregates() || expr.vars().contains(&var))
                    && parts.iter().filter(|part| part.free.contains(&var)).count() == 1
            };
            parts[at].definitions().find(is_fit).map(|(var, expr)| (at, var, expr.clone()))
        };
        while let Some((at, var, expr)) = (0..parts.len()).find_map(|at| definition(&parts, &arguments, at)) {
            arguments.iter_mut().for_each(|(_, argument)| *argument = argument.replace(var, &expr));
            parts.remove(at);
            gone.push(var);
        }
        // The rows stay the same only if what is left of them determines the arguments.
        let is_determined =
            arguments.iter().flat_map(|(_, it)| it.vars()).all(|var| body.free.contains(&var));
        if gone.is_empty() || !is_determined || !Shortcut::DeferredArguments.is_on() {
            return (body, Vec::new());
        }
        arguments.retain(|(var, _)| gone.contains(var));
        (Formula::and(parts).keeping(&body.free), arguments)
    }
}

/// The variable of `x = null`, which gives it null or else is false, whatever it holds.
pub fn padded(formula: &Formula) -> Option<Var> {
    match formula.kind {
        Kind::Test(Test::Compare(Expr::Var(var), Comparison::Equal, Expr::Const(Value::NULL))) => Some(var),
        _ => None,
    }
}

fn role(formula: &Formula, var: Var) -> Role {
    match &formula.kind {
        _ if !formula.free.contains(&var) => Role::Used,
        Kind::Atom(atom) if atom.vars().filter(|&other| other == var).count() == 1 => Role::Carried,
        Kind::Test(_) if padded(formula).is_some() => Role::Padded,
        Kind::Exists(body) => role(body, var),
        Kind::Derived(table) => role(&table.body, var),
        Kind::And(parts) => match Vec::from_iter(parts.iter().filter(|part| part.free.contains(&var)))[..] {
            [only] => role(only, var),
            _ => Role::Used,
        },
        Kind::Or(branches) => {
            let roles = branches.iter().map(|branch| role(branch, var));
            match Vec::from_iter(roles.filter(|&role| role != Role::Padded))[..] {
                [] => Role::Padded,
                [only] => only,
                _ => Role::Used,
            }
        }
        _ => Role::Used,
    }
}

/// With `atom` for the one that has `row`, and without the variables that are `gone`.
fn replaced(formula: &Formula, atom: &Atom, row: Var, gone: &[Var]) -> Formula {
    let each = |parts: &[Formula]| {
        let parts = parts.iter().filter(|part| padded(part).is_none_or(|var| !gone.contains(&var)));
        parts.map(|part| replaced(part, atom, row, gone)).collect()
    };
    let kind = match &formula.kind {
        _ if !formula.free.iter().any(|var| *var == row || gone.contains(var)) => return formula.clone(),
        Kind::Atom(_) => Kind::Atom(atom.clone()),
        Kind::Exists(body) => Kind::Exists(replaced(body, atom, row, gone).into()),
        Kind::Derived(table) => {
            let (body, parameters) = (replaced(&table.body, atom, row, gone), table.parameters.clone());
            Kind::Derived(Box::new(Derived { body, parameters }))
        }
        Kind::And(parts) => Kind::And(each(parts)),
        Kind::Or(branches) => Kind::Or(each(branches)),
        other => other.clone(),
    };
    let free = formula.free.iter().copied().filter(|var| !gone.contains(var)).collect();
    Formula { kind, free, is_condition: formula.is_condition }
}
