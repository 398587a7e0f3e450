//! Columns that a few odd cells have made text, though a foreign key ties them to numbers or dates.
//!
//! Such a column is read again with the type of its parent, and the odd cells stay text. They then equal no
//! parent, so their rows are violations, and are in no repair.

use super::files::{File, paths};
use crate::program::Schema;
use crate::source::{Likeness, likeness};
use crate::syntax::ast::{Dependency, Statement, StatementKind};
use crate::table::{Datum, Pool, Type};

/// The names of the columns of `file` that are to be read so, and their types.
pub fn columns(file: &File, schema: &Schema, statements: &[Statement], pool: &Pool) -> Vec<(String, Type)> {
    let mut found: Vec<(String, Type)> = Vec::new();
    for statement in statements {
        let StatementKind::Constraint(_, Dependency::ForeignKey { child, parent }) = &statement.kind else {
            continue;
        };
        let (Ok(own), Ok(other)) = (schema.stored(&child.0), schema.stored(&parent.0)) else { continue };
        if schema[own].name != file.declaration.name.text {
            continue;
        }
        for (from, to) in child.1.iter().zip(&parent.1) {
            let (Ok(from), Ok(to)) = (schema[own].column(from), schema[other].column(to)) else { continue };
            let (column, kind) =
                (&schema[own].columns[from], schema[other].columns[to].typing.as_ref().map(|it| it.kind));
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

/// Otherwise the foreign key is more likely the mistake.
fn is_mostly(kind: Type, file: &File, column: usize, pool: &Pool) -> bool {
    let wanted = if kind == Type::Number { Likeness::Number } else { Likeness::Date };
    let cells = &file.loaded.table.columns[column];
    let fits = cells.iter().step_by(cells.len() / 1000 + 1).filter_map(|&cell| match pool.get(cell) {
        Datum::Text(text) => Some(likeness(text) == wanted),
        _ => None,
    });
    let (fitting, all) = fits.fold((0, 0), |(fitting, all), fits| (fitting + usize::from(fits), all + 1));
    fitting > 0 && 2 * fitting >= all
}
