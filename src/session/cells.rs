//! Mending cells in place of deleting rows.

use std::sync::Arc;

use super::dataset::WholeDatabase;
use super::facts::Snapshot;
use super::{Fact, Repair, Session, Value};
use crate::budget::Budget;
use crate::clean::{self, Mended, Record};
use crate::conflict::Place;
use crate::error::Result;
use crate::program::RelId;
use crate::table::{self, Datum, Lists};

/// The changes that make the given rows consistent, with as many of their cells kept as the evidence allows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellRepair {
    /// The cells that change, by relation, row and column.
    pub edit: Vec<Edit>,
    /// The rows that the edits leave equal to an earlier row with the same key.
    pub merge: Vec<Merge>,
    /// Given facts that no edit could mend.
    pub delete: Vec<Fact>,
    /// Facts that were not given.
    pub insert: Vec<Fact>,
    /// Facts that are added to derived relations. They are conclusions, and no changes.
    pub derive: Vec<Fact>,
}

/// A new value for one cell of one row.
#[derive(Clone, Debug)]
pub struct Edit {
    fact: Fact,
    /// The row's number in its relation.
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(super) to: table::Value,
    /// The constraint's number in the program.
    pub(crate) constraint: usize,
}

impl Edit {
    /// The row as it was given.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    /// The name of the column.
    pub fn column(&self) -> &str {
        self.fact.column(self.column)
    }

    /// The value that was given.
    pub fn from(&self) -> Value {
        Value::from(self.data()[0].clone())
    }

    /// The new value.
    pub fn to(&self) -> Value {
        Value::from(self.data()[1].clone())
    }

    /// The constraint that calls for it: its name or, if it has none, its text.
    pub fn constraint(&self) -> &str {
        self.fact.constraint(self.constraint).caption()
    }

    /// The old value and the new one.
    pub(crate) fn data(&self) -> [Datum<'_>; 2] {
        self.codes().map(|code| self.fact.pool().get(code))
    }

    pub(crate) fn codes(&self) -> [table::Value; 2] {
        [self.fact.code(self.column), self.to]
    }
}

/// A row that becomes one record with an earlier one.
#[derive(Clone, Debug)]
pub struct Merge {
    fact: Fact,
    pub(crate) row: usize,
    /// The number of the row that stands for both.
    into: usize,
    /// The number of the key's constraint.
    pub(crate) constraint: usize,
    /// Whether the row was equal to an earlier one even before the edits.
    pub(super) is_repeat: bool,
}

impl Merge {
    /// The row as it was given.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    /// The file and the line of the row that stands for both.
    pub fn target(&self) -> (&str, usize) {
        self.fact.source_of_row(self.into)
    }

    /// The key that they share: its name or, if it has none, its text.
    pub fn constraint(&self) -> &str {
        self.fact.constraint(self.constraint).caption()
    }

    /// Whether the row's key holds a placeholder such as `N/A`.
    fn has_placeholder(&self) -> bool {
        let key = self.fact.constraint(self.constraint).columns_of(self.fact.place.relation);
        key.into_iter().any(|column| clean::is_placeholder(self.fact.code(column), self.fact.pool()))
    }
}

impl Session {
    /// One sensible way to satisfy the constraints by changing cells. Unlike an answer, it is not certain.
    ///
    /// Each new value is null or forced by cells that stay, and no cell could have its given value back alone.
    /// A reference follows its parent to a new value, with all its cells at once.
    /// Where values compete, `trusted` wins, then `prefer`, then the evidence of the other rows.
    pub fn repair_cells(&self) -> Result<CellRepair> {
        self.with_all_rows(WholeDatabase::repair_cells)
    }
}

