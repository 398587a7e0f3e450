//! Transitivity, ground a step at a time.
//!
//! `R(x, y), R(y, z) -> R(x, z)` has a match for each way to cut a path in two. It derives just as much if its second
//! atom takes only *steps*: the facts that are given, or that another rule asks for. In an instance without
//! needless insertions every other fact is a path of steps, so the whole rule holds there. Both rules therefore have
//! the same repairs, and a path of n edges has n² / 2 matches in place of n³ / 6.

use super::ConstraintCompiler;
use super::relations::WholeRelation;
use crate::conflict::Wanted;
use crate::datalog::{Literal, PredId, RowStorage};
use crate::program::{Atom, ConstraintForm, RelId, Rule, Term, Var};
use crate::syntax::quote_name;
use crate::tuning::Shortcut;

/// A relation whose transitivity is ground by steps.
#[derive(Clone, Copy)]
pub(super) struct Stepwise<'a> {
    rule: &'a Rule,
    /// `R.seed`, which the other rules insert into.
    seed: PredId,
    /// `R.step`, which has each step with the number of its row in `R`.
    step: PredId,
}

impl<'a> ConstraintCompiler<'a> {
    /// Adds the steps of each relation that may gain facts by transitivity.
    pub(super) fn add_steps(&mut self) {
        let program = self.database.program;
        let reach = self.compiled.reach;
        for (_, form) in program.forms() {
            let ConstraintForm::Rule(rule) = form else { continue };
            if reach.rules != Wanted::Live || !rule.is_transitivity() {
                continue;
            }
            let id = rule.heads[0].relation;
            let may_gain = reach.may_insert(&program.schema[id]);
            if may_gain && self.stepwise[id.0].is_none() && Shortcut::Steps.is_on() {
                self.stepwise[id.0] = Some(self.steps_of(id, rule));
                self.compiled.has_steps = true;
            }
        }
    }

    /// ```text
    /// R.new(x) :- R.seed(x).
    /// R.step(x, row) :- given R(x)@row.
    /// R.step(x, row) :- R.seed(x), R(x)@row.
    /// ```
    fn steps_of(&mut self, id: RelId, rule: &'a Rule) -> Stepwise<'a> {
        let WholeRelation { literal, row, names } = self.whole(id);
        let new =
            Literal { pred: self.insertable(id).expect("the relation may gain facts"), ..literal.clone() };
        let seed = self.predicate_like(id, "seed", RowStorage::Set);
        let name = format!("{}.step", quote_name(&self.database.program.schema[id].name));
        let step = self.predicate(name, &Vec::from_iter(literal.vars().chain([row])), RowStorage::Unique);
        self.add(new, vec![seed.clone()], &names);
        self.add(step.clone(), vec![literal.clone().at(row).given()], &names);
        self.add(step.clone(), vec![seed.clone(), literal.at(row)], &names);
        Stepwise { rule, seed: seed.pred, step: step.pred }
    }

    /// The literal that stands for the second atom of a rule that is ground by steps.
    pub(super) fn step_in(&self, rule: &Rule, row: Var) -> Option<Literal> {
        let stepwise = self.stepwise[rule.heads.first()?.relation.0]?;
        std::ptr::eq(stepwise.rule, rule).then(|| {
            let terms = rule.body[1].terms.iter().copied().chain([Term::Var(row)]).collect();
            Literal { terms, ..Literal::over(stepwise.step, &[]) }
        })
    }

    /// The literal that a rule derives to say that its head may be inserted. It is `None` if it may not.
    pub(super) fn inserted(&mut self, head: &Atom, rule: &Rule) -> Option<Literal> {
        let pred = match self.stepwise[head.relation.0] {
            Some(stepwise) if !std::ptr::eq(stepwise.rule, rule) => stepwise.seed,
            _ => self.insertable(head.relation)?,
        };
        Some(Literal { pred, ..Literal::of(head) })
    }
}
