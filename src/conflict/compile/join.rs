//! The body of a rule as a join, from which several predicates may be derived.
//!
//! Tested on every pair, `lower(x) = lower(y)` would take quadratic time, so each atom computes its own side
//! first, and the two meet on a variable.

use std::sync::Arc;

use crate::datalog::{self, Literal, Program, RowStorage};
use crate::program::{Expr, Formula, Kind, Test, Var, sorted};
use crate::syntax::ast::Comparison;
use crate::table::Table;

/// A variable that one literal of the body is to compute.
#[derive(Clone)]
struct ComputedVariable {
    var: Var,
    expr: Expr,
}

pub(super) struct Join {
    body: Vec<Literal>,
    pub negated: Vec<Literal>,
    conditions: Vec<Formula>,
    names: Arc<[String]>,
}

impl Join {
    /// The rows of one predicate.
    pub fn stored(literal: Literal, names: &Arc<[String]>) -> Join {
        Join { body: vec![literal], negated: Vec::new(), conditions: Vec::new(), names: Arc::clone(names) }
    }

    /// Adds the rule `head :- join`.
    pub fn derive<'p>(&self, head: Literal, program: &'p mut Program) -> &'p mut datalog::Rule {
        let rule = program.rule(head, self.body.clone(), &self.names);
        rule.negated.clone_from(&self.negated);
        rule.conditions.clone_from(&self.conditions);
        rule
    }

    /// Adds the rule `head :- join, not absent`, which most rows of a large join will fail.
    pub fn derive_unless(&self, head: Literal, absent: Literal, program: &mut Program) {
        let rule = self.derive(head, program);
        rule.negated.push(absent);
        rule.is_batched = true;
    }

    /// Adds the rule `head :- join, present`, which most rows of a large join will fail.
    pub fn derive_if(&self, head: Literal, present: Literal, program: &mut Program) {
        let rule = self.derive(head, program);
        rule.body.push(present);
        rule.is_batched = self.body.len() > 1;
    }

    /// Each literal of the body must have a variable for the number of its row.
    pub fn of(
        program: &mut Program,
        name: &str,
        mut body: Vec<Literal>,
        conditions: Vec<Formula>,
        names: &Arc<[String]>,
    ) -> Join {
        let mut all_names = names.to_vec();
        let mut computed_by = vec![Vec::new(); body.len()];
        let mut other_conditions = Vec::new();
        for condition in conditions {
            let Some(operands) = operands_across_literals(&condition, &body) else {
                other_conditions.push(condition);
                continue;
            };
            let var = Var(all_names.len());
            all_names.push(format!("value{}", all_names.len() - names.len() + 1));
            for (literal, expr) in operands {
                computed_by[literal].push(ComputedVariable { var, expr: expr.clone() });
            }
        }
        let names: Arc<[String]> = all_names.into();
        for (at, computed) in computed_by.into_iter().enumerate().filter(|(_, computed)| !computed.is_empty())
        {
            // c.side(x, row, value) :- R(x)@row, local conditions, value = lower(x), value is not null.
            let vars = sorted(body[at].vars().chain(computed.iter().map(|computed| computed.var)));
            let side = program.predicate(
                format!("{name}.side{}", at + 1),
                Table::empty(vars.len()),
                RowStorage::Unique,
            );
            let side = Literal::over(side, &vars);
            let mut local: Vec<Formula> = other_conditions
                .iter()
                .filter(|condition| binds(&body[at], &condition.free))
                .cloned()
                .collect();
            for ComputedVariable { var, expr } in computed {
                local.push(Formula::compare(Expr::Var(var), Comparison::Equal, expr));
                local.push(Formula::not_null(var));
            }
            let atom = std::mem::replace(&mut body[at], side.clone());
            program.rule(side, vec![atom], &names).conditions = local;
        }
        Join { body, negated: Vec::new(), conditions: other_conditions, names }
    }
}

/// For an `=` that no single literal can test, each operand with the place of a literal that can compute it.
fn operands_across_literals<'c>(condition: &'c Formula, body: &[Literal]) -> Option<[(usize, &'c Expr); 2]> {
    let Kind::Test(Test::Compare(left, Comparison::Equal, right)) = &condition.kind else { return None };
    let literal_binding = |vars: &[Var]| body.iter().position(|literal| binds(literal, vars));
    if literal_binding(&condition.free).is_some() {
        return None;
    }
    Some([(literal_binding(&left.vars())?, left), (literal_binding(&right.vars())?, right)])
}

fn binds(literal: &Literal, vars: &[Var]) -> bool {
    vars.iter().all(|&var| literal.has(var))
}
