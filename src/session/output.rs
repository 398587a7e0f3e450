//! What a repair, of rows or of cells, makes of the rows: a folder, or tables and a list of changes.

use std::path::Path;
use std::sync::Arc;

use super::store::Row;
use super::{CellRepair, Edit, Fact, Merge, Repair, Session};
use crate::error::Result;
use crate::program::RelId;
use crate::source::write::{self, Change, Changes, Contents, Destination, Formulas, NewValue};
use crate::table::{Rows, Table};

/// What either kind of repair does.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    delete: &'a [Fact],
    insert: &'a [Fact],
    edit: &'a [Edit],
    /// Only a repair of cells has them. Without them, a key leaves each fact its first row.
    merge: Option<&'a [Merge]>,
}

impl<'a> From<&'a Repair> for Plan<'a> {
    fn from(Repair { delete, insert }: &'a Repair) -> Plan<'a> {
        Plan { delete, insert, edit: &[], merge: None }
    }
}

impl<'a> From<&'a CellRepair> for Plan<'a> {
    fn from(CellRepair { edit, merge, delete, insert }: &'a CellRepair) -> Plan<'a> {
        Plan { delete, insert, edit, merge: Some(merge) }
    }
}

/// What a repair makes of the rows of one relation.
struct Kept {
    relation: RelId,
    columns: Vec<String>,
    /// For each row of a file that can be copied, whether it stays.
    in_file: Vec<bool>,
    edits: Vec<NewValue>,
    /// The other rows that stay, and the facts that are inserted.
    extra: Table,
    /// Without those that are merged.
    left_out: Vec<Row>,
}

impl Session {
    /// Writes a repair of the session as it now is, and says how many repeats it left out.
    pub(crate) fn write_folder(
        &self,
        plan: Plan,
        folder: &Path,
        force: bool,
        formulas: &Formulas,
    ) -> Result<usize> {
        let (store, schema, stored) = (self.store(), &self.program().schema, self.all_kept(plan));
        let keeps: Vec<_> = stored.iter().map(|kept| |row: usize| kept.in_file[row]).collect();
        let contents =
            stored.iter().zip(&keeps).map(|(Kept { relation, columns, edits, extra, .. }, keeps)| {
                let original = store.file(*relation).and_then(|file| file.loaded.original.as_ref());
                let file = original.map(|original| (original, keeps as _));
                Contents { name: &schema[*relation].name, columns, file, edits, extra }
            });
        let inputs: Vec<&Path> = self.inputs.iter().map(AsRef::as_ref).collect();
        let destination = Destination { folder, force, inputs: &inputs, formulas };
        let write = |changes: &Changes| {
            write::write_folder(&destination, &Vec::from_iter(contents), changes, &self.pool, &self.budget())
        };
        self.stats.time("write", || self.list_changes(plan, &stored, write))?;
        Ok(stored.iter().flat_map(|kept| &kept.left_out).filter(|row| row.is_repeat).count())
    }

    /// The rows that a repair leaves a relation, in their order, and how many repeats it left out.
    #[cfg(feature = "python")]
    pub(crate) fn repaired(&self, relation: RelId, plan: Plan) -> (Table, usize) {
        let Kept { extra, left_out, .. } = self.kept(relation, plan, false);
        (extra, left_out.iter().filter(|row| row.is_repeat).count())
    }

    #[cfg(feature = "python")]
    pub(crate) fn with_changes<T>(&self, plan: Plan, visit: impl FnOnce(&Changes) -> T) -> T {
        self.list_changes(plan, &self.all_kept(plan), visit)
    }

    fn all_kept(&self, plan: Plan) -> Vec<Kept> {
        let schema = &self.program().schema;
        schema.ids().filter(|&id| !schema[id].is_view).map(|id| self.kept(id, plan, true)).collect()
    }

    fn list_changes<T>(&self, plan: Plan, stored: &[Kept], visit: impl FnOnce(&Changes) -> T) -> T {
        let (store, schema) = (self.store(), &self.program().schema);
        let left_out = stored.iter().flat_map(|kept| kept.left_out.iter().map(|&row| (kept.relation, row)));
        let (left_out, merges) = (Vec::from_iter(left_out), plan.merge.unwrap_or_default());
        // The list has the edits, then the merges, the rows that are left out and the insertions.
        let first_merge = plan.edit.len();
        let first_left_out = first_merge + merges.len();
        let first_insertion = first_left_out + left_out.len();
        let get = |at: usize| match at {
            _ if at < first_merge => plan.edit[at].change(),
            _ if at < first_left_out => merges[at - first_merge].change(),
            _ if at < first_insertion => {
                let (id, Row { number, fact, is_repeat }) = left_out[at - first_left_out];
                Change {
                    kind: if is_repeat { "repeat" } else { "delete" },
                    relation: &schema[id].name,
                    place: Some(store.source_of_row(id, number as usize)),
                    values: Some(store.tables[id.0].row(fact as usize).collect()),
                    ..Change::default()
                }
            }
            _ => {
                let fact = &plan.insert[at - first_insertion];
                Change {
                    kind: "insert",
                    relation: fact.relation(),
                    values: Some(fact.codes().collect()),
                    ..Change::default()
                }
            }
        };
        visit(&Changes {
            len: first_insertion + plan.insert.len(),
            get: &get,
            has_cells: plan.merge.is_some(),
        })
    }

    /// The rows that spell a fact stay or go with it, except for those that a key leaves out.
    /// Unless it `copies` files, all that stay are extra.
    fn kept(&self, relation: RelId, plan: Plan, copies: bool) -> Kept {
        let (store, is_its) = (self.store(), |fact: &Fact| fact.place.relation == relation);
        let facts = &store.tables[relation.0];
        let mut stays = vec![true; facts.len];
        plan.delete.iter().filter(|it| is_its(it)).for_each(|fact| stays[fact.place.row] = false);
        let merges = plan.merge.unwrap_or_default().iter().filter(|merge| is_its(merge.fact()));
        let mut is_merged = vec![false; store.row_numbers(relation)];
        merges.for_each(|merge| is_merged[merge.row] = true);

        let copied = store.file(relation).filter(|file| copies && file.loaded.original.is_some());
        let mut in_file = vec![false; copied.map_or(0, |file| file.loaded.table.len)];
        let (mut others, mut left_out) = (Vec::new(), Vec::new());
        for row in store.rows(relation).filter(|row| !is_merged[row.number as usize]) {
            match in_file.get_mut(row.number as usize) {
                _ if (row.is_repeat && plan.merge.is_none()) || !stays[row.fact as usize] => {
                    left_out.push(row)
                }
                Some(is_kept) => *is_kept = true,
                None => others.push(row),
            }
        }
        [&mut others, &mut left_out].into_iter().for_each(|rows| rows.sort_by_key(|row| row.number));
        let mut extra = facts.gather(&Rows::Listed(others.iter().map(|row| row.fact).collect()));
        let mut edits = Vec::new();
        for edit in plan.edit.iter().filter(|edit| is_its(edit.fact()) && !is_merged[edit.row]) {
            match others.binary_search_by_key(&edit.row, |row| row.number as usize) {
                Ok(at) => Arc::make_mut(&mut extra.columns[edit.column])[at] = edit.to,
                Err(_) => edits.push(NewValue { row: edit.row, column: edit.column, value: edit.to }),
            }
        }
        plan.insert.iter().filter(|it| is_its(it)).for_each(|fact| extra.push(fact.codes()));
        let columns =
            self.program().schema[relation].columns.iter().map(|column| column.name.clone()).collect();
        Kept { relation, columns, in_file, edits, extra, left_out }
    }
}
