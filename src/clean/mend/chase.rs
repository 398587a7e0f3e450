//! The chase gives a cell a value together with all that the keys and FDs derive from it, or else changes
//! nothing.
//!
//! Between two offers the cells break no key, FD or denial constraint. A cell that has a value keeps it.

use super::constraints::Constraints;
use super::denial::{Denial, OpenCells};
use super::dependency::{FunctionalDependency, RightColumn};
use super::evidence::Evidence;
use super::grid::{Cell, Grid};
use super::reference::Reference;
use crate::program::RelId;
use crate::table::{NONE, Pool, Value};

pub struct Chase<'a> {
    pub grid: Grid<'a>,
    pub dependencies: Vec<FunctionalDependency>,
    pub references: Vec<Reference>,
    denials: Vec<Denial>,
    /// For each relation.
    evidence: &'a [Evidence<'a>],
    /// While open cells are pending, FDs derive values for them, unless the proposal empties them. Keys always do,
    /// since their rows must be equal.
    pub open_cells: OpenCells,
    /// By relation and column, the constraints to notify of a new value.
    watchers: Vec<Vec<Vec<Watcher>>>,
    pending: Vec<Assignment>,
    trail: Vec<TrailEntry>,
    pub pool: &'a Pool,
}

/// A constraint that reads a column, by its index in the chase. Watchers are notified in the order of this
/// type.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Watcher {
    Parent(usize),
    Child(usize),
    Denial(usize),
    Right { dependency: usize, right: usize },
    Left(usize),
}

#[derive(Clone, Copy)]
pub struct Assignment {
    pub cell: Cell,
    pub value: Value,
    /// The number of the constraint that derives the value. It is not read if the value is the given one.
    pub constraint: usize,
}

/// The group of a dependency that a row must be in when the assignments have been made.
struct RequiredGroup {
    dependency: usize,
    row: u32,
    group: u32,
}

/// A change that is undone after a clash.
enum TrailEntry {
    Set(Cell),
    Joined { dependency: usize, slot: usize },
    Agreed { dependency: usize, slot: usize, right: usize },
    Provided { reference: usize, group: u32 },
}

/// The number of the constraint that would be broken.
pub struct BrokenConstraint(pub usize);

