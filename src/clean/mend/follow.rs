//! A child follows a parent whose referenced value has changed, as when two customers merge and one id goes.
//!
//! A cell that has a value keeps it. So once the parent has its new value, the child can rely on that.

use super::chase::{Assignment, Chase};
use super::dependency::FunctionalDependency;
use super::grid::Cell;
use super::reference::Reference;
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Var;

/// Whether a cell refers to a value that a parent was given and has lost.
pub fn has_lost_parent(cell: Cell, chase: &Chase) -> bool {
    lost_reference(cell, chase).is_some()
}

/// Makes a cell follow its parent while the other cells of its row are open, so that keys and FDs derive
/// their values from the new parent. Returns whether the cell has followed.
///
/// The cell does not follow if its row would merge with a sibling: under `key Order(customer, number)`, the
/// first orders of two customers that merge are still two orders. Such a row is left to [`follow_late`].
pub fn follow_early(cell: Cell, chase: &mut Chase) -> bool {
    let Some(assignments) = assignments_to_follow(cell, chase) else { return false };
    !meets_sibling(cell, &assignments, chase) && chase.try_assign(&assignments).is_ok()
}

/// Makes refused cells follow their parents where that clashes with no cell that is back, and takes them off
/// the list. This repeats, since a child that has followed may be the parent of others.
pub fn follow_late(refused: &mut Vec<Cell>, chase: &mut Chase, budget: &Budget) -> Result<()> {
    loop {
        let before = refused.len();
        for cells in refused.chunks(64) {
            budget.check()?;
            for &cell in cells {
                if chase.grid.is_open(cell)
                    && let Some(assignments) = assignments_to_follow(cell, chase)
                {
                    // After a clash the cell is still open.
                    _ = chase.try_assign(&assignments);
                }
            }
        }
        refused.retain(|&cell| chase.grid.is_open(cell));
        if refused.len() == before {
            return Ok(());
        }
    }
}

fn lost_reference<'a>(cell: Cell, chase: &'a Chase) -> Option<&'a Reference> {
    chase
        .references
        .iter()
        .find(|reference| reference.starts_from(cell) && reference.has_lost_parent(cell.row))
}

/// The assignments that make a row refer to its parent's new value, or `None` if that value is not yet
/// settled.
fn assignments_to_follow(cell: Cell, chase: &Chase) -> Option<Vec<Assignment>> {
    let towards = |reference: &Reference| {
        let values = reference.parent_now(cell.row, &chase.grid)?;
        let assignment = |(&column, value)| Assignment {
            cell: Cell { column, ..cell },
            value,
            constraint: reference.constraint,
        };
        Some(Vec::from_iter(reference.child.columns.iter().zip(values).map(assignment)))
    };
    let lost = lost_reference(cell, chase)?;
    let mut assignments = towards(lost)?;
    let changed = changed_cells(&assignments, chase);
    // Another foreign key through those cells must keep its parent too, or the row would pass to a stranger.
    for other in chase.references.iter().filter(|other| other.constraint != lost.constraint) {
        if changed.iter().any(|&cell| other.starts_from(cell)) && other.had_parent(cell.row) {
            assignments.extend(towards(other)?);
        }
    }
    Some(assignments)
}

fn changed_cells(assignments: &[Assignment], chase: &Chase) -> Vec<Cell> {
    let is_change = |assignment: &&Assignment| assignment.value != chase.grid.given(assignment.cell);
    assignments.iter().filter(is_change).map(|assignment| assignment.cell).collect()
}

/// Whether the row would get the key of another row, where that key has more columns than the reference.
fn meets_sibling(cell: Cell, assignments: &[Assignment], chase: &mut Chase) -> bool {
    let changed = changed_cells(assignments, chase);
    let assigned = |column: usize| {
        let assignment = assignments.iter().find(|assignment| assignment.cell.column == column)?;
        Some(assignment.value)
    };
    let expected = |Var(column)| {
        let cell = Cell { column, ..cell };
        let present = if chase.grid.is_open(cell) { chase.grid.given(cell) } else { chase.grid.get(cell) };
        assigned(column).unwrap_or(present)
    };
    let is_own_key =
        |dependency: &&mut FunctionalDependency| dependency.is_key && dependency.relation == cell.relation;
    let mut keys = chase.dependencies.iter_mut().filter(is_own_key);
    keys.any(|key| {
        let is_changed = changed.iter().any(|cell| key.reads.contains(&cell.column));
        let has_own_part = key.reads.iter().any(|&column| assigned(column).is_none());
        is_changed && has_own_part && key.has_group(&expected, chase.pool)
    })
}
