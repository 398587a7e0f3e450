//! Running the updates on the rows of the files and on the written facts, as the program is built.

use std::sync::Arc;

use super::{Catalog, CheckedFact};
use crate::error::{Problem, Result};
use crate::program::{RelId, Schema, Updates};
use crate::session::booleans;
use crate::session::files::{File, Reader};
use crate::source::Need;
use crate::syntax::{abridged, quote_name};
use crate::table::{Pool, Table};
use crate::update::{self, Clash, LoadedRows, UpdatedRows};

/// Where the rows of the relations come from.
#[derive(Clone, Copy)]
pub(super) struct RowSources<'a> {
    pub files: &'a [Option<Arc<File>>],
    pub retracted: &'a [Vec<u32>],
    pub facts: &'a [CheckedFact],
}

impl RowSources<'_> {
    fn file(&self, relation: RelId) -> Option<&File> {
        self.files.get(relation.0)?.as_deref()
    }

    fn written(&self, relation: RelId) -> impl Iterator<Item = &CheckedFact> {
        self.facts.iter().filter(move |checked| checked.fact.relation == relation)
    }

    fn loaded_rows(&self, relation: RelId, width: usize) -> LoadedRows {
        let (mut table, read) = match self.file(relation) {
            Some(File { loaded, .. }) => {
                (loaded.table.clone(), loaded.columns.iter().map(|column| column.need).collect())
            }
            None => (Table::empty(width), vec![Need::Values; width]),
        };
        for checked in self.written(relation) {
            table.push(checked.fact.values.iter().copied());
        }
        LoadedRows { table, read, retracted: self.retracted.get(relation.0).cloned().unwrap_or_default() }
    }

    /// The place of a row, as in `staff.csv:4`.
    fn place(&self, relation: RelId, row: usize) -> String {
        let rows_in_file = self.file(relation).map_or(0, |file| file.loaded.table.len);
        match self.file(relation).filter(|_| row < rows_in_file) {
            Some(file) => {
                let (name, line) = file.loaded.places.of_row(row);
                format!("{name}:{line}")
            }
            None => self.written(relation).nth(row - rows_in_file).expect("the row exists").span.to_string(),
        }
    }
}

impl Catalog {
    /// For each relation that has updates, its rows after them. Those that the catalog has are used again if nothing
    /// that they depend on has changed. A cell that is given two values is added to the problems.
    pub(super) fn run_updates(
        &self,
        updates: &Updates,
        schema: &Schema,
        sources: RowSources,
        problems: &mut Vec<Problem>,
        reader: &Reader,
    ) -> Result<Vec<Option<Arc<UpdatedRows>>>> {
        let mut updated = vec![None; schema.relations.len()];
        for (id, own) in updates.by_relation() {
            let loaded = sources.loaded_rows(id, own.loaded.len());
            let width = schema[id].columns.len();
            let has_same_statements =
                self.program.updates.of(id).is_some_and(|before| before.statements == own.statements);
            if has_same_statements
                && let Some(known) = &self.updated[id.0]
                && known.loaded == loaded
            {
                updated[id.0] = Some(Arc::clone(known));
                continue;
            }
            match update::run(own, loaded, width, reader.pool, reader.budget)? {
                Ok(rows) => updated[id.0] = Some(Arc::new(rows)),
                Err(clash) => problems.push(two_values(&clash, id, updates, schema, sources, reader.pool)),
            }
        }
        Ok(updated)
    }
}

fn two_values(
    clash: &Clash,
    relation: RelId,
    updates: &Updates,
    schema: &Schema,
    sources: RowSources,
    pool: &Pool,
) -> Problem {
    let statements = &updates.of(relation).expect("the relation has updates").statements;
    let [first, second] = clash.values.map(|(number, _)| &statements[number]);
    let [one, other] = clash.values.map(|(_, value)| abridged(&pool.get(value).to_string(), 60).to_string());
    let message = format!(
        "{}: the cell in the column `{}` of {} is given two values, {one} at {} and {other} at {}",
        sources.place(relation, clash.row),
        schema[relation].columns[clash.column].name,
        quote_name(&schema[relation].name),
        first.span,
        second.span
    );
    let help = if second.condition.is_some() {
        "statements have no order, so narrow one of the conditions, or take one of the statements out"
    } else {
        "both read the cells as loaded; to do one after the other, nest them, as in `set a = lower(trim(a))`"
    };
    Problem::new("update", message).at(&second.span, format!("gives it {other}")).help(help)
}

/// Brings the types in line with the rows that the updates leave. A column that has not been read loses any type that
/// was guessed from its use in them, and undeclared text is marked anew for whether it has only truth values.
pub(super) fn revise_types(schema: &mut Schema, updated: &[Option<Arc<UpdatedRows>>], pool: &Pool) {
    for (relation, rows) in schema.relations.iter_mut().zip(updated) {
        let Some(rows) = rows else { continue };
        let absent = rows.absent_rows();
        for ((column, cells), &is_read) in
            relation.columns.iter_mut().zip(&rows.table.columns).zip(&rows.is_read)
        {
            column.typing.take_if(|typing| typing.provisional && !is_read);
            if let Some(typing) = column.typing.as_mut().filter(|typing| typing.undeclared.is_some()) {
                let present = cells.iter().zip(0..).filter(|(_, row)| absent.binary_search(row).is_err());
                typing.holds_booleans = booleans::are_all_booleans(present.map(|(&cell, _)| cell), pool);
            }
        }
    }
}
