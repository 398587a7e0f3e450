//! Evaluates a formula over all the facts that may exist, giving each binding its lineage.

mod annotated;
mod conjunction;
mod views;

use std::ops::Range;
use std::sync::OnceLock;

use foldhash::HashMap;

pub use annotated::{Annotated, disjoin};

use super::Context;
use super::lineage::{Event, Lineage};
use crate::conflict::{Facts, Node};
use crate::datalog::Frame;
use crate::error::Result;
use crate::program::{Atom, Formula, Kind, RelId, Term, Var};
use crate::table::{Column, RowSet, Rows, Table, Value};
use crate::tuning::Threshold;

/// Hash sets of the tables of a [`Facts`], built when first needed and kept between queries.
pub struct Lookups(Vec<OnceLock<RowSet>>);

impl Lookups {
    pub fn new(facts: &Facts) -> Lookups {
        Lookups(facts.tables.iter().map(|_| OnceLock::new()).collect())
    }

    pub fn set(&self, facts: &Facts, relation: RelId) -> &RowSet {
        self.0[relation.0].get_or_init(|| RowSet::of(&facts.tables[relation.0]))
    }
}

pub struct Evaluator<'a, 's> {
    context: Context<'a>,
    lineage: &'a mut Lineage<'s>,
    /// The rows of each view evaluated so far, and their events.
    views: HashMap<RelId, (Table, Vec<Event>)>,
    round: Option<Round>,
    scans: usize,
}

/// What is kept while the rules of recursive views run again and again.
#[derive(Default)]
struct Round {
    growing: Vec<RelId>,
    /// The address of the one atom that sees only new rows, and those rows.
    delta: Option<(*const Atom, Range<usize>)>,
    /// By address, the conjuncts that read no growing view.
    settled: HashMap<*const Formula, Annotated>,
}

impl<'a, 's> Evaluator<'a, 's> {
    pub fn new(context: Context<'a>, lineage: &'a mut Lineage<'s>) -> Self {
        Evaluator { context, lineage, views: HashMap::default(), round: None, scans: 0 }
    }

    /// The distinct bindings of the formula's free variables.
    pub fn open(&mut self, formula: &Formula) -> Result<Annotated> {
        self.prepare_views(formula)?;
        self.bindings(formula, None, &formula.free)
    }

    pub fn closed(&mut self, formula: &Formula) -> Result<Event> {
        self.prepare_views(formula)?;
        self.event(formula)
    }

    /// For a formula without free variables.
    fn event(&mut self, formula: &Formula) -> Result<Event> {
        self.context.budget.check()?;
        Ok(match &formula.kind {
            Kind::Not(part) => !self.event(part)?,
            Kind::And(parts) | Kind::Or(parts) => {
                let mut events = parts.iter().map(|part| self.event(part)).collect::<Result<_>>()?;
                if matches!(formula.kind, Kind::And(_)) {
                    self.lineage.all(events)
                } else {
                    self.lineage.any(&mut events)
                }
            }
            Kind::Test(_) if formula.holds(&|_| Value::NULL, self.context.database.pool) => Event::TRUE,
            Kind::Test(_) => Event::FALSE,
            Kind::Atom(atom) => self.ground(atom)?,
            Kind::Exists(body) => self.bindings(body, None, &[])?.as_event(),
        })
    }

    fn ground(&mut self, atom: &Atom) -> Result<Event> {
        self.scans += 1;
        let values =
            atom.terms.iter().map(|term| if let Term::Const(value) = term { Some(*value) } else { None });
        if self.scans <= Threshold::GroundScans.get()
            || self.views.contains_key(&atom.relation)
            || values.clone().any(|value| value.is_none())
        {
            return Ok(self.scan(atom, &[], &[])?.as_event());
        }
        let facts = &self.context.space.facts;
        let row = self
            .context
            .lookups
            .set(facts, atom.relation)
            .find(&facts.tables[atom.relation.0], values.flatten());
        Ok(row.map_or(Event::FALSE, |row| self.events(atom.relation, &Rows::Range(row..row + 1))[0]))
    }

