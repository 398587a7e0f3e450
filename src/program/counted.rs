//! Makes the rows under a count or a sum narrower, without changing how many there are.
//!
//! A count ranges over all the columns of its atoms, though it uses few. The number of a fact's row tells
//! bindings apart just as well, so one variable can hold that number and the unused variables can go.

use super::formula::VariableDefinition;
use super::{AggregateCall, Aggregation, Atom, Derived, Expr, Formula, Kind, Schema, Term, Test, Var};
use crate::syntax::ast::Comparison;
use crate::table::Value;
use crate::tuning::Shortcut;

/// The most nodes in an argument that is computed as it is added up.
const MOST_NODES: usize = 400;

/// What a formula does with a variable.
#[derive(Clone, Copy, PartialEq)]
enum VariableUse {
    /// The formula sets it to null, as an outer join does in a row without a match.
    Padded,
    /// The formula binds it in one atom, pads it in any other branches, and does nothing else with it.
    Carried,
    Used,
}

/// Whether the number of a fact's row may stand for the unused variables of a counted atom.
#[derive(Clone, Copy, PartialEq)]
pub enum Numbering {
    /// It may not, since equal facts have different numbers.
    None,
    /// It may, and the atom's weight is used.
    WithWeight,
    /// It may, and every fact is one row, so the weight is unused too.
    WithoutWeight,
}

impl Aggregation {
    /// The body, in which each counted atom has the number of its row ([`Atom::row`]) in place of its unused
    /// variables.
    pub fn numbered(&self, schema: &Schema, numbering: impl Fn(&Atom) -> Numbering) -> Formula {
        let used = self.used_by(self.calls.iter());
        let mut body = self.body.clone();
        for atom in self.counted_atoms(schema) {
            let weight = match numbering(&atom) {
                Numbering::None => continue,
                Numbering::WithWeight => atom.weight(schema),
                Numbering::WithoutWeight => None,
            };
            let is_unused = |var: &Var| {
                !used.contains(var) && weight != Some(*var) && use_of(*var, &body) == VariableUse::Carried
            };
            let unused: Vec<Var> = atom.vars().filter(is_unused).collect();
            // The last unused variable holds the number of the row, and the others go.
            let Some((&row, gone)) = unused.split_last() else { continue };
            if !Shortcut::NumberedRows.is_on() {
                continue;
            }
            let Atom { relation, mut terms } = atom;
            for term in &mut terms {
                if term.var().is_some_and(|var| unused.contains(&var)) {
                    *term = Term::Any;
                }
            }
            terms.resize(schema[relation].columns.len() + 1, Term::Any);
            terms.push(Term::Var(row));
            body = with_numbered_atom(&body, &Atom { relation, terms }, row, gone);
        }
        body
    }

    /// `body` without the definitions that only sums need, and the expression that each such argument then
    /// is. Those expressions are computed as they are added up, and never interned.
    pub fn deferred(&self, body: Formula) -> (Formula, Vec<(Var, Expr)>) {
        let is_added = |call: &&AggregateCall| !call.is_distinct && call.function.counts();
        let (added, others): (Vec<_>, Vec<_>) = self.calls.iter().partition(is_added);
        let kept = self.used_by(others.into_iter());
        let mut arguments: Vec<(Var, Expr)> =
            added.iter().filter_map(|call| call.argument).map(|var| (var, Expr::Var(var))).collect();
        let mut parts = body.clone().opened();
        let mut gone = Vec::new();
        while let Some(VariableDefinition { at, var, expr }) = deferrable(&parts, &arguments, &kept) {
            for (_, argument) in &mut arguments {
                *argument = argument.replace(var, &expr);
            }
            parts.remove(at);
            gone.push(var);
        }
        // The rows stay the same only if what is left of them determines the arguments.
        let is_determined =
            arguments.iter().flat_map(|(_, argument)| argument.vars()).all(|var| body.free.contains(&var));
        if gone.is_empty() || !is_determined || !Shortcut::DeferredArguments.is_on() {
            return (body, Vec::new());
        }
        arguments.retain(|(var, _)| gone.contains(var));
        (Formula::and(parts).keeping(&body.free), arguments)
    }

