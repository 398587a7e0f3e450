//! Among the rows that take part in the violations of a constraint, the cells that are likely to be wrong.
//!
//! Each constraint is judged by itself. Under a key or an FD a cell is suspect unless its value alone wins the
//! vote. Under a denial constraint a row is if a repair deletes it. Under any other, each row that asks for a
//! missing one is.

use std::cmp::Reverse;

use super::identity::blamed_columns;
use super::partition::{Partition, left_terms};
use super::row_repair::RowRepair;
use super::vote::{Tally, Voters, Weights};
use crate::budget::Budget;
use crate::conflict::{Database, Place, Violations};
use crate::datalog::Frame;
use crate::error::{ErrorKind, Result};
use crate::program::{Form, Grouped, Rule};
use crate::repair::Semantics;
use crate::table::{Grouping, Rows, Value};

/// What is found of one constraint.
#[derive(Default)]
pub struct Assessment {
    pub violations: usize,
    /// The facts that take part, in order.
    pub involved: Vec<Place>,
    /// In order.
    pub suspects: Vec<SuspectCell>,
    /// Those with the most suspect rows first.
    pub disputes: Vec<Dispute>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SuspectCell {
    pub place: Place,
    /// `None` if it is the row as a whole.
    pub column: Option<usize>,
    /// The value that wins the vote, or null.
    pub likely: Value,
}

/// Rows that agree on some columns, and break a constraint.
pub struct Dispute {
    /// One of them.
    pub place: Place,
    pub shared: Vec<usize>,
    /// The column that they disagree on, and how many rows have each value, the best first.
    pub column: Option<usize>,
    pub values: Vec<(Value, usize)>,
    pub suspect_rows: usize,
}

pub fn assess(database: Database, weights: &Weights, budget: &Budget) -> Result<Vec<Assessment>> {
    let (found, ids) = (Violations::of(database, budget)?, database.program.schema.ids());
    let voters: Vec<Voters> =
        ids.map(|id| Voters::of(database, id, weights, budget)).collect::<Result<_>>()?;
    let mut all = Vec::new();
    for (number, (constraint, broken)) in
        database.program.constraints.iter().zip(&found.by_constraint).enumerate()
    {
        let mut involved = Vec::from_iter(broken.iter().flat_map(|&it| found.sides(it).flatten()));
        involved.sort_unstable();
        involved.dedup();
        let it = all.push_mut(Assessment { violations: broken.len(), involved, ..Assessment::default() });
        if broken.is_empty() {
            continue;
        }
        let (mut rules, mut groupings) = (Vec::new(), Vec::new());
        for form in &constraint.forms {
            match form {
                Form::Rule(rule) => rules.push(rule),
                Form::Grouped(grouped) => groupings.push(grouped),
            }
        }
        for same in groupings.chunk_by(|a, b| left_terms(a) == left_terms(b)) {
            it.add_votes(same, database, &voters[same[0].relation.0], budget)?;
        }
        if !rules.is_empty() {
            let blamed = blamed(&it.involved, number, &rules, (database, weights), budget)?;
            it.add_rows(&blamed, &rules, database, weights);
        }
        it.suspects.sort_unstable();
        it.suspects.dedup_by_key(|suspect| (suspect.place, suspect.column));
        it.disputes.sort_by_key(|dispute| Reverse(dispute.suspect_rows));
    }
    Ok(all)
}

/// The suspects among the facts that break some rules.
fn blamed(
    involved: &[Place],
    constraint: usize,
    rules: &[&Rule],
    (database, weights): (Database, &Weights),
    budget: &Budget,
) -> Result<Vec<Place>> {
    let mut blamed = involved.to_vec();
    if rules.iter().all(|rule| rule.heads.is_empty() && rule.body.len() > 1) {
        match RowRepair::of(database, |number, _| number == constraint, (Semantics::Subset, weights), budget)
        {
            Ok(repair) => blamed.retain(|place| repair.is_deleted[place.relation.0][place.row]),
            Err(error) if error.kind() == ErrorKind::NoRepair => {}
            Err(error) => return Err(error),
        }
    } else {
        blamed.retain(|place| !database.program.schema[place.relation].trusted);
    }
    Ok(if blamed.is_empty() { involved.to_vec() } else { blamed })
}

impl Assessment {
    /// For a key, or for FDs with one left side.
    fn add_votes(
        &mut self,
        all: &[&Grouped],
        database: Database,
        voters: &Voters,
        budget: &Budget,
    ) -> Result<()> {
        let (Grouped { relation, left, .. }, pool) = (all[0], database.pool);
        let (table, mut tally) = (&database.tables[relation.0], Tally::default());
        let (partition, frame) =
            (Partition::by(table, &left_terms(all[0]), pool, budget)?, Frame::of_columns(table.clone()));
        let place = |row: u32| Place { relation: *relation, row: row as usize };
        for grouped in all {
            for right in grouped.right.map_or(0..table.columns.len(), |right| right..right + 1) {
                budget.check()?;
                let (cells, columns) =
                    (frame.compute(&grouped.term(right), pool, budget)?, grouped.reads(&[right]));
                for members in partition.members.iter().filter(|members| members.len() > 1) {
                    tally.count(members, &cells, voters);
                    tally.classes.retain(|class| grouped.right.is_none() || !class.value.is_null());
                    if tally.classes.len() < 2 {
                        continue;
                    }
                    let winner = match (right < table.columns.len()).then(|| tally.winner(right, voters)) {
                        Some((class, is_tie)) => (!is_tie).then_some(class.value),
                        None => tally.sole_leader(),
                    };
                    tally.classes.sort_by_key(|class| Some(class.value) != winner);
                    let is_suspect =
                        |value: Value| Some(value) != winner && (grouped.right.is_none() || !value.is_null());
                    let likely = winner.filter(|_| right < table.columns.len()).unwrap_or(Value::NULL);
                    let mut suspect_rows = 0;
                    for &row in members.iter().filter(|&&row| is_suspect(cells[row as usize])) {
                        suspect_rows += voters.weights[row as usize] as usize;
                        self.suspects.extend(columns.iter().map(|&at| SuspectCell {
                            place: place(row),
                            column: Some(at),
                            likely,
                        }));
                    }
                    self.disputes.push(Dispute {
                        place: place(members[0]),
                        shared: grouped.reads(left),
                        column: columns.first().copied(),
                        values: tally
                            .classes
                            .iter()
                            .map(|class| (class.value, class.rows as usize))
                            .collect(),
                        suspect_rows,
                    });
                }
            }
        }
        Ok(())
    }

