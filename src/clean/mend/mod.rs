//! A repair of cells. The result has three properties:
//!
//! - It satisfies every constraint.
//! - Each new value is null, or is forced by cells that stay, or is the new value of the row's parent.
//! - No edited cell could have its given value back by itself. A reference of several columns counts as one
//!   cell where it follows its parent.
//!
//! One of the cheapest cell repairs is the *proposal* for keys and FDs. A chase takes as much of it as denial
//! constraints and foreign keys allow, and then gives cells their values back and fills nulls. An ordinary repair of
//! the result inserts what TGDs ask for. If that repair must also delete rows, the cells are mended again without
//! those rows, since they may have been the reason for an edit.

mod attempt;
mod chase;
mod constraints;
mod credibility;
mod denial;
mod dependency;
mod evidence;
mod follow;
mod grid;
mod grounds;
mod index;
mod proposal;
mod records;
mod reference;
mod selected;
mod ties;
mod veto;

use super::row_repair::RowRepair;
use crate::budget::Budget;
use crate::cells::Weights;
use crate::conflict::{Database, Place};
use crate::error::{ErrorKind, Result};
use crate::program::{ConstraintForm, Program, RelId};
use crate::repair::Semantics;
use crate::table::{Lookup, NONE, Rows, Table};
use attempt::Attempt;
pub use grounds::{DecidedBy, Edit};
pub use records::Record;
use reference::LostValues;
pub use selected::{Favourite, selected};

pub struct Mended {
    /// In order of relation, fact and column.
    pub edits: Vec<Edit>,
    pub deleted: Vec<Place>,
    pub inserted: Vec<Table>,
    /// For each relation and given fact, the record that the fact has become part of.
    pub records: Vec<Vec<Option<Record>>>,
    /// Whether no repair of cells was found, so that this is an ordinary repair of rows.
    pub is_by_rows: bool,
}

/// A repair whose edits number the rows as `tables` does.
struct MendedRows {
    /// For each relation, the given facts that stay.
    kept: Vec<Rows>,
    /// What the kept facts have become.
    tables: Vec<Table>,
    edits: Vec<Edit>,
    inserted: Vec<Table>,
}

pub fn mend(database: Database, weights: &Weights, semantics: Semantics, budget: &Budget) -> Result<Mended> {
    let outcome = by_cells(database, weights, semantics, budget);
    // Without a repair of cells, either there is no repair at all, and the repair of rows says why, or the
    // edits took away what trusted rows need.
    let is_by_rows = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::NoRepair);
    let MendedRows { kept, tables, mut edits, mut inserted } =
        if is_by_rows { by_rows(database, weights, semantics, budget) } else { outcome }?;
    for Edit { cell, donor, .. } in &mut edits {
        cell.row = kept[cell.relation.0].get(cell.row as usize) as u32;
        if let Some(Place { relation, row }) = donor {
            *row = kept[relation.0].get(*row);
        }
    }
    let mut deleted = Vec::new();
    let mut records = Vec::new();
    let mended = Database { tables: &tables, ..database };
    for relation in database.program.schema.ids() {
        let given = &database.tables[relation.0];
        let kept = &kept[relation.0];
        let rows = cancel_reinserted(given, kept, &mut inserted[relation.0]);
        deleted.extend(rows.into_iter().map(|row| Place { relation, row }));
        records.push(records::records(mended, relation, given.len, kept, budget)?);
    }
    Ok(Mended { edits, deleted, inserted, records, is_by_rows })
}

