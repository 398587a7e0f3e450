//! Mending cells in place of deleting rows.

use super::{Fact, Session, Value};
use crate::clean::{self, Mended};
use crate::conflict::Place;
use crate::error::Result;
use crate::program::RelId;
use crate::source::write::Change;
use crate::table::{self, Datum};

/// The changes that make the given rows consistent, with as many of their cells kept as the evidence allows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellRepair {
    /// The cells that change, by relation, row and column.
    pub edit: Vec<Edit>,
    /// The rows that the edits leave equal to an earlier row with the same key.
    pub merge: Vec<Merge>,
    /// Given facts that no edit could mend.
    pub delete: Vec<Fact>,
    /// Facts that were not given.
    pub insert: Vec<Fact>,
}

/// A new value for one cell of one row.
#[derive(Clone, Debug)]
pub struct Edit {
    fact: Fact,
    /// The row's number in its relation.
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(super) to: table::Value,
    /// The constraint's number in the program.
    pub(crate) constraint: usize,
}

impl Edit {
    /// The row as it was given.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    /// The name of the column.
    pub fn column(&self) -> &str {
        self.fact.column(self.column)
    }

    /// The value that was given.
    pub fn from(&self) -> Value {
        Value::from(self.data()[0].clone())
    }

    /// The new value.
    pub fn to(&self) -> Value {
        Value::from(self.data()[1].clone())
    }

    /// The constraint that calls for it: its name or, if it has none, its text.
    pub fn constraint(&self) -> &str {
        self.fact.constraint(self.constraint).caption()
    }

    /// The old value and the new one.
    pub(crate) fn data(&self) -> [Datum<'_>; 2] {
        self.codes().map(|code| self.fact.pool().get(code))
    }

    pub(crate) fn codes(&self) -> [table::Value; 2] {
        [self.fact.code(self.column), self.to]
    }

    pub(crate) fn change(&self) -> Change<'_> {
        Change {
            kind: "edit",
            relation: self.fact.relation(),
            place: Some(self.source()),
            edit: Some((self.column(), self.codes())),
            constraint: self.constraint(),
            ..Change::default()
        }
    }
}

/// A row that becomes one record with an earlier one.
#[derive(Clone, Debug)]
pub struct Merge {
    fact: Fact,
    pub(crate) row: usize,
    into: usize,
    /// The number of the key's constraint.
    pub(crate) constraint: usize,
    /// Whether it was given equal to an earlier row.
    is_repeat: bool,
}

impl Merge {
    /// The row as it was given.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    /// The file and the line of the row.
    pub fn source(&self) -> (&str, usize) {
        self.fact.source_of_row(self.row)
    }

    /// The file and the line of the row that stands for both.
    pub fn target(&self) -> (&str, usize) {
        self.fact.source_of_row(self.into)
    }

    /// The key that they share: its name or, if it has none, its text.
    pub fn constraint(&self) -> &str {
        self.fact.constraint(self.constraint).caption()
    }

    pub(crate) fn change(&self) -> Change<'_> {
        Change {
            kind: if self.is_repeat { "repeat" } else { "merge" },
            relation: self.fact.relation(),
            place: Some(self.source()),
            values: Some(self.fact.codes().collect()),
            target: Some(self.target()),
            constraint: self.constraint(),
            ..Change::default()
        }
    }
}

impl Session {
    /// One sensible way to satisfy the constraints by changing cells. Unlike an answer, it is not certain.
    ///
    /// Each new value is null or forced by cells that stay, and no cell could have its given value back alone.
    /// Where values compete, `trusted` wins, then `prefer`, then the evidence of the other rows.
    pub fn repair_cells(&self) -> Result<CellRepair> {
        let (store, budget) = (self.store(), self.budget());
        let mend = || clean::mend(self.database(), &store.rows_per_fact(), self.semantics, &budget);
        let Mended { edits, deleted, inserted, records } = self.stats.time("mend", mend)?;
        self.note_unmatched_values();

        let (mut tables, mut added) = (store.tables.clone(), Vec::new());
        for (id, (table, more)) in tables.iter_mut().zip(inserted).enumerate() {
            added.extend((table.len..table.len + more.len).map(|row| Place { relation: RelId(id), row }));
            table.append(more);
        }
        let snapshot = self.snapshot(tables);
        let spellings = Vec::from_iter(self.program().schema.ids().map(|id| store.spellings(id)));
        let mut edit = Vec::with_capacity(edits.len());
        let ties = edits.iter().filter(|it| it.settles_tie);
        let ties = ties.map(|it| spellings[it.cell.relation.0][it.cell.row as usize].len()).sum();
        for it in edits {
            let (place, column) =
                (Place { relation: it.cell.relation, row: it.cell.row as usize }, it.cell.column);
            edit.extend(spellings[place.relation.0][place.row].iter().map(|&row| Edit {
                fact: snapshot.fact(place),
                row: row as usize,
                column,
                to: it.to,
                constraint: it.constraint,
            }));
        }
        edit.sort_by_key(|edit| (edit.fact.place.relation, edit.row));
        let mut merge = Vec::new();
        for (id, (records, spellings)) in records.iter().zip(&spellings).enumerate() {
            for (fact, record) in records.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?))) {
                let (place, into) =
                    (Place { relation: RelId(id), row: fact }, spellings[record.first as usize][0]);
                merge.extend(spellings[fact].iter().enumerate().filter(|(_, row)| **row != into).map(
                    |(at, &row)| Merge {
                        fact: snapshot.fact(place),
                        row: row as usize,
                        into: into as usize,
                        constraint: record.key as usize,
                        is_repeat: at > 0,
                    },
                ));
            }
        }
        merge.sort_by_key(|merge| (merge.fact.place.relation, merge.row));
        self.note_guesses(ties, &merge);
        Ok(CellRepair { edit, merge, delete: snapshot.facts(deleted), insert: snapshot.facts(added) })
    }

    /// Says where a repair of cells rests on little.
    fn note_guesses(&self, ties: usize, merges: &[Merge]) {
        const LARGE_RECORD: usize = 10;
        if ties > 0 {
            let edits = if ties == 1 { "1 edit settles".into() } else { format!("{ties} edits settle") };
            self.note(format!(
                "{edits} a tie for the earlier row; to choose otherwise, rank the rows with `prefer`"
            ));
        }
        let mut sizes = foldhash::HashMap::default();
        let record = |merge: &Merge| (merge.fact.place.relation, merge.into);
        merges.iter().filter(|it| !it.is_repeat).for_each(|it| *sizes.entry(record(it)).or_insert(1) += 1);
        let size = |merge: &&Merge| sizes.get(&record(merge)).copied().unwrap_or(1);
        if let Some(merge) = merges.iter().max_by_key(size).filter(|it| size(it) >= LARGE_RECORD) {
            let ((file, line), rows) = (merge.target(), size(&merge));
            self.note(format!(
                "{rows} different rows merge into {file}:{line}; if their key is a placeholder, name it in the option `null`"
            ));
        }
    }
}
