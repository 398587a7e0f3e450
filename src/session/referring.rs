//! Columns that a few odd cells have made text, though a foreign key ties them to numbers or dates.
//!
//! Such a column is read again with the type of its parent, and the odd cells stay text. They then equal no
//! parent, so their rows are violations, and are in no repair. Where that fails, the column's type says so.

use std::sync::Arc;

use super::files::{File, paths};
use crate::program::{RelId, Schema};
use crate::source::{Resemblance, likeness};
use crate::syntax::abridged;
use crate::syntax::ast::{Dependency, Statement, StatementKind, Update};
use crate::table::{Datum, Pool, Table, Type, Value};
use crate::update::UpdatedRows;

/// A foreign key, by the positions of its columns.
struct ForeignKey {
    child: RelId,
    parent: RelId,
    /// Each column of the child, with the one that it refers to.
    columns: Vec<(usize, usize)>,
}

/// The foreign keys among the statements. Unknown names are passed over here, and reported when the program
/// is checked.
fn foreign_keys(schema: &Schema, statements: &[Statement]) -> Vec<ForeignKey> {
    let foreign_key = |statement: &Statement| {
        let StatementKind::Constraint(_, Dependency::ForeignKey { child, parent }) = &statement.kind else {
            return None;
        };
        let child_id = schema.stored(&child.0).ok()?;
        let parent_id = schema.stored(&parent.0).ok()?;
        let pair =
            |(from, to)| Some((schema[child_id].column(from).ok()?, schema[parent_id].column(to).ok()?));
        Some(ForeignKey {
            child: child_id,
            parent: parent_id,
            columns: child.1.iter().zip(&parent.1).filter_map(pair).collect(),
        })
    };
    statements.iter().filter_map(foreign_key).collect()
}

/// The columns of `file` that are to be read with the type of their parents, by name and with that type.
pub fn columns(file: &File, schema: &Schema, statements: &[Statement], pool: &Pool) -> Vec<(String, Type)> {
    let mut found: Vec<(String, Type)> = Vec::new();
    for ForeignKey { child, parent, columns } in foreign_keys(schema, statements) {
        if schema[child].name != file.declaration.name.text {
            continue;
        }
        for (from, to) in columns {
            if is_computed(child, from, schema, statements) || is_computed(parent, to, schema, statements) {
                continue;
            }
            let column = &schema[child].columns[from];
            let parent_type = schema[parent].columns[to].typing.as_ref().map(|typing| typing.kind);
            let Some(kind @ (Type::Number | Type::Date)) = parent_type else { continue };
            let entry = (column.name.clone(), kind);
            let is_undeclared_text = column.typing.as_ref().is_some_and(|typing| typing.undeclared.is_some());
            let follows_parent =
                file.referring.contains(&entry) || (is_undeclared_text && is_mostly(kind, file, from, pool));
            if follows_parent && !found.contains(&entry) {
                found.push(entry);
            }
        }
    }
    // A pipe cannot be read again.
    if !found.is_empty() && file.frames.is_empty() && !paths::can_be_read_twice(&file.declaration) {
        found.clear();
    }
    found
}

/// Whether an update without `where` sets a column, and so decides its type.
fn is_computed(relation: RelId, column: usize, schema: &Schema, statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Update(Update { relation: name, assignments, condition: None }) => {
            schema.stored(name).is_ok_and(|id| id == relation)
                && assignments
                    .iter()
                    .any(|(name, _)| schema[relation].column(name).is_ok_and(|at| at == column))
        }
        _ => false,
    })
}

/// Marks every column that has an odd cell, since the updates come before any foreign key takes its row away.
pub fn mark_strays_for_updates(schema: &mut Schema, files: &[Option<Arc<File>>], pool: &Pool) {
    for retyped in retyped_columns(files, &[]) {
        if let Some(row) = first_kept(&retyped, &[], schema, pool) {
            retyped.mark(row, "an update comes before any foreign key", schema, pool);
        }
    }
}