/// Repeats attempts until no more rows must be deleted.
fn by_cells(
    database: Database,
    weights: &Weights,
    semantics: Semantics,
    budget: &Budget,
) -> Result<MendedRows> {
    let mut kept = all_rows(database);
    let mut lost = LostValues::new();
    loop {
        let weights: Vec<Vec<u32>> =
            weights.iter().zip(&kept).map(|(all, rows)| rows.map(|row| all[row])).collect();
        let given = gathered(database, &kept);
        let Attempt { tables, edits } =
            Attempt::of(Database { tables: &given, ..database }, &weights, &mut lost, budget)?;
        let is_left = |_, form: &ConstraintForm| is_left_to_rows(form, database.program);
        let repair =
            RowRepair::of(Database { tables: &tables, ..database }, is_left, semantics, &weights, budget)?;
        if !repair.deletes_any() {
            return Ok(MendedRows { kept, tables, edits, inserted: repair.inserted });
        }
        kept = survivors(&kept, &repair);
    }
}

fn by_rows(
    database: Database,
    weights: &Weights,
    semantics: Semantics,
    budget: &Budget,
) -> Result<MendedRows> {
    let repair = RowRepair::of(database, |_, _| true, semantics, weights, budget)?;
    let kept = survivors(&all_rows(database), &repair);
    Ok(MendedRows { tables: gathered(database, &kept), kept, edits: Vec::new(), inserted: repair.inserted })
}

fn gathered(database: Database, rows: &[Rows]) -> Vec<Table> {
    database.tables.iter().zip(rows).map(|(table, rows)| table.gather(rows)).collect()
}

/// Whether the repair of rows must heed a form, since the edited tables or that repair itself may break it.
///
/// A foreign key that a null can mend is left out, so that the children of a deleted row stay.
fn is_left_to_rows(form: &ConstraintForm, program: &Program) -> bool {
    // Edits reach neither the rows of a relation with a policy nor those that a TGD inserts.
    let has_uneditable_rows =
        |relation: RelId| !program.schema[relation].is_editable() || program.asks_for_rows(relation);
    match form {
        ConstraintForm::Grouped(grouped) => {
            !grouped.computed.is_empty() || grouped.left.is_empty() || has_uneditable_rows(grouped.relation)
        }
        ConstraintForm::Rule(rule) if form.is_foreign_key() => {
            let [(child, columns), (parent, _)] = rule.linked_columns();
            has_uneditable_rows(child)
                || program.asks_for_rows(parent)
                || columns.iter().all(|&at| program.is_required(child, at))
        }
        ConstraintForm::Rule(_) => true,
    }
}

fn all_rows(database: Database) -> Vec<Rows> {
    database.tables.iter().map(|table| Rows::all(table.len)).collect()
}

/// For each relation, the rows among `rows` that their repair keeps.
fn survivors(rows: &[Rows], repair: &RowRepair) -> Vec<Rows> {
    let of_relation = |(rows, is_deleted): (&Rows, &Vec<bool>)| {
        let kept = rows.iter().zip(is_deleted).filter(|&(_, &is_deleted)| !is_deleted);
        Rows::Listed(kept.map(|(row, _)| row as u32).collect())
    };
    rows.iter().zip(&repair.is_deleted).map(of_relation).collect()
}

/// A row that was dropped, and that a TGD has since asked for again, is neither deleted nor inserted. This
/// takes such rows out of `inserted`, and returns the given rows that are really deleted.
fn cancel_reinserted(given: &Table, kept: &Rows, inserted: &mut Table) -> Vec<usize> {
    let mut kept = kept.iter().peekable();
    let mut dropped_rows = Vec::new();
    for row in 0..given.len {
        if kept.next_if_eq(&row).is_none() {
            dropped_rows.push(row as u32);
        }
    }
    let dropped_rows = Rows::Listed(dropped_rows);
    let dropped = given.gather(&dropped_rows);
    let in_inserted = Lookup::of(inserted, dropped.len).find(&dropped);
    let in_dropped = Lookup::of(&dropped, inserted.len).find(inserted);
    *inserted = inserted.gather(&Rows::all(inserted.len).retain(|row| in_dropped[row] == NONE));
    dropped_rows.iter().zip(in_inserted).filter(|&(_, found)| found == NONE).map(|(row, _)| row).collect()
}
