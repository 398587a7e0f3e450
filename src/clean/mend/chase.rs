//! Giving a cell a value, with all that the keys and FDs derive from it, or else nothing at all.
//!
//! Between two offers the cells break no key, FD or denial constraint. A cell that has a value keeps it.

use super::denial::{Denial, Open};
use super::dependency::Dependency;
use super::grid::{Cell, Grid};
use super::reference::Reference;
use crate::program::RelId;
use crate::table::{NONE, Pool, Value};

pub struct Chase<'a> {
    pub grid: Grid<'a>,
    pub dependencies: Vec<Dependency>,
    pub references: Vec<Reference>,
    denials: Vec<Denial>,
    /// While cells are pending, FDs derive values for them. Keys always do, since their rows must be equal.
    pub open: Open,
    /// By relation and column.
    watchers: Vec<Vec<Vec<Watcher>>>,
    pending: Vec<Assignment>,
    trail: Vec<Step>,
    pub pool: &'a Pool,
}

/// What a new value in a column bears on, by its number, in the order in which they hear of it.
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
    /// The number of the constraint that derives it, unless it is the given value.
    pub constraint: usize,
}

/// The group that a row must end in.
pub struct Home {
    dependency: usize,
    row: u32,
    group: u32,
}

/// Something to undo.
enum Step {
    Set(Cell),
    Joined { dependency: usize, place: usize },
    Agreed { dependency: usize, place: usize, right: usize },
    Provided { reference: usize, group: u32 },
}

/// The number of the constraint that would be broken.
pub struct Clash(pub usize);

