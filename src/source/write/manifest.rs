//! `manifest.json`: which file holds which relation, and how to read it. It also marks a folder as ours.

use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use crate::error::{Problem, Result};
use crate::source::notation::dates::Pattern;
use crate::source::{self, Mark, Notation, Stored, StoredColumn};

pub(super) const FILE: &str = "manifest.json";
pub(super) const CHANGES: &str = "changes.csv";
const FORMAT: &str = "certalog-repair";
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    format: String,
    version: u64,
    pub relations: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Entry {
    pub name: String,
    pub file: String,
    delimiter: String,
    trim: bool,
    null: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub escaped_formulas: bool,
    columns: Vec<Column>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Column {
    name: String,
    /// From 1.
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
    pub fn new(relations: Vec<Entry>) -> Manifest {
        Manifest { format: FORMAT.to_owned(), version: VERSION, relations }
    }

    pub fn read(folder: &Path) -> Result<Manifest> {
        let foreign = |cause: &dyn std::fmt::Display| {
            let message = format!("{} is not a folder that `repair --out` wrote", folder.display());
            Problem::new("folder", message).help(format!("{FILE}: {cause}"))
        };
        let bytes = std::fs::read(folder.join(FILE)).map_err(|error| foreign(&error))?;
        // The version comes first, since the rest may be laid out differently under another.
        let json: serde_json::Value = serde_json::from_slice(&bytes).map_err(|error| foreign(&error))?;
        if json["format"] != FORMAT {
            return Err(foreign(&format!("its format is not \"{FORMAT}\"")).into());
        }
        if json["version"] != VERSION {
            let message =
                format!("{} has format version {}, not {VERSION}", folder.display(), json["version"]);
            return Err(Problem::new("folder", message).help("write it again with this version").into());
        }
        Ok(serde_json::from_slice(&bytes).map_err(|error| foreign(&error))?)
    }

    /// Whether a file of this name belongs in the folder.
    pub fn lists(&self, file: &str) -> bool {
        file == FILE || file == CHANGES || self.relations.iter().any(|entry| entry.file == file)
    }
}

impl Entry {
    pub fn new(name: &str, file: String, stored: Stored, escaped_formulas: bool) -> Entry {
        let Stored { delimiter, trim, null, columns } = stored;
        let (delimiter, columns) =
            (char::from(delimiter).into(), columns.into_iter().map(Column::new).collect());
        Entry { name: name.to_owned(), file, delimiter, trim, null, escaped_formulas, columns }
    }

    /// `None` if some field makes no sense, or the file would lie outside the folder.
    pub fn stored(&self) -> Option<Stored> {
        let parts: Vec<Component> = Path::new(&self.file).components().collect();
        matches!(parts[..], [Component::Normal(_)]).then_some(Stored {
            delimiter: source::delimiter(&self.delimiter)?,
            trim: self.trim,
            null: self.null.clone(),
            columns: self.columns.iter().map(Column::stored).collect::<Option<_>>()?,
        })
    }
}

impl Column {
    fn new(StoredColumn { name, position, heading, notation }: StoredColumn) -> Column {
        let heading = (heading != name).then_some(heading);
        let kind = notation.as_ref().map(|notation| notation.kind().to_string());
        let column = Column { name, position: position + 1, heading, kind, ..Column::default() };
        match notation {
            Some(Notation::Number(mark)) => Column { decimal: Some(mark.name().to_owned()), ..column },
            Some(Notation::Date(Some(Pattern { format, pivot }))) => {
                Column { date_format: Some(format), pivot, ..column }
            }
            Some(Notation::Text { guard }) => Column { guard, ..column },
            Some(Notation::Boolean | Notation::Date(None)) | None => column,
        }
    }

    fn stored(&self) -> Option<StoredColumn> {
        let notation = match self.kind.as_deref() {
            Some("number") => Some(Notation::Number(Mark::named(self.decimal.as_deref()?)?)),
            Some("date") if self.pivot.is_some_and(|year| !(1000..=9900).contains(&year)) => return None,
            Some("date") => Some(Notation::Date(
                self.date_format.clone().map(|format| Pattern { format, pivot: self.pivot }),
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
