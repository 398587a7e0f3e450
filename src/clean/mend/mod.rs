//! A repair of cells. It satisfies every constraint, each new value is null, forced by cells that stay or that of
//! the row's parent, and no cell can have a value that it was given back alone. A reference of several columns
//! counts as one cell where it follows its parent.
//!
//! Cells mend keys, FDs, denial constraints and foreign keys. An ordinary repair of the result then inserts what
//! TGDs ask for. If that must also delete rows, the cells are mended again without them, since they may have
//! been the reason for an edit.

mod attempt;
mod chase;
mod credibility;
mod denial;
mod dependency;
mod evidence;
mod follow;
mod grid;
mod index;
mod lone;
mod records;
mod reference;

use super::row_repair::RowRepair;
use super::vote::Weights;
use crate::budget::Budget;
use crate::conflict::{Database, Place};
use crate::error::{ErrorKind, Result};
use crate::program::{Form, Program, RelId, Shape};
use crate::repair::Semantics;
use crate::table::{Lookup, NONE, Rows, Table};
use attempt::Attempt;
pub use grid::Edit;
pub use records::Record;
use reference::Lost;

pub struct Mended {
    /// By relation, fact and column.
    pub edits: Vec<Edit>,
    pub deleted: Vec<Place>,
    pub inserted: Vec<Table>,
    /// For each relation and given fact.
    pub records: Vec<Vec<Option<Record>>>,
    /// Whether it is an ordinary repair of rows, for want of better.
    pub is_by_rows: bool,
}

/// For each relation, the given facts that stay, what they have become, and the facts that are added.
struct Outcome {
    kept: Vec<Rows>,
    tables: Vec<Table>,
    edits: Vec<Edit>,
    inserted: Vec<Table>,
}

pub fn mend(database: Database, weights: &Weights, semantics: Semantics, budget: &Budget) -> Result<Mended> {
    let outcome = by_cells(database, weights, semantics, budget);
    // Either there is no repair, and that of rows says why, or the edits took away what trusted rows need.
    let is_by_rows = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::NoRepair);
    let Outcome { kept, tables, mut edits, mut inserted } =
        if is_by_rows { by_rows(database, weights, semantics, budget) } else { outcome }?;
    for Edit { cell, .. } in &mut edits {
        cell.row = kept[cell.relation.0].get(cell.row as usize) as u32;
    }
    let records = database.program.schema.ids().map(|id| {
        let relation = (id, database.tables[id.0].len);
        records::records(Database { tables: &tables, ..database }, relation, &kept[id.0], budget)
    });
    let deleted = database.program.schema.ids().flat_map(|relation @ RelId(id)| {
        let rows = deleted(&database.tables[id], &kept[id], &mut inserted[id]);
        rows.into_iter().map(move |row| Place { relation, row })
    });
    Ok(Mended {
        edits,
        deleted: deleted.collect(),
        inserted,
        records: records.collect::<Result<_>>()?,
        is_by_rows,
    })
}

fn by_cells(database: Database, weights: &Weights, semantics: Semantics, budget: &Budget) -> Result<Outcome> {
    let (mut kept, mut lost) = (all_rows(database), Lost::new());
    loop {
        let weights = Vec::from_iter(weights.iter().zip(&kept).map(|(all, rows)| rows.map(|row| all[row])));
        let given = gathered(database, &kept);
        let Attempt { tables, edits, lost: more } =
            Attempt::of(Database { tables: &given, ..database }, &weights, &lost, budget)?;
        if more.iter().any(|values| !values.is_empty()) {
            lost.resize(more.len(), Vec::new());
            lost.iter_mut().zip(more).for_each(|(all, more)| all.extend(more));
            continue;
        }
        let is_left = |_, form: &Form| is_left_to_rows(form, database.program);
        let repair =
            RowRepair::of(Database { tables: &tables, ..database }, is_left, (semantics, &weights), budget)?;
        if !repair.deletes() {
            return Ok(Outcome { kept, tables, edits, inserted: repair.inserted });
        }
        kept = survivors(&kept, &repair);
    }
}

fn by_rows(database: Database, weights: &Weights, semantics: Semantics, budget: &Budget) -> Result<Outcome> {
    let repair = RowRepair::of(database, |_, _| true, (semantics, weights), budget)?;
    let kept = survivors(&all_rows(database), &repair);
    Ok(Outcome { tables: gathered(database, &kept), kept, edits: Vec::new(), inserted: repair.inserted })
}

fn gathered(database: Database, rows: &[Rows]) -> Vec<Table> {
    database.tables.iter().zip(rows).map(|(table, rows)| table.gather(rows)).collect()
}

/// Whether the edited tables may break a form, or a repair of their rows could.
///
/// A foreign key that a null can mend is left out, so that the children of a deleted row stay.
fn is_left_to_rows(form: &Form, program: &Program) -> bool {
    let is_inserted = |relation: RelId| {
        program.forms().any(|(_, form)| {
            matches!(form, Form::Rule(rule) if rule.shape != Shape::ForeignKey && rule.heads.iter().any(|it| it.relation == relation))
        })
    };
    let is_special = |relation: RelId| program.schema[relation].trusted || is_inserted(relation);
    match form {
        Form::Grouped(grouped) => {
            !grouped.computed.is_empty() || grouped.left.is_empty() || is_special(grouped.relation)
        }
        Form::Rule(rule) if form.is_foreign_key() => {
            let [(child, columns), (parent, _)] = rule.linked_columns();
            is_special(child)
                || is_inserted(parent)
                || columns.iter().all(|&at| program.is_required(child, at))
        }
        Form::Rule(_) => true,
    }
}

fn all_rows(database: Database) -> Vec<Rows> {
    database.tables.iter().map(|table| Rows::all(table.len)).collect()
}

/// Those of some rows that a repair of them keeps.
fn survivors(rows: &[Rows], repair: &RowRepair) -> Vec<Rows> {
    let of_relation = |(rows, is_deleted): (&Rows, &Vec<bool>)| {
        Rows::Listed(
            rows.iter().zip(is_deleted).filter(|(_, is_out)| !**is_out).map(|(row, _)| row as u32).collect(),
        )
    };
    rows.iter().zip(&repair.is_deleted).map(of_relation).collect()
}

/// The given rows that are not kept. One that a TGD has since asked for again is neither deleted nor inserted.
fn deleted(given: &Table, kept: &Rows, inserted: &mut Table) -> Vec<usize> {
    let mut kept = kept.iter().peekable();
    let rows = Rows::Listed(
        (0..given.len).filter(|row| kept.next_if_eq(row).is_none()).map(|row| row as u32).collect(),
    );
    let gone = given.gather(&rows);
    let (is_back, was_given) =
        (Lookup::of(inserted, gone.len).find(&gone), Lookup::of(&gone, inserted.len).find(inserted));
    *inserted = inserted.gather(&Rows::all(inserted.len).retain(|row| was_given[row] == NONE));
    rows.iter().zip(is_back).filter(|&(_, found)| found == NONE).map(|(row, _)| row).collect()
}
