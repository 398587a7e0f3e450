//! Violations as the library hands them out, and the columns that show what is wrong in one.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::store::Store;
use super::{Fact, Session};
use crate::budget::Budget;
use crate::conflict::{Database, Violations};
use crate::error::Result;
use crate::program::{Form, RelId};
use crate::syntax::{list, spell_name};

/// Given facts that break a constraint together. One violation may stand for many that overlap.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's name or, if it has none, its text.
    pub constraint: Arc<str>,
    /// The `file:line` of the constraint.
    pub source: Arc<str>,
    /// Any choice of one fact from each side breaks the constraint. For a key or an FD, any two sides do.
    pub sides: Vec<Vec<Fact>>,
    /// Absent facts, one of which the constraint asks for, as a program would spell them.
    pub missing: Vec<String>,
    pub(crate) number: usize,
}

impl Violation {
    /// The constraint's name or, if it has none, its `file:line`.
    pub(crate) fn label(&self) -> &str {
        self.sides[0][0].constraint(self.number).name.as_deref().unwrap_or(&self.source)
    }

    pub(crate) fn caption(&self) -> &str {
        self.sides[0][0].constraint(self.number).caption()
    }

    /// The columns of a relation that bring its facts together: the left side of a key or an FD, or else all that
    /// its constraint speaks of.
    pub(crate) fn linking(&self, relation: RelId) -> Vec<usize> {
        let constraint = self.sides[0][0].constraint(self.number);
        match constraint.forms.first() {
            Some(Form::Grouped(grouped)) => grouped.reads(&grouped.left),
            _ => constraint.columns_of(relation),
        }
    }

    /// Those, and the disputed ones among those that are `asked` about, or else the first.
    pub(crate) fn decisive(&self, relation: RelId, asked: &[usize]) -> Vec<usize> {
        let (mut columns, mut disputed) = (self.linking(relation), self.disputed(relation));
        disputed.retain(|at| !columns.contains(at));
        let of_interest = Vec::from_iter(disputed.iter().copied().filter(|at| asked.contains(at)));
        columns.extend(if of_interest.is_empty() {
            &disputed[..disputed.len().min(1)]
        } else {
            &of_interest
        });
        columns
    }

    /// The columns of a relation in which its facts differ and must not, or that its rule finds fault with.
    pub(crate) fn disputed(&self, relation: RelId) -> Vec<usize> {
        let (first, mut columns) = (&self.sides[0][0], BTreeSet::new());
        let differs = |&at: &usize| self.sides.iter().flatten().any(|fact| fact.code(at) != first.code(at));
        for form in &first.constraint(self.number).forms {
            match form {
                Form::Grouped(it) if it.right.is_some() => {
                    columns.extend(it.reads(&it.right).into_iter().filter(differs))
                }
                Form::Grouped(_) => columns.extend((0..first.codes().count()).filter(differs)),
                Form::Rule(rule) => {
                    let atoms = rule.body.iter().filter(|atom| atom.relation == relation);
                    columns.extend(atoms.flat_map(|atom| rule.tested_columns(atom)))
                }
            }
        }
        columns.into_iter().collect()
    }

    /// One of its facts by column name, cut to what the constraint speaks of and what tells the sides apart.
    pub(crate) fn in_brief(&self, fact: &Fact) -> String {
        let relation = fact.place.relation;
        let mut columns = fact.constraint(self.number).columns_of(relation);
        let rivals = self.sides.iter().map(|side| &side[0]).filter(|other| other.place.relation == relation);
        let differs = |&at: &usize| {
            !columns.contains(&at)
                && rivals.clone().any(|other| other.codes().nth(at) != fact.codes().nth(at))
        };
        columns.extend((0..fact.codes().count()).filter(differs).collect::<Vec<_>>());
        fact.by_name(columns, usize::MAX)
    }
}

impl Session {
    /// How many facts are in some violation, and the violations.
    pub(super) fn violations(&self, store: &Arc<Store>, budget: &Budget) -> Result<(usize, Vec<Violation>)> {
        self.note_program();
        let (program, snapshot) = (self.program(), self.snapshot_on(store, store.tables.clone()));
        let database = Database { program, tables: &store.tables, pool: &self.pool };
        let found = self.stats.time("check", || Violations::of(database, budget))?;
        let spell = |(relation, values): (RelId, Vec<Option<_>>)| {
            let values = values
                .into_iter()
                .map(|value| value.map_or("_".into(), |value| self.pool.get(value).to_string()));
            format!("{}({})", spell_name(&program.schema[relation].name), list(values, ", "))
        };
        let mut violations = Vec::new();
        for (number, (constraint, broken)) in program.constraints.iter().zip(&found.by_constraint).enumerate()
        {
            budget.check()?;
            let (title, source): (Arc<str>, Arc<str>) =
                (constraint.title().into(), constraint.span.to_string().into());
            violations.extend(broken.iter().map(|&violation| Violation {
                constraint: Arc::clone(&title),
                source: Arc::clone(&source),
                sides: found.sides(violation).map(|side| snapshot.facts(side)).collect(),
                missing: found.missing(violation).into_iter().map(spell).collect(),
                number,
            }));
        }
        Ok((found.rows(), violations))
    }
}