    /// The arguments of `calls`, the keys and the parameters.
    fn used_by<'c>(&self, calls: impl Iterator<Item = &'c AggregateCall>) -> Vec<Var> {
        let arguments = calls.filter_map(|call| call.argument);
        arguments.chain(self.keys.iter().chain(&self.parameters).copied()).collect()
    }
}

/// A definition among `parts` that only `arguments` use, and that they can take in without growing too large.
fn deferrable(parts: &[Formula], arguments: &[(Var, Expr)], kept: &[Var]) -> Option<VariableDefinition> {
    let arguments = || arguments.iter().map(|(_, argument)| argument);
    VariableDefinition::find(parts, |var, expr| {
        let uses_in = |argument: &Expr| argument.vars().into_iter().filter(|&used| used == var).count();
        let uses = arguments().map(uses_in).max().unwrap_or(0);
        uses > 0
            && arguments().all(|argument| argument.size() + uses * expr.size() <= MOST_NODES)
            && !kept.contains(&var)
            && !expr.has_aggregates()
            && !expr.vars().contains(&var)
            && parts.iter().filter(|part| part.free.contains(&var)).count() == 1
    })
}

/// The variable `x`, if `formula` is `x = null`. That sets an unbound `x` to null and is false for a bound
/// one, so it never depends on the value of `x`.
pub fn padded(formula: &Formula) -> Option<Var> {
    match formula.kind {
        Kind::Test(Test::Compare(Expr::Var(var), Comparison::Equal, Expr::Const(Value::NULL))) => Some(var),
        _ => None,
    }
}

fn use_of(var: Var, formula: &Formula) -> VariableUse {
    match &formula.kind {
        _ if !formula.free.contains(&var) => VariableUse::Used,
        Kind::Atom(atom) if atom.vars().filter(|&other| other == var).count() == 1 => VariableUse::Carried,
        Kind::Test(_) if padded(formula).is_some() => VariableUse::Padded,
        Kind::Exists(body) => use_of(var, body),
        Kind::Derived(table) => use_of(var, &table.body),
        Kind::And(parts) => {
            let with_var: Vec<&Formula> = parts.iter().filter(|part| part.free.contains(&var)).collect();
            match with_var[..] {
                [only] => use_of(var, only),
                _ => VariableUse::Used,
            }
        }
        Kind::Or(branches) => {
            let uses = branches.iter().map(|branch| use_of(var, branch));
            let not_padded: Vec<VariableUse> = uses.filter(|&found| found != VariableUse::Padded).collect();
            match not_padded[..] {
                [] => VariableUse::Padded,
                [only] => only,
                _ => VariableUse::Used,
            }
        }
        _ => VariableUse::Used,
    }
}

/// `formula` with `atom` in place of the atom that has the variable `row`, and without the variables in
/// `gone`.
fn with_numbered_atom(formula: &Formula, atom: &Atom, row: Var, gone: &[Var]) -> Formula {
    let replaced = |part: &Formula| with_numbered_atom(part, atom, row, gone);
    let each = |parts: &[Formula]| {
        let parts = parts.iter().filter(|part| padded(part).is_none_or(|var| !gone.contains(&var)));
        parts.map(replaced).collect()
    };
    let kind = match &formula.kind {
        _ if !formula.free.iter().any(|var| *var == row || gone.contains(var)) => return formula.clone(),
        Kind::Atom(_) => Kind::Atom(atom.clone()),
        Kind::Exists(body) => Kind::Exists(replaced(body).into()),
        Kind::Derived(table) => Kind::Derived(Box::new(Derived {
            body: replaced(&table.body),
            parameters: table.parameters.clone(),
        })),
        Kind::And(parts) => Kind::And(each(parts)),
        Kind::Or(branches) => Kind::Or(each(branches)),
        other => other.clone(),
    };
    let free = formula.free.iter().copied().filter(|var| !gone.contains(var)).collect();
    Formula { kind, free, is_condition: formula.is_condition }
}
