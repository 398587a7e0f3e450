//! One attempt to mend the cells: the paper's Algorithm 1, with cells for facts and a chase for its test. The cells
//! that the proposal keeps come first.
//!
//! Values are only ever added. So the row that a derived value came from stays as it is, and a cell that is
//! left null has been refused by the cells as they finally stand.

use rayon::prelude::*;

use super::chase::{Assignment, Chase};
use super::constraints::Constraints;
use super::credibility::{Judge, Tier, by_values};
use super::denial::{OpenCells, as_denial};
use super::dependency::{FunctionalDependency, RightColumn};
use super::evidence::Evidence;
use super::follow::{follow_early, follow_late, has_lost_parent};
use super::grid::{Cell, Grid};
use super::grounds::{Edit, Grounds};
use super::proposal::Proposal;
use super::reference::{LostValues, Reference};
use super::veto::demote_vetoed;
use crate::budget::Budget;
use crate::cells::{Voters, Weights};
use crate::clean::row_repair::RowRepair;
use crate::conflict::{Database, Place};
use crate::error::Result;
use crate::program::{ConstraintForm, RelId};
use crate::repair::Semantics;
use crate::table::{Table, Value};

pub struct Attempt {
    pub tables: Vec<Table>,
    pub edits: Vec<Edit>,
}

/// What a chase starts from. Each list has an entry for each relation.
struct Start<'a> {
    database: Database<'a>,
    /// The rows that a repair under the denial constraints deletes.
    is_suspect: Vec<Vec<bool>>,
    voters: Vec<Voters<'a>>,
    vetoed: Vec<Vec<(u32, usize)>>,
    proposals: Vec<Option<Proposal>>,
}

impl Attempt {
    /// `lost` has the values that parents are known to lose. If children keep any others that their parents lose, those
    /// are added, and the chase starts again.
    pub fn of(
        database: Database,
        weights: &Weights,
        lost: &mut LostValues,
        budget: &Budget,
    ) -> Result<Attempt> {
        let is_denial = |constraint, form: &ConstraintForm| as_denial(constraint, form, database).is_some();
        let is_suspect = RowRepair::of(database, is_denial, Semantics::Subset, weights, budget)?.is_deleted;
        let mut constraints = Constraints::of(database, lost, &is_suspect, budget)?;
        let mut voters = Voters::of_all(database, weights, budget)?;
        let mut vetoed = Vec::new();
        let mut proposals = Vec::new();
        for (id, voters) in database.program.schema.ids().zip(&mut voters) {
            vetoed.push(demote_vetoed(id, database, &mut constraints, &is_suspect[id.0], voters));
            proposals.push(Proposal::of(id, database, voters, budget)?);
        }
        let start = Start { database, is_suspect, voters, vetoed, proposals };
        loop {
            let (mut attempt, mut references) = start.chase(constraints, budget)?;
            if !attempt.add_lost_values(&references, database, lost) {
                attempt.name_parents(&mut references);
                start.explain(&mut attempt, budget)?;
                return Ok(attempt);
            }
            constraints = Constraints::of(database, lost, &start.is_suspect, budget)?;
        }
    }

    /// Adds the values that children have kept, and their parents have not. It says whether there are any.
    fn add_lost_values(&self, references: &[Reference], database: Database, lost: &mut LostValues) -> bool {
        lost.resize(references.len(), Vec::new());
        let mut has_added = false;
        for (reference, known) in references.iter().zip(lost) {
            // A child that may not be edited cannot follow its parent.
            if database.program.schema[reference.child.relation].is_editable() {
                let dangling = reference.dangling(&self.tables);
                has_added |= !dangling.is_empty();
                known.extend(dangling);
            }
        }
        has_added
    }

    /// Gives the cells that have followed a parent their donors.
    fn name_parents(&mut self, references: &mut [Reference]) {
        for reference in references {
            let relation = reference.parent.relation;
            for edit in &mut self.edits {
                if edit.constraint == reference.constraint && !edit.to.is_null() {
                    let parent = reference.donor(edit.cell.row, &self.tables);
                    edit.donor = parent.map(|row| Place { relation, row: row as usize });
                }
            }
        }
    }
}

