//! Boolean expressions as conditions on rows. Each is planned for one truth value, "is it true?" or "is it
//! false?", because `in` can be unknown while the semi-join that it becomes cannot.

use super::SqlPlanner;
use super::node::{Condition, PlanNode, SqlPlan};
use crate::program::function::Function;
use crate::program::{Expr, Test};
use crate::sql::Result;
use crate::syntax::ast::Comparison;
use crate::table::Value;
use crate::tuning::Threshold;

impl SqlPlanner<'_> {
    /// The condition that a bound expression is true.
    pub fn condition(&mut self, expr: &Expr) -> Result<Condition> {
        let expr = self.expr(expr);
        self.has_truth(&expr, true)
    }

    /// The condition that `expr` is `wanted`, and not unknown.
    fn has_truth(&mut self, expr: &Expr, wanted: bool) -> Result<Condition> {
        let test = match expr {
            Expr::Var(column) if let Some(condition) = self.on_subquery(*column, wanted)? => {
                return Ok(condition);
            }
            Expr::Call(call) => match (call.function, &call.arguments[..]) {
                (Function::Not, [part]) => return self.has_truth(part, !wanted),
                (Function::And | Function::Or, parts) => {
                    let parts =
                        parts.iter().map(|part| self.has_truth(part, wanted)).collect::<Result<_>>()?;
                    let is_conjunction = (call.function == Function::And) == wanted;
                    return Ok(if is_conjunction { Condition::All(parts) } else { disjunction(parts) });
                }
                (Function::In, [value, members @ ..]) => {
                    let listed = self.in_list(value, members, wanted)?;
                    return self.beside_subqueries(listed, &call.arguments);
                }
                (Function::Compare(how), [a, b]) => {
                    Test::Compare(a.clone(), if wanted { how } else { how.negated() }, b.clone())
                }
                (Function::IsNull, [value]) => Test::IsNull(value.clone(), wanted),
                _ => Test::has_truth(expr.clone(), wanted, self.pool),
            },
            _ => Test::has_truth(expr.clone(), wanted, self.pool),
        };
        self.beside_subqueries(Condition::Test(test), [expr])
    }

    /// The condition that `value in (members)` is `wanted`. A long list of constants becomes a table to join
    /// with, and not a row of comparisons.
    fn in_list(&mut self, value: &Expr, members: &[Expr], wanted: bool) -> Result<Condition> {
        let constant = |member: &Expr| match member {
            Expr::Const(constant) if !constant.is_null() => Some(*constant),
            _ => None,
        };
        let constants: Option<Vec<Value>> = members.iter().map(constant).collect();
        let Some(constants) = constants.filter(|all| all.len() > Threshold::ComparedConstants.get()) else {
            self.size.add_terms((value.size() - 1) * members.len(), &self.statement.span)?;
            let how = if wanted { Comparison::Equal } else { Comparison::Unequal };
            let test = |member: &Expr| Condition::Test(Test::Compare(value.clone(), how, member.clone()));
            let tests = members.iter().map(test).collect();
            return Ok(if wanted { Condition::Any(tests) } else { Condition::All(tests) });
        };
        let member = self.new_column("member");
        let is_equal = Condition::Test(Test::Compare(Expr::Var(member), Comparison::Equal, value.clone()));
        let found = SqlPlan::new(PlanNode::Values(constants), vec![member]).filter(is_equal);
        if wanted {
            return Ok(Condition::Exists(found));
        }
        Ok(Condition::All(vec![
            Condition::Test(Test::IsNull(value.clone(), false)),
            Condition::NotExists(found),
        ]))
    }
}

/// The disjunction of `branches`. An equality of columns that they all have is repeated outside them, where a
/// join can use it.
fn disjunction(branches: Vec<Condition>) -> Condition {
    fn equalities(condition: &Condition) -> Vec<&Test> {
        match condition {
            Condition::Test(test @ Test::Compare(Expr::Var(_), Comparison::Equal, Expr::Var(_))) => {
                vec![test]
            }
            Condition::All(parts) => parts.iter().flat_map(equalities).collect(),
            _ => Vec::new(),
        }
    }
    let mut shared = equalities(&branches[0]);
    shared.retain(|test| branches.iter().all(|branch| equalities(branch).contains(test)));
    let mut parts: Vec<Condition> = shared.into_iter().cloned().map(Condition::Test).collect();
    parts.push(Condition::Any(branches));
    Condition::All(parts)
}
