//! Writing changes as `delete` and `update` statements and as facts, so that they hold whatever the order of the rows.

use std::collections::{BTreeMap, BTreeSet};

use super::changes::RowChanges;
use super::naming::{Condition, NamedRows};
use super::{Blank, ShownColumns};
use crate::budget::Budget;
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{Fact, RelId, SchemaColumn};
use crate::session::dataset::Dataset;
use crate::source::Need;
use crate::syntax::{list, quote_name, quote_updated_name};
use crate::table::{RowSet, Table, Type, Value};
use crate::update::{self, LoadedRows};

/// Why no statement can make a change, as a sentence.
pub struct Obstacle(pub String);

/// The columns that a conflict is about.
pub struct Subject<'a> {
    pub columns: &'a BTreeMap<RelId, ShownColumns>,
    /// Whether its rows are one group of a key or an FD, so that they share their linking columns.
    pub is_one_group: bool,
}

pub struct Writer<'a> {
    dataset: &'a Dataset,
    /// The rows of the space, among which are those that may be inserted.
    tables: &'a [Table],
    rows: BTreeMap<RelId, NamedRows<'a>>,
    /// The given facts of the relations that options insert into, if cells are edited.
    given: BTreeMap<RelId, RowSet>,
    budget: &'a Budget,
}

