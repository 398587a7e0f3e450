//! The rows behind the facts of a theory. Facts are numbered by relation, then by row.

use super::Node;
use crate::program::{Fact, RelId};
use crate::table::{NONE, Rows, Table};

/// A relation, and a row of its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub relation: RelId,
    pub row: usize,
}

pub struct Facts {
    /// For each relation, the given rows and then those that may be inserted.
    pub tables: Vec<Table>,
    /// For each relation, how many of its rows were given.
    pub given_rows: Vec<usize>,
    /// For each relation, the node of each row, or `NONE`. The list is empty if no row has a node.
    nodes: Vec<Vec<u32>>,
    /// For each fact, its row in its relation.
    rows: Vec<u32>,
    /// For each relation, where its facts end.
    ends: Vec<usize>,
}

impl Facts {
    /// Numbers the rows that `in_rules` lists for each relation.
    pub fn number(tables: Vec<Table>, given_rows: Vec<usize>, in_rules: Vec<Vec<u32>>) -> Facts {
        const TO_BE_NUMBERED: u32 = 0;
        let mut nodes = Vec::new();
        let mut rows = Vec::new();
        let mut ends = Vec::new();
        for (table, in_rules) in tables.iter().zip(in_rules) {
            let mut ids = vec![NONE; if in_rules.is_empty() { 0 } else { table.len }];
            for row in in_rules {
                ids[row as usize] = TO_BE_NUMBERED;
            }
            for (id, row) in ids.iter_mut().zip(0..).filter(|(id, _)| **id != NONE) {
                *id = rows.len() as u32;
                rows.push(row);
            }
            nodes.push(ids);
            ends.push(rows.len());
        }
        Facts { tables, given_rows, nodes, rows, ends }
    }

    /// The node of a row, or `None` for a row that is in no live rule. If that was given, it is in every repair.
    #[inline]
    pub fn node(&self, relation: RelId, row: usize) -> Option<Node> {
        self.nodes[relation.0].get(row).filter(|&&id| id != NONE).map(|&id| Node(id))
    }

    /// The numbers of a relation's facts.
    pub fn range(&self, relation: RelId) -> std::ops::Range<usize> {
        relation.0.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[relation.0]
    }

    /// The given rows that are facts of the theory. They come first in the relation's range.
    pub(super) fn given_facts(&self, relation: RelId) -> Rows {
        let rows = &self.rows[self.range(relation)];
        Rows::Listed(rows[..rows.partition_point(|&row| (row as usize) < self.given_rows[relation.0])].into())
    }

    /// Whether some row of the relation has a node.
    pub fn has_any(&self, relation: RelId) -> bool {
        self.nodes.get(relation.0).is_some_and(|nodes| !nodes.is_empty())
    }

    #[inline]
    pub fn place(&self, fact: Node) -> Place {
        let relation = RelId(self.ends.partition_point(|&end| end <= fact.at()));
        Place { relation, row: self.rows[fact.at()] as usize }
    }

    /// All the rows, whether they have nodes or not.
    pub fn places(&self) -> impl Iterator<Item = Place> + '_ {
        let tables = self.tables.iter().zip((0..).map(RelId));
        tables.flat_map(|(table, relation)| (0..table.len).map(move |row| Place { relation, row }))
    }

    pub fn fact(&self, fact: Node) -> Fact {
        let Place { relation, row } = self.place(fact);
        Fact { relation, values: self.tables[relation.0].row(row).collect() }
    }

    /// For each fact, whether it was given.
    pub(super) fn given(&self) -> Vec<bool> {
        let mut is_given = Vec::with_capacity(self.rows.len());
        for (relation, &given) in self.given_rows.iter().enumerate() {
            is_given.extend(self.rows[self.range(RelId(relation))].iter().map(|&row| (row as usize) < given));
        }
        is_given
    }

    /// For each fact, whether it is inserted into one of the derived relations. It is empty if none is.
    pub(super) fn derived(&self, relations: impl Iterator<Item = RelId>) -> Vec<bool> {
        let mut is_derived = Vec::new();
        for relation in relations {
            let facts = self.range(relation);
            let inserted = facts.start + self.given_facts(relation).len()..facts.end;
            if !inserted.is_empty() {
                is_derived.resize(self.rows.len(), false);
                is_derived[inserted].fill(true);
            }
        }
        is_derived
    }
}
