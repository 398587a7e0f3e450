//! One attempt to mend the cells: the paper's Algorithm 1, with cells for facts and a chase for its test.
//!
//! Values are only ever added. So the row that a derived value came from stays as it is, and a cell that is
//! left null has been refused by the cells as they finally stand.

use rayon::prelude::*;

use super::chase::{Assignment, Chase};
use super::constraints::Constraints;
use super::credibility::{Credibility, Judge};
use super::denial::{OpenCells, as_denial};
use super::dependency::{FunctionalDependency, RightColumn};
use super::evidence::Evidence;
use super::follow::{follow_early, follow_late, has_lost_parent};
use super::grid::{Cell, Edit, Grid};
use super::lone;
use super::reference::{LostValues, Reference};
use crate::budget::Budget;
use crate::cells::{Voters, Weights};
use crate::clean::row_repair::RowRepair;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{ConstraintForm, RelId};
use crate::repair::Semantics;
use crate::table::{Table, Value};

pub struct Attempt {
    pub tables: Vec<Table>,
    pub edits: Vec<Edit>,
    /// The values that children have kept, and their parents have not.
    pub lost: LostValues,
}

impl Attempt {
    /// `lost` has the values that earlier attempts have found parents to lose.
    pub fn of(database: Database, weights: &Weights, lost: &LostValues, budget: &Budget) -> Result<Attempt> {
        let Database { program, tables, pool } = database;
        let is_denial = |constraint, form: &ConstraintForm| as_denial(constraint, form, database).is_some();
        let is_suspect = RowRepair::of(database, is_denial, Semantics::Subset, weights, budget)?.is_deleted;
        let mut constraints = Constraints::of(database, lost, &is_suspect, budget)?;
        let is_lone = |dependency: &mut FunctionalDependency| lone::is_lone(dependency, program);
        let lone_keys: Vec<FunctionalDependency> = constraints.dependencies.extract_if(.., is_lone).collect();
        let voters = Voters::of_all(database, weights, budget)?;
        let evidence_of =
            |id: RelId| Evidence::of(id, database, &voters[id.0], &constraints, &is_suspect[id.0]);
        let mut evidence: Vec<Evidence> = program.schema.ids().map(evidence_of).collect();

        let mut grid = Grid::of(tables);
        for key in &lone_keys {
            budget.check()?;
            evidence[key.relation.0].ballots = lone::merge(key, &voters[key.relation.0], &mut grid);
        }
        for dependency in &mut constraints.dependencies {
            dependency.start(&evidence[dependency.relation.0].is_withdrawn);
        }
        for reference in &mut constraints.references {
            reference.start(&evidence[reference.parent.relation.0].is_withdrawn);
        }
        let mut chase = Chase::new(grid, constraints, pool);
        readmit(&mut chase, &evidence, &voters, database, budget)?;

        let edits = chase.grid.edits(|cell| evidence[cell.relation.0].is_tied(cell.row, cell.column));
        let tables = chase.grid.into_tables();
        let lost_values = |reference: &Reference| {
            // A child that may not be edited cannot follow its parent.
            if !program.schema[reference.child.relation].is_editable() {
                Vec::new()
            } else {
                reference.dangling(&tables)
            }
        };
        let lost = chase.references.iter().map(lost_values).collect();
        Ok(Attempt { tables, edits, lost })
    }
}

/// Withdraws the cells of the rows that the evidence speaks against, and offers them back.
fn readmit(
    chase: &mut Chase,
    evidence: &[Evidence],
    voters: &[Voters],
    database: Database,
    budget: &Budget,
) -> Result<()> {
    let Database { program, tables, .. } = database;
    let judge = |id: RelId| Judge {
        evidence: &evidence[id.0],
        voters: &voters[id.0],
        is_required: (0..tables[id.0].columns.len()).map(|at| program.is_required(id, at)).collect(),
    };
    let judges: Vec<Judge> = program.schema.ids().map(judge).collect();
    let mut cells = withdraw(chase, evidence);
    let goes_first = |&cell: &Cell| identifies(cell, chase, &evidence[cell.relation.0], database);
    let identifying: Vec<Cell> = cells.iter().copied().filter(goes_first).collect();
    offer(chase, &by_credibility(&identifying, &judges), budget)?;
    cells.retain(|&cell| chase.grid.is_open(cell));
    let refused = offer(chase, &by_credibility(&cells, &judges), budget)?;
    complete(chase, refused, budget)
}

/// Opens the cells of the withdrawn rows that some constraint reads, and lists them by relation and row.
fn withdraw(chase: &mut Chase, evidence: &[Evidence]) -> Vec<Cell> {
    let mut cells = Vec::new();
    for (id, Evidence { is_withdrawn, .. }) in evidence.iter().enumerate() {
        let width = chase.grid.given[id].columns.len();
        let columns = Vec::from_iter((0..width).filter(|&column| chase.watches(id, column)));
        for row in (0..is_withdrawn.len() as u32).filter(|&row| is_withdrawn[row as usize]) {
            let own = columns.iter().map(|&column| Cell { relation: RelId(id), row, column });
            cells.extend(own.filter(|&cell| !chase.grid.given(cell).is_null()));
        }
    }
    for &cell in &cells {
        chase.grid.set(cell, Value::NULL);
    }
    for (id, Evidence { is_withdrawn, .. }) in evidence.iter().enumerate() {
        for row in (0..is_withdrawn.len()).filter(|&row| is_withdrawn[row]) {
            chase.enrol(RelId(id), row as u32);
        }
    }
    cells
}

