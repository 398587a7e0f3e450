//! Replaces variables that are set to aggregates by those aggregates.
//!
//! A variable that is set to an aggregate takes each value that some repair gives it, and a sum may have very
//! many. A condition on the aggregate itself is one event. So a variable that is only tested is replaced.

use std::borrow::Cow;

use super::formula::VariableDefinition;
use super::{Expr, Formula, Kind, Var};
use crate::tuning::Shortcut;

/// The most nodes that replacing one variable may add to one condition.
const MOST_NODES: usize = 2_000;

/// The body of a quantifier with its aggregates inlined. The variables in `kept` are seen outside, and so
/// stay.
pub fn inlined<'f>(body: &'f Formula, kept: &[Var]) -> Cow<'f, Formula> {
    let Kind::And(parts) = &body.kind else { return Cow::Borrowed(body) };
    let mut parts = Cow::Borrowed(&parts[..]);
    inline_aggregates(&mut parts, kept);
    match parts {
        Cow::Borrowed(_) => Cow::Borrowed(body),
        Cow::Owned(parts) => Cow::Owned(Formula::and(parts)),
    }
}

/// Inlines the aggregates among some conjuncts, which are copied only if they change. It gives the
/// definitions that it removed, in order.
pub(super) fn inline_aggregates(parts: &mut Cow<[Formula]>, kept: &[Var]) -> Vec<VariableDefinition> {
    let mut removed = Vec::new();
    while let Some(definition) = inlinable(parts, kept)
        && Shortcut::InlinedAggregates.is_on()
    {
        let VariableDefinition { at, var, expr } = &definition;
        let parts = parts.to_mut();
        parts.remove(*at);
        for part in parts.iter_mut().filter(|part| part.free.contains(var)) {
            *part = part.rewrite(false, &|side| side.replace(*var, expr));
        }
        removed.push(definition);
    }
    removed
}

/// The first definition by an aggregate whose variable occurs only in conditions, and is not in `kept`.
fn inlinable(parts: &[Formula], kept: &[Var]) -> Option<VariableDefinition> {
    VariableDefinition::find(parts, |var, expr| {
        let uses = |part: &Formula| {
            part.exprs().into_iter().flat_map(Expr::vars).filter(|&used| used == var).count()
        };
        let can_take_expr = |part: &Formula| part.is_condition && uses(part) * expr.size() <= MOST_NODES;
        expr.has_aggregates()
            && !kept.contains(&var)
            && !expr.vars().contains(&var)
            && parts.iter().filter(|part| part.free.contains(&var)).all(can_take_expr)
    })
}
