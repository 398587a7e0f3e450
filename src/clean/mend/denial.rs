//! A denial constraint as the chase keeps it, to tell whether a row now takes part in a match.
//!
//! A row is *regular* if the repair of rows keeps it and each of its cells is open or as given. Regular rows
//! are indexed by their given values, and an irregular row is added to the index whenever it gets a value.

use super::grid::{Cell, Grid};
use super::index::AtomIndex;
use crate::budget::Budget;
use crate::cells::is_voted_on;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Atom, ConstraintForm, Formula, Rule, Term, Var};
use crate::table::{Pool, Value};

pub struct Denial {
    pub constraint: usize,
    pub rule: Rule,
    /// For each atom, the columns that the rule reads.
    pub reads: Vec<Vec<usize>>,
    /// For each atom, the steps of a join that starts from it.
    plans: Vec<Vec<JoinStep>>,
    /// For each relation, the rows that the repair of rows deletes.
    is_suspect: Vec<Vec<bool>>,
}

struct JoinStep {
    atom: usize,
    /// The columns that give variables their values.
    binds: Vec<(usize, Var)>,
    /// The columns that must equal a constant, or a variable that already has a value.
    matches: Vec<(usize, Term)>,
    /// The guards whose variables all have values from here on.
    guards: Vec<Formula>,
    /// Finds the rows that may match the atom. The first step is given its row, and has no index.
    index: Option<AtomIndex>,
}

/// What an open cell counts as.
#[derive(Clone, Copy, PartialEq)]
pub enum OpenCells {
    /// The cell may yet get its value back, so a match counts only if it would also be a match then.
    Pending,
    Null,
}

/// The search for a match of a rule's body.
struct MatchSearch<'a> {
    /// The values of the variables as the cells stand.
    now: Vec<Value>,
    /// The values that the variables would have if the open cells came back.
    restored: Vec<Value>,
    grid: &'a Grid<'a>,
    open_cells: OpenCells,
    pool: &'a Pool,
}

/// The form as a denial constraint, if the chase treats it as one. `constraint` is the number of its
/// statement.
pub fn as_denial(constraint: usize, form: &ConstraintForm, database: Database) -> Option<Rule> {
    match form {
        ConstraintForm::Rule(rule) => rule.heads.is_empty().then(|| rule.clone()),
        ConstraintForm::Grouped(grouped) => {
            let relation = &database.program.schema[grouped.relation];
            let is_denial = relation.is_editable() && !is_voted_on(grouped, constraint, database.program);
            is_denial.then(|| grouped.as_rule(&relation.columns))
        }
    }
}

impl Denial {
    pub fn all(database: Database, is_suspect: &[Vec<bool>], budget: &Budget) -> Result<Vec<Denial>> {
        let mut denials = Vec::new();
        for (constraint, form) in database.program.forms() {
            let Some(rule) = as_denial(constraint, form, database) else { continue };
            let reads = rule.body.iter().map(|atom| rule.read_columns(atom)).collect();
            let plans = (0..rule.body.len()).map(|first| plan(&rule, first, database, is_suspect, budget));
            let plans = plans.collect::<Result<_>>()?;
            denials.push(Denial { constraint, rule, reads, plans, is_suspect: is_suspect.into() });
        }
        Ok(denials)
    }

    /// Records a new value in a cell that the rule reads. Returns whether the cell's row now takes part in a
    /// match.
    pub fn is_broken_by(&mut self, cell: Cell, open_cells: OpenCells, grid: &Grid, pool: &Pool) -> bool {
        let reads_cell = |&at: &usize| {
            self.rule.body[at].relation == cell.relation && self.reads[at].contains(&cell.column)
        };
        let atoms: Vec<usize> = (0..self.reads.len()).filter(reads_cell).collect();
        let is_regular: Vec<bool> = atoms.iter().map(|&atom| self.is_regular(atom, cell.row, grid)).collect();
        for step in self.plans.iter_mut().flatten() {
            if let Some(index) = &mut step.index
                && let Some(at) = atoms.iter().position(|&atom| atom == step.atom)
                && !is_regular[at]
            {
                index.add_irregular(cell.row, grid, pool);
            }
        }
        let nulls = vec![Value::NULL; self.rule.names.len()];
        let mut search = MatchSearch { now: nulls.clone(), restored: nulls, grid, open_cells, pool };
        for atom in atoms {
            let (first, rest) = self.plans[atom].split_first_mut().expect("a body has an atom");
            if search.try_bind(first, &self.rule.body, cell.row) && search.try_complete(rest, &self.rule.body)
            {
                return true;
            }
        }
        false
    }

