//! What a repair, of rows or of cells, makes of the given rows: a folder, or tables and a list of changes.

use std::path::Path;
use std::sync::Arc;

use super::changes::{AnyRepair, ChangeList, LeftOutRow};
use super::dataset::WholeDatabase;
use super::facts::Fact;
use super::store::StoredRow;
use crate::budget::Budget;
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{RelId, SchemaColumn};
use crate::source::LoadedColumn;
use crate::source::write::{self, ChangeColumns, Contents, Destination, FormulaEscaper, NewValue};
use crate::table::{Rows, Table};

/// Says what a repair does with each row of one relation.
struct RowFates {
    /// By fact.
    is_deleted: Vec<bool>,
    /// By row.
    is_merged: Vec<bool>,
    /// A repair of rows leaves out the repeats under a key. A repair of cells has them among its merges.
    drops_repeats: bool,
}

impl RowFates {
    fn is_left_out(&self, row: &StoredRow) -> bool {
        let is_dropped = self.is_deleted[row.fact as usize] || (row.is_repeat && self.drops_repeats);
        is_dropped && !self.is_merged[row.number as usize]
    }

    fn stays(&self, row: &StoredRow) -> bool {
        !self.is_merged[row.number as usize] && !self.is_left_out(row)
    }
}

/// The rows of one relation after a repair.
struct RepairedRows {
    /// For each row that is copied from a file as it is written there, whether it stays.
    stays_in_file: Vec<bool>,
    /// The columns that updates have given another type.
    retyped: Vec<usize>,
    /// The edits and the updates to those rows.
    edits_in_file: Vec<NewValue>,
    /// The other rows that stay, with their edits made, and then the facts that are inserted or derived.
    others: Table,
}

impl WholeDatabase {
    /// Writes a repair of this database to a folder.
    pub fn write_folder(
        &self,
        repair: &AnyRepair,
        folder: &Path,
        force: bool,
        formulas: &FormulaEscaper,
        budget: &Budget,
    ) -> Result<()> {
        let schema = &self.program().schema;
        let original = |id: RelId| self.store().file(id)?.loaded.original.as_ref();
        let relations: Vec<RelId> = self.stored_relations().collect();
        let mut repaired = Vec::new();
        let mut column_names: Vec<Vec<String>> = Vec::new();
        for &id in &relations {
            let copied_rows = if original(id).is_some() { self.store().rows_in_file(id) } else { 0 };
            repaired.push(self.repaired_rows(id, repair, copied_rows));
            column_names.push(schema[id].columns.iter().map(|column| column.name.clone()).collect());
        }
        let stays: Vec<_> = repaired.iter().map(|rows| |row: usize| rows.stays_in_file[row]).collect();
        let contents = relations.iter().enumerate().map(|(at, &id)| Contents {
            name: &schema[id].name,
            columns: &column_names[at],
            file: original(id).map(|original| (original, &stays[at] as _)),
            retyped: &repaired[at].retyped,
            edits: &repaired[at].edits_in_file,
            extra: &repaired[at].others,
        });
        let contents: Vec<Contents> = contents.collect();

        let inputs: Vec<&Path> = self.program_files.iter().map(AsRef::as_ref).collect();
        let destination = Destination { folder, force, inputs: &inputs, formulas };
        self.stats.time("write", || {
            let list = self.changes_by_row(repair);
            let updates = self.update_list();
            let get = |at: usize| match at.checked_sub(updates.len()) {
                Some(at) => list.get(at).for_folder(),
                None => updates.get(at),
            };
            let columns = match repair {
                _ if !self.program().updates.is_empty() => ChangeColumns::Updates,
                AnyRepair::Cells(_) => ChangeColumns::Cells,
                AnyRepair::Rows(_) => ChangeColumns::Rows,
            };
            let changes = write::Changes { len: updates.len() + list.len(), get: &get, columns };
            write::write_folder(&destination, &contents, &changes, &self.pool, budget)
        })
    }

    /// The rows that a repair leaves a relation, in their order, and then the facts that it inserts.
    #[cfg(feature = "python")]
    pub fn repaired_table(&self, relation: RelId, repair: &AnyRepair) -> Table {
        self.repaired_rows(relation, repair, 0).others
    }