impl<'a> Chase<'a> {
    /// The chase starts with the rows that are not withdrawn.
    pub fn new(
        grid: Grid<'a>,
        constraints: Constraints,
        evidence: &'a [Evidence<'a>],
        pool: &'a Pool,
    ) -> Chase<'a> {
        let mut dependencies = Vec::new();
        for (id, Evidence { proposal, is_withdrawn, .. }) in evidence.iter().enumerate() {
            if let Some(proposal) = proposal {
                dependencies.extend(FunctionalDependency::all(RelId(id), &proposal.votes, is_withdrawn));
            }
        }
        let watchers = watchers(&grid, &dependencies, &constraints);
        let Constraints { mut references, denials } = constraints;
        for reference in &mut references {
            reference.start(&evidence[reference.parent.relation.0].is_withdrawn);
        }
        Chase {
            grid,
            dependencies,
            references,
            denials,
            evidence,
            open_cells: OpenCells::Pending,
            watchers,
            pending: Vec::new(),
            trail: Vec::new(),
            pool,
        }
    }

    /// Whether some constraint reads this column.
    pub fn watches(&self, relation: usize, column: usize) -> bool {
        !self.watchers[relation][column].is_empty()
    }

    /// Puts a withdrawn row in the groups that no offer of a cell will put it in, such as the group of an FD
    /// with no left side.
    pub fn enrol(&mut self, relation: RelId, row: u32) {
        for at in 0..self.dependencies.len() {
            let dependency = &self.dependencies[at];
            let is_null = |&column: &usize| self.grid.given(Cell { relation, row, column }).is_null();
            if dependency.relation == relation && dependency.reads.iter().all(is_null) {
                let outcome = self.join(at, row).and_then(|()| self.assign_pending());
                // If the group's values cannot be taken all at once, the row is a member without them.
                if self.commit_or_undo(outcome).is_err() {
                    _ = self.join(at, row);
                    self.pending.clear();
                    self.trail.clear();
                }
            }
        }
    }

    /// Gives an open cell its value back, unless that clashes. Returns whether the cell now has a value.
    pub fn offer(&mut self, cell: Cell) -> bool {
        if self.open_cells == OpenCells::Pending && self.join_computed_group(cell) {
            return true;
        }
        if let Some(constraint) = self.overruling_key(cell) {
            self.grid.blame(cell, constraint);
            return false;
        }
        match self.try_assign(&[Assignment { cell, value: self.grid.given(cell), constraint: 0 }]) {
            Ok(()) => true,
            Err(BrokenConstraint(constraint)) => {
                self.grid.blame(cell, constraint);
                false
            }
        }
    }

    /// The columns that `prefer` lists together come from one row. So a row that has lost them to another row with
    /// its key may not fill that row's nulls there. This gives the constraint of such a key.
    fn overruling_key(&self, cell: Cell) -> Option<usize> {
        let proposal = self.evidence[cell.relation.0].proposal?;
        let vote = proposal.overruling(cell.row, cell.column)?;
        let constraint = proposal.votes.dependencies.all[vote.dependency as usize].constraint;
        let key = self.dependencies.iter().find(|key| key.is_key && key.constraint == constraint)?;
        let is_member = |row: u32| key.membership(row) == Some(vote.group);
        let has_company =
            || proposal.votes.members(vote).iter().any(|&row| row != cell.row && is_member(row));
        (is_member(cell.row) && has_company()).then_some(constraint)
    }

    /// Under `key User(lower(mail))`, the cell that puts a row in its group must also change: `ANN@x.org`
    /// joins the group of `ann@x.org` by taking that value. Returns whether the cell's row has joined a group
    /// in this way.
    fn join_computed_group(&mut self, cell: Cell) -> bool {
        for at in 0..self.watchers[cell.relation.0][cell.column].len() {
            let Watcher::Left(number) = self.watchers[cell.relation.0][cell.column][at] else { continue };
            let dependency = &self.dependencies[number];
            let group = dependency.partition.ids[cell.row as usize];
            if group == NONE || !dependency.left_reads_right() {
                continue;
            }
            let required = RequiredGroup { dependency: number, row: cell.row, group };
            self.queue_left_side(&required);
            let outcome = self.assign_pending();
            let outcome = self.check_group(&required).and(outcome);
            if self.commit_or_undo(outcome).is_ok() {
                return true;
            }
        }
        false
    }

    /// Queues a value for each open cell that the row's left side reads: the group's if it has one, or else
    /// the given one.
    fn queue_left_side(&mut self, &RequiredGroup { dependency, row, group }: &RequiredGroup) {
        let dependency = &mut self.dependencies[dependency];
        let slot = dependency.visit(group, &self.grid);
        for column in dependency.reads.clone() {
            let cell = Cell { relation: dependency.relation, row, column };
            if !self.grid.is_open(cell) {
                continue;
            }
            let right = dependency.rights.iter().position(|right| right.column == column);
            let agreed = right.map_or(Value::NULL, |right| *dependency.agreed(slot, right));
            let value = if agreed.is_null() { self.grid.given(cell) } else { agreed };
            let constraint = right.map_or(0, |right| dependency.rights[right].constraint);
            self.pending.push(Assignment { cell, value, constraint });
        }
    }

    fn check_group(&self, required: &RequiredGroup) -> Result<(), BrokenConstraint> {
        let dependency = &self.dependencies[required.dependency];
        if dependency.membership(required.row) == Some(required.group) {
            Ok(())
        } else {
            Err(BrokenConstraint(dependency.constraint))
        }
    }

    /// Makes all the assignments or none.
    pub fn try_assign(&mut self, assignments: &[Assignment]) -> Result<(), BrokenConstraint> {
        self.pending.extend_from_slice(assignments);
        let outcome = self.assign_pending();
        self.commit_or_undo(outcome)
    }

    /// Makes the pending assignments and those that they lead to, up to the first clash.
    fn assign_pending(&mut self) -> Result<(), BrokenConstraint> {
        while let Some(assignment) = self.pending.pop() {
            self.assign(assignment)?;
        }
        Ok(())
    }

    /// Keeps the changes on the trail, or undoes them if the outcome is a clash. Returns the outcome.
    fn commit_or_undo(&mut self, outcome: Result<(), BrokenConstraint>) -> Result<(), BrokenConstraint> {
        if outcome.is_err() {
            self.undo();
        }
        self.pending.clear();
        self.trail.clear();
        outcome
    }

    fn assign(&mut self, Assignment { cell, value, constraint }: Assignment) -> Result<(), BrokenConstraint> {
        match self.grid.get(cell) {
            Value::NULL => self.grid.set(cell, value),
            present => return if present == value { Ok(()) } else { Err(BrokenConstraint(constraint)) },
        }
        self.trail.push(TrailEntry::Set(cell));
        if value != self.grid.given(cell) {
            self.grid.blame(cell, constraint);
        }
        for at in 0..self.watchers[cell.relation.0][cell.column].len() {
            self.notify(self.watchers[cell.relation.0][cell.column][at], cell)?;
        }
        Ok(())
    }

    fn notify(&mut self, watcher: Watcher, cell: Cell) -> Result<(), BrokenConstraint> {
        let grid = &self.grid;
        let row = cell.row;
        match watcher {
            Watcher::Parent(reference) => {
                if let Some(group) = self.references[reference].provide(row, grid) {
                    self.trail.push(TrailEntry::Provided { reference, group });
                }
            }
            Watcher::Child(at) => {
                if self.references[at].is_broken_by(row, grid) {
                    return Err(BrokenConstraint(self.references[at].constraint));
                }
            }
            Watcher::Denial(at) => {
                if self.denials[at].is_broken_by(cell, self.open_cells, grid, self.pool) {
                    return Err(BrokenConstraint(self.denials[at].constraint));
                }
            }
            Watcher::Right { dependency, right } => {
                if let Some(group) = self.dependencies[dependency].membership(row) {
                    let slot = self.dependencies[dependency].visit(group, grid);
                    return self.reconcile(dependency, slot, right, row);
                }
            }
            Watcher::Left(dependency) => return self.join(dependency, row),
        }
        Ok(())
    }

    /// Makes a row a member of the group that its cells now put it in.
    fn join(&mut self, at: usize, row: u32) -> Result<(), BrokenConstraint> {
        let dependency = &mut self.dependencies[at];
        let group = dependency.group_of(row, &self.grid, self.pool);
        match dependency.memberships[row as usize] {
            present if present == group => return Ok(()),
            NONE => dependency.memberships[row as usize] = group,
            // Filling a null has changed what the left side computes.
            _ => return Err(BrokenConstraint(dependency.constraint)),
        }
        let slot = dependency.visit(group, &self.grid);
        dependency.waiting(slot).push(row);
        self.trail.push(TrailEntry::Joined { dependency: at, slot });
        for right in 0..dependency.rights.len() {
            self.reconcile(at, slot, right, row)?;
        }
        Ok(())
    }

    /// Passes a value from a member to its group or the other way, whichever has none.
    fn reconcile(&mut self, at: usize, slot: usize, right: usize, row: u32) -> Result<(), BrokenConstraint> {
        let dependency = &mut self.dependencies[at];
        let grid = &self.grid;
        let RightColumn { column, constraint } = dependency.rights[right];
        let FunctionalDependency { relation, is_key, .. } = *dependency;
        let cell = |row: u32| Cell { relation, row, column };
        let proposal = self.evidence[relation.0].proposal;
        let takes_value = |cell: &Cell| {
            if is_key {
                grid.get(*cell).is_null()
            } else {
                let is_emptied = || proposal.is_some_and(|proposal| proposal.leaves_null(cell.row, column));
                self.open_cells == OpenCells::Pending && grid.is_open(*cell) && !is_emptied()
            }
        };
        match (grid.get(cell(row)), *dependency.agreed(slot, right)) {
            (own, agreed) if own == agreed => {}
            (Value::NULL, value) => {
                if takes_value(&cell(row)) {
                    self.pending.push(Assignment { cell: cell(row), value, constraint });
                }
            }
            (value, Value::NULL) => {
                *dependency.agreed(slot, right) = value;
                self.trail.push(TrailEntry::Agreed { dependency: at, slot, right });
                let waiting = dependency.waiting(slot).iter().map(|&row| cell(row)).filter(takes_value);
                self.pending.extend(waiting.map(|cell| Assignment { cell, value, constraint }));
            }
            _ => return Err(BrokenConstraint(constraint)),
        }
        Ok(())
    }

    fn undo(&mut self) {
        while let Some(step) = self.trail.pop() {
            match step {
                TrailEntry::Set(cell) => self.grid.set(cell, Value::NULL),
                TrailEntry::Joined { dependency, slot } => {
                    let dependency = &mut self.dependencies[dependency];
                    let row = dependency.waiting(slot).pop().expect("the row was the last to join");
                    dependency.memberships[row as usize] = NONE;
                }
                TrailEntry::Agreed { dependency, slot, right } => {
                    *self.dependencies[dependency].agreed(slot, right) = Value::NULL
                }
                TrailEntry::Provided { reference, group } => self.references[reference].revoke(group),
            }
        }
    }
}

