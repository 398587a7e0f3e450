//! `manifest.json`: which file holds which relation, and how to read it. It also marks a folder as a repair.

use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use crate::error::{Problem, Result};
use crate::source::notation::dates::DatePattern;
use crate::source::{self, DecimalMark, Notation, Stored, StoredColumn};

pub(super) const FILE: &str = "manifest.json";
pub(super) const CHANGES: &str = "changes.csv";
const FORMAT: &str = "certalog-repair";
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    format: String,
    version: u64,
    pub relations: Vec<RelationEntry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RelationEntry {
    pub name: String,
    pub file: String,
    delimiter: String,
    trim: bool,
    null: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub escaped_formulas: bool,
    columns: Vec<ColumnEntry>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ColumnEntry {
    name: String,
    /// The column's position in the file, counted from 1.
    position: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    heading: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    decimal: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    date_format: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pivot: Option<i16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    guard: Option<String>,
}

impl Manifest {
    pub fn new(relations: Vec<RelationEntry>) -> Manifest {
        Manifest { format: FORMAT.to_owned(), version: VERSION, relations }
    }

    pub fn read(folder: &Path) -> Result<Manifest> {
        let not_a_repair = |cause: &dyn std::fmt::Display| {
            let message = format!("{} is not a folder that `repair --out` wrote", folder.display());
            Problem::new("folder", message).help(format!("{FILE}: {cause}"))
        };
        let bytes = std::fs::read(folder.join(FILE)).map_err(|error| not_a_repair(&error))?;
        // The version is checked first, since another version may lay out the rest differently.
        let json: serde_json::Value = serde_json::from_slice(&bytes).map_err(|error| not_a_repair(&error))?;
        if json["format"] != FORMAT {
            return Err(not_a_repair(&format!("its format is not \"{FORMAT}\"")).into());
        }
        if json["version"] != VERSION {
            let message =
                format!("{} has format version {}, not {VERSION}", folder.display(), json["version"]);
            return Err(Problem::new("folder", message).help("write it again with this version").into());
        }
        Ok(serde_json::from_slice(&bytes).map_err(|error| not_a_repair(&error))?)
    }

    /// Whether a file of this name belongs in the folder.
    pub fn lists(&self, file: &str) -> bool {
        file == FILE || file == CHANGES || self.relations.iter().any(|entry| entry.file == file)
    }
}

impl RelationEntry {
    pub fn new(name: &str, file: String, stored: Stored, escaped_formulas: bool) -> RelationEntry {
        let Stored { delimiter, trim, null, columns } = stored;
        let delimiter = char::from(delimiter).into();
        let columns = columns.into_iter().map(ColumnEntry::new).collect();
        RelationEntry { name: name.to_owned(), file, delimiter, trim, null, escaped_formulas, columns }
    }

    /// How to read the relation's file. `None` if a field makes no sense, or the file would lie outside the folder.
    pub fn stored(&self) -> Option<Stored> {
        let parts: Vec<Component> = Path::new(&self.file).components().collect();
        if !matches!(parts[..], [Component::Normal(_)]) {
            return None;
        }
        Some(Stored {
            delimiter: source::delimiter(&self.delimiter)?,
            trim: self.trim,
            null: self.null.clone(),
            columns: self.columns.iter().map(ColumnEntry::stored).collect::<Option<_>>()?,
        })
    }
}

impl ColumnEntry {
    fn new(StoredColumn { name, position, heading, notation }: StoredColumn) -> ColumnEntry {
        let heading = (heading != name).then_some(heading);
        let kind = notation.as_ref().map(|notation| notation.kind().to_string());
        let column = ColumnEntry { name, position: position + 1, heading, kind, ..ColumnEntry::default() };
        match notation {
            Some(Notation::Number(mark)) => ColumnEntry { decimal: Some(mark.name().to_owned()), ..column },
            Some(Notation::Date(Some(DatePattern { format, pivot }))) => {
                ColumnEntry { date_format: Some(format), pivot, ..column }
            }
            Some(Notation::Text { guard }) => ColumnEntry { guard, ..column },
            Some(Notation::Boolean | Notation::Date(None)) | None => column,
        }
    }

    fn stored(&self) -> Option<StoredColumn> {
        let notation = match self.kind.as_deref() {
            Some("number") => Some(Notation::Number(DecimalMark::named(self.decimal.as_deref()?)?)),
            Some("date") if self.pivot.is_some_and(|year| !(1000..=9900).contains(&year)) => return None,
            Some("date") => Some(Notation::Date(
                self.date_format.clone().map(|format| DatePattern { format, pivot: self.pivot }),
            )),
            Some("boolean") => Some(Notation::Boolean),
            Some("text") => Some(Notation::Text { guard: self.guard.clone() }),
            Some(_) => return None,
            None => None,
        };
        let heading = self.heading.as_ref().unwrap_or(&self.name).clone();
        let position = self.position.checked_sub(1)?;
        Some(StoredColumn { name: self.name.clone(), position, heading, notation })
    }
}
