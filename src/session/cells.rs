//! Mending cells in place of deleting rows.

use std::sync::Arc;

use super::changes::AnyRepair;
use super::dataset::WholeDatabase;
use super::edits::{Edit, Merge};
use super::facts::Snapshot;
use super::{CellRepair, Repair, Session};
use crate::budget::Budget;
use crate::clean::{self, DecidedBy, Mended, Record};
use crate::conflict::Place;
use crate::error::Result;
use crate::program::RelId;
use crate::table::Lists;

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
        let weights = self.store().rows_per_fact();
        let mend = || clean::mend(self.database(), &weights, self.semantics.for_rows(), budget);
        let mended = self.stats.time("mend", mend)?;
        self.note_unmatched_values();
        self.note_placeholders(budget)?;
        if mended.is_by_rows {
            self.note(
                "mending cells would take away what trusted rows need, so this is a repair of rows".into(),
            );
        }
        let repair = self.cell_repair(mended);
        self.note_ties(&repair.edit);
        self.note_large_record(&repair.merge);
        Ok(repair)
    }

    /// The changes to the facts as changes to their rows.
    pub(super) fn cell_repair(&self, Mended { edits, deleted, inserted, records, .. }: Mended) -> CellRepair {
        let store = self.store();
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
        let Repair { delete, insert, derive, .. } = snapshot.repair(deleted.into_iter().chain(added));
        CellRepair { edit, merge, delete, insert, derive }
    }

    /// Gives the notes on the edits and the merges of a repair.
    pub(super) fn note_surprises(&self, repair: &AnyRepair) {
        self.note_ties(repair.edits());
        self.note_large_record(repair.merges());
    }

    fn note_ties(&self, edits: &[Edit]) {
        let ties = edits.iter().filter(|edit| edit.decided_by == DecidedBy::Tie).count();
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
    for &clean::Edit { cell, to, constraint, donor, votes, decided_by } in edits {
        let donor = donor.map(|Place { relation, row }| (relation, rows_by_fact[relation.0][row][0]));
        let place = Place { relation: cell.relation, row: cell.row as usize };
        for &row in rows_by_fact[place.relation.0][place.row].iter() {
            all.push(Edit {
                fact: snapshot.fact(place),
                row: row as usize,
                column: cell.column,
                to,
                constraint,
                donor,
                votes,
                decided_by,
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