/// By relation and column, the constraints that read the column, sorted.
fn watchers(
    grid: &Grid,
    dependencies: &[FunctionalDependency],
    constraints: &Constraints,
) -> Vec<Vec<Vec<Watcher>>> {
    let mut watchers: Vec<_> = grid.given.iter().map(|table| vec![Vec::new(); table.columns.len()]).collect();
    let mut watch = |relation: RelId, columns: &[usize], watcher: Watcher| {
        for &column in columns {
            watchers[relation.0][column].push(watcher);
        }
    };
    for (at, Reference { child, parent, .. }) in constraints.references.iter().enumerate() {
        watch(parent.relation, &parent.columns, Watcher::Parent(at));
        watch(child.relation, &child.columns, Watcher::Child(at));
    }
    for (at, denial) in constraints.denials.iter().enumerate() {
        for (atom, reads) in denial.rule.body.iter().zip(&denial.reads) {
            watch(atom.relation, reads, Watcher::Denial(at));
        }
    }
    for (at, FunctionalDependency { relation, reads, rights, .. }) in dependencies.iter().enumerate() {
        watch(*relation, reads, Watcher::Left(at));
        for (right, RightColumn { column, .. }) in rights.iter().enumerate() {
            watch(*relation, &[*column], Watcher::Right { dependency: at, right });
        }
    }
    for of_column in watchers.iter_mut().flatten() {
        of_column.sort_unstable();
        of_column.dedup();
    }
    watchers
}