impl WholeDatabase {
    pub fn repair_cells(&self, budget: &Budget) -> Result<CellRepair> {
        let store = self.store();
        let mend = || clean::mend(self.database(), &store.rows_per_fact(), self.semantics.for_rows(), budget);
        let Mended { edits, deleted, inserted, records, is_by_rows } = self.stats.time("mend", mend)?;
        self.note_unmatched_values();
        self.note_placeholders(budget)?;
        if is_by_rows {
            self.note(
                "mending cells would take away what trusted rows need, so this is a repair of rows".into(),
            );
        }

        let mut tables = store.tables.clone();
        let mut added = Vec::new();
        for (id, (table, more)) in tables.iter_mut().zip(inserted).enumerate() {
            added.extend((table.len..table.len + more.len).map(|row| Place { relation: RelId(id), row }));
            table.append(more);
        }
        let snapshot = self.snapshot(tables);
        let rows_by_fact: Vec<_> = self.program().schema.ids().map(|id| store.rows_by_fact(id)).collect();
        let edit = edits_of_rows(&edits, &rows_by_fact, &snapshot);
        let merge = merges(&records, &rows_by_fact, &snapshot);
        let tied_cells = edits.iter().filter(|edit| edit.settles_tie).map(|edit| edit.cell);
        self.note_ties(tied_cells.map(|cell| rows_by_fact[cell.relation.0][cell.row as usize].len()).sum());
        self.note_large_record(&merge);
        let Repair { delete, insert, derive } = snapshot.repair(deleted.into_iter().chain(added));
        Ok(CellRepair { edit, merge, delete, insert, derive })
    }

    fn note_ties(&self, ties: usize) {
        if ties > 0 {
            let edits = if ties == 1 { "1 edit settles".into() } else { format!("{ties} edits settle") };
            self.note(format!(
                "{edits} a tie for the earlier row; to choose otherwise, rank the rows with `prefer`"
            ));
        }
    }

    /// Many rows with one key suggest a placeholder that its spelling does not give away, such as `0`.
    fn note_large_record(&self, merges: &[Merge]) {
        const LARGE: usize = 10;
        for merges in merges.chunk_by(|a, b| a.fact.place.relation == b.fact.place.relation) {
            let mut sizes = vec![1; self.store().row_numbers(merges[0].fact.place.relation)];
            for merge in merges.iter().filter(|merge| !merge.is_repeat) {
                sizes[merge.into] += 1;
            }
            let large = clean::outlying_size(sizes.iter().copied()).unwrap_or(LARGE).min(LARGE);
            let unexplained =
                merges.iter().filter(|merge| sizes[merge.into] >= large && !merge.has_placeholder());
            if let Some(merge) = unexplained.max_by_key(|merge| sizes[merge.into]) {
                let (file, line) = merge.target();
                let rows = sizes[merge.into];
                let advice = "if their key is a placeholder, name it in the option `null`";
                self.note(format!("{rows} different rows merge into {file}:{line}; {advice}"));
            }
        }
    }
}

/// Turns each edit of a fact into an edit of each row that represents the fact.
fn edits_of_rows(edits: &[clean::Edit], rows_by_fact: &[Lists<u32>], snapshot: &Arc<Snapshot>) -> Vec<Edit> {
    let mut all = Vec::with_capacity(edits.len());
    for &clean::Edit { cell, to, constraint, .. } in edits {
        let place = Place { relation: cell.relation, row: cell.row as usize };
        for &row in rows_by_fact[place.relation.0][place.row].iter() {
            all.push(Edit {
                fact: snapshot.fact(place),
                row: row as usize,
                column: cell.column,
                to,
                constraint,
            });
        }
    }
    all.sort_by_key(|edit| (edit.fact.place.relation, edit.row));
    all
}

/// A merge for each row of a record but the first.
fn merges(
    records: &[Vec<Option<Record>>],
    rows_by_fact: &[Lists<u32>],
    snapshot: &Arc<Snapshot>,
) -> Vec<Merge> {
    let mut all = Vec::new();
    for (id, (records, rows_by_fact)) in records.iter().zip(rows_by_fact).enumerate() {
        for (fact, record) in records.iter().enumerate() {
            let Some(record) = record else { continue };
            let into = rows_by_fact[record.first as usize][0];
            for (turn, &row) in rows_by_fact[fact].iter().enumerate() {
                if row != into {
                    all.push(Merge {
                        fact: snapshot.fact(Place { relation: RelId(id), row: fact }),
                        row: row as usize,
                        into: into as usize,
                        constraint: record.key as usize,
                        is_repeat: turn > 0,
                    });
                }
            }
        }
    }
    all.sort_by_key(|merge| (merge.fact.place.relation, merge.row));
    all
}
