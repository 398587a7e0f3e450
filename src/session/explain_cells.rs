//! What an explanation needs under `semantics cells`: the facts of the theory as given rows and their versions, the
//! violations that are left after the edits, and the votes.

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::dataset::WholeDatabase;
use super::facts::{Snapshot, VersionOf};
use super::store::Store;
use super::violation::Violation;
use super::votes::DecidingVote;
use crate::answer::{Leaf, Version};
use crate::budget::Budget;
use crate::cells::{
    CellRepairs, DecidingVotes, Interest, OpenCells, PossibleRows, columns_read, is_met_by_votes,
};
use crate::conflict::{Node, Place};
use crate::error::Result;
use crate::program::{Program, RelId};
use crate::repair::Space;
use crate::table::{Grouping, Rows, Table, Value};

/// The tables that the facts of an explanation point into. Each starts with the given rows, and an edited relation
/// gains the versions and the insertions that are mentioned.
pub struct ExplainedRows<'a> {
    database: &'a WholeDatabase,
    space: &'a Space,
    cells: &'a CellRepairs,
    /// The program without the keys and FDs that edits satisfy.
    others: Program,
    /// For each relation, its open cells if it is edited.
    open: Vec<Option<OpenCells<'a>>>,
    /// For each fact of the theory that is a version, its given rows.
    given_rows: HashMap<Node, Vec<Place>>,
    tables: Vec<Table>,
    versions: HashMap<Place, VersionOf>,
    /// Where each row of the space's facts that may be inserted has been put.
    insertions: HashMap<Place, Place>,
}

/// The versions of an edited relation that the other constraints see.
struct ShownVersions {
    possible: PossibleRows,
    is_read: Vec<bool>,
    /// The rows of `possible` that differ from all before them, once their other cells are filled in.
    distinct: Vec<u32>,
}

/// A violation whose facts are still to be made from their places.
pub struct PlacedViolation {
    pub violation: Violation,
    pub sides: Vec<Vec<Place>>,
}

