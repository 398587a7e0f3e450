//! The violations in short: counts for each constraint, its worst groups, the suspect cells and the missing
//! rows.

use std::sync::Arc;

use super::dataset::WholeDatabase;
use super::facts::Snapshot;
use super::spread::Spread;
use super::{Fact, Session, Value};
use crate::budget::Budget;
use crate::cells::Weights;
use crate::clean::{self, Assessment, Dispute, LineCount};
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{ConstraintForm, RelId};
use crate::table::{self, Datum, RowSet, Table};

/// How many groups of a constraint are given.
const WORST_GROUPS: usize = 10;

/// How bad the violations are, and where. Each count of rows includes those that repeat another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The rows of the relations that the constraints apply to.
    pub checked_rows: usize,
    /// The checked rows that take part in some violation.
    pub involved_rows: usize,
    /// The involved rows that are likely to be wrong.
    pub suspect_rows: usize,
    /// How many different rows the constraints have as [`ConstraintSummary::missing`].
    pub missing_rows: usize,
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
    /// The involved rows that are likely to be wrong.
    pub suspect_rows: usize,
    /// How many groups break it, each counted once for each column that it disagrees on.
    pub groups: usize,
    /// Up to ten of the groups, with the most suspect rows first.
    pub worst: Vec<Group>,
    /// Under a JD or an MVD, the rows that it still calls for once the suspect rows are gone.
    pub missing: Vec<Fact>,
    /// How many groups it takes to lack all the missing rows between them.
    pub gaps: usize,
    /// Up to ten of those groups, with the most missing rows first.
    pub worst_gaps: Vec<Group>,
}

/// Rows that agree on some columns, and break a constraint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// The columns that the rows agree on, with their values.
    pub shared: Vec<(String, Value)>,
    /// Under a key or an FD, the column that they disagree on.
    pub column: Option<String>,
    /// The values in that column, the most credible first, and how many rows have each.
    pub values: Vec<(Value, usize)>,
    /// How many of the rows are likely to be wrong.
    pub suspect_rows: usize,
    /// Under a JD or an MVD, how many of the rows that should have the shared values do.
    pub spread: Option<Spread>,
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

    /// The name of its column. A row that only lacks what a TGD asks for has none, and nor has one that
    /// differs from another only in what a key ignores.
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

    /// The cell's value and the likely one.
    pub(crate) fn data(&self) -> [Datum<'_>; 2] {
        [self.column.map_or(table::Value::NULL, |at| self.fact.code(at)), self.likely]
            .map(|code| self.fact.pool().get(code))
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
        self.with_all_rows(WholeDatabase::summary)
    }
}

impl WholeDatabase {
    pub fn summary(&self, budget: &Budget) -> Result<Summary> {
        self.note_program();
        let program = self.program();
        let weights = self.store().rows_per_fact();
        let assessments = self.stats.time("check", || clean::assess(self.database(), &weights, budget))?;
        self.note_placeholders(budget)?;
        let broken = (0..assessments.len()).filter(|&number| assessments[number].violations > 0);
        self.note_missing_conclusions(&Vec::from_iter(broken), budget)?;
        let (snapshot, missing) = self.with_missing_rows(&assessments);
        let worst =
            |all: &[Dispute]| all.iter().take(WORST_GROUPS).map(|own| group(own, &snapshot)).collect();

        let mut constraints = Vec::new();
        for ((constraint, found), missing) in program.constraints.iter().zip(&assessments).zip(missing) {
            constraints.push(ConstraintSummary {
                constraint: constraint.caption().into(),
                source: constraint.span.to_string(),
                violations: found.violations,
                involved_rows: count_rows(found.involved.iter().copied(), &weights),
                suspect_rows: count_rows(found.suspects.iter().map(|suspect| suspect.place), &weights),
                groups: found.disputes.len(),
                worst: worst(&found.disputes),
                missing: snapshot.facts(missing),
                gaps: found.gaps.len(),
                worst_gaps: worst(&found.gaps),
            });
        }
        let checked = program.schema.ids().filter(|&id| self.is_checked(id));
        let involved = assessments.iter().flat_map(|found| found.involved.iter().copied());
        let suspect = assessments.iter().flat_map(|found| &found.suspects).map(|suspect| suspect.place);
        Ok(Summary {
            checked_rows: checked.flat_map(|id| &weights[id.0]).map(|&rows| rows as usize).sum(),
            involved_rows: count_rows(involved, &weights),
            suspect_rows: count_rows(suspect, &weights),
            missing_rows: snapshot
                .tables
                .iter()
                .zip(self.sizes())
                .map(|(table, given)| table.len - given)
                .sum(),
            constraints,
            suspects: self.suspects(&assessments, &snapshot),
        })
    }