    fn is_regular(&self, atom: usize, row: u32, grid: &Grid) -> bool {
        let relation = self.rule.body[atom].relation;
        let mut cells = self.reads[atom].iter().map(|&column| Cell { relation, row, column });
        !self.is_suspect[relation.0][row as usize]
            && cells.all(|cell| grid.get(cell).is_null() || grid.get(cell) == grid.given(cell))
    }
}

impl MatchSearch<'_> {
    /// Binds the variables of a step to the cells of a row. Returns whether the row matches the step's atom.
    fn try_bind(&mut self, step: &JoinStep, body: &[Atom], row: u32) -> bool {
        let cell = |column: usize| Cell { relation: body[step.atom].relation, row, column };
        let is_pending = |cell: Cell| self.open_cells == OpenCells::Pending && self.grid.is_open(cell);
        for &(column, Var(var)) in &step.binds {
            let cell = cell(column);
            self.now[var] = self.grid.get(cell);
            self.restored[var] = if is_pending(cell) { self.grid.given(cell) } else { self.now[var] };
        }
        let fits = |&(column, term): &(usize, Term)| {
            let wanted = term.constant().or(term.var().map(|var| self.now[var.0]));
            wanted == Some(self.grid.get(cell(column))) && !is_pending(cell(column))
        };
        let hold =
            |values: &[Value]| step.guards.iter().all(|guard| guard.holds(&|var| values[var.0], self.pool));
        step.matches.iter().all(fits)
            && hold(&self.now)
            && (self.now == self.restored || hold(&self.restored))
    }

    /// Whether the variables that are bound so far extend to a match of the remaining steps.
    fn try_complete(&mut self, steps: &mut [JoinStep], body: &[Atom]) -> bool {
        let Some((step, rest)) = steps.split_first_mut() else { return true };
        let index = step.index.as_mut().expect("a later step has an index");
        let Some(group) = index.find(&self.now, self.pool) else { return false };
        let bounds = index.bounds(&self.now);
        let index = step.index.as_ref().expect("a later step has an index");
        let mut rows = index.irregular(group).iter().chain(index.regular(group, &bounds, self.pool));
        rows.any(|&row| self.try_bind(step, body, row) && self.try_complete(rest, body))
    }
}

/// Plans a join that starts from the atom `first`. Each later step takes the atom that shares the most
/// variables with the steps before it.
fn plan(
    rule: &Rule,
    first: usize,
    database: Database,
    is_suspect: &[Vec<bool>],
    budget: &Budget,
) -> Result<Vec<JoinStep>> {
    let mut bound = Vec::new();
    let mut steps: Vec<JoinStep> = Vec::new();
    let mut guards = rule.guards();
    // With these tests for null, a row with an open cell is turned away before it is joined.
    guards.splice(..0, rule.conditions.iter().flat_map(Formula::strict_vars).map(Formula::not_null));
    let mut next = Some(first);
    while let Some(at) = next {
        let atom = &rule.body[at];
        let index = (at != first)
            .then(|| AtomIndex::of(atom, &bound, &guards, database, &is_suspect[atom.relation.0], budget));
        let mut binds = Vec::new();
        let mut matches = Vec::new();
        for column in rule.read_columns(atom) {
            match atom.terms[column] {
                Term::Var(var) if !bound.contains(&var) => binds.push((column, *bound.push_mut(var))),
                term => matches.push((column, term)),
            }
        }
        let due = guards.extract_if(.., |guard| guard.free.iter().all(|var| bound.contains(var))).collect();
        steps.push(JoinStep { atom: at, binds, matches, guards: due, index: index.transpose()? });
        let waiting = (0..rule.body.len()).filter(|&at| steps.iter().all(|step| step.atom != at));
        next = waiting.max_by_key(|&at| rule.body[at].vars().filter(|var| bound.contains(var)).count());
    }
    Ok(steps)
}