impl<'a> ExplainedRows<'a> {
    pub fn new(database: &'a WholeDatabase, space: &'a Space, cells: &'a CellRepairs) -> ExplainedRows<'a> {
        let program = database.program();
        let mut others = program.clone();
        for (number, constraint) in others.constraints.iter_mut().enumerate() {
            constraint.forms.retain(|form| !is_met_by_votes(form, number, program));
        }
        let mut tables = Vec::new();
        let mut given_rows: HashMap<Node, Vec<Place>> = HashMap::default();
        for relation in program.schema.ids() {
            let is_edited = cells.edits.relations[relation.0].is_some();
            tables.push(
                if is_edited { &database.store().tables } else { &space.facts.tables }[relation.0].clone(),
            );
            for &(row, fact) in &cells.nodes.deletable[relation.0] {
                given_rows.entry(fact).or_default().push(Place { relation, row: row as usize });
            }
        }
        ExplainedRows {
            database,
            space,
            cells,
            others,
            open: cells.edits.relations.iter().map(|edited| edited.as_ref().map(OpenCells::of)).collect(),
            given_rows,
            tables,
            versions: HashMap::default(),
            insertions: HashMap::default(),
        }
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.database.snapshot(self.tables.clone()).with_versions(self.versions.clone())
    }

    pub fn place_of_leaf(&mut self, leaf: &Leaf) -> Place {
        match leaf {
            Leaf::Version(Version { given, cells }) => self.add_version(given[0], cells),
            Leaf::Row(place) => match self.given_rows_of(*place) {
                // The premises of a derived fact are facts of the theory.
                Some(&[given, ..]) => {
                    let values = self.space.facts.tables[place.relation.0].row(place.row);
                    let is_read = columns_read(place.relation, &self.others).unwrap_or_default();
                    self.add_version(given, &only_read(values, &is_read))
                }
                _ => self.place_of_fact(*place),
            },
        }
    }

    /// The given rows and the insertions that some rows of the space's facts stand for, each once. Options are left out.
    pub fn places_of_facts(&mut self, facts: &[Place]) -> Vec<Place> {
        let mut places = Vec::new();
        for &fact in facts {
            match self.given_rows_of(fact) {
                Some(rows) => places.extend(rows),
                None if fact.relation.0 < self.tables.len() => places.push(self.place_of_fact(fact)),
                None => {}
            }
        }
        let mut seen = HashSet::default();
        places.retain(|&place| seen.insert(place));
        places
    }

    /// The deletions and the insertions of a repair that changes these facts. It deletes a row if it has none of its
    /// versions.
    pub fn changes(&mut self, changed: &[Place]) -> Vec<Place> {
        let facts = &self.space.facts;
        let is_changed: HashSet<Node> =
            changed.iter().filter_map(|own| facts.node(own.relation, own.row)).collect();
        let mut places = self.places_of_facts(changed);
        places.retain(|place| {
            let deletable = &self.cells.nodes.deletable[place.relation.0];
            let first = deletable.partition_point(|&(row, _)| (row as usize) < place.row);
            let mut versions = deletable[first..].iter().take_while(|&&(row, _)| row as usize == place.row);
            versions.all(|(_, fact)| is_changed.contains(fact))
        });
        places
    }

    /// It is `None` unless the row of the space's facts is a version.
    fn given_rows_of(&self, Place { relation, row }: Place) -> Option<&[Place]> {
        Some(self.given_rows.get(&self.space.facts.node(relation, row)?)?)
    }

    /// Where a row of the space's facts is, which must be no version.
    fn place_of_fact(&mut self, fact: Place) -> Place {
        if self.open[fact.relation.0].is_none() {
            return fact;
        }
        *self.insertions.entry(fact).or_insert_with(|| {
            let table = &mut self.tables[fact.relation.0];
            table.push(self.space.facts.tables[fact.relation.0].row(fact.row));
            Place { row: table.len - 1, ..fact }
        })
    }

    /// The cells that are not known are the settled ones of the given row, or else they stay open.
    fn add_version(&mut self, given: Place, known: &[Option<Value>]) -> Place {
        let cells = self.open[given.relation.0].as_ref().expect("only edited relations have versions");
        let open: Vec<usize> =
            cells.of_row(given.row).map(|(at, _)| at).filter(|&at| known[at].is_none()).collect();
        let settled = cells.edited.settled.row(given.row);
        let mut values: Vec<Value> =
            known.iter().zip(settled).map(|(known, settled)| known.unwrap_or(settled)).collect();
        for &column in &open {
            values[column] = Value::NULL;
        }
        let table = &mut self.tables[given.relation.0];
        if open.is_empty() && table.row(given.row).eq(values.iter().copied()) {
            return given;
        }
        table.push(values);
        let place = Place { row: table.len - 1, ..given };
        self.versions.insert(place, VersionOf { row: given.row, open });
        place
    }

    /// The violations of the other constraints, among all the versions that the rows may have. It keeps those that have
    /// a `distance`, by their given rows, and sorts them by it.
    pub fn violations(
        &mut self,
        distance: impl Fn(&Violation, &[Place]) -> Option<usize>,
        budget: &Budget,
    ) -> Result<Vec<PlacedViolation>> {
        let mut tables = self.database.store().tables.clone();
        let mut read = Vec::new();
        for id in self.others.schema.ids() {
            read.push(self.read_versions(id, &mut tables[id.0], budget)?);
        }
        let store = Arc::new(Store::bare(tables));
        let row_of =
            |place: Place| read[place.relation.0].as_ref().map(|own| (own, own.distinct[place.row] as usize));
        let given = |place: Place| {
            row_of(place).map_or(place, |(own, row)| Place { row: own.possible.sources.get(row), ..place })
        };
        let options = |place: Place| row_of(place).map_or(&[][..], |(own, row)| own.possible.condition(row));
        let choices = &self.cells.edits.choices;
        let are_rivals = |a: Place, b: Place| {
            options(a)
                .iter()
                .any(|&one| options(b).iter().any(|&other| choices.exclude_each_other(one, other)))
        };

        let mut near = Vec::new();
        for violation in self.database.violations_behind_changes(&self.others, &store, budget)? {
            let rows: Vec<Place> = violation.sides.iter().flatten().map(|fact| given(fact.place)).collect();
            if let Some(distance) = distance(&violation, &rows)
                && violation.can_happen(are_rivals)
            {
                near.push((distance, violation));
            }
        }
        near.sort_by_key(|&(distance, _)| distance);

        let mut shown = |place: Place| match row_of(place) {
            Some((own, row)) => {
                self.add_version(given(place), &only_read(own.possible.table.row(row), &own.is_read))
            }
            None => place,
        };
        let mut violations = Vec::new();
        for (_, violation) in near {
            let sides =
                violation.sides.iter().map(|side| side.iter().map(|fact| shown(fact.place)).collect());
            violations.push(PlacedViolation { sides: sides.collect(), violation });
        }
        Ok(violations)
    }

    /// Makes `table` the versions of a relation, if it is edited and another constraint has it.
    fn read_versions(&self, id: RelId, table: &mut Table, budget: &Budget) -> Result<Option<ShownVersions>> {
        let edits = &self.cells.edits;
        let Some((edited, is_read)) = edits.relations[id.0].as_ref().zip(columns_read(id, &self.others))
        else {
            return Ok(None);
        };
        let possible =
            PossibleRows::of(edited, &self.others.schema[id], &is_read, |_| false, &edits.choices, budget)?;
        let mut whole = possible.table.clone();
        for column in (0..is_read.len()).filter(|&column| !is_read[column]) {
            whole.columns[column] = possible.sources.gather(&edited.settled.columns[column]);
        }
        let distinct = Grouping::of(&whole).firsts;
        *table = whole.gather(&Rows::Listed(distinct.clone()));
        Ok(Some(ShownVersions { possible, is_read, distinct }))
    }

    /// The votes on the `asked` columns of the given rows in the cases and of those `behind` an aggregate, and on the
    /// columns that the other constraints read of the rows that are `near`. Ties come first, and then the votes that
    /// change the most cells.
    pub fn votes(
        &self,
        [in_cases, behind, near]: [&[Place]; 3],
        asked: &[Vec<bool>],
        snapshot: &Arc<Snapshot>,
    ) -> Vec<DecidingVote> {
        let pool = &self.database.pool;
        let mut all = Vec::new();
        for (id, open) in self.others.schema.ids().zip(&self.open) {
            let Some(open) = open else { continue };
            let mut votes = DecidingVotes::new(open, &self.cells.edits.choices, pool);
            let mut add = |rows: &[Place], is_read: &[bool], interest: Interest| {
                let columns: Vec<usize> = (0..is_read.len()).filter(|&column| is_read[column]).collect();
                for place in
                    rows.iter().filter(|place| place.relation == id && place.row < open.edited.settled.len)
                {
                    for &column in &columns {
                        votes.add(place.row, column, interest);
                    }
                }
            };
            add(in_cases, &asked[id.0], Interest::Contested);
            add(behind, &asked[id.0], Interest::Changed);
            add(near, &columns_read(id, &self.others).unwrap_or_default(), Interest::Changed);
            all.extend(votes.found.iter().map(|found| DecidingVote::of(found, id, open, snapshot, pool)));
        }
        all.sort_by_key(|vote| (vote.winners.len() < 2, Reverse(vote.cells.len())));
        all
    }
}

fn only_read(values: impl Iterator<Item = Value>, is_read: &[bool]) -> Vec<Option<Value>> {
    values.zip(is_read).map(|(value, is_read)| is_read.then_some(value)).collect()
}
