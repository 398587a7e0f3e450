//! The facts of each relation as a set, and where each was written.

use std::sync::Arc;

use rayon::prelude::*;

use super::catalog::Catalog;
use super::files::File;
use crate::conflict::Place;
use crate::data::{RowSet, Rows, Table};
use crate::error::Span;
use crate::program::RelId;

pub struct Store {
    pub tables: Vec<Table>,
    origins: Vec<Origin>,
}

/// A relation's *raw* rows are those of its file, then the facts written in programs.
struct Origin {
    file: Option<Arc<File>>,
    spans: Vec<Span>,
    /// The first raw row of each fact.
    raw: Rows,
}

impl Store {
    pub fn of(catalog: &Catalog) -> Store {
        let schema = &catalog.program.schema;
        let relation = |id: RelId| {
            let file = catalog.files[id.0].clone();
            let mut table = file
                .as_ref()
                .map_or_else(|| Table::empty(schema[id].columns.len()), |file| file.loaded.table.clone());
            let mut spans = Vec::new();
            for (fact, span) in catalog.facts.iter().filter(|(fact, _)| fact.relation == id) {
                table.push(fact.values.iter().copied());
                spans.push(span.clone());
            }
            let mut raw = table.distinct_rows();
            let mut retracted = Table::empty(table.columns.len());
            catalog
                .retracted
                .iter()
                .filter(|(name, _)| *name == schema[id].name)
                .for_each(|(_, values)| retracted.push(values.iter().copied()));
            if retracted.len > 0 {
                let set = RowSet::of(&retracted);
                raw = raw.retain(|row| set.find(&retracted, table.row(row)).is_none());
            }
            (table.gather(&raw), Origin { file, spans, raw })
        };
        let (tables, origins) = Vec::from_iter(schema.ids()).into_par_iter().map(relation).unzip();
        Store { tables, origins }
    }

    pub fn file(&self, relation: RelId) -> Option<&File> {
        self.origins[relation.0].file.as_deref()
    }

    /// Whether a given fact is a row of its relation's file.
    pub fn is_from_file(&self, (relation, row): Place) -> bool {
        self.file(relation).is_some_and(|file| self.origins[relation.0].raw.get(row) < file.loaded.table.len)
    }

    /// The file and the line of a fact, unless it is an inserted one.
    pub fn source(&self, (relation, row): Place) -> Option<(&str, usize)> {
        let Origin { file, spans, raw } =
            self.origins.get(relation.0).filter(|origin| row < origin.raw.len())?;
        let (raw, in_file) = (raw.get(row), file.as_ref().map_or(0, |file| file.loaded.table.len));
        Some(match file.as_ref().filter(|_| raw < in_file) {
            Some(file) => (&file.shown, file.loaded.lines.of(raw)),
            None => (&spans[raw - in_file].source.name, spans[raw - in_file].line()),
        })
    }

    /// Tables that come from nowhere.
    pub fn bare(tables: Vec<Table>) -> Store {
        Store { tables, origins: Vec::new() }
    }
}
