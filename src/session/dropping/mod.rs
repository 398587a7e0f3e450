//! Taking statements out of a session, by their names, their numbers or their text.

mod selection;
mod target;

use std::sync::Arc;

use super::Session;
use super::catalog::{Catalog, Stated};
use super::dataset::Dataset;
use super::files::{Coverage, Reader};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result, Span};
use crate::program::Pattern;
use crate::repair::Semantics;
use crate::syntax::list;
use selection::Selection;
use target::targets;

impl Session {
    /// Removes a statement, given by its text or its name: `key R(id)`, `trusted R`, `view Boss`, `semantics`, or
    /// `R` for a relation with its facts. It fails if another statement depends on it. To drop several together,
    /// end each in a dot.
    pub fn drop_statement(&mut self, which: &str) -> Result<()> {
        self.drop_statements(which).map(drop)
    }

    /// [`Session::drop_statement`], which also gives the titles of all that it has dropped.
    pub(crate) fn drop_statements(&mut self, which: &str) -> Result<Vec<String>> {
        self.change(|dataset, budget| {
            dataset.read_everything(budget)?;
            let mut selection = Selection::default();
            for target in targets(which, &dataset.catalog)? {
                selection.add(target, dataset)?;
            }
            // There are several steps, of which any may fail.
            let mut changed = dataset.clone();
            changed.remove(&selection, budget)?;
            *dataset = changed;
            Ok(selection.titles)
        })
    }
}

impl Dataset {
    fn remove(&mut self, selection: &Selection, budget: &Budget) -> Result<()> {
        for atom in &selection.facts {
            let pattern = Pattern::check(atom, &mut self.program().schema.clone(), &self.pool)?;
            if self.retract(&pattern, budget)? == 0 {
                return Err(Problem::new("fact", format!("{atom} is not among the facts")).into());
            }
        }
        let pool = Arc::clone(&self.pool);
        let mut reader = Reader::new(Coverage::Everything, &pool, budget);
        let outcome = self.catalog.remove(&selection.statements, &selection.relations, &mut reader);
        outcome.map_err(|error| in_terms_of_dependants(error, selection, &self.catalog))?;
        if selection.has_semantics {
            self.is_semantics_set = false;
            self.change_semantics(Semantics::default());
        }
        self.forget_derived();
        Ok(())
    }
}

/// Rewords the problems of the program that a drop would leave, as one for each statement that depends on it.
fn in_terms_of_dependants(mut error: Error, selection: &Selection, catalog: &Catalog) -> Error {
    if error.kind() != ErrorKind::Input {
        return error;
    }
    let dropped = list(&selection.titles, " or ");
    let in_force = catalog.stated();
    // The relation of an imported constraint is named in its import.
    let imports = in_force.iter().filter_map(|own| own.import.as_deref());
    let stated: Vec<&Stated> = in_force.iter().copied().chain(imports).collect();
    for problem in &mut error.problems {
        let Some((place, _)) = &problem.place else { continue };
        if let Some(dependant) = stated.iter().find(|own| contains(&own.statement.span, place)) {
            let label = if problem.code == "unknown_relation" { "used here" } else { &problem.message };
            *problem =
                Problem::new("dependency", format!("{} still depends on {dropped}", dependant.quoted()))
                    .at(place, label);
        }
    }
    error.problems.dedup_by(|a, b| a.message == b.message);
    if let Some(last) = error.problems.iter_mut().rfind(|problem| problem.code == "dependency") {
        last.help = Some(
            "nothing was dropped; first drop what depends on it, or give them all, each ending in a dot"
                .into(),
        );
    }
    error
}

fn contains(whole: &Span, part: &Span) -> bool {
    Arc::ptr_eq(&whole.source, &part.source) && whole.range.contains(&part.range.start)
}
