//! A conflict in the user's terms: its rows, its columns and its statements.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::changes::{CellChange, Draft, RowChanges};
use super::statements::{Obstacle, Subject, Writer};
use super::{Blank, Conflict, Narrowing, NewCell, Resolution, ShownColumns};
use crate::budget::Budget;
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{ConstraintForm, Program, RelId};
use crate::session::Violation;
use crate::session::dataset::{Analysis, Dataset};
use crate::session::facts::Snapshot;
use crate::syntax::list;

pub struct Presenter<'a> {
    program: &'a Arc<Program>,
    given: Arc<Snapshot>,
    /// It has the facts that may be inserted.
    possible: &'a Arc<Snapshot>,
    /// For each relation, how many rows each given fact is.
    weights: &'a [Vec<u32>],
    writer: Writer<'a>,
    budget: &'a Budget,
}

impl<'a> Presenter<'a> {
    /// It can present these drafts.
    pub fn new(
        drafts: &[Draft],
        dataset: &'a Dataset,
        analysis: &'a Analysis,
        weights: &'a [Vec<u32>],
        budget: &'a Budget,
    ) -> Presenter<'a> {
        let mut touched: Vec<Place> = drafts.iter().flat_map(Draft::touched).collect();
        touched.sort_unstable();
        touched.dedup();
        Presenter {
            program: &dataset.catalog.program,
            given: dataset.snapshot_of_given(),
            possible: &analysis.snapshot,
            weights,
            writer: Writer::new(dataset, &analysis.snapshot.tables, &touched, budget),
            budget,
        }
    }

    /// A conflict that no answer depends on. `narrowings` gives those of a way.
    pub fn conflict(
        &mut self,
        draft: Draft,
        narrowings: impl Fn(usize) -> Vec<Narrowing>,
    ) -> Result<Conflict> {
        let touched: BTreeSet<Place> = draft.touched().into_iter().collect();
        let columns = self.shown_columns(&draft, &touched);
        let subject = Subject { columns: &columns, is_one_group: self.is_one_group(&draft.constraints) };

        let mut options: Vec<Resolution> = Vec::new();
        let mut obstacles = Vec::new();
        let mut seen = BTreeSet::new();
        for (way, changes) in &draft.options {
            self.budget.check()?;
            match self.writer.statements(changes, &subject)? {
                // Repairs of cells may differ only in the cells of a row that they delete.
                Ok(statements) if statements.is_empty() || !seen.insert(statements.clone()) => {}
                Ok(statements) => options.push(self.option(statements, changes, &touched, narrowings(*way))),
                Err(Obstacle(reason)) => obstacles.push(reason),
            }
        }
        if !draft.is_outvoted {
            // The solver finds repairs in no fixed order, so equal options go by the places of their rows.
            let places = |option: &Resolution| Vec::from_iter(option.kept.iter().map(|fact| fact.place));
            options.sort_by_cached_key(|option| (Reverse(option.rows), places(option)));
        }
        obstacles.dedup();

        let firsts = seen.iter().map(|statements| &statements[0]);
        Ok(Conflict {
            swing: None,
            is_exact: true,
            answers: 0,
            identity: list(firsts.chain(&obstacles), "\n"),
            options,
            more_options: draft.more_options,
            obstacles,
            blanks: self.blanks(&draft, &touched, &subject),
            constraints: draft.constraints,
            columns,
            is_outvoted: draft.is_outvoted,
            makes_new_repairs: draft.makes_new_repairs,
            weight: 1.into(),
        })
    }

    /// `touched` has the given facts that any option deletes or edits.
    fn option(
        &self,
        statements: Vec<String>,
        changes: &RowChanges,
        touched: &BTreeSet<Place>,
        narrowings: Vec<Narrowing>,
    ) -> Resolution {
        let kept = touched - &changes.touched().collect();
        let new_cell = |edit: &CellChange| NewCell {
            fact: self.given.fact(edit.place),
            column: edit.column,
            to: edit.to,
        };
        Resolution {
            statements,
            rows: kept.iter().map(|place| self.weights[place.relation.0][place.row] as usize).sum(),
            kept: self.given.facts(kept),
            deleted: self.given.facts(changes.deleted.iter().copied()),
            inserted: self.possible.facts(changes.inserted.iter().copied()),
            edits: changes.edits.iter().map(new_cell).collect(),
            narrowings,
        }
    }

    fn shown_columns(&self, draft: &Draft, touched: &BTreeSet<Place>) -> BTreeMap<RelId, ShownColumns> {
        let all_changes = || draft.options.iter().map(|(_, changes)| changes);
        let mut columns: BTreeMap<RelId, ShownColumns> = BTreeMap::new();
        for place in all_changes().flat_map(|changes| &changes.inserted) {
            columns.entry(place.relation).or_default();
        }
        for edit in all_changes().flat_map(|changes| &changes.edits) {
            columns.entry(edit.place.relation).or_default().differing.push(edit.column);
        }
        let places = Vec::from_iter(touched.iter().copied());
        for places in places.chunk_by(|a, b| a.relation == b.relation) {
            let relation = places[0].relation;
            let is_deleted_from =
                all_changes().flat_map(|changes| &changes.deleted).any(|own| own.relation == relation);
            let shown = columns.entry(relation).or_default();
            for &number in &draft.constraints {
                if self.program.constraints[number].columns_of(relation).is_empty() {
                    continue;
                }
                let violation =
                    Violation::among(self.given.facts(places.iter().copied()), number, self.program);
                shown.linking.extend(violation.linking(relation));
                if is_deleted_from {
                    shown.differing.extend(violation.disputed(relation));
                }
            }
            for list in [&mut shown.linking, &mut shown.differing] {
                list.sort_unstable();
                list.dedup();
            }
        }
        columns
    }

    /// Whether the constraints are keys and FDs with one left side.
    fn is_one_group(&self, constraints: &[usize]) -> bool {
        let forms = constraints.iter().flat_map(|&number| &self.program.constraints[number].forms);
        let left = |form: &'a ConstraintForm| match form {
            ConstraintForm::Grouped(own) => {
                Some((own.relation, Vec::from_iter(own.left.iter().map(|&at| own.term(at)))))
            }
            ConstraintForm::Rule(_) => None,
        };
        let lefts: Vec<_> = forms.map(left).collect();
        lefts.first().is_some_and(|first| first.is_some() && lefts.iter().all(|left| left == first))
    }

    /// In one group, all the rows may be given a new value in a column in which they differ.
    fn blanks(&mut self, draft: &Draft, touched: &BTreeSet<Place>, subject: &Subject) -> Vec<Blank> {
        let Some((&relation, shown)) = subject.columns.first_key_value() else { return Vec::new() };
        if !subject.is_one_group || subject.columns.len() > 1 {
            return Vec::new();
        }
        let facts: Vec<usize> = touched.iter().map(|place| place.row).collect();
        let table = &self.given.tables[relation.0];
        // Under a key over an expression, the rows may differ in the columns that it reads, too.
        let is_shared = |&column: &usize| {
            facts.iter().all(|&row| table.columns[column][row] == table.columns[column][facts[0]])
        };
        let settles = shown.differing.len() == 1 && shown.linking.iter().all(is_shared);
        // An option that edits cells cannot be combined with another edit of them.
        if !settles && draft.options.iter().any(|(_, changes)| !changes.edits.is_empty()) {
            return Vec::new();
        }
        let open = shown.differing.iter().filter(|column| !shown.linking.contains(column));
        open.filter_map(|&column| self.writer.blank(relation, &facts, column, settles, subject)).collect()
    }
}
