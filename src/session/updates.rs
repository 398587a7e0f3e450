//! What the updates have done to the given rows: the list of their changes, and notes on what would surprise.

use super::dataset::{Dataset, WholeDatabase};
use super::notes::failed_cast_note;
use crate::error::{Problem, Result};
use crate::program::{RelId, Update};
use crate::source::write::RecordedChange;
use crate::syntax::{abridged, quote_name};
use crate::table::{Datum, Pool, Value};
use crate::update::UpdatedRows;

/// How many statements that match no row get a note each. One more note counts the rest.
const MOST_UNMATCHED_NOTES: usize = 5;

/// The cells that the updates have changed and the rows that they have deleted, by relation and row.
pub struct UpdateList<'a> {
    dataset: &'a Dataset,
    entries: Vec<UpdateEntry>,
    /// For each relation, the `file:line` of each of its statements.
    places: Vec<Vec<String>>,
}

#[derive(Clone, Copy)]
struct UpdateEntry {
    relation: RelId,
    row: u32,
    /// A row that is deleted has none.
    column: Option<u32>,
    statement: u32,
}

impl UpdateList<'_> {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn deleted_rows(&self) -> usize {
        self.entries.iter().filter(|entry| entry.column.is_none()).count()
    }

    pub fn pool(&self) -> &Pool {
        &self.dataset.pool
    }

    pub fn get(&self, at: usize) -> RecordedChange<'_> {
        let UpdateEntry { relation, row, column, statement } = self.entries[at];
        let row = row as usize;
        let rows = self.dataset.updated_rows(relation).expect("the relation has updates");
        let known = &self.dataset.program().schema[relation];
        let change = RecordedChange {
            relation: &known.name,
            place: Some(self.dataset.store().source_of_row(relation, row)),
            statement: &self.places[relation.0][statement as usize],
            ..RecordedChange::default()
        };
        match column.map(|column| column as usize) {
            Some(column) => {
                let values = [rows.loaded_cell(row, column), rows.table.columns[column][row]];
                RecordedChange { kind: "update", edit: Some((&known.columns[column].name, values)), ..change }
            }
            None => RecordedChange {
                kind: "delete",
                values: Some(rows.loaded.table.row(row).collect()),
                ..change
            },
        }
    }
}

impl WholeDatabase {
    /// A row that is deleted has no other entry.
    pub fn update_list(&self) -> UpdateList<'_> {
        let mut entries = Vec::new();
        let mut places = vec![Vec::new(); self.program().schema.relations.len()];
        for (relation, statements, rows) in self.updated_relations() {
            places[relation.0] = statements.iter().map(|update| update.span.to_string()).collect();
            let set = rows.set_columns();
            let mut deleted = rows.deleted.iter().peekable();
            for row in (0..rows.table.len).filter(|&row| !rows.loaded.is_retracted(row)) {
                let entry = |column, statement| UpdateEntry { relation, row: row as u32, column, statement };
                if let Some(&(_, statement)) = deleted.next_if(|(own, _)| *own as usize == row) {
                    entries.push(entry(None, statement));
                    continue;
                }
                for &column in &set {
                    if let Some(statement) = self.visibly_changed_by(rows, row, column) {
                        entries.push(entry(Some(column as u32), statement as u32));
                    }
                }
            }
        }
        UpdateList { dataset: self, entries, places }
    }
}

impl Dataset {
    pub(super) fn updated_rows(&self, relation: RelId) -> Option<&UpdatedRows> {
        self.catalog.updated[relation.0].as_deref()
    }

    /// Each relation that has updates, with those and with what they make of its rows.
    pub(super) fn updated_relations(&self) -> impl Iterator<Item = (RelId, &[Update], &UpdatedRows)> {
        let updates = self.program().updates.by_relation();
        updates
            .filter_map(|(relation, own)| Some((relation, &own.statements[..], self.updated_rows(relation)?)))
    }

    /// The number of the statement that has changed a cell, unless it is written as before, as when the text `"12"`
    /// becomes the number `12`.
    pub(super) fn visibly_changed_by(&self, rows: &UpdatedRows, row: usize, column: usize) -> Option<usize> {
        let statement = rows.changed_by(row, column)?;
        let values = [rows.loaded_cell(row, column), rows.table.columns[column][row]];
        (!are_written_alike(values, &self.pool)).then_some(statement)
    }

    /// Notes, once, the statements that match no row, and those in which a cast has lost a value.
    pub(super) fn note_updates(&self) {
        for (relation, statements, rows) in self.updated_relations() {
            let mut unmatched = Vec::new();
            for (update, outcome) in statements.iter().zip(&rows.outcomes) {
                if let Some(failed) = &outcome.failed_cast {
                    self.note_once(format!("{}: {}", update.span, failed_cast_note(failed)));
                }
                if outcome.matched == Some(0) {
                    unmatched.push(update);
                }
            }
            if self.catalog.files[relation.0].as_ref().is_none_or(|file| file.has_all_rows()) {
                self.note_unmatched(relation, &unmatched);
            }
        }
    }

    fn note_unmatched(&self, relation: RelId, unmatched: &[&Update]) {
        let (first, rest) = unmatched.split_at(unmatched.len().min(MOST_UNMATCHED_NOTES));
        for Update { span, text, .. } in first {
            self.note_once(format!("{span}: `{}` matches no row", abridged(text, 80)));
        }
        if let Some(next) = rest.first() {
            let name = quote_name(&self.program().schema[relation].name);
            self.note_once(format!(
                "{}: this and later statements on {name}, {} in all, match no row either",
                next.span,
                rest.len()
            ));
        }
    }

    /// An engine reads the tables as they are stored, so it would answer without the updates.
    pub(super) fn refuse_updates_in_engine(&self, is_in_engine: impl Fn(RelId) -> bool) -> Result<()> {
        let mut updates = self.program().updates.by_relation();
        let Some((_, own)) = updates.find(|&(relation, _)| is_in_engine(relation)) else { return Ok(()) };
        Err(Problem::new(
            "engine",
            "an engine cannot run `update` or `delete`, which change the rows in memory",
        )
        .at(&own.statements[0].span, "on a table of the engine")
        .help(
            "answer the query without an engine, or make the change in the table or in a view of the engine",
        )
        .into())
    }
}

fn are_written_alike(values: [Value; 2], pool: &Pool) -> bool {
    match values.map(|value| pool.get(value)) {
        [Datum::Null, _] | [_, Datum::Null] | [Datum::Text(_), Datum::Text(_)] => false,
        [Datum::Text(text), Datum::Date(date)] | [Datum::Date(date), Datum::Text(text)] => {
            date.to_string() == text
        }
        [Datum::Text(text), other] | [other, Datum::Text(text)] => other.to_string() == text,
        _ => false,
    }
}
