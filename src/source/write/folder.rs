//! The folder that holds a repair: a CSV file for each relation, the list of changes and a manifest.

use std::path::Path;

use foldhash::HashSet;

use super::changes::Changes;
use super::formulas::{self, FormulaEscaper};
use super::manifest::{self, Manifest, RelationEntry};
use super::relation::{self, Contents};
use super::staging::Staging;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::source::Loaded;
use crate::table::Pool;

pub struct Destination<'a> {
    pub folder: &'a Path,
    /// Whether an empty folder or an earlier repair may be replaced.
    pub force: bool,
    /// Files that must not be replaced, such as programs. The relations' own files are protected anyway.
    pub inputs: &'a [&'a Path],
    pub formulas: &'a FormulaEscaper,
}

pub fn write_folder(
    destination: &Destination,
    relations: &[Contents],
    changes: &Changes,
    pool: &Pool,
    budget: &Budget,
) -> Result<()> {
    let files =
        relations.iter().filter_map(|contents| contents.file).flat_map(|(original, _)| original.paths());
    let inputs: Vec<&Path> = files.chain(destination.inputs.iter().copied()).collect();
    let staging = Staging::begin(destination.folder, destination.force, &inputs)?;
    let formulas = destination.formulas;
    let mut taken = HashSet::from_iter([manifest::CHANGES.to_owned()]);
    let mut changes_written = Ok(());
    // The list of changes is written while the relations are.
    let entries = rayon::in_place_scope(|scope| -> Result<Vec<RelationEntry>> {
        scope.spawn(|_| {
            changes_written =
                staging.file(manifest::CHANGES, |file| changes.write(file, formulas, pool, budget))
        });
        let mut entries = Vec::new();
        for contents in relations {
            let name = file_name(contents.name, &mut taken);
            let stored =
                staging.file(&name, |file| relation::write(contents, file, formulas, pool, budget))?;
            entries.push(RelationEntry::new(contents.name, name, stored, formulas.escapes));
        }
        Ok(entries)
    })?;
    changes_written?;
    let json = serde_json::to_string_pretty(&Manifest::new(entries));
    let json = json.map_err(|error| Problem::new("write", error.to_string()))? + "\n";
    staging.file(manifest::FILE, |file| file.append(|out| out.extend_from_slice(json.as_bytes())))?;
    budget.check()?;
    staging.commit()
}

pub fn holds_repair(folder: &Path) -> bool {
    Manifest::read(folder).is_ok()
}

/// Whether the list of changes in a folder has an edit.
pub fn holds_edits(folder: &Path) -> bool {
    let Ok(mut reader) = csv::Reader::from_path(folder.join(manifest::CHANGES)) else { return false };
    reader.byte_records().map_while(Result::ok).any(|change| change.get(0) == Some(b"edit"))
}

/// Each relation's name and rows, from a folder that [`write_folder`] made and that may have been edited since.
pub fn read_folder(folder: &Path, pool: &Pool, budget: &Budget) -> Result<Vec<(String, Loaded)>> {
    let read = |entry: RelationEntry| {
        let stored = entry.stored().ok_or_else(|| {
            let manifest = folder.join(manifest::FILE);
            let message = format!("{}: the entry for {:?} is invalid", manifest.display(), entry.name);
            Problem::new("folder", message)
        })?;
        let mut loaded = stored.load(&folder.join(entry.file), pool, budget)?;
        if entry.escaped_formulas {
            formulas::unescape(&mut loaded, pool);
        }
        Ok((entry.name, loaded))
    };
    Manifest::read(folder)?.relations.into_iter().map(read).collect()
}

/// A file name that is safe on any system, and differs from those `taken` even where case is ignored.
/// It is added to `taken`.
fn file_name(relation: &str, taken: &mut HashSet<String>) -> String {
    let safe = relation.chars().take(50).map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' });
    let mut stem: String = safe.collect();
    let lower = stem.to_lowercase();
    let is_device = ["con", "prn", "aux", "nul"].contains(&&*lower)
        || (lower.len() == 4 && ["com", "lpt"].contains(&lower.trim_end_matches(char::is_numeric)));
    if is_device || stem.is_empty() || stem.starts_with('-') {
        stem.insert(0, '_');
    }
    let mut name = format!("{stem}.csv");
    let mut number = 1;
    while !taken.insert(name.to_lowercase()) {
        number += 1;
        name = format!("{stem}-{number}.csv");
    }
    name
}
