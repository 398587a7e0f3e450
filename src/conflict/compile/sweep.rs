//! A denial constraint on two atoms that inequalities relate, as the operator that sorts and sweeps them.

use super::{ConstraintCompiler, GroundForm, names_with_rows};
use crate::conflict::Wanted;
use crate::datalog::{Literal, SelfJoinOperator, Sweep, SweepComparison, SweepSide};
use crate::program::{Atom, Expr, Formula, Kind, Rule, Term, Test, Var};
use crate::syntax::ast::Comparison;
use crate::tuning::Shortcut;

impl ConstraintCompiler<'_> {
    /// The rule as a sweep, if it is a denial constraint on two atoms that one or two inequalities relate.
    pub(super) fn sweep(&mut self, name: &str, rule: &Rule) -> Option<GroundForm> {
        let ([first, second], []) = (&rule.body[..], &rule.heads[..]) else { return None };
        let comparisons = comparisons_between(first, second, &rule.conditions)?;
        let inequalities =
            comparisons.iter().filter(|comparison| comparison.operator != Comparison::Equal).count();
        let allows_gates = self.compiled.reach.rules != Wanted::Each;
        if !((1..=2).contains(&inequalities) && allows_gates && Shortcut::Sweep.is_on()) {
            return None;
        }
        let sides = [0, 1].map(|at| self.sweep_side(name, rule, at, &comparisons));
        let sweep = Sweep { sides, names: names_with_rows(rule), comparisons };
        Some(self.operator(SelfJoinOperator::Sweep(sweep), [first.relation, second.relation]))
    }

    fn sweep_side(
        &mut self,
        name: &str,
        rule: &Rule,
        at: usize,
        comparisons: &[SweepComparison],
    ) -> SweepSide {
        let atom = &rule.body[at];
        let mut conditions: Vec<Formula> =
            rule.guards().into_iter().filter(|guard| binds(atom, &guard.free)).collect();
        // Null passes no comparison.
        let not_null: Vec<Formula> = comparisons
            .iter()
            .map(|comparison| Formula::test(Test::IsNull(comparison.operands[at].clone(), false)))
            .filter(|test| !conditions.contains(test))
            .collect();
        conditions.extend(not_null);
        let literal = Literal::of(atom).at(Var(rule.names.len() + at));
        SweepSide { literal, conditions, output: self.hit(name, at, atom.relation, None) }
    }
}

fn binds(atom: &Atom, vars: &[Var]) -> bool {
    vars.iter().all(|&var| atom.terms.contains(&Term::Var(var)))
}

/// All that relates two atoms, as comparisons with the operand of `first` on the left. It is `None` if some
/// condition on both atoms is not such a comparison.
fn comparisons_between(first: &Atom, second: &Atom, conditions: &[Formula]) -> Option<Vec<SweepComparison>> {
    let shared = first.vars().filter(|&var| binds(second, &[var]));
    let mut comparisons: Vec<SweepComparison> = shared
        .map(|var| SweepComparison {
            operands: [Expr::Var(var), Expr::Var(var)],
            operator: Comparison::Equal,
        })
        .collect();
    for condition in conditions {
        if binds(first, &condition.free) || binds(second, &condition.free) {
            continue;
        }
        let Kind::Test(Test::Compare(left, operator, right)) = &condition.kind else { return None };
        if binds(first, &left.vars()) && binds(second, &right.vars()) {
            comparisons
                .push(SweepComparison { operands: [left.clone(), right.clone()], operator: *operator });
        } else if binds(first, &right.vars()) && binds(second, &left.vars()) {
            comparisons.push(SweepComparison {
                operands: [right.clone(), left.clone()],
                operator: operator.mirrored(),
            });
        } else {
            return None;
        }
    }
    Some(comparisons)
}
