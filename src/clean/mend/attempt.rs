//! One attempt at the cells: the paper's Algorithm 1, with cells for facts and a chase for its test.
//!
//! Values are only ever added. So a derived value keeps the row that it came from, and a cell that is left
//! null has just been refused by the cells as they finally stand.

use rayon::prelude::*;

use super::chase::{Assignment, Chase};
use super::credibility::{Credibility, Judge};
use super::denial::{Denial, Open, as_denial};
use super::dependency::Dependency;
use super::evidence::Evidence;
use super::follow::{follow_early, follow_late, has_lost_parent};
use super::grid::{Cell, Edit, Grid};
use super::lone;
use super::reference::{Lost, Reference};
use crate::budget::Budget;
use crate::clean::row_repair::RowRepair;
use crate::clean::vote::{Voters, Weights};
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Form, RelId};
use crate::repair::Semantics;
use crate::table::{Table, Value};

pub struct Attempt {
    pub tables: Vec<Table>,
    pub edits: Vec<Edit>,
    /// The values that children have kept, and their parents have not.
    pub lost: Lost,
}

impl Attempt {
    pub fn of(database: Database, weights: &Weights, lost: &Lost, budget: &Budget) -> Result<Attempt> {
        let Database { program, tables, pool } = database;
        let is_denial = |constraint, form: &Form| as_denial(constraint, form, database).is_some();
        let is_suspect = RowRepair::of(database, is_denial, (Semantics::Subset, weights), budget)?.is_deleted;
        let (lone_keys, mut dependencies): (Vec<_>, Vec<_>) =
            Dependency::all(database, budget)?.into_iter().partition(|it| lone::is_lone(it, program));
        let (mut references, denials) =
            (Reference::all(database, lost), Denial::all(database, &is_suspect, budget)?);
        let voters = program.schema.ids().map(|id| Voters::of(database, id, weights, budget));
        let voters: Vec<Voters> = voters.collect::<Result<_>>()?;
        let mut evidence = Vec::from_iter(program.schema.ids().map(|id| {
            let constraints = (&dependencies[..], &references[..], &denials[..]);
            Evidence::of(id, (database, &voters[id.0]), constraints, &is_suspect[id.0])
        }));

        let mut grid = Grid::of(tables);
        for key in &lone_keys {
            budget.check()?;
            evidence[key.relation.0].ballots = lone::merge(key, &voters[key.relation.0], &mut grid);
        }
        dependencies.iter_mut().for_each(|it| it.start(&evidence[it.relation.0].is_withdrawn));
        references.iter_mut().for_each(|it| it.start(&evidence[it.parent.relation.0].is_withdrawn));
        let mut chase = Chase::new(grid, dependencies, references, denials, pool);
        readmit(&mut chase, (&evidence, &voters), database, budget)?;

        let edits = chase.grid.edits(|cell| evidence[cell.relation.0].is_tied(cell.row, cell.column));
        let tables = chase.grid.into_tables();
        let is_open = |reference: &Reference| !program.schema[reference.child.relation].trusted;
        let lost =
            chase.references.iter().map(|it| if is_open(it) { it.dangling(&tables) } else { Vec::new() });
        Ok(Attempt { lost: lost.collect(), tables, edits })
    }
}

/// Withdraws the cells of the rows that the evidence speaks against, and offers them back.
fn readmit(
    chase: &mut Chase,
    (evidence, voters): (&[Evidence], &[Voters]),
    database: Database,
    budget: &Budget,
) -> Result<()> {
    let Database { program, tables, .. } = database;
    let judges = Vec::from_iter(program.schema.ids().map(|id| Judge {
        evidence: &evidence[id.0],
        voters: &voters[id.0],
        is_required: (0..tables[id.0].columns.len()).map(|at| program.is_required(id, at)).collect(),
    }));
    let mut cells = withdraw(chase, evidence);
    let identifying = Vec::from_iter(
        cells.iter().copied().filter(|&it| identifies(it, chase, &evidence[it.relation.0], database)),
    );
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
    cells.iter().for_each(|&cell| chase.grid.set(cell, Value::NULL));
    for (id, Evidence { is_withdrawn, .. }) in evidence.iter().enumerate() {
        is_withdrawn
            .iter()
            .zip(0..)
            .filter(|(is_out, _)| **is_out)
            .for_each(|(_, row)| chase.enrol(RelId(id), row));
    }
    cells
}