impl<'a> Writer<'a> {
    /// It can name the `touched` facts, which ascend.
    pub fn new(
        dataset: &'a Dataset,
        tables: &'a [Table],
        touched: &[Place],
        budget: &'a Budget,
    ) -> Writer<'a> {
        let named = |places: &[Place]| {
            let facts: Vec<usize> = places.iter().map(|place| place.row).collect();
            (places[0].relation, NamedRows::of(places[0].relation, &facts, dataset))
        };
        let rows = touched.chunk_by(|a, b| a.relation == b.relation).map(named).collect();
        Writer { dataset, tables, rows, given: BTreeMap::new(), budget }
    }

    pub fn statements(
        &mut self,
        changes: &RowChanges,
        subject: &Subject,
    ) -> Result<Result<Vec<String>, Obstacle>> {
        let mut statements = Vec::new();
        for deleted in changes.deleted.chunk_by(|a, b| a.relation == b.relation) {
            let relation = deleted[0].relation;
            let facts: Vec<usize> = deleted.iter().map(|place| place.row).collect();
            let name = self.name(relation);
            for condition in self.conditions(relation, &facts, subject) {
                statements.push(format!("delete {name} where {condition}."));
            }
        }

        // The rows that get the same values share their statements.
        let mut alike: BTreeMap<(RelId, Condition), Vec<usize>> = BTreeMap::new();
        for edits in changes.edits.chunk_by(|a, b| a.place == b.place) {
            let Place { relation, row } = edits[0].place;
            for edit in edits {
                if let Some(obstacle) = self.against_edit(edit.place, edit.column, edit.to) {
                    return Ok(Err(obstacle));
                }
            }
            alike
                .entry((relation, edits.iter().map(|edit| (edit.column, edit.to)).collect()))
                .or_default()
                .push(row);
        }
        for ((relation, cells), facts) in alike {
            let pool = &self.dataset.pool;
            let assignment = |&(column, to): &(usize, Value)| {
                format!("{} = {}", self.column(relation, column), pool.get(to))
            };
            let start =
                format!("update {} set {}", self.name(relation), list(cells.iter().map(assignment), ", "));
            for condition in self.conditions(relation, &facts, subject) {
                statements.push(format!("{start} where {condition}."));
            }
        }

        for &Place { relation, row } in &changes.inserted {
            match self.written_fact(Fact { relation, values: self.tables[relation.0].row(row).collect() })? {
                Ok(fact) => statements.push(fact),
                Err(obstacle) => return Ok(Err(obstacle)),
            }
        }
        Ok(Ok(statements))
    }

    /// The statements that give one value to a column of some facts, unless another statement sets one of those cells.
    pub fn blank(
        &mut self,
        relation: RelId,
        facts: &[usize],
        column: usize,
        settles: bool,
        subject: &Subject,
    ) -> Option<Blank> {
        let SchemaColumn { name, typing } = &self.dataset.program().schema[relation].columns[column];
        let rows = self.rows_of(relation);
        if facts.iter().any(|&fact| rows.corrected_by(fact, column).is_some()) {
            return None;
        }
        let before = format!("update {} set {} = ", self.name(relation), quote_name(name));
        let conditions = self.conditions(relation, facts, subject);
        Some(Blank {
            column: name.clone(),
            kind: typing.as_ref()?.kind,
            statements: conditions.iter().map(|own| (before.clone(), format!(" where {own}."))).collect(),
            settles,
        })
    }

    /// Conditions that match just the rows of some facts.
    ///
    /// One group is named by what its rows share, and other rows by their key. Where rules ask for rows, every column
    /// is named, since a statement would match a fact that another decision adds.
    fn conditions(&mut self, relation: RelId, facts: &[usize], subject: &Subject) -> Vec<String> {
        let program = self.dataset.program();
        let all = 0..program.schema[relation].columns.len();
        let shown = subject.columns.get(&relation).cloned().unwrap_or_default();
        let table = &self.dataset.store().tables[relation.0];
        let mut keys = program.keys(relation).map(|(_, key)| key);
        let key = keys.find(|key| !facts.iter().any(|&fact| key.exempts(table, fact, &self.dataset.pool)));
        let anchors = match key {
            _ if program.asks_for_rows(relation) => all.collect(),
            Some(key) if !subject.is_one_group => key.reads(&key.left),
            _ if shown.linking.is_empty() => all.collect(),
            _ => shown.linking,
        };
        let anchors = Vec::from_iter(BTreeSet::from_iter(anchors));
        let conditions = self.rows_of(relation).conditions(facts, &anchors, &shown.differing);
        let spelt = |condition: Condition| {
            list(condition.into_iter().map(|(column, value)| self.test(relation, column, value)), " and ")
        };
        conditions.into_iter().map(spelt).collect()
    }

    /// The test that a column has a value.
    fn test(&self, relation: RelId, column: usize, value: Value) -> String {
        let name = self.column(relation, column);
        if value.is_null() {
            format!("{name} is null")
        } else if self.fits(&self.dataset.program().schema[relation].columns[column], value) {
            format!("{name} = {}", self.dataset.pool.get(value))
        } else {
            format!("{}({name}) = {}", Type::Text, self.dataset.pool.get(value))
        }
    }

    /// Whether a value has the type of a column. A stray word among numbers has not.
    fn fits(&self, column: &SchemaColumn, value: Value) -> bool {
        let kinds = self.dataset.pool.get(value).kind().zip(column.typing.as_ref());
        kinds.is_none_or(|(kind, typing)| kind == typing.kind)
    }

    fn against_edit(&mut self, place: Place, column: usize, to: Value) -> Option<Obstacle> {
        let Dataset { pool, .. } = self.dataset;
        let program = self.dataset.program();
        let schema_column = &program.schema[place.relation].columns[column];
        let name = &schema_column.name;
        if !self.fits(schema_column, to) {
            return Some(Obstacle(format!(
                "No statement can put {} into `{name}`, which has another type.",
                pool.get(to)
            )));
        }
        let number = self.rows_of(place.relation).corrected_by(place.row, column)?;
        let statement = &program.updates.of(place.relation)?.statements[number].span;
        Some(Obstacle(format!(
            "To make `{name}` {}, change the update at {statement}, which sets that cell.",
            pool.get(to)
        )))
    }

    /// A written fact has the columns as loaded, and is updated like any row. So it must come out as it is meant.
    fn written_fact(&mut self, fact: Fact) -> Result<Result<String, Obstacle>> {
        let Dataset { pool, .. } = self.dataset;
        let program = self.dataset.program();
        if self.dataset.semantics.edits_cells() {
            let table = &self.dataset.store().tables[fact.relation.0];
            let given = self.given.entry(fact.relation).or_insert_with(|| RowSet::of(table));
            if given.find(table, fact.values.iter().copied()).is_some() {
                let fact = fact.format(&program.schema, pool);
                return Ok(Err(Obstacle(format!("{fact} is given already, and other rows outvote it."))));
            }
        }
        let updates = program.updates.of(fact.relation);
        let columns = updates.map_or(&program.schema[fact.relation].columns, |updates| &updates.loaded);
        let written = Fact { values: fact.values[..columns.len()].to_vec(), ..fact };
        let mut comes_out =
            columns.iter().zip(&written.values).all(|(column, &value)| self.fits(column, value));
        if comes_out && let Some(updates) = updates {
            let mut table = Table::empty(columns.len());
            table.push(written.values.iter().copied());
            let loaded = LoadedRows { table, read: vec![Need::Values; columns.len()], retracted: Vec::new() };
            let updated = update::run(updates, loaded, fact.values.len(), pool, self.budget)?;
            comes_out = updated.is_ok_and(|rows| {
                rows.deleted.is_empty() && rows.table.row(0).eq(fact.values.iter().copied())
            });
        }
        if comes_out {
            return Ok(Ok(format!("{}.", written.format(&program.schema, pool))));
        }
        let fact = fact.format(&program.schema, pool);
        Ok(Err(Obstacle(format!(
            "{fact} cannot be added as a fact, since the updates of its relation would not leave it so."
        ))))
    }

    fn rows_of(&mut self, relation: RelId) -> &mut NamedRows<'a> {
        self.rows.get_mut(&relation).expect("only touched facts are named")
    }

    fn name(&self, relation: RelId) -> String {
        quote_updated_name(&self.dataset.program().schema[relation].name)
    }

    fn column(&self, relation: RelId, column: usize) -> String {
        quote_name(&self.dataset.program().schema[relation].columns[column].name)
    }
}
