//! The rules on the values that foreign keys refer to, and on when a repair can lose one.

use super::{Compiled, Compiler};
use crate::conflict::parents::Reference;
use crate::conflict::{Relations, Wanted};
use crate::datalog::{Literal, PredId, Storage};
use crate::error::{Problem, Result};
use crate::hint::Hint;
use crate::program::{Atom, Form, Grouped, RelId, Rule, Shape, Var};
use crate::syntax::spell_name;
use crate::table::Table;
use crate::tuning::Shortcut;

impl Compiler<'_> {
    /// Adds `R.lost`, unless `R.del` would say as much.
    pub(super) fn refer(&mut self, reference: Reference) {
        let (program, Compiled { reach, references, .. }) = (self.database.program, &self.compiled);
        let parent = &program.schema[reference.parent];
        let is_new = references.iter().all(|(known, _)| *known != reference);
        let is_wanted = is_new && reach.rules == Wanted::Live && reach.deletable.has(parent);
        if is_wanted && reference.survives_any(program) && Shortcut::SafeParents.is_on() {
            let earlier = references.iter().filter(|(known, _)| known.parent == reference.parent).count();
            let name = format!("{}.lost{}", spell_name(&parent.name), earlier + 1);
            let lost =
                self.compiled.program.predicate(name, Table::empty(reference.columns.len()), Storage::Set);
            self.compiled.references.push((reference, lost));
        }
    }

    /// The predicate that takes the rows of one atom of a form, once they are in a live rule.
    pub(super) fn hit(&mut self, name: &str, atom: usize, id: RelId, grouped: Option<&Grouped>) -> PredId {
        let mut broken = self.compiled.references.clone();
        broken.retain(|(it, _)| it.parent == id && !grouped.is_some_and(|grouped| it.survives(grouped)));
        if broken.is_empty() {
            return self.compiled.hit[id.0];
        }
        // R.hit(row) :- c.hit(row).   R.lost(referenced columns) :- c.hit(row), given R(x)@row.
        let (relation, names) = self.whole(id);
        let row = Var(relation.terms.len());
        let own = self.predicate(format!("{name}.hit{}", atom + 1), &[row], Storage::RowNumbers);
        self.add(Literal::over(self.compiled.hit[id.0], &[row]), vec![own.clone()], &names);
        for (Reference { columns, .. }, lost) in broken {
            let lost = Literal::over(lost, &Vec::from_iter(columns.into_iter().map(Var)));
            self.add(lost, vec![own.clone(), relation.clone().at(row).given()], &names);
        }
        own.pred
    }

    /// What holds of a given head if a repair may be without it.
    pub(super) fn absence(&mut self, head: &Atom, shape: Shape) -> Option<Literal> {
        let reference = (shape == Shape::ForeignKey).then(|| Reference::of(head));
        match self.compiled.references.iter().find(|(known, _)| Some(known) == reference.as_ref()) {
            Some(&(_, lost)) => Some(Literal::over(lost, &Vec::from_iter(head.vars()))),
            None => Some(Literal { pred: self.deletable(head.relation)?, ..Literal::of(head) }),
        }
    }

    /// No parent is invented for a foreign key, so whether an inserted one should count has no good answer.
    pub(super) fn check_foreign_keys(&self) -> Result<()> {
        let program = self.database.program;
        let rules = || {
            program.forms().filter_map(|(n, form)| {
                if let Form::Rule(rule) = form { Some((&program.constraints[n], rule)) } else { None }
            })
        };
        for (constraint, rule) in rules().filter(|(_, rule)| rule.shape == Shape::ForeignKey) {
            let parent = rule.heads[0].relation;
            let inserts = |rule: &Rule| {
                rule.shape != Shape::ForeignKey && rule.heads.iter().any(|head| head.relation == parent)
            };
            if let (Relations::Untrusted, Some(_), Some((other, _))) =
                (self.compiled.reach.deletable, self.new[parent.0], rules().find(|(_, rule)| inserts(rule)))
            {
                let inserts = format!("{} can insert into `{}`", other.span, program.schema[parent].name);
                let message = format!("the constraint at {inserts}, the parent of this foreign key");
                let problem = Problem::new("foreign_key", message).at(&constraint.span, "this foreign key");
                return Err(problem.help(Hint::UseSubset).into());
            }
        }
        Ok(())
    }
}
