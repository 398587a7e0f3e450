//! Notes on the rows that rules conclude: where they count as changes, and where `check` misses them.

use super::dataset::{Dataset, WholeDatabase};
use super::report::counted;
use crate::answer::Context;
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{ConstraintForm, Needed, Query, RelId};
use crate::syntax::{list, quote_name};

impl Dataset {
    /// For a query whose answers are in doubt: notes the relations under it that look like conclusions, and are
    /// not declared to be. It says whether there are any.
    pub(super) fn note_underived(&self, query: &Query, context: Context) -> bool {
        let program = context.database.program;
        let facts = &context.space.facts;
        let is_only_inserted = |id: &RelId| facts.given_rows[id.0] == 0 && facts.tables[id.0].len > 0;
        let mut underived: Vec<RelId> = program.schema.ids().filter(is_only_inserted).collect();
        underived.retain(|&id| !program.schema[id].is_derived());
        if !underived.is_empty() {
            let needed = Needed::of(program, std::slice::from_ref(query), self.omissions()).columns;
            underived.retain(|id| needed[id.0].is_some());
        }
        if underived.is_empty() {
            return false;
        }
        let names = self.names(&underived);
        self.note(format!(
            "answers are in doubt, and only rules give rows to {names}. A repair counts each such row as a change, and \
             avoids it where it can; if they are conclusions, declare `derived {names}.`"
        ));
        true
    }

    fn names(&self, relations: &[RelId]) -> String {
        list(relations.iter().map(|&id| quote_name(&self.program().schema[id].name)), ", ")
    }
}

impl WholeDatabase {
    /// Notes that a check has listed missing conclusions, and not what those would break. `broken` has the numbers
    /// of the constraints with violations.
    pub(super) fn note_missing_conclusions(&self, broken: &[usize], budget: &Budget) -> Result<()> {
        let program = self.program();
        let mut derived = Vec::new();
        for (_, form) in program.forms().filter(|(number, _)| broken.contains(number)) {
            let ConstraintForm::Rule(rule) = form else { continue };
            let heads = rule.heads.iter().map(|head| head.relation);
            derived
                .extend(heads.filter(|&id| program.schema[id].is_derived() && !program.schema[id].is_view));
        }
        if derived.is_empty() {
            return Ok(());
        }
        derived.sort_unstable();
        derived.dedup();
        let mut note = format!(
            "`check` judges the rows as they are given, so it lists the missing rows of {}, though a repair derives \
             those without any change",
            self.names(&derived)
        );
        let violations = self.violations_once_derived(budget)?.violations;
        let hidden = violations.iter().filter(|violation| !violation.derived.is_empty()).count();
        if hidden > 0 {
            note += &format!(
                ". Once derived, they are in {} that it does not list; define them by `view` to see those",
                counted(hidden, "violation")
            );
        }
        self.note(note);
        Ok(())
    }
}
