//! Data files that were named beside a program whose rules are about other files.
//!
//! `certalog check rules.cqa next_week.csv` checks the file that the program names, and not the new one.

use std::path::Path;

use super::dataset::WholeDatabase;
use super::files::{File, paths};
use super::save::seen_from;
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
        let declaration = format!("-e 'relation {name} from {}.'", quote(&new.shown).replace('\'', "'\\''"));
        let Some(old) = self.store().file(relation) else {
            return format!("{start} give {declaration} in its place");
        };
        if old.is_named_by_itself() {
            return format!("{start} give {declaration} in place of both it and {}", old.shown);
        }
        // A path in a program starts from the program's folder, unless the option `folder` says otherwise.
        let span = paths::span(&old.declaration);
        let mut options = old.declaration.files.iter().flat_map(|files| &files.options);
        let has_folder = options.any(|(option, _)| option.text == "folder");
        let folder = span.source.folder.join(".");
        let path = match seen_from((!has_folder).then_some(&folder), Path::new(&new.shown)) {
            Some(path) => path,
            None if new.shown == "-" => new.shown.clone(),
            // A glob is no path that exists.
            None => {
                std::path::absolute(&new.shown).map_or(new.shown.clone(), |path| path.display().to_string())
            }
        };
        format!(
            "{start} change the path at {span} to {}, and leave the file out of the command",
            quote(&path)
        )
    }
}