    /// The facts must be in order.
    fn add_rows(&mut self, blamed: &[Place], rules: &[&Rule], database: Database, weights: &Weights) {
        for places in blamed.chunk_by(|a, b| a.relation == b.relation) {
            let relation = places[0].relation;
            let columns = |of: &dyn Fn(&Rule, &_) -> Vec<usize>| {
                let atoms = rules.iter().flat_map(|rule| rule.body.iter().map(move |atom| (rule, atom)));
                let own = atoms.filter(|(_, atom)| atom.relation == relation);
                Vec::from_iter(std::collections::BTreeSet::from_iter(
                    own.flat_map(|(rule, atom)| of(rule, atom)),
                ))
            };
            let read = columns(&Rule::read_columns);
            let tested = columns(&|rule, atom| blamed_columns(rule, atom, database.program));
            let tested = if tested.is_empty() { vec![None] } else { tested.into_iter().map(Some).collect() };
            for &place in places {
                self.suspects.extend(tested.iter().map(|&column| SuspectCell {
                    place,
                    column,
                    likely: Value::NULL,
                }));
            }
            let rows = Rows::Listed(places.iter().map(|place| place.row as u32).collect());
            let alike = Grouping::of(&database.tables[relation.0].project(&read).gather(&rows));
            self.disputes.extend(alike.members().iter().map(|members| Dispute {
                place: places[members[0] as usize],
                shared: read.clone(),
                column: None,
                values: Vec::new(),
                suspect_rows:
                    members.iter().map(|&at| weights[relation.0][rows.get(at as usize)] as usize).sum(),
            }));
        }
    }
}
