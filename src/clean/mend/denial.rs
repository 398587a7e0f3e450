//! A denial constraint, as the chase keeps it: whether a row now takes part in a match.
//!
//! A row is *regular* if the repair of rows keeps it and each of its cells is open or as given. Regular rows
//! make no match among themselves, so each need only be tried with the others.

use super::grid::{Cell, Grid};
use super::index::Index;
use crate::budget::Budget;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Atom, Form, Formula, Rule, Term, Var};
use crate::table::{Pool, Value};
use crate::tuning::Shortcut;

pub struct Denial {
    pub constraint: usize,
    pub rule: Rule,
    /// For each atom, the columns that matter.
    pub reads: Vec<Vec<usize>>,
    /// For each atom, the steps of a join that starts from it.
    plans: Vec<Vec<Step>>,
    /// For each relation, the rows that the repair of rows deletes.
    is_suspect: Vec<Vec<bool>>,
}

struct Step {
    atom: usize,
    /// The columns that give variables their values, and those that must equal a constant or a variable.
    binds: Vec<(usize, Var)>,
    matches: Vec<(usize, Term)>,
    /// The guards whose variables all have values from here on.
    guards: Vec<Formula>,
    /// The first step has none.
    index: Option<Index>,
}

/// What an open cell counts as.
#[derive(Clone, Copy, PartialEq)]
pub enum Open {
    /// It may yet get its value back, so a match counts only if it would also be one then.
    Pending,
    Null,
}

/// The values of the variables, as the cells stand and as they would be if the open ones came back.
struct Search<'a> {
    now: Vec<Value>,
    restored: Vec<Value>,
    grid: &'a Grid<'a>,
    open: Open,
    pool: &'a Pool,
}

/// The denial constraint that a form is to the chase, if it is one. `constraint` is the number of its statement.
pub fn as_denial(constraint: usize, form: &Form, database: Database) -> Option<Rule> {
    match form {
        Form::Rule(rule) => rule.heads.is_empty().then(|| rule.clone()),
        Form::Grouped(grouped) => (!super::dependency::is_chased(grouped, constraint, database.program))
            .then(|| grouped.as_rule(&database.program.schema[grouped.relation].columns)),
    }
}

impl Denial {
    pub fn all(database: Database, is_suspect: &[Vec<bool>], budget: &Budget) -> Result<Vec<Denial>> {
        let rules = database.program.forms().filter_map(|(n, form)| Some((n, as_denial(n, form, database)?)));
        let denial = |(constraint, rule): (usize, Rule)| {
            let reads = rule.body.iter().map(|atom| rule.read_columns(atom)).collect();
            let plans = (0..rule.body.len()).map(|first| plan(&rule, first, database, is_suspect, budget));
            let plans = plans.collect::<Result<_>>()?;
            Ok(Denial { constraint, rule, reads, plans, is_suspect: is_suspect.into() })
        };
        rules.map(denial).collect()
    }

    /// Takes note of a new value in a cell that it reads, and says whether its row now makes a match.
    pub fn is_broken_by(&mut self, cell: Cell, open: Open, grid: &Grid, pool: &Pool) -> bool {
        let reads_it = |&at: &usize| {
            self.rule.body[at].relation == cell.relation && self.reads[at].contains(&cell.column)
        };
        let atoms = Vec::from_iter((0..self.reads.len()).filter(reads_it));
        let is_regular = Vec::from_iter(atoms.iter().map(|&atom| self.is_regular(atom, cell.row, grid)));
        for step in self.plans.iter_mut().flatten() {
            if let (Some(index), Some(at)) = (&mut step.index, atoms.iter().position(|&it| it == step.atom))
                && !is_regular[at]
            {
                index.add_irregular(cell.row, grid, pool);
            }
        }
        let blank = vec![Value::NULL; self.rule.names.len()];
        let mut search = Search { now: blank.clone(), restored: blank, grid, open, pool };
        atoms.iter().zip(is_regular).any(|(&atom, is_regular)| {
            let (first, rest) = self.plans[atom].split_first_mut().expect("a body has an atom");
            let spares =
                is_regular && open == Open::Pending && rest.len() == 1 && Shortcut::RegularRows.is_on();
            search.takes(first, &self.rule.body, cell.row) && search.completes(rest, &self.rule.body, spares)
        })
    }

