//! Conditions that name some rows by their values, and match no other row.
//!
//! A condition starts from some *anchor* columns, such as a key. It gets one more column for as long as it matches a
//! row that is not meant.

use foldhash::{HashMap, HashSet};

use crate::program::RelId;
use crate::session::dataset::Dataset;
use crate::table::{Grouping, Lists, Table, Value};
use crate::update::UpdatedRows;

/// Columns, each with the value that a row must have there.
pub type Condition = Vec<(usize, Value)>;

/// The rows of one relation, as a `where` sees them.
pub struct NamedRows<'a> {
    table: &'a Table,
    /// Present if the relation has updates. The rows are then those that were loaded, and else they are the facts.
    updated: Option<Updated<'a>>,
    groups: HashMap<Vec<usize>, Groups>,
}

struct Updated<'a> {
    rows: &'a UpdatedRows,
    of_facts: Lists<u32>,
}

/// The rows, grouped by some anchor columns.
struct Groups {
    ids: Vec<u32>,
    members: Lists<u32>,
}

impl<'a> NamedRows<'a> {
    pub fn of(relation: RelId, dataset: &'a Dataset) -> NamedRows<'a> {
        let store = dataset.store();
        let rows = dataset.catalog.updated[relation.0].as_deref();
        NamedRows {
            table: rows.map_or(&store.tables[relation.0], |rows| &rows.between_stages),
            updated: rows.map(|rows| Updated { rows, of_facts: store.rows_by_fact(relation) }),
            groups: HashMap::default(),
        }
    }

    /// The number of a statement with `where` that sets a column in one of the rows of a fact.
    pub fn corrected_by(&self, fact: usize, column: usize) -> Option<usize> {
        let Updated { rows, of_facts } = self.updated.as_ref()?;
        of_facts[fact].iter().find_map(|&row| rows.corrected_by(row as usize, column))
    }

    /// Conditions that together match just the rows of some facts. The `further` columns are tried in their order, and
    /// must include all that are no anchors.
    pub fn conditions(&mut self, facts: &[usize], anchors: &[usize], further: &[usize]) -> Vec<Condition> {
        let table = self.table;
        let meant: Vec<u32> = match &self.updated {
            Some(updated) => facts.iter().flat_map(|&fact| &updated.of_facts[fact]).copied().collect(),
            None => facts.iter().map(|&fact| fact as u32).collect(),
        };
        let groups = self.groups.entry(anchors.to_vec()).or_insert_with(|| {
            let grouping = Grouping::of(&table.project(anchors));
            Groups { members: grouping.members(), ids: grouping.ids }
        });
        let is_seen =
            |&row: &u32| self.updated.as_ref().is_none_or(|own| !own.rows.loaded.is_retracted(row as usize));

        let mut pending: Vec<(Condition, Vec<u32>)> = Vec::new();
        let mut seen_groups = HashSet::default();
        for &row in &meant {
            let group = groups.ids[row as usize] as usize;
            if seen_groups.insert(group) {
                let condition = anchors.iter().map(|&column| (column, table.columns[column][row as usize]));
                pending.push((
                    condition.collect(),
                    groups.members[group].iter().copied().filter(is_seen).collect(),
                ));
            }
        }
        pending.reverse();

        let meant = HashSet::from_iter(meant);
        let is_meant = |row: &u32| meant.contains(row);
        let mut conditions = Vec::new();
        while let Some((condition, rows)) = pending.pop() {
            if rows.iter().all(is_meant) {
                conditions.push(condition);
                continue;
            }
            let column = telling_column(table, &rows, further, is_meant);
            let cells = &table.columns[column];
            let mut parts: Vec<&[u32]> = Vec::new();
            let mut rows = rows;
            rows.sort_by_key(|&row| cells[row as usize]);
            parts.extend(rows.chunk_by(|&a, &b| cells[a as usize] == cells[b as usize]));
            parts.retain(|part| part.iter().any(is_meant));
            parts.sort_by_key(|part| std::cmp::Reverse(part.iter().min()));
            for part in parts {
                pending
                    .push(([&condition[..], &[(column, cells[part[0] as usize])]].concat(), part.to_vec()));
            }
        }
        conditions
    }
}

/// The first column that tells the rows that are meant from the others, or else the first in which any rows differ.
fn telling_column(table: &Table, rows: &[u32], columns: &[usize], is_meant: impl Fn(&u32) -> bool) -> usize {
    let (meant, others): (Vec<u32>, Vec<u32>) = rows.iter().partition(|row| is_meant(row));
    let cell = |column: usize, row: u32| table.columns[column][row as usize];
    let tells = |&column: &usize| {
        let values: HashSet<Value> = meant.iter().map(|&row| cell(column, row)).collect();
        !others.iter().any(|&row| values.contains(&cell(column, row)))
    };
    let differs = |&column: &usize| rows.iter().any(|&row| cell(column, row) != cell(column, rows[0]));
    let columns = || columns.iter().copied();
    columns()
        .find(tells)
        .or_else(|| columns().find(differs))
        .expect("rows that a `where` cannot tell apart are one fact")
}