impl Start<'_> {
    /// It gives the foreign keys back, as the chase leaves them.
    fn chase(&self, constraints: Constraints, budget: &Budget) -> Result<(Attempt, Vec<Reference>)> {
        let database = self.database;
        let mut grid = Grid::of(database.tables);
        let mut evidence = Vec::new();
        for (id, proposal) in database.program.schema.ids().zip(&self.proposals) {
            if let Some(Proposal { votes, versions, is_final: true, .. }) = proposal {
                for dependency in &votes.dependencies.all {
                    let column = dependency.right[0];
                    grid.replace(id, column, &versions.columns[column], dependency.constraint);
                }
            }
            let to_chase = proposal.as_ref().filter(|proposal| !proposal.is_final);
            evidence.push(Evidence::of(id, database, to_chase, &constraints, &self.is_suspect[id.0]));
        }
        let mut chase = Chase::new(grid, constraints, &evidence, database.pool);
        readmit(&mut chase, &Judge { database, evidence: &evidence, voters: &self.voters }, budget)?;
        let edits = chase.grid.changes(Edit::new);
        Ok((Attempt { tables: chase.grid.into_tables(), edits }, chase.references))
    }

    fn explain(&self, Attempt { tables, edits }: &mut Attempt, budget: &Budget) -> Result<()> {
        for edits in edits.chunk_by_mut(|a, b| a.cell.relation == b.cell.relation) {
            let RelId(id) = edits[0].cell.relation;
            let Some(Proposal { votes, ties, .. }) = &self.proposals[id] else { continue };
            Grounds {
                votes,
                versions: &tables[id],
                ties,
                vetoed: &self.vetoed[id],
                pool: self.database.pool,
            }
            .explain(edits, budget)?;
        }
        Ok(())
    }
}

/// Withdraws the cells of the rows that the evidence speaks against, and offers them back.
fn readmit(chase: &mut Chase, judge: &Judge, budget: &Budget) -> Result<()> {
    let cells = withdraw(chase, judge.evidence);
    let goes_first = |&cell: &Cell| identifies(cell, chase, &judge.evidence[cell.relation.0], judge.database);
    let identifying: Vec<Cell> = cells.iter().copied().filter(goes_first).collect();
    offer_by_credibility(chase, &identifying, judge, budget)?;
    let refused = offer_by_credibility(chase, &cells, judge, budget)?;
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
/// merge by that key, or if trusted rows refer to it. A cell that the proposal changes is not, unless the key
/// keeps its value.
fn identifies(cell: Cell, chase: &Chase, evidence: &Evidence, database: Database) -> bool {
    let is_shared = |key: &FunctionalDependency| {
        (key.is_key && key.relation == cell.relation && key.reads.contains(&cell.column))
            && key.partition.members(key.partition.ids[cell.row as usize]).len() > 1
            && (!evidence.is_replaced(cell.row, cell.column)
                || evidence
                    .proposal
                    .is_some_and(|own| key.keeps_group(cell.row, &own.versions, database.pool)))
    };
    let is_needed = |Reference { child, parent, .. }: &Reference| {
        (parent.relation == cell.relation && parent.columns.contains(&cell.column))
            && database.program.schema[child.relation].is_sound()
    };
    chase.dependencies.iter().any(is_shared) || chase.references.iter().any(is_needed)
}

/// Offers the cells that are still open, from the most credible to the least. Returns those that were refused.
fn offer_by_credibility(
    chase: &mut Chase,
    cells: &[Cell],
    judge: &Judge,
    budget: &Budget,
) -> Result<Vec<Cell>> {
    let tiers: Vec<Tier> = cells.par_iter().map(|&cell| judge.tier(cell)).collect();
    let mut refused = Vec::new();
    for tier in Tier::ALL {
        let due = cells.iter().zip(&tiers).filter(|&(&cell, &own)| own == tier && chase.grid.is_open(cell));
        let due = judge.sort(due.map(|(&cell, _)| cell).collect(), tier);
        refused.extend(offer(chase, &due, budget)?);
    }
    Ok(refused)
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
    let dependency = &mut chase.dependencies[fd];
    let mut fillings = Vec::new();
    for row in nulls {
        let Some(group) = dependency.membership(row) else { continue };
        let slot = dependency.visit(group, &chase.grid);
        let value = *dependency.agreed(slot, right);
        if !value.is_null() {
            fillings.push(Assignment { cell: Cell { relation, row, column }, value, constraint });
        }
    }
    // One filling may rule out another, and the order of the rows must not say which.
    let (table, pool) = (&chase.grid.given[relation.0], chase.pool);
    fillings.par_sort_unstable_by(|a, b| by_values(table, a.cell.row, b.cell.row, pool));
    let mut has_filled = false;
    for fillings in fillings.chunks(64) {
        budget.check()?;
        for &filling in fillings {
            if chase.grid.get(filling.cell).is_null() {
                has_filled |= chase.try_assign(&[filling]).is_ok();
            }
        }
    }
    Ok(has_filled)
}
