//! The updates that an explanation names, as the library hands them out.

use std::collections::BTreeSet;

use super::answers::Value;
use super::dataset::WholeDatabase;
use super::facts::Fact;
use crate::program::{RelId, Update};
use crate::update::UpdatedRows;

/// An `update` or a `delete` that has changed rows which an explanation rests on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AppliedUpdate {
    /// The statement, without its dot.
    pub statement: String,
    /// Its `file:line`.
    pub source: String,
    /// How many rows it applies to.
    pub rows: usize,
    /// What it has changed in the facts that the explanation shows.
    pub cells: Vec<UpdatedCell>,
}

/// A cell that an update has changed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UpdatedCell {
    /// The `file:line` of its row.
    pub source: String,
    /// The name of its column.
    pub column: String,
    /// The value that was loaded. In a column that an update adds, it is null.
    pub from: Value,
    /// The value that the constraints see.
    pub to: Value,
}

impl WholeDatabase {
    /// The updates that have changed a `shown` fact, and then the others that have changed what is `asked`: a column that
    /// the query reads, or the rows of a relation for which `has_needed_rows` holds.
    pub(super) fn applied_updates(
        &self,
        shown: &[&Fact],
        asked: &[Vec<bool>],
        has_needed_rows: impl Fn(RelId) -> bool,
    ) -> Vec<AppliedUpdate> {
        let mut applied = Vec::new();
        for (relation, statements, rows) in self.updated_relations().filter(|(id, ..)| has_needed_rows(*id)) {
            let cells = self.updated_cells(relation, statements, rows, shown);
            for ((update, outcome), cells) in statements.iter().zip(&rows.outcomes).zip(cells) {
                let matched = outcome.matched.unwrap_or_default();
                let is_asked =
                    update.is_delete() || update.assignments.iter().any(|own| asked[relation.0][own.column]);
                if !cells.is_empty() || (is_asked && matched > 0) {
                    let source = update.span.to_string();
                    applied.push(AppliedUpdate {
                        statement: update.text.clone(),
                        source,
                        rows: matched,
                        cells,
                    });
                }
            }
        }
        applied.sort_by_key(|update| update.cells.is_empty());
        applied
    }

    /// For each statement, the cells that it has changed in the first rows of the `shown` facts.
    fn updated_cells(
        &self,
        relation: RelId,
        statements: &[Update],
        rows: &UpdatedRows,
        shown: &[&Fact],
    ) -> Vec<Vec<UpdatedCell>> {
        let given = shown.iter().map(|fact| fact.given_place()).filter(|place| place.relation == relation);
        let numbers: BTreeSet<usize> = given.filter_map(|place| self.store().first_row(place)).collect();
        let set = rows.set_columns();
        let mut cells = vec![Vec::new(); statements.len()];
        for row in numbers {
            let (file, line) = self.store().source_of_row(relation, row);
            for &column in &set {
                let Some(statement) = self.visibly_changed_by(rows, row, column) else { continue };
                cells[statement].push(UpdatedCell {
                    source: format!("{file}:{line}"),
                    column: self.program().schema[relation].columns[column].name.clone(),
                    from: Value::from(self.pool.get(rows.loaded_cell(row, column))),
                    to: Value::from(self.pool.get(rows.table.columns[column][row])),
                });
            }
        }
        cells
    }
}
