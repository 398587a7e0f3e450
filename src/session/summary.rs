//! The violations in short: counts for each constraint, its worst groups, and the suspect cells.

use std::sync::Arc;

use super::facts::Snapshot;
use super::{Fact, Session, Value};
use crate::clean::{self, Assessment, Dispute, Weights};
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{Form, RelId};
use crate::table::{self, Datum};

/// How many groups of a constraint are given.
const WORST_GROUPS: usize = 10;

/// How bad the violations are, and where. Each count of rows includes those that repeat another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The rows of the relations that the constraints apply to.
    pub checked_rows: usize,
    /// Those that take part in some violation.
    pub involved_rows: usize,
    /// Those of them that are likely to be wrong.
    pub suspect_rows: usize,
    /// Every constraint, in the program's order.
    pub constraints: Vec<ConstraintSummary>,
    /// By relation, row and column, each under the first constraint that finds it.
    pub suspects: Vec<Suspect>,
}

/// The violations of one constraint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConstraintSummary {
    /// Its name or, if it has none, its text.
    pub constraint: String,
    /// Its `file:line`.
    pub source: String,
    /// As many as [`Session::check`] lists.
    pub violations: usize,
    /// The rows that take part in them.
    pub involved_rows: usize,
    /// Those of them that are likely to be wrong.
    pub suspect_rows: usize,
    /// How many groups break it, each counted once for each column that it disagrees on.
    pub groups: usize,
    /// Up to ten of those, with the most suspect rows first.
    pub worst: Vec<Group>,
}

/// Rows that agree on some columns, and break a constraint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// Those columns, with their values.
    pub shared: Vec<(String, Value)>,
    /// Under a key or an FD, the column that they disagree on.
    pub column: Option<String>,
    /// Its values, the most credible first, and how many rows have each.
    pub values: Vec<(Value, usize)>,
    /// How many of the rows are likely to be wrong.
    pub suspect_rows: usize,
}

/// A cell that is likely to be wrong.
#[derive(Clone, Debug)]
pub struct Suspect {
    fact: Fact,
    row: usize,
    pub(crate) column: Option<usize>,
    likely: table::Value,
    constraint: usize,
}

impl Suspect {
    /// Its row.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    /// The name of its column. A row that only lacks what a TGD asks for has none.
    pub fn column(&self) -> Option<&str> {
        self.column.map(|at| self.fact.column(at))
    }

    /// Its value.
    pub fn value(&self) -> Value {
        Value::from(self.data()[0].clone())
    }

    /// The value that wins the vote in its group, or null if none does.
    pub fn likely(&self) -> Value {
        Value::from(self.data()[1].clone())
    }

    /// The constraint that finds it: its name or, if it has none, its text.
    pub fn constraint(&self) -> &str {
        self.fact.constraint(self.constraint).caption()
    }

    /// Its value and the likely one.
    pub(crate) fn data(&self) -> [Datum<'_>; 2] {
        [self.column.map_or(table::Value::NULL, |at| self.fact.code(at)), self.likely]
            .map(|it| self.fact.pool().get(it))
    }
}

impl Summary {
    /// As many as [`Session::check`] lists.
    pub fn violations(&self) -> usize {
        self.constraints.iter().map(|constraint| constraint.violations).sum()
    }
}

impl Session {
    /// The violations in short, with the rows that are likely to be wrong told apart from those that only take
    /// part. That is a matter of evidence, and not certain.
    pub fn summary(&self) -> Result<Summary> {
        self.note_program();
        let (program, weights, budget) = (self.program(), self.store().rows_per_fact(), self.budget());
        let found = self.stats.time("check", || clean::assess(self.database(), &weights, &budget))?;
        self.note_placeholders()?;
        let snapshot = self.snapshot(self.store().tables.clone());
        let applies = |id: &RelId| {
            program.forms().any(|(_, form)| match form {
                Form::Grouped(grouped) => grouped.relation == *id,
                Form::Rule(rule) => rule.body.iter().any(|atom| atom.relation == *id),
            })
        };
        let constraints = program.constraints.iter().zip(&found).map(|(constraint, it)| ConstraintSummary {
            constraint: constraint.caption().into(),
            source: constraint.span.to_string(),
            violations: it.violations,
            involved_rows: rows(it.involved.iter().copied(), &weights),
            suspect_rows: rows(it.suspects.iter().map(|suspect| suspect.place), &weights),
            groups: it.disputes.len(),
            worst: it.disputes.iter().take(WORST_GROUPS).map(|dispute| group(dispute, &snapshot)).collect(),
        });
        Ok(Summary {
            checked_rows: program
                .schema
                .ids()
                .filter(applies)
                .flat_map(|id| &weights[id.0])
                .map(|&it| it as usize)
                .sum(),
            involved_rows: rows(found.iter().flat_map(|it| it.involved.iter().copied()), &weights),
            suspect_rows: rows(found.iter().flat_map(|it| &it.suspects).map(|it| it.place), &weights),
            constraints: constraints.collect(),
            suspects: self.suspects(&found, &snapshot),
        })
    }

    fn suspects(&self, found: &[Assessment], snapshot: &Arc<Snapshot>) -> Vec<Suspect> {
        let spellings = Vec::from_iter(self.program().schema.ids().map(|id| self.store().spellings(id)));
        let mut suspects = Vec::new();
        for (constraint, cell) in
            found.iter().enumerate().flat_map(|(n, it)| it.suspects.iter().map(move |it| (n, it)))
        {
            suspects.extend(spellings[cell.place.relation.0][cell.place.row].iter().map(|&row| Suspect {
                fact: snapshot.fact(cell.place),
                row: row as usize,
                column: cell.column,
                likely: cell.likely,
                constraint,
            }));
        }
        let place = |it: &Suspect| (it.fact.place.relation, it.row, it.column);
        suspects.sort_by_key(place);
        suspects.dedup_by_key(|it| place(it));
        suspects
    }
}

/// How many rows spell these facts, each fact counted once.
fn rows(places: impl Iterator<Item = Place>, weights: &Weights) -> usize {
    let mut places = Vec::from_iter(places);
    places.sort();
    places.dedup();
    places.iter().map(|place| weights[place.relation.0][place.row] as usize).sum()
}

fn group(dispute: &Dispute, snapshot: &Arc<Snapshot>) -> Group {
    let fact = snapshot.fact(dispute.place);
    let value = |code| Value::from(fact.pool().get(code));
    Group {
        shared: dispute.shared.iter().map(|&at| (fact.column(at).into(), value(fact.code(at)))).collect(),
        column: dispute.column.map(|at| fact.column(at).into()),
        values: dispute.values.iter().map(|&(code, rows)| (value(code), rows)).collect(),
        suspect_rows: dispute.suspect_rows,
    }
}