    /// A snapshot of the given rows and the missing ones, and for each constraint the places of its missing rows.
    fn with_missing_rows(&self, assessments: &[Assessment]) -> (Arc<Snapshot>, Vec<Vec<Place>>) {
        let mut tables = self.store().tables.clone();
        let mut added = Vec::from_iter(tables.iter().map(|table| Table::empty(table.columns.len())));
        let mut places = vec![Vec::new(); assessments.len()];
        for (found, places) in assessments.iter().zip(&mut places) {
            let Some((relation, missing)) = &found.missing else { continue };
            let added = &mut added[relation.0];
            let earlier = RowSet::of(added);
            for row in 0..missing.len {
                let at = earlier.find(added, missing.row(row)).unwrap_or(added.len);
                if at == added.len {
                    added.push(missing.row(row));
                }
                places.push(Place { relation: *relation, row: tables[relation.0].len + at });
            }
        }
        for (table, added) in tables.iter_mut().zip(added) {
            table.append(added);
        }
        (self.snapshot(tables), places)
    }

    /// Whether the rows of a relation can break some constraint.
    fn is_checked(&self, id: RelId) -> bool {
        self.program().forms().any(|(_, form)| match form {
            ConstraintForm::Grouped(grouped) => grouped.relation == id,
            ConstraintForm::Rule(rule) => rule.body.iter().any(|atom| atom.relation == id),
        })
    }

    fn suspects(&self, assessments: &[Assessment], snapshot: &Arc<Snapshot>) -> Vec<Suspect> {
        let rows_by_fact: Vec<_> =
            self.program().schema.ids().map(|id| self.store().rows_by_fact(id)).collect();
        let mut suspects = Vec::new();
        for (constraint, found) in assessments.iter().enumerate() {
            for cell in &found.suspects {
                suspects.extend(rows_by_fact[cell.place.relation.0][cell.place.row].iter().map(|&row| {
                    Suspect {
                        fact: snapshot.fact(cell.place),
                        row: row as usize,
                        column: cell.column,
                        likely: cell.likely,
                        constraint,
                    }
                }));
            }
        }
        let position = |suspect: &Suspect| (suspect.fact.place.relation, suspect.row, suspect.column);
        suspects.sort_by_key(position);
        suspects.dedup_by_key(|suspect| position(suspect));
        suspects
    }
}

/// How many rows represent these facts. A fact that is listed several times counts once.
fn count_rows(places: impl Iterator<Item = Place>, weights: &Weights) -> usize {
    let mut places = Vec::from_iter(places);
    places.sort();
    places.dedup();
    places.iter().map(|place| weights[place.relation.0][place.row] as usize).sum()
}

fn group(dispute: &Dispute, snapshot: &Arc<Snapshot>) -> Group {
    let fact = snapshot.fact(dispute.place);
    let value = |code| Value::from(fact.pool().get(code));
    let others = Vec::from_iter((0..fact.codes().count()).filter(|at| !dispute.shared.contains(at)));
    let spread = |line: &LineCount| Spread {
        columns: others.iter().map(|&at| fact.column(at).into()).collect(),
        present: line.present,
        possible: line.possible,
        lacking: line.lacking.iter().map(|row| others.iter().map(|&at| value(row[at])).collect()).collect(),
    };
    Group {
        shared: dispute.shared.iter().map(|&at| (fact.column(at).into(), value(fact.code(at)))).collect(),
        column: dispute.column.map(|at| fact.column(at).into()),
        values: dispute.values.iter().map(|&(code, rows)| (value(code), rows)).collect(),
        suspect_rows: dispute.suspect_rows,
        spread: dispute.line.as_ref().map(spread),
    }
}