    fn is_regular(&self, atom: usize, row: u32, grid: &Grid) -> bool {
        let relation = self.rule.body[atom].relation;
        let mut cells = self.reads[atom].iter().map(|&column| Cell { relation, row, column });
        !self.is_suspect[relation.0][row as usize]
            && cells.all(|cell| grid.get(cell).is_null() || grid.get(cell) == grid.given(cell))
    }
}

impl Search<'_> {
    /// Binds the variables of a step to a row, and says whether it fits.
    fn takes(&mut self, step: &Step, body: &[Atom], row: u32) -> bool {
        let cell = |column: usize| Cell { relation: body[step.atom].relation, row, column };
        let is_pending = |cell: Cell| self.open == Open::Pending && self.grid.is_open(cell);
        for &(column, Var(var)) in &step.binds {
            let cell = cell(column);
            self.now[var] = self.grid.get(cell);
            self.restored[var] = if is_pending(cell) { self.grid.given(cell) } else { self.now[var] };
        }
        let fits = |&(column, term): &(usize, Term)| {
            let wanted = term.constant().or(term.var().map(|var| self.now[var.0]));
            wanted == Some(self.grid.get(cell(column))) && !is_pending(cell(column))
        };
        let hold = |values: &[Value]| step.guards.iter().all(|it| it.holds(&|var| values[var.0], self.pool));
        step.matches.iter().all(fits)
            && hold(&self.now)
            && (self.now == self.restored || hold(&self.restored))
    }

    fn completes(&mut self, steps: &mut [Step], body: &[Atom], spares_regular: bool) -> bool {
        let Some((step, rest)) = steps.split_first_mut() else { return true };
        let index = step.index.as_mut().expect("a later step has an index");
        let Some(group) = index.find(&self.now, self.pool) else { return false };
        let (bounds, step) = (index.bounds(&self.now), &*step);
        let index = step.index.as_ref().expect("a later step has an index");
        let regular = index.regular(group, &bounds, self.pool).take_while(|_| !spares_regular);
        let mut rows = index.irregular(group).iter().chain(regular);
        rows.any(|&row| self.takes(step, body, row) && self.completes(rest, body, false))
    }
}

/// Each step takes the atom that shares the most variables with those before it.
fn plan(
    rule: &Rule,
    first: usize,
    database: Database,
    is_suspect: &[Vec<bool>],
    budget: &Budget,
) -> Result<Vec<Step>> {
    let (mut guards, mut bound, mut steps) = (rule.guards(), Vec::new(), Vec::<Step>::new());
    // A row with an open cell is then turned away before it is joined.
    guards.splice(..0, rule.conditions.iter().flat_map(Formula::strict_vars).map(Formula::not_null));
    let mut next = Some(first);
    while let Some(at) = next {
        let atom = &rule.body[at];
        let index = (at != first)
            .then(|| Index::of(atom, &bound, &guards, database, &is_suspect[atom.relation.0], budget));
        let (mut binds, mut matches) = (Vec::new(), Vec::new());
        for column in rule.read_columns(atom) {
            match atom.terms[column] {
                Term::Var(var) if !bound.contains(&var) => binds.push((column, *bound.push_mut(var))),
                term => matches.push((column, term)),
            }
        }
        let due = guards.extract_if(.., |guard| guard.free.iter().all(|var| bound.contains(var))).collect();
        steps.push(Step { atom: at, binds, matches, guards: due, index: index.transpose()? });
        let waiting = (0..rule.body.len()).filter(|&at| steps.iter().all(|step| step.atom != at));
        next = waiting.max_by_key(|&at| rule.body[at].vars().filter(|var| bound.contains(var)).count());
    }
    Ok(steps)
}
