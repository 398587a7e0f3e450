//! The facts of the new theory, and which facts of the old one they stand for.

use super::read::ReadVersions;
use crate::cells::edited::EditedRelation;
use crate::conflict::{Clauses, Grounding, Node, Theory};
use crate::program::{RelId, Shape};
use crate::table::{Lists, NONE, Table};

/// The facts of one relation in the new theory, by their rows, in ascending order.
#[derive(Default)]
pub struct NewFacts {
    pub table: Table,
    pub given_rows: usize,
    pub rows: Vec<u32>,
    pub costs: Vec<u32>,
    /// For each fact of the old theory, the places in `rows` of those that stand for it.
    pub successors: Vec<(Node, usize)>,
    /// The deletable given rows, each with the place of one of its versions.
    pub deletable: Vec<(u32, usize)>,
}

/// What the rules of a theory do with each of its nodes.
pub struct FactRoles {
    is_used: Vec<bool>,
    /// Whether a rule that may insert it has it as a head.
    is_asked_for: Vec<bool>,
}

impl FactRoles {
    pub fn of(theory: &Theory) -> FactRoles {
        let Clauses { gates, bodies, heads, groups, .. } = &theory.clauses;
        let mut is_used = vec![false; theory.node_count()];
        for node in [gates, bodies, heads, groups].into_iter().flat_map(Lists::items) {
            is_used[node.at()] = true;
        }
        let mut is_asked_for = vec![false; theory.node_count()];
        for rule in theory.rules().filter(|&rule| theory.origin(rule).shape != Shape::ForeignKey) {
            for head in theory.heads(rule) {
                is_asked_for[head.at()] = true;
            }
        }
        FactRoles { is_used, is_asked_for }
    }
}

impl NewFacts {
    fn add(&mut self, row: usize, cost: u32) -> usize {
        self.rows.push(row as u32);
        self.costs.push(cost);
        self.rows.len() - 1
    }

    pub fn as_they_were(id: RelId, old: &Grounding, weights: &[u32]) -> NewFacts {
        let table = old.facts.tables[id.0].clone();
        let mut new = NewFacts { table, given_rows: old.facts.given_rows[id.0], ..NewFacts::default() };
        for fact in old.facts.range(id).map(|fact| Node(fact as u32)) {
            let row = old.facts.place(fact).row;
            let place = new.add(row, weights.get(row).copied().unwrap_or(1));
            new.successors.push((fact, place));
        }
        new
    }

    pub fn of_versions(
        id: RelId,
        ReadVersions { possible, facts }: &ReadVersions,
        edited: &EditedRelation,
        old: &Grounding,
        roles: &FactRoles,
    ) -> NewFacts {
        let used_node = |fact: usize| old.facts.node(id, fact).filter(|node| roles.is_used[node.at()]);
        let mut is_deletable = vec![false; edited.votes.weights.len()];
        for (source, &fact) in possible.sources.iter().zip(&facts.ids) {
            is_deletable[source] |= used_node(fact as usize).is_some();
        }

        let mut new =
            NewFacts { table: possible.table.clone(), given_rows: possible.table.len, ..NewFacts::default() };
        // The settled rows of one fact come and go together, so they are one fact here too.
        let mut settled_places = vec![NONE; facts.len()];
        for (row, source) in possible.sources.iter().enumerate().filter(|&(_, source)| is_deletable[source]) {
            let fact = facts.ids[row] as usize;
            let is_settled = row < possible.settled_count();
            let place = if is_settled && settled_places[fact] != NONE {
                settled_places[fact] as usize
            } else {
                let place = new.add(row, 0);
                new.successors.extend(used_node(fact).map(|node| (node, place)));
                place
            };
            if is_settled {
                settled_places[fact] = place as u32;
            }
            new.costs[place] += edited.votes.weights[source];
            new.deletable.push((source as u32, place));
        }
        new.deletable.sort_unstable();

        // A fact that only some repairs have as a version may be inserted in the others.
        let old_table = &old.facts.tables[id.0];
        for node in old.facts.range(id).map(|fact| Node(fact as u32)) {
            let fact = old.facts.place(node).row;
            if fact >= facts.len() || (settled_places[fact] == NONE && roles.is_asked_for[node.at()]) {
                let place = new.add(new.table.len, 1);
                new.successors.push((node, place));
                new.table.push(old_table.row(fact));
            }
        }
        new
    }
}
