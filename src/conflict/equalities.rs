//! Joins on computed values. Tested on every pair, `lower(x) = lower(y)` would take quadratic time, so each
//! atom computes its own side first, and the two meet on a variable.

use std::sync::Arc;

use crate::datalog::{Literal, Program, Storage};
use crate::program::{Expr, Formula, Kind, Test, Var, sorted};
use crate::syntax::ast::Comparison;
use crate::table::Table;

/// Adds `head :- body, conditions`. Each literal of the body names its row, and the head keeps those.
pub(super) fn join(
    program: &mut Program,
    name: &str,
    head: Literal,
    mut body: Vec<Literal>,
    mut conditions: Vec<Formula>,
    names: &Arc<[String]>,
) {
    let (mut all_names, mut computed) = (names.to_vec(), vec![Vec::new(); body.len()]);
    conditions.retain(|condition| {
        let Some(sides) = sides(condition, &body) else { return true };
        let value = Var(all_names.len());
        all_names.push(format!("value{}", all_names.len() - names.len() + 1));
        sides.into_iter().for_each(|(at, expr)| computed[at].push((value, expr.clone())));
        false
    });
    let names: Arc<[String]> = all_names.into();
    for (at, computed) in computed.into_iter().enumerate().filter(|(_, computed)| !computed.is_empty()) {
        // c.side(x, row, value) :- R(x)@row, local conditions, value = lower(x), value is not null.
        let vars = sorted(body[at].vars().chain(computed.iter().map(|it| it.0)));
        let side =
            program.predicate(format!("{name}.side{}", at + 1), Table::empty(vars.len()), Storage::Unique);
        let side = Literal::over(side, &vars);
        let mut local = Vec::from_iter(conditions.iter().filter(|it| binds(&body[at], &it.free)).cloned());
        for (value, expr) in computed {
            local.extend([
                Formula::compare(Expr::Var(value), Comparison::Equal, expr),
                Formula::not_null(value),
            ]);
        }
        let atom = std::mem::replace(&mut body[at], side.clone());
        program.rule(side, vec![atom], &names).conditions = local;
    }
    program.rule(head, body, &names).conditions = conditions;
}

/// The sides of an `=` that no one literal settles, each with a literal that binds all of it.
fn sides<'c>(condition: &'c Formula, body: &[Literal]) -> Option<[(usize, &'c Expr); 2]> {
    let Kind::Test(Test::Compare(a, Comparison::Equal, b)) = &condition.kind else { return None };
    let binder = |vars: &[Var]| body.iter().position(|literal| binds(literal, vars));
    let sides = [(binder(&a.vars())?, a), (binder(&b.vars())?, b)];
    binder(&condition.free).is_none().then_some(sides)
}

fn binds(literal: &Literal, vars: &[Var]) -> bool {
    vars.iter().all(|&var| literal.has(var))
}
