//! Columns that a few odd cells have made text, though a foreign key ties them to numbers or dates.
//!
//! Such a column is read again with the type of its parent, and the odd cells stay text. They then equal no
//! parent, so their rows are violations, and are in no repair. Where that fails, the column's type says so.

use std::sync::Arc;

use super::files::{File, paths};
use super::remarks::likenesses;
use crate::program::{RelId, Schema};
use crate::source::Likeness;
use crate::syntax::abridged;
use crate::syntax::ast::{Dependency, Statement, StatementKind};
use crate::table::{Datum, Pool, Type};

/// A foreign key, by the places of its columns.
struct Link {
    child: RelId,
    parent: RelId,
    /// Each column of the child, with the one that it refers to.
    columns: Vec<(usize, usize)>,
}

/// What is wrong with the names in one is reported when it is checked.
fn links(schema: &Schema, statements: &[Statement]) -> Vec<Link> {
    let link = |statement: &Statement| {
        let StatementKind::Constraint(_, Dependency::ForeignKey { child, parent }) = &statement.kind else {
            return None;
        };
        let (own, other) = (schema.stored(&child.0).ok()?, schema.stored(&parent.0).ok()?);
        let pair = |(from, to)| Some((schema[own].column(from).ok()?, schema[other].column(to).ok()?));
        Some(Link {
            child: own,
            parent: other,
            columns: child.1.iter().zip(&parent.1).filter_map(pair).collect(),
        })
    };
    statements.iter().filter_map(link).collect()
}

/// The names of the columns of `file` that are to be read so, and their types.
pub fn columns(file: &File, schema: &Schema, statements: &[Statement], pool: &Pool) -> Vec<(String, Type)> {
    let mut found: Vec<(String, Type)> = Vec::new();
    for Link { child, parent, columns } in links(schema, statements) {
        if schema[child].name != file.declaration.name.text {
            continue;
        }
        for (from, to) in columns {
            let (column, kind) =
                (&schema[child].columns[from], schema[parent].columns[to].typing.as_ref().map(|it| it.kind));
            let Some(kind @ (Type::Number | Type::Date)) = kind else { continue };
            let pair = (column.name.clone(), kind);
            let is_open = column.typing.as_ref().is_some_and(|typing| typing.undeclared.is_some());
            let is_due = file.referring.contains(&pair) || (is_open && is_mostly(kind, file, from, pool));
            found.extend((is_due && !found.contains(&pair)).then_some(pair));
        }
    }
    // A pipe cannot be read again.
    found.retain(|_| !file.frames.is_empty() || paths::can_be_read_twice(&file.declaration));
    found
}

/// Marks the columns in which some repair may keep an odd cell, so that nothing is computed from them.
///
/// A foreign key takes such a row away only if none of its cells in the key is null, and if the parent keeps no odd
/// cell that could match it.
pub fn mark_strays(schema: &mut Schema, files: &[Option<Arc<File>>], statements: &[Statement], pool: &Pool) {
    let links = links(schema, statements);
    let mut unmarked = Vec::new();
    for link in &links {
        let Some(file) = files[link.child.0].as_deref() else { continue };
        let is_read_again =
            |at: &usize| file.referring.iter().any(|(name, _)| *name == file.loaded.columns[*at].name);
        unmarked.extend(
            link.columns.iter().map(|&(from, _)| from).filter(is_read_again).map(|at| (link.child, at, file)),
        );
    }
    // A mark on a parent may lead to one on its children.
    while let Some((place, row)) = unmarked.iter().enumerate().find_map(|(place, &(id, at, file))| {
        let of_relation = Vec::from_iter(links.iter().filter(|link| link.child == id));
        Some((place, first_kept(file, at, &of_relation, schema, pool)?))
    }) {
        let (id, at, file) = unmarked.swap_remove(place);
        let (shown, line) = file.loaded.places.of_row(row);
        let cell = pool.get(file.loaded.table.columns[at][row]).to_string();
        let column = &mut schema[id].columns[at];
        if let Some(typing) = &mut column.typing {
            typing.stray = Some(format!(
                "{shown}:{line} holds {} in the column `{}`, and no foreign key takes that row away",
                abridged(&cell, 60),
                column.name
            ));
        }
    }
}

/// The first row with an odd cell in a column that none of the links of its relation takes away.
fn first_kept(file: &File, column: usize, links: &[&Link], schema: &Schema, pool: &Pool) -> Option<usize> {
    let cells = &file.loaded.table.columns;
    let is_strict = |link: &&&Link| {
        let has_no_stray =
            |to: usize| schema[link.parent].columns[to].typing.as_ref().is_none_or(|it| it.stray.is_none());
        link.columns.iter().any(|&(from, to)| from == column && has_no_stray(to))
    };
    let strict = Vec::from_iter(links.iter().filter(is_strict));
    (0..file.loaded.table.len).find(|&row| {
        let applies = |link: &&&Link| link.columns.iter().all(|&(from, _)| !cells[from][row].is_null());
        matches!(pool.get(cells[column][row]), Datum::Text(_)) && !strict.iter().any(applies)
    })
}

/// Otherwise the foreign key is more likely the mistake.
fn is_mostly(kind: Type, file: &File, column: usize, pool: &Pool) -> bool {
    let wanted = if kind == Type::Number { Likeness::Number } else { Likeness::Date };
    let words = likenesses(&file.loaded.table.columns[column], pool);
    let fitting = words.iter().filter(|word| **word == wanted).count();
    fitting > 0 && 2 * fitting >= words.len()
}
