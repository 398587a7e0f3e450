//! Formulas, with negation pushed inward.

use super::Lowering;
use crate::error::{Checked, Span};
use crate::program::function::Signature;
use crate::program::typer::{Remark, Typed, Written};
use crate::program::{Expr, Formula, Kind, Test, Var};
use crate::syntax::ast::{self, Comparison, FormulaKind};

impl Lowering<'_> {
    /// Lowers `formula` if `positive` is set. Otherwise it gives the formula that is true where `formula` is
    /// false.
    pub fn formula(&mut self, formula: &ast::Formula, positive: bool) -> Checked<Formula> {
        let connect =
            |is_and: bool, parts| if is_and == positive { Formula::and(parts) } else { Formula::or(parts) };
        let signed = |sign: bool, formula: Formula| if sign { formula } else { formula.absent() };
        let directed = |how: Comparison| if positive { how } else { how.negated() };
        let span = &formula.span;
        Ok(match &formula.kind {
            FormulaKind::Truth(truth) => connect(*truth, Vec::new()),
            FormulaKind::Atom(atom) if self.is_atom(atom) => signed(positive, self.atom(atom, false)?),
            FormulaKind::Not(part) => self.formula(part, !positive)?,
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                if matches!(formula.kind, FormulaKind::And(_)) == positive {
                    self.conjunction(parts, |this, part| this.formula(part, positive))?
                } else {
                    Formula::or(
                        parts.iter().map(|part| self.formula(part, positive)).collect::<Checked<_>>()?,
                    )
                }
            }
            FormulaKind::Implies(a, b) => {
                connect(false, vec![self.formula(a, !positive)?, self.formula(b, positive)?])
            }
            FormulaKind::Exists(names, body) => signed(positive, self.exists(names, body, true)?),
            FormulaKind::Forall(names, body) => signed(!positive, self.exists(names, body, false)?),
            FormulaKind::Compare(a, how, b) => {
                let (a, b) = (self.term(a)?, self.term(b)?);
                self.comparison(a, directed(*how), b, span)
            }
            FormulaKind::IsNull(term, wanted) => {
                Formula::test(Test::IsNull(self.term(term)?.expr, *wanted == positive))
            }
            FormulaKind::Infix(test) if test.relation.text == "in" => {
                let terms = self.arguments(test)?;
                let mut members = self.typer.members(terms, span);
                let value = members.remove(0);
                let test = |member| Formula::compare(value.clone(), directed(Comparison::Equal), member);
                connect(false, members.into_iter().map(test).collect())
            }
            FormulaKind::Holds(term) => {
                let value = self.term(term)?;
                Formula::test(Test::has_truth(self.typer.boolean(value), positive, self.pool))
            }
            FormulaKind::Atom(call) | FormulaKind::Infix(call) => {
                let value = self.call(call, span)?;
                Formula::test(Test::has_truth(self.typer.boolean(value), positive, self.pool))
            }
        })
    }

    /// The conjunction of what `lower` makes of each part.
    pub fn conjunction(
        &mut self,
        parts: &[ast::Formula],
        lower: impl Fn(&mut Self, &ast::Formula) -> Checked<Formula>,
    ) -> Checked<Formula> {
        let first = self.set_to_null.len();
        let parts = parts.iter().map(|part| lower(self, part)).collect::<Checked<Vec<_>>>()?;
        let atoms = || parts.iter().filter(|part| matches!(part.kind, Kind::Atom(_)));
        self.remark_on_nulls(first, |var| atoms().any(|atom| atom.free.contains(&var)));
        Ok(Formula::and(parts))
    }

    fn comparison(&mut self, a: Typed, how: Comparison, b: Typed, span: &Span) -> Formula {
        let beside_null = [(&a, &b), (&b, &a)].into_iter().find(|(_, other)| other.written == Written::Null);
        match beside_null.map(|(side, _)| &side.expr) {
            Some(&Expr::Var(var)) if how == Comparison::Equal => self.set_to_null.push((var, span.clone())),
            Some(_) => self.typer.remark(Remark::NullCompared(span.clone())),
            None => {}
        }
        let [a, b] = self.typer.sides(a, how, b, span);
        Formula::compare(a, how, b)
    }

    /// Whether `atom` names a relation, and not a Boolean function. A relation hides a function of its name,
    /// and a name that is neither is reported as a missing relation.
    pub fn is_atom(&self, atom: &ast::Atom) -> bool {
        Signature::named(&atom.relation.text).is_none()
            || !matches!(self.schema.lookup(&atom.relation), Ok(None))
    }

    fn exists(&mut self, names: &[ast::Name], body: &ast::Formula, positive: bool) -> Checked<Formula> {
        let (body, bound) = self.scoped(names, |this| this.formula(body, positive))?;
        let kept: Vec<Var> = body.free.iter().copied().filter(|var| !bound.contains(var)).collect();
        Ok(body.quantified(&kept))
    }
}