/// Marks the columns in which some repair may keep an odd cell, and no others, so that nothing is computed from them.
///
/// A foreign key takes such a row away only if none of its cells in the key is null, and if the parent keeps no odd
/// cell that could match it.
pub fn mark_strays(
    schema: &mut Schema,
    files: &[Option<Arc<File>>],
    updated: &[Option<Arc<UpdatedRows>>],
    statements: &[Statement],
    pool: &Pool,
) {
    let keys = foreign_keys(schema, statements);
    let mut unmarked = retyped_columns(files, updated);
    for RetypedColumn { relation, column, .. } in &unmarked {
        if let Some(typing) = &mut schema[*relation].columns[*column].typing {
            typing.stray = None;
        }
    }
    // A mark on a parent may lead to a mark on its children, so the search starts again after each.
    let mut next = 0;
    while let Some(candidate) = unmarked.get(next) {
        let Some(row) = first_kept(candidate, &keys, schema, pool) else {
            next += 1;
            continue;
        };
        unmarked.swap_remove(next).mark(row, "no foreign key takes that row away", schema, pool);
        next = 0;
    }
}

/// A column that has been read with the type of its parent.
struct RetypedColumn<'f> {
    relation: RelId,
    column: usize,
    file: &'f File,
    /// The rows of the relation. Those of the file come first.
    table: &'f Table,
}

/// Each comes with the `updated` rows of its relation, if there are any.
fn retyped_columns<'f>(
    files: &'f [Option<Arc<File>>],
    updated: &'f [Option<Arc<UpdatedRows>>],
) -> Vec<RetypedColumn<'f>> {
    let mut retyped = Vec::new();
    for (id, file) in files.iter().enumerate() {
        let Some(file) = file else { continue };
        let table = updated.get(id).and_then(Option::as_deref).map_or(&file.loaded.table, |rows| &rows.table);
        for (column, loaded) in file.loaded.columns.iter().enumerate() {
            if file.referring.iter().any(|(name, _)| *name == loaded.name) {
                retyped.push(RetypedColumn { relation: RelId(id), column, file, table });
            }
        }
    }
    retyped
}

impl RetypedColumn<'_> {
    /// Says in the column's type that a row has an odd cell, and why that matters.
    fn mark(&self, row: usize, reason: &str, schema: &mut Schema, pool: &Pool) {
        let (shown, line) = self.file.loaded.places.of_row(row);
        let cell = pool.get(self.table.columns[self.column][row]).to_string();
        let column = &mut schema[self.relation].columns[self.column];
        if let Some(typing) = &mut column.typing {
            let cell = abridged(&cell, 60);
            typing.stray =
                Some(format!("{shown}:{line} holds {cell} in the column `{}`, and {reason}", column.name));
        }
    }
}

/// The first row that has an odd cell in a column, and that no foreign key is sure to take away.
fn first_kept(retyped: &RetypedColumn, keys: &[ForeignKey], schema: &Schema, pool: &Pool) -> Option<usize> {
    let RetypedColumn { relation, column, file, table } = *retyped;
    let cells = &table.columns;
    let rejects_odd_cells = |key: &&ForeignKey| {
        let has_no_stray = |to: usize| {
            schema[key.parent].columns[to].typing.as_ref().is_none_or(|typing| typing.stray.is_none())
        };
        key.child == relation && key.columns.iter().any(|&(from, to)| from == column && has_no_stray(to))
    };
    let rejecting: Vec<&ForeignKey> = keys.iter().filter(rejects_odd_cells).collect();
    (0..file.loaded.table.len).find(|&row| {
        let applies = |key: &&ForeignKey| key.columns.iter().all(|&(from, _)| !cells[from][row].is_null());
        matches!(pool.get(cells[column][row]), Datum::Text(_)) && !rejecting.iter().any(applies)
    })
}

/// Whether at least half of a column's texts look like `kind`. If not, the foreign key is more likely the
/// mistake.
fn is_mostly(kind: Type, file: &File, column: usize, pool: &Pool) -> bool {
    let wanted = if kind == Type::Number { Resemblance::Number } else { Resemblance::Date };
    let words = likenesses(&file.loaded.table.columns[column], pool);
    let fitting = words.iter().filter(|word| **word == wanted).count();
    fitting > 0 && 2 * fitting >= words.len()
}

/// What each text looks like, in an evenly spread sample of the cells.
pub fn likenesses<'p>(cells: &[Value], pool: &'p Pool) -> Vec<Resemblance<'p>> {
    const SAMPLE: usize = 1000;
    let sample = cells.iter().step_by(cells.len() / SAMPLE + 1);
    let of_cell =
        |&cell: &Value| if let Datum::Text(word) = pool.get(cell) { Some(likeness(word)) } else { None };
    sample.filter_map(of_cell).collect()
}
