//! One repair of a space of cell repairs, as edits, deletions and insertions.

use super::grid::{Cell, Edit};
use super::{Mended, records};
use crate::budget::Budget;
use crate::cells::EditedRelation;
use crate::conflict::{Database, Node, Place};
use crate::error::Result;
use crate::program::RelId;
use crate::repair::{CellRepairs, Space};
use crate::table::{Pool, Rows, Table, Value};

/// A row that the repair deletes has no edits.
pub fn selected(
    database: Database,
    space: &Space,
    cells: &CellRepairs,
    instance: &[bool],
    budget: &Budget,
) -> Result<Mended> {
    let mut mended = Mended {
        edits: Vec::new(),
        deleted: Vec::new(),
        inserted: Vec::new(),
        records: Vec::new(),
        is_by_rows: false,
    };
    let mut tables = Vec::new();
    let mut kept_rows = Vec::new();
    for id in database.program.schema.ids() {
        let given = &database.tables[id.0];
        let edited = cells.edits.relations[id.0].as_ref();
        let facts = space.facts.range(id).map(|fact| Node(fact as u32));
        let mut is_deleted = vec![false; given.len];
        if edited.is_some() {
            for versions in cells.nodes.deletable[id.0].chunk_by(|a, b| a.0 == b.0) {
                is_deleted[versions[0].0 as usize] = !versions.iter().any(|(_, fact)| instance[fact.at()]);
            }
        } else {
            for fact in facts.clone().filter(|&fact| space.theory.is_given(fact)) {
                is_deleted[space.facts.place(fact).row] = !instance[fact.at()];
            }
        }
        mended
            .deleted
            .extend((0..given.len).filter(|&row| is_deleted[row]).map(|row| Place { relation: id, row }));

        let mut inserted = Table::empty(given.columns.len());
        for fact in facts.filter(|&fact| space.theory.is_insertable(fact) && instance[fact.at()]) {
            inserted.push(space.facts.fact(fact).values);
        }
        mended.inserted.push(inserted);

        let kept = Rows::all(given.len).retain(|row| !is_deleted[row]);
        let mut versions = given.clone();
        if let Some(edited) = edited {
            versions = edited.versions(|option| instance[cells.nodes.of_option(option).at()]);
            mended.edits.extend(edits(id, edited, &versions, &kept, database.pool));
        }
        tables.push(versions.gather(&kept));
        kept_rows.push(kept);
    }
    for (id, kept) in database.program.schema.ids().zip(&kept_rows) {
        let count = database.tables[id.0].len;
        mended.records.push(records::records(
            Database { tables: &tables, ..database },
            id,
            count,
            kept,
            budget,
        )?);
    }
    Ok(mended)
}

fn edits(relation: RelId, edited: &EditedRelation, versions: &Table, rows: &Rows, pool: &Pool) -> Vec<Edit> {
    let votes = &edited.votes;
    let is_edited = |row: usize| !versions.row(row).eq(votes.terms.row(row).take(versions.columns.len()));
    let mut edits = Vec::new();
    for row in rows.clone().retain(is_edited).iter() {
        let version: Vec<Value> = versions.row(row).collect();
        for column in (0..version.len()).filter(|&column| version[column] != votes.terms.columns[column][row])
        {
            let decision =
                votes.decision(row, column, &version, pool).expect("a dependency calls for each edit");
            edits.push(Edit {
                cell: Cell { relation, row: row as u32, column },
                to: version[column],
                constraint: decision.constraint,
                settles_tie: decision.vote.is_some_and(|vote| votes.winners(vote).len() > 1),
            });
        }
    }
    edits
}