    /// The distinct bindings of `kept` in the formula, which is ready given the variables of `seed`.
    fn bindings(&mut self, formula: &Formula, seed: Option<Annotated>, kept: &[Var]) -> Result<Annotated> {
        match &formula.kind {
            Kind::Exists(body) => self.bindings(body, seed, kept),
            Kind::And(parts) => self.conjunction(parts, seed, kept),
            Kind::Or(parts) => {
                // A branch without the new rows derives nothing new.
                let skips = self.has_delta(formula);
                let mut union = Annotated::empty(kept);
                for part in parts {
                    if !skips || self.has_delta(part) {
                        union.append(self.bindings(part, seed.clone(), kept)?);
                        self.context.budget.admit(union.events.len(), "a disjunction")?;
                    }
                }
                Ok(union.merged(self.lineage))
            }
            _ => self.conjunction(std::slice::from_ref(formula), seed, kept),
        }
    }

    fn has_delta(&self, formula: &Formula) -> bool {
        let Some(Round { delta: Some((wanted, _)), .. }) = &self.round else { return false };
        let mut found = false;
        formula.each_atom(false, &mut |atom, _| found |= std::ptr::eq(atom, *wanted));
        found
    }

    /// The distinct bindings of `kept` in the rows that match the atom and pass the conditions.
    fn scan(&mut self, atom: &Atom, conditions: &[&Formula], kept: &[Var]) -> Result<Annotated> {
        let table = self
            .views
            .get(&atom.relation)
            .map_or(&self.context.space.facts.tables[atom.relation.0], |view| &view.0);
        let weighted =
            atom.weight(&self.context.database.program.schema).map(|_| self.weighted(atom.relation));
        let table = weighted.as_ref().unwrap_or(table);
        let rows = match &self.round {
            Some(Round { delta: Some((wanted, rows)), .. }) if std::ptr::eq(atom, *wanted) => rows.clone(),
            _ => 0..table.len,
        };
        let (whole, pool) = (Frame::over(table, &atom.terms), self.context.database.pool);
        let mut rows = Frame::matching(table, &atom.terms, Rows::Range(rows));
        for var in whole.vars.iter().filter(|&&var| atom.vars().filter(|&other| other == var).count() > 1) {
            rows = rows.without_nulls(whole.column(*var));
        }
        let rows = whole.filter(conditions.iter().copied(), rows, pool, self.context.budget)?;
        let found =
            Annotated::new(whole.gather(&rows, |var| kept.contains(&var)), self.events(atom.relation, &rows));
        let drops_columns = found.frame.vars.len() < whole.vars.len() || atom.terms.contains(&Term::Any);
        Ok(if drops_columns { found.merged(self.lineage) } else { found })
    }

    /// The facts that may exist, with a last column for the rows that each counts as. An inserted one is one.
    fn weighted(&self, relation: RelId) -> Table {
        let mut table = self.context.space.facts.tables[relation.0].clone();
        let mut weights = self.context.weights.get(relation.0).cloned().flatten().unwrap_or_default();
        if weights.len() < table.len {
            Column::make_mut(&mut weights).resize(table.len, Value::ONE);
        }
        table.columns.push(weights);
        table
    }

    fn events(&self, relation: RelId, rows: &Rows) -> Vec<Event> {
        let facts = &self.context.space.facts;
        if let Some((_, events)) = self.views.get(&relation) {
            rows.map(|row| events[row])
        } else if self.lineage.is_traced() {
            let first =
                self.context.space.theory.fact_count() + facts.given_rows[..relation.0].iter().sum::<usize>();
            rows.map(|row| Event::present(facts.node(relation, row).unwrap_or(Node((first + row) as u32))))
        } else if facts.has_any(relation) {
            rows.map(|row| facts.node(relation, row).map_or(Event::TRUE, Event::present))
        } else {
            vec![Event::TRUE; rows.len()]
        }
    }
}
