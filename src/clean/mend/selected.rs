//! One repair of a space of cell repairs, as edits, deletions and insertions.

use super::grid::{Cell, CellSet};
use super::grounds::{Edit, Grounds};
use super::ties::{TieBreak, mark_open_cells};
use super::{Mended, records};
use crate::budget::Budget;
use crate::cells::{CellRepairs, EditedRelation, OptionId};
use crate::conflict::{Database, Node, Place};
use crate::error::Result;
use crate::program::RelId;
use crate::repair::Space;
use crate::table::{Rows, Table};

/// The options that the evidence favours, in a space of cell repairs.
pub struct Favourite {
    best: TieBreak,
    /// The facts that stand for those options.
    pub facts: Vec<Node>,
}

impl Favourite {
    pub fn of(database: Database, CellRepairs { edits, nodes }: &CellRepairs) -> Favourite {
        let edited = |id: RelId| Some((id, edits.relations[id.0].as_ref()?));
        let relations = Vec::from_iter(database.program.schema.ids().filter_map(edited));
        let best = TieBreak::of(&edits.choices, &relations, database.program, database.pool);
        let options = (0..edits.choices.option_count() as u32).map(OptionId);
        let facts =
            options.filter(|&option| best.takes(option)).map(|option| nodes.of_option(option)).collect();
        Favourite { best, facts }
    }
}

/// A row that the repair deletes has no edits. `favourite` is what the repair was built from. Without one, no evidence
/// has had a say, and each choice counts as a tie.
pub fn selected(
    database: Database,
    space: &Space,
    cells: &CellRepairs,
    instance: &[bool],
    favourite: Option<&Favourite>,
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
            let is_taken = |option| instance[cells.nodes.of_option(option).at()];
            let is_tied = |option| favourite.is_none_or(|own| own.best.is_tied(option, &cells.edits.choices));
            versions = edited.versions(is_taken);
            let mut ties = CellSet::within(given);
            mark_open_cells(edited, |option| is_taken(option) && is_tied(option), &mut ties);
            let mut edits = edits(id, edited, &versions, &kept);
            Grounds {
                votes: &edited.votes,
                versions: &versions,
                ties: &ties,
                vetoed: &[],
                pool: database.pool,
            }
            .explain(&mut edits, budget)?;
            mended.edits.extend(edits);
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

/// The edits of some rows. Until they are explained, they name the first dependency.
fn edits(relation: RelId, edited: &EditedRelation, versions: &Table, rows: &Rows) -> Vec<Edit> {
    let votes = &edited.votes;
    let is_edited = |row: usize| !versions.row(row).eq(votes.terms.row(row).take(versions.columns.len()));
    let mut edits = Vec::new();
    for row in rows.clone().retain(is_edited).iter() {
        for (column, value) in versions.row(row).enumerate() {
            if value != votes.terms.columns[column][row] {
                let cell = Cell { relation, row: row as u32, column };
                edits.push(Edit::new(cell, value, votes.dependencies.all[0].constraint));
            }
        }
    }
    edits
}
