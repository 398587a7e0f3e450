//! The matches of a conjunctive query, where only their outputs matter.
//!
//! An atom without an output only filters. Joined as it is, it would repeat a match for each of its rows
//! that fits, which is quadratic in the size of a block. So it is first cut down to a set of the values
//! that the rest of the query sees.

use std::collections::BTreeSet;

use super::Refusable;
use super::join::SqlJoin;
use super::script::Script;
use super::union::Branch;
use crate::program::{Atom, Expr, Formula, Term, Var};

/// A join with the same set of outputs as the branch's own.
pub fn matches<'a>(branch: &Branch, script: &mut Script<'a>) -> Refusable<SqlJoin<'a>> {
    let mut join = SqlJoin::new(script);
    let mut conditions = branch.conditions.clone();
    for atom in &branch.atoms {
        let rows = script.rows(atom.relation)?;
        let Some(seen) = projection(atom, branch) else {
            join.atom(&rows, atom)?;
            continue;
        };
        let mut filter = SqlJoin::new(script);
        filter.atom(&rows, atom)?;
        let own_conditions: Vec<Formula> =
            conditions.extract_if(.., |condition| is_about(condition, atom)).collect();
        filter.require(&own_conditions)?;
        let select = filter.select_set(seen.iter().map(|var| filter.scope.columns[var].clone()).collect());
        join.note_types(atom);
        join.bindings(&script.step("filter", select), &seen);
    }
    join.require(&conditions)?;
    Ok(join)
}

/// The variables of a filtering atom that are used outside it, if several of its rows may agree on them.
fn projection(atom: &Atom, branch: &Branch) -> Option<Vec<Var>> {
    let is_output = |var: Var| branch.outputs.iter().flat_map(Expr::vars).any(|output| output == var);
    let is_seen = |var: &Var| {
        branch.occurrences(*var) > atom.vars().filter(|own| own == var).count()
            || branch
                .conditions
                .iter()
                .any(|condition| condition.free.contains(var) && !is_about(condition, atom))
    };
    let is_dropped = |term: &Term| *term == Term::Any || term.var().is_some_and(|var| !is_seen(&var));
    let only_filters = branch.atoms.len() > 1 && !atom.vars().any(is_output);
    if !only_filters || !atom.terms.iter().any(is_dropped) {
        return None;
    }
    let seen: BTreeSet<Var> = atom.vars().filter(is_seen).collect();
    Some(seen.into_iter().collect())
}

/// Whether the atom has all the variables of the condition.
fn is_about(condition: &Formula, atom: &Atom) -> bool {
    condition.free.iter().all(|&var| atom.vars().any(|own| own == var))
}
