//! Events as decision diagrams over the variables of an excerpt.

use foldhash::HashMap;

use super::diagram::{Diagram, Diagrams};
use super::order::Walked;
use super::sums::{self, Term};
use crate::answer::lineage::{Form, Lineage, Summand};
use crate::budget::Budget;
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::{Excerpt, Tables};
use crate::table::strong_components;

pub struct Translator<'a> {
    pub diagrams: Diagrams<'a>,
    excerpt: &'a Excerpt,
    lineage: &'a Lineage<'a>,
    /// For each variable, its level.
    levels: Vec<usize>,
    /// A value for each variable.
    values: Vec<usize>,
    /// The diagram of each fact and formula, not negated. A formula without one is false so far.
    known: HashMap<Event, Diagram>,
}

impl<'a> Translator<'a> {
    /// Translates all that was walked. `order` has the variable of each level.
    pub fn of(
        walked: &Walked,
        order: &[usize],
        excerpt: &'a Excerpt,
        lineage: &'a Lineage<'a>,
        budget: &'a Budget,
    ) -> Result<Translator<'a>> {
        let mut levels = vec![0; order.len()];
        for (level, &variable) in order.iter().enumerate() {
            levels[variable] = level;
        }
        let mut translator = Translator {
            diagrams: Diagrams::new(budget),
            excerpt,
            lineage,
            levels,
            values: vec![0; order.len()],
            known: HashMap::default(),
        };
        for cycle in parts_first(&walked.formulas, lineage) {
            translator.solve(&cycle)?;
        }
        Ok(translator)
    }

    /// Finds the least solution for formulas that are parts of each other, or just translates one. No negation is on a
    /// cycle, so each round only adds to them.
    fn solve(&mut self, cycle: &[Event]) -> Result<()> {
        loop {
            let mut has_grown = false;
            for &formula in cycle {
                let diagram = self.translate(formula)?;
                has_grown |= self.known.insert(formula, diagram).unwrap_or(Diagram::FALSE) != diagram;
            }
            if cycle.len() == 1 || !has_grown {
                return Ok(());
            }
        }
    }

    fn translate(&mut self, formula: Event) -> Result<Diagram> {
        let lineage = self.lineage;
        match lineage.form(formula) {
            Form::All(parts) => self.events(parts.iter()).and_then(|parts| self.diagrams.all(parts)),
            Form::Any(parts) => self.events(parts.iter()).and_then(|parts| self.diagrams.any(parts)),
            Form::Exceeds(inequality, _) => {
                let terms = self.terms(lineage.summands(inequality))?;
                sums::exceeds(&terms, inequality, &mut self.diagrams)
            }
            // A sum is no condition, and only an inequality has it as a part.
            Form::Sum(_) => Ok(Diagram::FALSE),
            Form::Constant(_) | Form::Fact(..) => self.event(formula),
        }
    }

    fn event(&mut self, event: Event) -> Result<Diagram> {
        self.diagrams.spend(1)?;
        let diagram = match (self.known.get(&event.positive()), self.lineage.form(event)) {
            (Some(&known), _) => known,
            (None, Form::Fact(fact, _)) => {
                let diagram = self.table(&self.excerpt.facts, self.excerpt.table_of[&fact])?;
                self.known.insert(event.positive(), diagram);
                diagram
            }
            (None, _) => Diagram::FALSE,
        };
        if event.is_negated() { self.diagrams.not(diagram) } else { Ok(diagram) }
    }

    pub fn events(&mut self, events: impl Iterator<Item = Event>) -> Result<Vec<Diagram>> {
        events.map(|event| self.event(event)).collect()
    }

    pub fn terms(&mut self, terms: &[Summand]) -> Result<Vec<Term>> {
        terms.iter().map(|term| Ok((self.event(term.event)?, term.amount.clone()))).collect()
    }

    /// The diagram of the values that some repair gives the variables.
    pub fn constraints(&mut self) -> Result<Diagram> {
        let tables = &self.excerpt.constraints;
        let each = (0..tables.len()).map(|table| self.table(tables, table)).collect::<Result<_>>()?;
        self.diagrams.all(each)
    }

    fn table(&mut self, tables: &Tables, table: usize) -> Result<Diagram> {
        let mut scope = tables.scopes[table].to_vec();
        scope.sort_unstable_by_key(|&variable| self.levels[variable]);
        self.part_of_table(tables, table, &scope)
    }

    /// The part of a table in which all its variables but the `open` ones have their current values.
    fn part_of_table(&mut self, tables: &Tables, table: usize, open: &[usize]) -> Result<Diagram> {
        let sizes = self.excerpt.variables.sizes();
        let Some((&variable, rest)) = open.split_first() else {
            return Ok(Diagram::constant(tables.holds(table, &self.values, sizes)));
        };
        let mut children = Vec::with_capacity(sizes[variable]);
        for value in 0..sizes[variable] {
            self.values[variable] = value;
            children.push(self.part_of_table(tables, table, rest)?);
        }
        self.diagrams.node(self.levels[variable], &children)
    }
}

/// The formulas, with those on a cycle together, and each after its other parts.
fn parts_first(formulas: &[Event], lineage: &Lineage) -> Vec<Vec<Event>> {
    let mut formulas = formulas.to_vec();
    formulas.sort_unstable();
    let mut edges = Vec::new();
    for (at, &formula) in formulas.iter().enumerate() {
        let parts = lineage.parts(formula).filter_map(|part| formulas.binary_search(&part.positive()).ok());
        edges.extend(parts.map(|part| (at, part)));
    }
    let mut cycles = Vec::new();
    for (&formula, cycle) in formulas.iter().zip(strong_components(formulas.len(), edges)) {
        cycles.resize(cycles.len().max(cycle + 1), Vec::new());
        cycles[cycle].push(formula);
    }
    cycles
}