/// Whether a cell is offered before all others. It is if it belongs to a key that its row shares, since rows
/// merge by that key, or if trusted rows refer to it. A key that an FD speaks against is more likely mistyped
/// than shared.
fn identifies(cell: Cell, chase: &Chase, evidence: &Evidence, database: Database) -> bool {
    let is_shared = |key: &FunctionalDependency| {
        (key.is_key && key.relation == cell.relation && key.reads.contains(&cell.column))
            && key.partition.members(key.partition.ids[cell.row as usize]).len() > 1
    };
    let is_needed = |Reference { child, parent, .. }: &Reference| {
        (parent.relation == cell.relation && parent.columns.contains(&cell.column))
            && database.program.schema[child.relation].is_sound()
    };
    (chase.dependencies.iter().any(is_shared) && !evidence.is_outvoted(cell.row, cell.column))
        || chase.references.iter().any(is_needed)
}

/// Sorts cells from the most credible to the least. The cells must be given in order of relation and row.
fn by_credibility(cells: &[Cell], judges: &[Judge]) -> Vec<Cell> {
    let rows = cells.par_chunk_by(|a, b| (a.relation, a.row) == (b.relation, b.row));
    let mut ranked: Vec<Credibility> =
        rows.flat_map_iter(|row| judges[row[0].relation.0].rank(row)).collect();
    ranked.par_sort_unstable();
    ranked.into_iter().map(|credibility| credibility.cell).collect()
}

/// Offers each cell that is still open, and returns the cells that were refused.
fn offer(chase: &mut Chase, cells: &[Cell], budget: &Budget) -> Result<Vec<Cell>> {
    let mut refused = Vec::new();
    for cells in cells.chunks(64) {
        budget.check()?;
        for &cell in cells {
            if !chase.grid.is_open(cell) {
                continue;
            }
            // A part of a lost reference could come back by itself, and the row could then no longer follow.
            let must_follow = chase.open_cells == OpenCells::Pending && has_lost_parent(cell, chase);
            let is_taken = if must_follow { follow_early(cell, chase) } else { chase.offer(cell) };
            if !is_taken {
                refused.push(cell);
            }
        }
    }
    Ok(refused)
}

/// Gives the refused cells further chances, until nothing changes. Each of three steps may make room for the
/// others:
///
/// 1. The children that could not yet follow their parents try again.
/// 2. A cell that was refused for what FDs would have derived from it comes back, if it breaks nothing by
///    itself.
/// 3. The FDs fill nulls.
fn complete(chase: &mut Chase, mut refused: Vec<Cell>, budget: &Budget) -> Result<()> {
    chase.open_cells = OpenCells::Null;
    loop {
        let before = refused.len();
        follow_late(&mut refused, chase, budget)?;
        refused = offer(chase, &refused, budget)?;
        if refused.len() == before && !fill(chase, budget)? {
            return Ok(());
        }
    }
}

/// Gives each null the value that an FD determines, unless that clashes. Returns whether any null was filled.
fn fill(chase: &mut Chase, budget: &Budget) -> Result<bool> {
    let mut has_filled = false;
    for at in 0..chase.dependencies.len() {
        if !chase.dependencies[at].is_key {
            for right in 0..chase.dependencies[at].rights.len() {
                has_filled |= fill_column(chase, at, right, budget)?;
            }
        }
    }
    Ok(has_filled)
}

/// Fills the nulls in one column on the right of one FD. Returns whether any null was filled.
fn fill_column(chase: &mut Chase, fd: usize, right: usize, budget: &Budget) -> Result<bool> {
    let relation = chase.dependencies[fd].relation;
    let RightColumn { column, constraint } = chase.dependencies[fd].rights[right];
    let cells = chase.grid.column(relation, column).iter().zip(0..);
    let nulls: Vec<u32> = cells.filter(|(value, _)| value.is_null()).map(|(_, row)| row).collect();
    let mut has_filled = false;
    for rows in nulls.chunks(64) {
        budget.check()?;
        for &row in rows {
            let dependency = &mut chase.dependencies[fd];
            let Some(group) = dependency.membership(row) else { continue };
            let slot = dependency.visit(group, &chase.grid);
            let value = *dependency.agreed(slot, right);
            let cell = Cell { relation, row, column };
            if !value.is_null() && chase.grid.get(cell).is_null() {
                has_filled |= chase.try_assign(&[Assignment { cell, value, constraint }]).is_ok();
            }
        }
    }
    Ok(has_filled)
}
