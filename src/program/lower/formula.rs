//! Formulas, with negation pushed inward.

use super::Lowering;
use super::call::is_function;
use crate::error::Checked;
use crate::program::{Expr, Formula, Kind, Term, Test};
use crate::syntax::ast::{self, Comparison, FormulaKind, TermKind};
use crate::table::Datum;

impl Lowering<'_> {
    /// The formula that is true where `formula` is true or, if `positive` is not set, false.
    pub fn formula(&mut self, formula: &ast::Formula, positive: bool) -> Checked<Formula> {
        let connect =
            |is_and: bool, parts| if is_and == positive { Formula::and(parts) } else { Formula::or(parts) };
        let signed = |sign: bool, formula: Formula| if sign { formula } else { formula.absent() };
        let compare = |a, comparison: Comparison, b| {
            Formula::compare(a, if positive { comparison } else { comparison.negated() }, b)
        };
        Ok(match &formula.kind {
            FormulaKind::Truth(truth) => connect(*truth, Vec::new()),
            FormulaKind::Atom(atom) if self.is_atom(atom) => signed(positive, self.atom(atom, false)?),
            FormulaKind::Weighted(atom, weight) => {
                let Kind::Atom(mut atom) = self.atom(atom, false)?.kind else {
                    unreachable!("it has only variables")
                };
                atom.terms.push(Term::Var(self.variable(&weight.text, &weight.span)));
                signed(positive, Formula::atom(atom))
            }
            FormulaKind::Groups(groups) => signed(positive, self.groups(groups)?),
            FormulaKind::Not(part) => self.formula(part, !positive)?,
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts =
                    parts.iter().map(|part| self.formula(part, positive)).collect::<Result<_, _>>()?;
                connect(matches!(formula.kind, FormulaKind::And(_)), parts)
            }
            FormulaKind::Implies(a, b) => {
                connect(false, vec![self.formula(a, !positive)?, self.formula(b, positive)?])
            }
            FormulaKind::Exists(names, body) => signed(positive, self.exists(names, body, true)?),
            FormulaKind::Forall(names, body) => signed(!positive, self.exists(names, body, false)?),
            FormulaKind::Compare(a, comparison, b) => self.with_subqueries(|this| {
                let [a, b] = this.sides(a, *comparison, b, &formula.span)?;
                Ok(compare(a, *comparison, b))
            })?,
            FormulaKind::IsNull(term, wanted) => self.with_subqueries(|this| {
                Ok(Formula::test(Test::IsNull(this.expr(term)?.0, *wanted == positive)))
            })?,
            FormulaKind::Infix(test) if test.relation.text == "in" => self.with_subqueries(|this| {
                let (mut members, _) = this.alike(&Vec::from_iter(test.terms()), &formula.span)?;
                let value = members.remove(0);
                let equals = |member: Expr| compare(value.clone(), Comparison::Equal, member);
                Ok(connect(false, members.into_iter().map(equals).collect()))
            })?,
            FormulaKind::Holds(term) => self.holds(term, positive)?,
            FormulaKind::Atom(call) | FormulaKind::Infix(call) => {
                self.holds(&ast::Term::new(TermKind::Call(call.clone()), formula.span.clone())?, positive)?
            }
        })
    }

    /// A relation hides a function of its name. What is neither is reported as a missing relation.
    pub fn is_atom(&self, atom: &ast::Atom) -> bool {
        !is_function(&atom.relation.text) || !matches!(self.schema.lookup(&atom.relation), Ok(None))
    }

    /// It is no `=`, which would bind a variable.
    fn holds(&mut self, term: &ast::Term, positive: bool) -> Checked<Formula> {
        let other = Expr::Const(self.pool.intern(&Datum::Boolean(!positive)));
        self.with_subqueries(|this| Ok(Formula::compare(this.boolean(term)?, Comparison::Unequal, other)))
    }

    fn exists(&mut self, names: &[ast::Name], body: &ast::Formula, positive: bool) -> Checked<Formula> {
        let (body, bound) = self.scoped(names, |this| this.formula(body, positive))?;
        let kept = Vec::from_iter(body.free.iter().copied().filter(|var| !bound.contains(var)));
        Ok(body.quantified(&kept))
    }
}
