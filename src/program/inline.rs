//! Keeping aggregates out of variables.
//!
//! A variable that is set to an aggregate takes each value that some repair gives it, and a sum may have
//! very many. A condition on the aggregate itself is one event. So a variable that is only tested gives way.

use std::borrow::Cow;

use super::{Expr, Formula, Kind, Var};
use crate::tuning::Shortcut;

/// The most nodes that this may add to one condition.
const MOST_NODES: usize = 2_000;

/// The body of a quantifier, of which only `kept` is seen outside.
pub fn inlined<'f>(body: &'f Formula, kept: &[Var]) -> Cow<'f, Formula> {
    match &body.kind {
        Kind::And(parts) if next(parts, kept).is_some() => {
            let mut parts = parts.clone();
            while inline_next(&mut parts, kept).is_some() {}
            Cow::Owned(Formula::and(parts))
        }
        _ => Cow::Borrowed(body),
    }
}

/// Replaces one such variable among some conjuncts, and gives it with what now stands in its place.
pub fn inline_next(parts: &mut Vec<Formula>, kept: &[Var]) -> Option<(Var, Expr)> {
    let (at, var, expr) = next(parts, kept).filter(|_| Shortcut::InlinedAggregates.is_on())?;
    parts.remove(at);
    for part in parts.iter_mut().filter(|part| part.free.contains(&var)) {
        *part = part.rewrite(false, &|side| side.replace(var, &expr));
    }
    Some((var, expr))
}

fn next(parts: &[Formula], kept: &[Var]) -> Option<(usize, Var, Expr)> {
    parts.iter().enumerate().find_map(|(at, part)| {
        let fits = |&(var, expr): &(Var, &Expr)| {
            let uses = |part: &Formula| {
                part.exprs().into_iter().flat_map(Expr::vars).filter(|&it| it == var).count()
            };
            let takes_it = |part: &Formula| part.is_condition && uses(part) * expr.size() <= MOST_NODES;
            expr.has_aggregates()
                && !kept.contains(&var)
                && !expr.vars().contains(&var)
                && parts.iter().filter(|part| part.free.contains(&var)).all(takes_it)
        };
        part.definitions().find(fits).map(|(var, expr)| (at, var, expr.clone()))
    })
}
