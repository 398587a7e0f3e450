//! Building, listing, counting and writing out repairs.

use std::path::Path;

use super::store::Row;
use super::{Analysis, Fact, Repair, Session};
use crate::error::Result;
use crate::program::RelId;
use crate::repair::{self, Repairs};
use crate::source::write::{self, Change, Contents, Destination};
use crate::table::{Rows, Table};

impl Analysis {
    fn repair(&self, instance: &[bool]) -> Repair {
        self.snapshot.repair(self.space.theory.changes(instance).map(|fact| self.space.facts.place(fact)))
    }
}

impl Session {
    /// One repair. Without a seed it is always the same one, and tends to side with majorities.
    /// Every repair comes out for some seed.
    pub fn repair(&self, seed: Option<u64>) -> Result<Repair> {
        let budget = self.budget();
        let analysis = self.analysis(&budget)?;
        Ok(analysis.repair(&self.stats.time("repair", || repair::construct(&analysis.space, seed, &budget))?))
    }

    /// Every repair once, each found when it is asked for. An error ends the list.
    pub fn repairs(&self) -> impl Iterator<Item = Result<Repair>> + '_ {
        let (budget, mut repairs) = (self.budget(), Some(Repairs::default()));
        std::iter::from_fn(move || {
            let mut rest = repairs.take()?;
            let next = self.analysis(&budget).and_then(|analysis| {
                let instance = self.stats.time("repair", || rest.next(&analysis.space, &budget))?;
                Ok(instance.map(|instance| analysis.repair(instance)))
            });
            repairs = matches!(next, Ok(Some(_))).then_some(rest);
            next.transpose()
        })
    }

    /// How many repairs there are, in decimal digits.
    pub fn count_repairs(&self) -> Result<String> {
        let budget = self.budget();
        let space = &self.analysis(&budget)?.space;
        self.stats.time("count", || Ok(repair::count(space, &budget)?.to_string()))
    }

    /// Writes a repair of the session as it now is to a folder, and says how many repeats it left out.
    pub(crate) fn write_repair(&self, repair: &Repair, folder: &Path, force: bool) -> Result<usize> {
        let (store, schema) = (self.store(), &self.program().schema);
        let stored: Vec<Kept> =
            schema.ids().filter(|&id| !schema[id].is_view).map(|id| self.kept(id, repair)).collect();
        let keeps: Vec<_> = stored.iter().map(|kept| |row: usize| kept.in_file[row]).collect();
        let contents = stored.iter().zip(&keeps).map(|(kept, keeps)| {
            let original = store.file(kept.relation).and_then(|file| file.loaded.original.as_ref());
            let file = original.map(|original| (original, keeps as _));
            Contents { name: &schema[kept.relation].name, columns: &kept.columns, file, extra: &kept.extra }
        });
        let left_out = stored.iter().flat_map(|kept| kept.left_out.iter().map(|row| (kept.relation, row)));
        let changes = left_out.clone().map(|(id, row)| {
            let (file, line) = store.source_of_row(id, row.number as usize);
            let kind = if row.is_repeat { "repeat" } else { "delete" };
            let values = store.tables[id.0].row(row.fact as usize).collect();
            Change { kind, relation: &schema[id].name, values, place: Some(format!("{file}:{line}")) }
        });
        let changes = changes.chain(repair.insert.iter().map(|fact| {
            let values = fact.codes().collect();
            Change { kind: "insert", relation: fact.relation(), values, place: None }
        }));
        let inputs: Vec<&Path> = self.inputs.iter().map(AsRef::as_ref).collect();
        let destination = Destination { folder, force, inputs: &inputs };
        self.stats.time("write", || {
            write::write_folder(&destination, &Vec::from_iter(contents), changes, &self.pool, &self.budget())
        })?;
        Ok(left_out.filter(|(_, row)| row.is_repeat).count())
    }

    /// The rows that spell a fact stay or go with it, except that a key leaves it only the first.
    fn kept(&self, relation: RelId, repair: &Repair) -> Kept {
        let (store, is_its) = (self.store(), |fact: &&Fact| fact.place.relation == relation);
        let facts = &store.tables[relation.0];
        let mut stays = vec![true; facts.len];
        repair.delete.iter().filter(is_its).for_each(|fact| stays[fact.place.row] = false);
        let copied = store.file(relation).filter(|file| file.loaded.original.is_some());
        let mut in_file = vec![false; copied.map_or(0, |file| file.loaded.table.len)];
        let (mut extra, mut left_out) = (Vec::new(), Vec::new());
        for row in store.rows(relation) {
            match in_file.get_mut(row.number as usize) {
                _ if row.is_repeat || !stays[row.fact as usize] => left_out.push(row),
                Some(is_kept) => *is_kept = true,
                None => extra.push(row),
            }
        }
        [&mut extra, &mut left_out].into_iter().for_each(|rows| rows.sort_by_key(|row| row.number));
        let mut extra = facts.gather(&Rows::Listed(extra.iter().map(|row| row.fact).collect()));
        repair.insert.iter().filter(is_its).for_each(|fact| extra.push(fact.codes()));
        let columns =
            self.program().schema[relation].columns.iter().map(|column| column.name.clone()).collect();
        Kept { relation, columns, in_file, extra, left_out }
    }
}

/// What a repair makes of the rows of one relation.
struct Kept {
    relation: RelId,
    columns: Vec<String>,
    /// For each row of a file that can be copied, whether it stays.
    in_file: Vec<bool>,
    /// The other rows that stay, and the facts that are inserted.
    extra: Table,
    left_out: Vec<Row>,
}