impl<'a> Chase<'a> {
    pub fn new(
        grid: Grid<'a>,
        dependencies: Vec<Dependency>,
        references: Vec<Reference>,
        denials: Vec<Denial>,
        pool: &'a Pool,
    ) -> Chase<'a> {
        let mut watchers =
            Vec::from_iter(grid.given.iter().map(|table| vec![Vec::new(); table.columns.len()]));
        let mut watch = |relation: usize, columns: &[usize], watcher: Watcher| {
            columns.iter().for_each(|&column| watchers[relation][column].push(watcher))
        };
        for (at, Reference { child, parent, .. }) in references.iter().enumerate() {
            watch(parent.relation.0, &parent.columns, Watcher::Parent(at));
            watch(child.relation.0, &child.columns, Watcher::Child(at));
        }
        for (at, denial) in denials.iter().enumerate() {
            let atoms = denial.rule.body.iter().zip(&denial.reads);
            atoms.for_each(|(atom, reads)| watch(atom.relation.0, reads, Watcher::Denial(at)));
        }
        for (at, Dependency { relation, reads, rights, .. }) in dependencies.iter().enumerate() {
            watch(relation.0, reads, Watcher::Left(at));
            for (right, it) in rights.iter().enumerate() {
                watch(relation.0, &[it.column], Watcher::Right { dependency: at, right });
            }
        }
        for watchers in watchers.iter_mut().flatten() {
            watchers.sort_unstable();
            watchers.dedup();
        }
        let (open, pending, trail) = (Open::Pending, Vec::new(), Vec::new());
        Chase { grid, dependencies, references, denials, open, watchers, pending, trail, pool }
    }

    /// Whether some constraint reads this column.
    pub fn watches(&self, relation: usize, column: usize) -> bool {
        !self.watchers[relation][column].is_empty()
    }

    /// Puts a withdrawn row in the groups that none of its cells will, such as that of an FD with no left side.
    pub fn enrol(&mut self, relation: RelId, row: u32) {
        for at in 0..self.dependencies.len() {
            let dependency = &self.dependencies[at];
            let is_null = |&column: &usize| self.grid.given(Cell { relation, row, column }).is_null();
            if dependency.relation == relation && dependency.reads.iter().all(is_null) {
                let joined = self.join(at, row);
                // If the group's values cannot be taken all at once, the row is a member without them.
                if self.conclude(joined, None).is_err() {
                    _ = self.join(at, row);
                    self.pending.clear();
                    self.trail.clear();
                }
            }
        }
    }

    /// Gives an open cell its value back, unless that clashes.
    pub fn offer(&mut self, cell: Cell) -> bool {
        if self.open == Open::Pending && self.respell(cell) {
            return true;
        }
        let outcome = self.attempt(&[Assignment { cell, value: self.grid.given(cell), constraint: 0 }], None);
        outcome.map_err(|Clash(constraint)| self.grid.blame(cell, constraint)).is_ok()
    }

    /// Under `key User(lower(mail))`, the cell that puts a row in its group must also change. So the row joins
    /// with the group's spelling.
    fn respell(&mut self, cell: Cell) -> bool {
        (0..self.watchers[cell.relation.0][cell.column].len()).any(|at| {
            let Watcher::Left(number) = self.watchers[cell.relation.0][cell.column][at] else { return false };
            let dependency = &mut self.dependencies[number];
            let group = dependency.partition.ids[cell.row as usize];
            if group == NONE || !dependency.respells() {
                return false;
            }
            let (place, mut assignments) = (dependency.visit(group, &self.grid), Vec::new());
            for column in dependency.reads.clone() {
                let cell = Cell { column, ..cell };
                let right = dependency.rights.iter().position(|right| right.column == column);
                let agreed = right.map(|right| *dependency.agreed(place, right)).filter(|it| !it.is_null());
                let value = agreed.unwrap_or(self.grid.given(cell));
                let constraint = right.map_or(0, |right| dependency.rights[right].constraint);
                assignments.extend(self.grid.is_open(cell).then_some(Assignment { cell, value, constraint }));
            }
            self.attempt(&assignments, Some(Home { dependency: number, row: cell.row, group })).is_ok()
        })
    }

    /// Makes all the assignments or none.
    pub fn attempt(&mut self, assignments: &[Assignment], home: Option<Home>) -> Result<(), Clash> {
        self.pending.extend_from_slice(assignments);
        self.conclude(Ok(()), home)
    }

    /// Makes the pending assignments, or else undoes all that has led to them.
    fn conclude(&mut self, mut outcome: Result<(), Clash>, home: Option<Home>) -> Result<(), Clash> {
        while let Some(assignment) = self.pending.pop().filter(|_| outcome.is_ok()) {
            outcome = self.assign(assignment);
        }
        if let Some(Home { dependency, row, group }) = home
            && self.dependencies[dependency].home(row) != Some(group)
        {
            outcome = Err(Clash(self.dependencies[dependency].constraint));
        }
        if outcome.is_err() {
            self.undo();
        }
        self.pending.clear();
        self.trail.clear();
        outcome
    }

    fn assign(&mut self, Assignment { cell, value, constraint }: Assignment) -> Result<(), Clash> {
        match self.grid.get(cell) {
            Value::NULL => self.grid.set(cell, value),
            present => return if present == value { Ok(()) } else { Err(Clash(constraint)) },
        }
        self.trail.push(Step::Set(cell));
        if value != self.grid.given(cell) {
            self.grid.blame(cell, constraint);
        }
        (0..self.watchers[cell.relation.0][cell.column].len())
            .try_for_each(|at| self.notify(self.watchers[cell.relation.0][cell.column][at], cell))
    }

    fn notify(&mut self, watcher: Watcher, cell: Cell) -> Result<(), Clash> {
        let (grid, row) = (&self.grid, cell.row);
        match watcher {
            Watcher::Parent(reference) => {
                let provided = self.references[reference].provide(row, grid);
                self.trail.extend(provided.map(|group| Step::Provided { reference, group }));
            }
            Watcher::Child(at) => {
                if self.references[at].is_broken_by(row, grid) {
                    return Err(Clash(self.references[at].constraint));
                }
            }
            Watcher::Denial(at) => {
                if self.denials[at].is_broken_by(cell, self.open, grid, self.pool) {
                    return Err(Clash(self.denials[at].constraint));
                }
            }
            Watcher::Right { dependency, right } => {
                if let Some(group) = self.dependencies[dependency].home(row) {
                    let place = self.dependencies[dependency].visit(group, grid);
                    return self.reconcile(dependency, place, right, row);
                }
            }
            Watcher::Left(dependency) => return self.join(dependency, row),
        }
        Ok(())
    }

    /// Makes a row a member of the group that its cells now put it in.
    fn join(&mut self, at: usize, row: u32) -> Result<(), Clash> {
        let dependency = &mut self.dependencies[at];
        let group = dependency.group_of(row, &self.grid, self.pool);
        match dependency.homes[row as usize] {
            home if home == group => return Ok(()),
            NONE => dependency.homes[row as usize] = group,
            // Filling a null has changed what the left side computes.
            _ => return Err(Clash(dependency.constraint)),
        }
        let place = dependency.visit(group, &self.grid);
        dependency.waiting(place).push(row);
        self.trail.push(Step::Joined { dependency: at, place });
        (0..dependency.rights.len()).try_for_each(|right| self.reconcile(at, place, right, row))
    }

    /// Passes a value from a member to its group or the other way, whichever has none.
    fn reconcile(&mut self, at: usize, place: usize, right: usize, row: u32) -> Result<(), Clash> {
        let (dependency, grid) = (&mut self.dependencies[at], &self.grid);
        let (column, constraint) = (dependency.rights[right].column, dependency.rights[right].constraint);
        let (relation, is_key) = (dependency.relation, dependency.is_key);
        let cell = |row: u32| Cell { relation, row, column };
        let takes = |cell: &Cell| {
            if is_key { grid.get(*cell).is_null() } else { self.open == Open::Pending && grid.is_open(*cell) }
        };
        match (grid.get(cell(row)), *dependency.agreed(place, right)) {
            (own, agreed) if own == agreed => {}
            (Value::NULL, value) => self
                .pending
                .extend(Some(cell(row)).filter(takes).map(|cell| Assignment { cell, value, constraint })),
            (value, Value::NULL) => {
                *dependency.agreed(place, right) = value;
                self.trail.push(Step::Agreed { dependency: at, place, right });
                let waiting = dependency.waiting(place).iter().map(|&row| cell(row)).filter(takes);
                self.pending.extend(waiting.map(|cell| Assignment { cell, value, constraint }));
            }
            _ => return Err(Clash(constraint)),
        }
        Ok(())
    }

    fn undo(&mut self) {
        while let Some(step) = self.trail.pop() {
            match step {
                Step::Set(cell) => self.grid.set(cell, Value::NULL),
                Step::Joined { dependency, place } => {
                    let dependency = &mut self.dependencies[dependency];
                    let row = dependency.waiting(place).pop().expect("it was the last to join");
                    dependency.homes[row as usize] = NONE;
                }
                Step::Agreed { dependency, place, right } => {
                    *self.dependencies[dependency].agreed(place, right) = Value::NULL
                }
                Step::Provided { reference, group } => self.references[reference].revoke(group),
            }
        }
    }
}
