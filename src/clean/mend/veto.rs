//! The values that a row cannot keep, whatever happens to other rows. They rank last in their votes.

use super::constraints::Constraints;
use super::denial::OpenCells;
use super::grid::{Cell, Grid};
use crate::cells::{Dependencies, Voters};
use crate::clean::identity::blamed_columns;
use crate::conflict::Database;
use crate::program::RelId;

/// Demotes the cells of a relation that refer to no parent, or that break a denial constraint by themselves or with
/// rows that may not be edited. It lists them by row and column.
///
/// `is_suspect` marks the rows that a repair under the denial constraints deletes.
pub fn demote_vetoed(
    relation: RelId,
    database: Database,
    constraints: &mut Constraints,
    is_suspect: &[bool],
    voters: &mut Voters,
) -> Vec<(u32, usize)> {
    let Database { program, tables, pool } = database;
    let dependencies = Dependencies::of(program, relation);
    // The columns that are voted on together with some of these.
    let voted_with = |columns: &[usize]| -> Vec<usize> {
        let sides = dependencies.all.iter().map(|dependency| &dependency.right);
        sides.filter(|right| right.iter().any(|at| columns.contains(at))).flatten().copied().collect()
    };
    let marked = |rows: &[bool]| Vec::from_iter((0..rows.len() as u32).filter(|&row| rows[row as usize]));

    let mut vetoed = Vec::new();
    for reference in constraints.references.iter().filter(|reference| reference.child.relation == relation) {
        for column in voted_with(&reference.blamed) {
            vetoed.extend(marked(&reference.orphans(tables)).into_iter().map(|row| (row, column)));
        }
    }
    let grid = Grid::of(tables);
    for denial in &mut constraints.denials {
        let mut editable = denial.rule.body.iter().filter(|atom| program.schema[atom.relation].is_editable());
        let (Some(atom), None) = (editable.next(), editable.next()) else { continue };
        let blamed =
            if atom.relation == relation { blamed_columns(&denial.rule, atom, program) } else { Vec::new() };
        let columns = voted_with(&blamed);
        if columns.is_empty() {
            continue;
        }
        for row in marked(is_suspect) {
            if denial.is_broken_by(Cell { relation, row, column: blamed[0] }, OpenCells::Null, &grid, pool) {
                vetoed.extend(columns.iter().map(|&column| (row, column)));
            }
        }
    }
    vetoed.sort_unstable_by_key(|&(_, column)| column);
    for cells in vetoed.chunk_by(|a, b| a.1 == b.1) {
        voters.demote(cells[0].1, cells.iter().map(|&(row, _)| row));
    }
    vetoed
}
