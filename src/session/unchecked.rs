//! Data files that were named beside a program whose rules are about other files.
//!
//! `certalog check rules.cqa next_week.csv` checks the file that the program names, and not the new one.

use super::dataset::WholeDatabase;
use super::files::File;
use crate::program::RelId;
use crate::syntax::{names, quote, quote_name};

impl WholeDatabase {
    /// If there are rules, notes each data file that was named by itself and to which none applies.
    pub(crate) fn note_unchecked_files(&self) {
        let program = self.program();
        if program.constraints.is_empty() {
            return;
        }
        for id in program.schema.ids().filter(|&id| !self.is_constrained(id)) {
            let Some(file) = self.store().file(id).filter(|file| file.is_named_by_itself()) else { continue };
            let advice = match self.counterpart(id) {
                Some(other) => self.how_to_replace(other, file),
                None => "`suggest` finds some".into(),
            };
            let name = quote_name(&program.schema[id].name);
            self.note(format!("no rule applies to {}, which is the relation {name}; {advice}", file.shown));
        }
    }

    fn is_constrained(&self, relation: RelId) -> bool {
        self.program().forms().any(|(_, form)| form.mentions(relation))
    }

    /// The constrained relation that is most like `relation`, among those whose rules use only columns that
    /// `relation` has too.
    fn counterpart(&self, relation: RelId) -> Option<RelId> {
        let program = self.program();
        let is_shared = |other: RelId, column: usize| {
            let name = &program.schema[other].columns[column].name;
            program.schema[relation].columns.iter().any(|own| names::are_alike(&own.name, name))
        };
        let fits = |&other: &RelId| {
            let mut used = program.constraints.iter().flat_map(|constraint| constraint.columns_of(other));
            self.is_constrained(other) && used.all(|column| is_shared(other, column))
        };
        let unshared_columns = |&other: &RelId| {
            let own = program.schema[relation].columns.len();
            let theirs = program.schema[other].columns.len();
            let shared = (0..theirs).filter(|&column| is_shared(other, column)).count();
            own.saturating_sub(shared) + theirs - shared
        };
        program.schema.ids().filter(fits).min_by_key(unshared_columns)
    }

    /// How to make a relation read another file, and so put that under its rules.
    fn how_to_replace(&self, relation: RelId, new: &File) -> String {
        let name = quote_name(&self.program().schema[relation].name);
        let start = format!("to use the rules of {name} on it,");
        let in_quotes = |text: &str| format!("'{}'", text.replace('\'', "'\\''"));
        let declaration =
            format!("-e {}", in_quotes(&format!("relation {name} from {}.", quote(&new.shown))));
        match self.store().file(relation) {
            None => format!("{start} give {declaration} in its place"),
            Some(old) if old.is_named_by_itself() => {
                format!("{start} give {declaration} in place of both it and {}", old.shown)
            }
            Some(_) => {
                let replacement = format!("{}={}", self.program().schema[relation].name, new.shown);
                format!("{start} give --from {} in its place", in_quotes(&replacement))
            }
        }
    }
}
