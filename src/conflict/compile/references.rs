//! The Datalog for foreign keys: which referenced values a repair can lose. `parents.rs` has the reasoning.

use super::relations::WholeRelation;
use super::{CompiledConstraints, ConstraintCompiler};
use crate::conflict::parents::ReferencedColumns;
use crate::conflict::{Relations, Wanted};
use crate::datalog::{Literal, PredId, RowStorage};
use crate::error::{Problem, Result};
use crate::hint::Hint;
use crate::program::{Atom, ConstraintForm, Grouped, RelId, Shape, Var};
use crate::syntax::quote_name;
use crate::table::Table;
use crate::tuning::Shortcut;

impl ConstraintCompiler<'_> {
    /// Adds the predicate `R.lost` for a reference, unless `R.del` would say as much.
    pub(super) fn add_reference(&mut self, reference: ReferencedColumns) {
        let program = self.database.program;
        let CompiledConstraints { reach, references, .. } = &self.compiled;
        let parent = &program.schema[reference.parent];
        let is_new = references.iter().all(|(known, _)| *known != reference);
        let is_wanted = is_new && reach.rules == Wanted::Live && reach.may_delete(parent);
        if is_wanted && reference.survives_any(program) && Shortcut::SafeParents.is_on() {
            let earlier = references.iter().filter(|(known, _)| known.parent == reference.parent).count();
            let name = format!("{}.lost{}", quote_name(&parent.name), earlier + 1);
            let lost =
                self.compiled.program.predicate(name, Table::empty(reference.columns.len()), RowStorage::Set);
            self.compiled.references.push((reference, lost));
        }
    }

    /// The predicate that takes the rows of one atom of a form, once they are in a live rule. That is
    /// `R.hit`, unless deleting such a row may lose a referenced value. `grouped` is the form, if it is a key
    /// or an FD.
    pub(super) fn hit(&mut self, name: &str, atom: usize, id: RelId, grouped: Option<&Grouped>) -> PredId {
        let mut at_risk = self.compiled.references.clone();
        at_risk.retain(|(reference, _)| {
            reference.parent == id && !grouped.is_some_and(|grouped| reference.survives(grouped))
        });
        if at_risk.is_empty() {
            return self.compiled.hit[id.0];
        }
        // R.hit(row) :- c.hit(row).   R.lost(referenced columns) :- c.hit(row), given R(x)@row.
        let WholeRelation { literal: relation, row, names } = self.whole(id);
        let own = self.predicate(format!("{name}.hit{}", atom + 1), &[row], RowStorage::RowNumbers);
        self.add(Literal::over(self.compiled.hit[id.0], &[row]), vec![own.clone()], &names);
        for (ReferencedColumns { columns, .. }, lost) in at_risk {
            let lost = Literal::over(lost, &Vec::from_iter(columns.into_iter().map(Var)));
            self.add(lost, vec![own.clone(), relation.clone().at(row).given()], &names);
        }
        own.pred
    }

    /// The literal that holds of a given head if a repair may lack it. It is `None` if no repair can.
    pub(super) fn may_vanish(&mut self, head: &Atom, shape: Shape) -> Option<Literal> {
        let reference = (shape == Shape::ForeignKey).then(|| ReferencedColumns::of(head));
        match self.compiled.references.iter().find(|(known, _)| Some(known) == reference.as_ref()) {
            Some(&(_, lost)) => Some(Literal::over(lost, &Vec::from_iter(head.vars()))),
            None => Some(Literal { pred: self.deletable(head.relation)?, ..Literal::of(head) }),
        }
    }

    /// Refuses a foreign key whose parent another constraint can insert into. No parent is invented for a
    /// foreign key, so whether an inserted one should count has no good answer.
    pub(super) fn check_foreign_keys(&self) -> Result<()> {
        if self.compiled.reach.deletable != Relations::Permitted {
            return Ok(());
        }
        let program = self.database.program;
        let rules = || {
            program.forms().filter_map(|(number, form)| match form {
                ConstraintForm::Rule(rule) => Some((&program.constraints[number], rule)),
                ConstraintForm::Grouped(_) => None,
            })
        };
        for (foreign_key, rule) in rules().filter(|(_, rule)| rule.shape == Shape::ForeignKey) {
            let parent = rule.heads[0].relation;
            if self.new[parent.0].is_none() {
                continue;
            }
            let inserting = rules().find(|(_, other)| {
                other.shape != Shape::ForeignKey && other.heads.iter().any(|head| head.relation == parent)
            });
            if let Some((other, _)) = inserting {
                let inserts = format!("{} can insert into `{}`", other.span, program.schema[parent].name);
                let message = format!("the constraint at {inserts}, the parent of this foreign key");
                let problem = Problem::new("foreign_key", message).at(&foreign_key.span, "this foreign key");
                if program.schema[parent].is_derived() {
                    let help =
                        "a foreign key needs a stored parent; ask for the parent's row in a rule instead";
                    return Err(problem.help(help).into());
                }
                return Err(problem.help(Hint::UseSubset).into());
            }
        }
        Ok(())
    }
}