/// Whether a cell goes before all others: it shares a key, by which rows merge, or trusted rows refer to it.
/// A key that an FD speaks against is more likely mistyped than shared.
fn identifies(cell: Cell, chase: &Chase, evidence: &Evidence, database: Database) -> bool {
    let is_shared = |key: &Dependency| {
        (key.is_key && key.relation == cell.relation && key.reads.contains(&cell.column))
            && key.partition.members(key.partition.ids[cell.row as usize]).len() > 1
    };
    let is_needed = |Reference { child, parent, .. }: &Reference| {
        (parent.relation == cell.relation && parent.columns.contains(&cell.column))
            && database.program.schema[child.relation].trusted
    };
    (chase.dependencies.iter().any(is_shared) && !evidence.is_outvoted(cell.row, cell.column))
        || chase.references.iter().any(is_needed)
}

/// The cells must come by relation and row.
fn by_credibility(cells: &[Cell], judges: &[Judge]) -> Vec<Cell> {
    let rows = cells.par_chunk_by(|a, b| (a.relation, a.row) == (b.relation, b.row));
    let mut ranked: Vec<Credibility> =
        rows.flat_map_iter(|row| judges[row[0].relation.0].rank(row)).collect();
    ranked.par_sort_unstable();
    ranked.into_iter().map(|credibility| credibility.cell).collect()
}

/// Offers each cell that is still open, and gives those that were refused.
fn offer(chase: &mut Chase, cells: &[Cell], budget: &Budget) -> Result<Vec<Cell>> {
    let mut refused = Vec::new();
    for cells in cells.chunks(64) {
        budget.check()?;
        for &cell in cells {
            if !chase.grid.is_open(cell) {
                continue;
            }
            // A part of a lost reference could come back by itself, and the row could then no longer follow.
            let must_follow = chase.open == Open::Pending && has_lost_parent(cell, chase);
            let is_taken = if must_follow { follow_early(cell, chase) } else { chase.offer(cell) };
            if !is_taken {
                refused.push(cell);
            }
        }
    }
    Ok(refused)
}

/// The children that could not yet follow their parents try again. A cell that was refused for what FDs would have
/// derived from it may break nothing by itself, and comes back. Then the FDs fill nulls. Each may make room for more.
fn complete(chase: &mut Chase, mut refused: Vec<Cell>, budget: &Budget) -> Result<()> {
    chase.open = Open::Null;
    loop {
        let before = refused.len();
        follow_late(&mut refused, chase, budget)?;
        refused = offer(chase, &refused, budget)?;
        if refused.len() == before && !fill(chase, budget)? {
            return Ok(());
        }
    }
}

/// Gives each null the value that an FD determines, unless that clashes, and says whether any got one.
fn fill(chase: &mut Chase, budget: &Budget) -> Result<bool> {
    let mut has_filled = false;
    for at in 0..chase.dependencies.len() {
        let Dependency { relation, is_key: false, ref rights, .. } = chase.dependencies[at] else { continue };
        for (right, it) in rights.clone().into_iter().enumerate() {
            let cells = chase.grid.column(relation, it.column).iter().zip(0..);
            let nulls = Vec::from_iter(cells.filter(|(value, _)| value.is_null()).map(|(_, row)| row));
            for rows in nulls.chunks(64) {
                budget.check()?;
                for &row in rows {
                    let (dependency, cell) =
                        (&mut chase.dependencies[at], Cell { relation, row, column: it.column });
                    let Some(group) = dependency.home(row) else { continue };
                    let place = dependency.visit(group, &chase.grid);
                    let value = *dependency.agreed(place, right);
                    if !value.is_null() && chase.grid.get(cell).is_null() {
                        has_filled |= chase
                            .attempt(&[Assignment { cell, value, constraint: it.constraint }], None)
                            .is_ok();
                    }
                }
            }
        }
    }
    Ok(has_filled)
}