    /// The changes that a repair of this database makes, with an entry for each row that it leaves out.
    pub fn changes_by_row<'r>(&self, repair: &'r AnyRepair) -> ChangeList<'r> {
        let snapshot = self.snapshot_of_given();
        let mut left_out = Vec::new();
        for relation in self.stored_relations() {
            let fates = self.row_fates(relation, repair);
            let mut rows: Vec<StoredRow> =
                self.store().rows(relation).filter(|row| fates.is_left_out(row)).collect();
            rows.sort_by_key(|row| row.number);
            left_out.extend(rows.into_iter().map(|row| LeftOutRow {
                fact: snapshot.fact(Place { relation, row: row.fact as usize }),
                number: row.number,
                is_repeat: row.is_repeat,
            }));
        }
        repair.changes_by_row(left_out)
    }

    /// How many repeats a repair leaves out of these relations, not counting those that it merges.
    pub fn left_out_repeats(&self, relations: impl IntoIterator<Item = RelId>, repair: &AnyRepair) -> usize {
        let of_relation = |relation| {
            let fates = self.row_fates(relation, repair);
            self.store()
                .duplicates(relation)
                .iter()
                .filter(|row| row.is_repeat && fates.is_left_out(row))
                .count()
        };
        relations.into_iter().map(of_relation).sum()
    }

    /// The relations that are no views.
    pub fn stored_relations(&self) -> impl Iterator<Item = RelId> {
        self.program().schema.stored_ids()
    }

    fn row_fates(&self, relation: RelId, repair: &AnyRepair) -> RowFates {
        let mut is_deleted = vec![false; self.store().tables[relation.0].len];
        for fact in repair.deletions().iter().filter(|fact| fact.place.relation == relation) {
            is_deleted[fact.place.row] = true;
        }
        let mut is_merged = vec![false; self.store().row_numbers(relation)];
        for merge in repair.merges().iter().filter(|merge| merge.fact().place.relation == relation) {
            is_merged[merge.row] = true;
        }
        RowFates { is_deleted, is_merged, drops_repeats: matches!(repair, AnyRepair::Rows(_)) }
    }

    /// The first `copied_rows` rows of the relation are to be copied from its file.
    fn repaired_rows(&self, relation: RelId, repair: &AnyRepair, copied_rows: usize) -> RepairedRows {
        let fates = self.row_fates(relation, repair);
        let mut stays_in_file = vec![false; copied_rows];
        let mut other_rows = Vec::new();
        for row in self.store().rows(relation).filter(|row| fates.stays(row)) {
            match stays_in_file.get_mut(row.number as usize) {
                Some(stays) => *stays = true,
                None => other_rows.push(row),
            }
        }
        other_rows.sort_by_key(|row| row.number);
        let other_facts = Rows::Listed(other_rows.iter().map(|row| row.fact).collect());
        let mut others = self.store().tables[relation.0].gather(&other_facts);

        let is_in_relation = |fact: &Fact| fact.place.relation == relation;
        let mut edits_in_file = Vec::new();
        for edit in
            repair.edits().iter().filter(|edit| is_in_relation(edit.fact()) && !fates.is_merged[edit.row])
        {
            match other_rows.binary_search_by_key(&edit.row, |row| row.number as usize) {
                Ok(at) => Arc::make_mut(&mut others.columns[edit.column])[at] = edit.to,
                Err(_) => edits_in_file.push(NewValue { row: edit.row, column: edit.column, value: edit.to }),
            }
        }
        for fact in repair.insertions().iter().chain(repair.derived()).filter(|fact| is_in_relation(fact)) {
            others.push(fact.codes());
        }

        let retyped = self.retyped_columns(relation);
        edits_in_file.extend(self.updates_in_file(relation, &stays_in_file, &retyped));
        // The sort is stable, so where a cell has both, the edit stays and the update goes.
        edits_in_file.sort_by_key(|edit| (edit.row, edit.column));
        edits_in_file.dedup_by_key(|edit| (edit.row, edit.column));
        RepairedRows { stays_in_file, retyped, edits_in_file, others }
    }

    /// The columns that updates have added, or given another type.
    fn retyped_columns(&self, relation: RelId) -> Vec<usize> {
        let Some(updates) = self.program().updates.of(relation) else { return Vec::new() };
        let kind = |column: &SchemaColumn| column.typing.as_ref().map(|typing| typing.kind);
        let columns = &self.program().schema[relation].columns;
        (0..columns.len())
            .filter(|&at| updates.loaded.get(at).map(kind) != Some(kind(&columns[at])))
            .collect()
    }

    /// A column as it was loaded, if an update computes it anew.
    fn recomputed_column(&self, relation: RelId, column: usize) -> Option<&LoadedColumn> {
        let loaded = self.store().file(relation)?.loaded.columns.get(column)?;
        self.program().updates.computes(relation, column).then_some(loaded)
    }

    /// The cells that the updates give the rows that stay in a file: those that change, and all of a `retyped` column.
    /// A column of numbers that is computed anew also loses its thousands separators and its words for null.
    fn updates_in_file(&self, relation: RelId, stays: &[bool], retyped: &[usize]) -> Vec<NewValue> {
        let Some(rows) = self.updated_rows(relation) else { return Vec::new() };
        let set = rows.set_columns();
        let having = |has: fn(&LoadedColumn) -> Option<(usize, &str)>| {
            let has = |&column: &usize| self.recomputed_column(relation, column).and_then(has).is_some();
            Vec::from_iter(set.iter().copied().filter(has))
        };
        let grouped = having(LoadedColumn::grouped_numbers);
        let marked = having(LoadedColumn::markers_among_numbers);
        let mut values = Vec::new();
        for row in (0..stays.len()).filter(|&row| stays[row]) {
            for &column in &set {
                let value = rows.table.columns[column][row];
                let is_respelt = grouped.contains(&column) || (value.is_null() && marked.contains(&column));
                if is_respelt || retyped.contains(&column) || rows.changed_by(row, column).is_some() {
                    values.push(NewValue { row, column, value });
                }
            }
        }
        values
    }
}
