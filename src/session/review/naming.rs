//! Conditions that name some rows by their values, and match no other row.
//!
//! A condition starts from some *anchor* columns, such as a key. It gets one more column for as long as it matches a
//! row that is not meant.

use foldhash::{HashMap, HashSet};

use crate::program::RelId;
use crate::session::dataset::Dataset;
use crate::table::{Lists, Lookup, NONE, Rows, Table, Value};
use crate::update::UpdatedRows;

/// Columns, each with the value that a row must have there.
pub type Condition = Vec<(usize, Value)>;

/// The rows of one relation, as a `where` sees them.
pub struct NamedRows<'a> {
    table: &'a Table,
    /// Present if the relation has updates. The rows are then those that were loaded, and else they are the facts.
    updated: Option<Updated<'a>>,
    /// All the rows that may have to be named, in ascending order.
    nameable: Vec<u32>,
    /// By anchor columns.
    groups: HashMap<Vec<usize>, Groups>,
}

struct Updated<'a> {
    rows: &'a UpdatedRows,
    of_facts: Lists<u32>,
}

/// The rows that have the anchors of a nameable one. A group has the number of the first such row among those.
struct Groups {
    /// For each nameable row.
    ids: Vec<u32>,
    members: Lists<u32>,
}

impl<'a> NamedRows<'a> {
    /// It can name these facts.
    pub fn of(relation: RelId, facts: &[usize], dataset: &'a Dataset) -> NamedRows<'a> {
        let store = dataset.store();
        let rows = dataset.catalog.updated[relation.0].as_deref();
        let mut named = NamedRows {
            table: rows.map_or(&store.tables[relation.0], |rows| &rows.between_stages),
            updated: rows.map(|rows| Updated { rows, of_facts: store.rows_by_fact(relation) }),
            nameable: Vec::new(),
            groups: HashMap::default(),
        };
        named.nameable = named.rows_of(facts);
        named
    }

    /// In ascending order.
    fn rows_of(&self, facts: &[usize]) -> Vec<u32> {
        let mut rows: Vec<u32> = match &self.updated {
            Some(updated) => facts.iter().flat_map(|&fact| &updated.of_facts[fact]).copied().collect(),
            None => facts.iter().map(|&fact| fact as u32).collect(),
        };
        rows.sort_unstable();
        rows
    }

    /// One pass over the rows serves all the conditions with these anchors.
    fn groups_by(&self, anchors: &[usize]) -> Groups {
        let all = self.table.project(anchors);
        let found = Lookup::of(&all.gather(&Rows::Listed(self.nameable.clone())), all.len).find(&all);
        let is_retracted =
            |row: usize| self.updated.as_ref().is_some_and(|own| own.rows.loaded.is_retracted(row));
        let rows = Rows::all(all.len).retain(|row| found[row] != NONE && !is_retracted(row));
        Groups {
            ids: self.nameable.iter().map(|&row| found[row as usize]).collect(),
            members: Lists::from_pairs(
                self.nameable.len(),
                rows.iter().map(|row| (found[row] as usize, row as u32)),
            ),
        }
    }

    /// The number of a statement with `where` that sets a column in one of the rows of a fact.
    pub fn corrected_by(&self, fact: usize, column: usize) -> Option<usize> {
        let Updated { rows, of_facts } = self.updated.as_ref()?;
        of_facts[fact].iter().find_map(|&row| rows.corrected_by(row as usize, column))
    }

    /// Conditions that together match just the rows of some facts. If the anchors are not enough, the `disputed` columns
    /// are named before any other, so that a condition says what is wrong with its rows.
    pub fn conditions(&mut self, facts: &[usize], anchors: &[usize], disputed: &[usize]) -> Vec<Condition> {
        if !self.groups.contains_key(anchors) {
            self.groups.insert(anchors.to_vec(), self.groups_by(anchors));
        }
        let table = self.table;
        let groups = &self.groups[anchors];
        let meant = self.rows_of(facts);
        let is_meant = |row: &u32| meant.binary_search(row).is_ok();

        // Each condition so far, with the rows that it matches.
        let mut pending: Vec<(Condition, Vec<u32>)> = Vec::new();
        let mut seen = HashSet::default();
        for &row in &meant {
            let group = groups.ids[self.nameable.partition_point(|&other| other < row)];
            if seen.insert(group) {
                let condition = anchors.iter().map(|&column| (column, table.columns[column][row as usize]));
                pending.push((condition.collect(), groups.members[group as usize].to_vec()));
            }
        }
        let mut found = Vec::new();
        while let Some((condition, mut rows)) = pending.pop() {
            if rows.iter().all(is_meant) {
                found.push((rows[0], condition));
                continue;
            }
            let column = telling_column(table, &rows, disputed.iter().copied(), is_meant)
                .or_else(|| telling_column(table, &rows, 0..table.columns.len(), is_meant))
                .expect("rows that a `where` cannot tell apart are one fact");
            let cell = |row: u32| table.columns[column][row as usize];
            rows.sort_by_key(|&row| cell(row));
            for part in rows.chunk_by(|&a, &b| cell(a) == cell(b)).filter(|part| part.iter().any(is_meant)) {
                pending.push(([&condition[..], &[(column, cell(part[0]))]].concat(), part.to_vec()));
            }
        }
        found.sort_unstable_by_key(|(first_row, _)| *first_row);
        found.into_iter().map(|(_, condition)| condition).collect()
    }
}

/// The first column that tells the rows that are meant from the others, or else the first in which any rows differ.
fn telling_column(
    table: &Table,
    rows: &[u32],
    mut columns: impl Iterator<Item = usize> + Clone,
    is_meant: impl Fn(&u32) -> bool,
) -> Option<usize> {
    let (meant, others): (Vec<u32>, Vec<u32>) = rows.iter().partition(|row| is_meant(row));
    let cell = |column: usize, row: u32| table.columns[column][row as usize];
    let tells = |&column: &usize| {
        let values: HashSet<Value> = meant.iter().map(|&row| cell(column, row)).collect();
        !others.iter().any(|&row| values.contains(&cell(column, row)))
    };
    let differs = |&column: &usize| rows.iter().any(|&row| cell(column, row) != cell(column, rows[0]));
    columns.clone().find(tells).or_else(|| columns.find(differs))
}
