//! Building, listing, counting and writing out repairs.

use std::path::Path;

use super::{Analysis, Fact, Repair, Session};
use crate::data::write::{self, Change, Contents, Destination};
use crate::data::{Grouping, RowSet, Rows, Table};
use crate::error::Result;
use crate::program::RelId;
use crate::repair::{self, Repairs};

impl Analysis {
    fn repair(&self, instance: &[bool]) -> Repair {
        self.shelf.repair(self.space.theory.changes(instance).map(|fact| self.space.facts.place(fact)))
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
                Ok(self
                    .stats
                    .time("repair", || rest.next(&analysis.space, &budget))?
                    .map(|instance| analysis.repair(instance)))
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

    /// Writes a repair of the session as it now is to a folder.
    pub(crate) fn write_repair(&self, repair: &Repair, folder: &Path, force: bool) -> Result<()> {
        let (store, schema) = (self.store(), &self.program().schema);
        let stored: Vec<RelId> = schema.ids().filter(|&id| !schema[id].is_view).collect();
        let names = |&id: &RelId| schema[id].columns.iter().map(|column| column.name.clone()).collect();
        let columns: Vec<Vec<String>> = stored.iter().map(names).collect();
        let (keeps, extras): (Vec<_>, Vec<Table>) =
            stored.iter().map(|&id| self.contents(id, repair)).unzip();
        let contents = stored.iter().enumerate().map(|(at, &id)| Contents {
            name: &schema[id].name,
            columns: &columns[at],
            file: store
                .file(id)
                .and_then(|file| file.loaded.origin.as_ref())
                .map(|origin| (origin, &keeps[at] as _)),
            extra: &extras[at],
        });
        let changes =
            [(false, &repair.delete), (true, &repair.insert)].into_iter().flat_map(|(inserted, facts)| {
                facts.iter().map(move |fact: &Fact| Change {
                    inserted,
                    relation: fact.relation(),
                    values: fact.codes().collect(),
                    place: fact.source().map(|(file, line)| format!("{file}:{line}")),
                })
            });
        let inputs: Vec<&Path> = self.inputs.iter().map(AsRef::as_ref).collect();
        let destination = Destination { folder, force, inputs: &inputs };
        self.stats.time("write", || {
            write::write_folder(&destination, &Vec::from_iter(contents), changes, &self.pool, &self.budget())
        })
    }

    /// Which rows of a relation's file stay in a repair, and its other facts.
    fn contents(&self, id: RelId, repair: &Repair) -> (impl Fn(usize) -> bool + use<>, Table) {
        let (store, mut stays) = (self.store(), vec![true; self.store().tables[id.0].len]);
        let (table, file) = (&store.tables[id.0], store.file(id).filter(|file| file.loaded.origin.is_some()));
        repair.delete.iter().filter(|fact| fact.place.0 == id).for_each(|fact| stays[fact.place.1] = false);
        let mut extra = table.gather(
            &Rows::all(table.len)
                .retain(|row| stays[row] && !(file.is_some() && store.is_from_file((id, row)))),
        );
        repair.insert.iter().filter(|fact| fact.place.0 == id).for_each(|fact| extra.push(fact.codes()));

        // Equal rows of the file are one fact, and stay or go together.
        let rows: Vec<bool> = match file.map(|file| &file.loaded.table) {
            None => Vec::new(),
            Some(raw) if self.catalog.retracted.is_empty() => {
                Grouping::of(raw).ids.into_iter().map(|row| stays[row as usize]).collect()
            }
            Some(raw) => {
                let set = RowSet::of(table);
                Rows::all(raw.len).map(|row| set.find(table, raw.row(row)).is_some_and(|row| stays[row]))
            }
        };
        (move |row: usize| rows[row], extra)
    }
}
